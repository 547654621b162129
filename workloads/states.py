"""Initial states: a bit string, a basis index, a name, a `.npy` or text file, or an array."""

import os
import re
from typing import Any, NamedTuple

import numpy as np
from scipy.sparse import issparse

from diamond_sim.workloads.errors import WorkloadError
from diamond_sim.workloads.limits import require_memory
from diamond_sim.workloads.loading import is_absent
from diamond_sim.workloads.matrices import format_value, qubit_count


def basis_label(index: int, dimension: int) -> str:
    """The bit string, qubit 0 first; or the index, where the dimension is no power of two."""
    qubits = qubit_count(int(dimension))
    return f"{index:0{qubits}b}" if qubits else str(index)


class PlainState(NamedTuple):
    """A basis state, or with no index all of them in equal parts. It is real, and takes no room."""

    dimension: int
    basis_index: int | None

    def vector(self) -> np.ndarray:
        """Its amplitudes in float64, only for reading.

        Neither kind fills memory: untouched zeros cost none.
        """
        if self.basis_index is None:
            return np.broadcast_to(self.dimension**-0.5, self.dimension)
        require_memory(8 * self.dimension, f"a state of {self.dimension:,} amplitudes")
        state = np.zeros(self.dimension)
        state[self.basis_index] = 1
        return state


def plain_state(spec: Any, dimension: int, neel: str = "") -> PlainState | None:
    """The state that a bit string, an index, `neel` or `plus` stands for. Anything else gives None.

    One 0 or 1 for each qubit is a bit string, not an index. `neel` is that state's, if it is not 0101...
    """
    if isinstance(spec, int | np.integer) and not isinstance(spec, bool):
        return _basis_state(int(spec), dimension)
    if not isinstance(spec, str):
        return None
    if typed := re.fullmatch(r"\s*\|?([-+]?[0-9]{1,1000})[>⟩]?\s*", spec):
        return _basis_state(_basis_index(typed[1], dimension), dimension)
    name = spec.strip().lower()
    if name not in ("neel", "néel", "plus") or not (is_absent(spec) or os.path.isdir(spec)):
        return None
    if not (qubits := qubit_count(dimension)):
        raise WorkloadError(f"the state {name} needs qubits, but the workload's dimension is {dimension:,}")
    if name == "plus":
        return PlainState(dimension, None)
    return PlainState(dimension, int((neel or "01" * qubits)[:qubits].ljust(qubits, "0"), 2))


def load_state(spec: Any, dimension: int) -> np.ndarray:
    """A new complex128 vector, not normalised."""
    dimension = int(dimension)
    if plain := plain_state(spec, dimension):
        return plain.vector().astype(complex)
    if isinstance(spec, str | os.PathLike):
        return _read_state(os.fsdecode(spec), dimension)
    if hasattr(spec, "isket"):  # QuTiP's Qobj
        if not spec.isket and spec.shape != (1, 1):
            advice = "; pass its dag()" if spec.isbra else ""
            raise WorkloadError(f"the state: is a QuTiP Qobj of type {spec.type!r}, and not a ket{advice}")
        spec = spec.full()
    return _vector(spec, dimension, "the state")


def _basis_index(digits: str, dimension: int) -> int:
    qubits = qubit_count(dimension)
    if set(digits) <= {"0", "1"} and len(digits) > 1:
        if len(digits) == qubits:
            return int(digits, 2)
        # Nobody writes an index with a leading zero: this is a bit string of the wrong length.
        if digits[0] == "0" or int(digits) >= dimension:
            needs = f"has {qubits} qubits" if qubits is not None else "is not made of qubits"
            raise WorkloadError(
                f"the state {digits} has {len(digits)} bits, but the workload {needs}; "
                f"a basis index runs from 0 to {dimension - 1}"
            )
    return int(digits)


def _basis_state(index: int, dimension: int) -> PlainState:
    if not 0 <= index < dimension:
        raise WorkloadError(
            f"the state {index} is out of range: a basis index runs from 0 to {dimension - 1}"
        )
    return PlainState(dimension, index)


def _read_state(path: str, dimension: int) -> np.ndarray:
    if is_absent(path):
        raise WorkloadError(
            f"the state {path!r} is not a bit string, a basis index or an existing .npy file or text file, "
            "nor neel or plus"
        )
    from diamond_sim.workloads.readers.files import read_state

    return _vector(read_state(path, dimension), dimension, path)


def _no_vector(value: Any, name: str) -> WorkloadError:
    return WorkloadError(
        f"{name}: this {type(value).__name__} is not a bit string, a basis index or a vector of numbers"
    )


def _vector(value: Any, dimension: int, name: str) -> np.ndarray:
    try:
        array: Any = value if issparse(value) else np.asarray(value)
    except (TypeError, ValueError) as error:
        raise _no_vector(value, name) from error
    if array.dtype.kind not in "biufc" or array.ndim == 0:
        raise _no_vector(value, name)
    if array.shape not in ((dimension,), (dimension, 1), (1, dimension)):
        found = f"{array.shape[0]:,} amplitudes" if array.ndim == 1 else f"the shape {array.shape}"
        kind = "" if isinstance(value, np.ndarray | list) else f"this {type(value).__name__} "
        raise WorkloadError(f"{name}: {kind}has {found}, but the workload needs a vector of {dimension:,}")
    with np.errstate(over="ignore", under="ignore", invalid="ignore"):
        state = np.array(array.toarray() if issparse(array) else array, np.complex128).ravel()
        weight = np.vdot(state, state).real
    if not (finite := np.isfinite(state)).all():
        index = int(finite.argmin())
        raise WorkloadError(f"{name}: amplitude {index} is non-finite ({format_value(state[index])})")
    if not state.any():
        raise WorkloadError(f"{name}: every amplitude is zero")
    if not np.finfo(float).tiny <= weight < np.inf:
        raise WorkloadError(f"{name}: the square of its norm is outside the range of float64; normalise it")
    return state
