"""One initial state or several, as the columns of an array."""

import numbers
import os
from contextlib import suppress
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
from scipy.sparse import issparse

from diamond_sim.workloads.errors import WorkloadError
from diamond_sim.workloads.operator import Operator
from diamond_sim.workloads.states import PlainState, load_state, plain_state

MOST_STATES = 1024
_MOST_AMPLITUDES = 2**26
_DENSITY_MATRIX = (
    "it looks like a density matrix: evolve its eigenvectors, and weight them by its eigenvalues"
)


@dataclass(frozen=True, eq=False)
class InitialStates:
    """The states that a run starts from. Only `columns` makes an array of a `PlainState`.

    `as_columns` says that several were given so, and not one after another.
    """

    dimension: int
    each: tuple[PlainState | np.ndarray, ...]
    as_columns: bool = False

    @property
    def count(self) -> int:
        return len(self.each)

    @cached_property
    def is_real(self) -> bool:
        return all(isinstance(state, PlainState) or not state.imag.any() for state in self.each)

    @cached_property
    def columns(self) -> np.ndarray:
        """N × S, and only for reading. It is float64 if the states are real, and otherwise complex128."""
        _require_few(self.count, self.dimension)
        vectors = [state.vector() if isinstance(state, PlainState) else state for state in self.each]
        vectors = [vector.real for vector in vectors] if self.is_real else vectors
        return vectors[0][:, None] if self.count == 1 else np.column_stack(vectors)

    @property
    def notes(self) -> tuple[str, ...]:
        """What a report on these states should tell its reader."""
        if self.count != self.dimension or not _looks_like_density_matrix(self.columns):
            return ()
        return (f"The state is taken as {self.count:,} kets, each evolved by itself, but {_DENSITY_MATRIX}.",)

    @property
    def shape_as_given(self) -> tuple[int, ...]:
        if self.count == 1:
            return (self.dimension,)
        return (self.dimension, self.count) if self.as_columns else (self.count, self.dimension)

    def as_given(self, columns: np.ndarray) -> np.ndarray:
        """Other states, laid out as the user's were."""
        if self.count == 1:
            return np.ascontiguousarray(columns[:, 0])
        return np.ascontiguousarray(columns if self.as_columns else columns.T)


def load_states(spec: Any, space: Operator | int) -> InitialStates:
    """What `load_state` takes, a list of such, or a 2-D array or `.npy` file. A square one has columns.

    `space` is the operator, which knows its lattice, or else only the dimension.
    """
    if isinstance(spec, InitialStates):
        return spec
    dimension, neel = (space.dimension, space.neel) if isinstance(space, Operator) else (space, "")
    if plain := plain_state(spec, dimension, neel):
        return InitialStates(dimension, (plain,))
    if _holds_objects(spec):
        spec = list(spec)
    elif isinstance(spec, tuple) and len(spec) == 2 and _holds_objects(spec[1]):
        # The energies have a state's length, and would pass for one.
        raise WorkloadError("the state: this looks like QuTiP's energies and kets; pass eigenstates()[1]")
    try:
        return InitialStates(dimension, (load_state(spec, dimension),))
    except WorkloadError:
        if (table := _table(spec, dimension)) is not None:
            return _of_table(table, dimension)
        if not isinstance(spec, list | tuple) or all(isinstance(item, numbers.Number) for item in spec):
            raise
    _require_few(len(spec))
    each: list[PlainState | np.ndarray] = []
    for item in spec:
        each += load_states(item, space).each
        _require_few(len(each))
        _require_few(sum(isinstance(state, np.ndarray) for state in each), dimension)
    return InitialStates(dimension, tuple(each))


def _holds_objects(spec: Any) -> bool:
    """Whether this is an array such as the kets from QuTiP's `eigenstates()`."""
    return isinstance(spec, np.ndarray) and spec.dtype == object and spec.ndim == 1


def _table(spec: Any, dimension: int) -> Any:
    """The 2-D array that it is, if any. A list of whole states is none."""
    if isinstance(spec, str | os.PathLike) and os.path.isfile(spec):
        from diamond_sim.workloads.readers.files import read_array

        with suppress(WorkloadError):
            spec = read_array(os.fsdecode(spec), _MOST_AMPLITUDES)
    elif isinstance(spec, list | tuple) and spec and all(isinstance(row, list | tuple) for row in spec):
        with suppress(ValueError):
            spec = spec if len(spec[0]) == dimension else np.array(spec)
    is_array = isinstance(spec, np.ndarray) or issparse(spec)
    return spec if is_array and spec.ndim == 2 and dimension in spec.shape and min(spec.shape) else None


def _of_table(table: Any, dimension: int) -> InitialStates:
    as_columns = table.shape[0] == dimension
    _require_few(count := table.shape[as_columns], dimension)
    dense, states = table.toarray() if issparse(table) else np.asarray(table), []
    for number, vector in enumerate(dense.T if as_columns else dense):
        try:
            states.append(load_state(vector, dimension))
        except WorkloadError as error:
            place = f"{'column' if as_columns else 'row'} {number} of the states: " if count > 1 else ""
            hint = f", and {_DENSITY_MATRIX}" if _looks_like_density_matrix(dense) else ""
            raise WorkloadError(f"{place}{error}{hint}") from None
    return InitialStates(dimension, tuple(states), as_columns)


def _looks_like_density_matrix(table: np.ndarray) -> bool:
    """Whether it is square and Hermitian with trace 1, and has no negative entry on its diagonal."""
    if not 1 < table.shape[0] == table.shape[1] or table.dtype.kind not in "biufc":
        return False
    with np.errstate(all="ignore"):
        weights = table.diagonal().real
        is_normalised = abs(weights.sum() - 1) < 1e-3 and weights.min() > -1e-6
        return bool(is_normalised and np.allclose(table, table.conj().T, atol=1e-6))


def _require_few(count: int, dimension: int = 1) -> None:
    """The dimension counts only for states that are arrays."""
    if count > (most := max(1, min(MOST_STATES, _MOST_AMPLITUDES // dimension))):
        raise WorkloadError(f"{count:,} states are past the limit of {most:,} in a run of this size")
