"""States seen through a window of qubits: many short states that share one small matrix."""

from dataclasses import dataclass
from functools import cached_property
from itertools import groupby
from typing import Any

import numpy as np
from scipy.sparse import csr_array

from diamond_sim.components.storage.diaq import DiaQ, Layout
from diamond_sim.components.storage.states import StateLayout, States

# A block of short states should stay in the host's cache, yet be wide enough for SciPy's inner loop.
_BLOCK_BYTES = 1 << 19
_LEAST_BLOCK_STATES = 64
_PIECE_BYTES = 1 << 15


@dataclass(frozen=True)
class ShortLayout(StateLayout):
    """The layout of short states. Number j × S + s is state s where the other qubits spell j.

    There can be billions, so the keys are a range, and nothing may ask for their `key_array`.
    """

    qubits: tuple[int, ...] = ()
    kind = "windows"

    @classmethod
    def of(cls, states: Layout, qubits: tuple[int, ...]) -> "ShortLayout":
        keys: Any = range(len(states.keys) * (states.dimension >> len(qubits)))
        return cls(1 << len(qubits), keys, states.number, qubits=qubits)


class ShortStates:
    """The right-hand side of a window's product. Its products are whole `States`, and include the start."""

    def __init__(
        self, layout: Layout, qubits: tuple[int, ...], whole: np.ndarray, start: np.ndarray | None, sign: int
    ) -> None:
        self.layout, self._qubits, self._sign = layout, qubits, sign
        self._whole = layout.number.rounded(whole)
        self._start = None if start is None else layout.number.rounded(start)

    @cached_property
    def values(self) -> Any:
        """A column for each short state. Only the levels that step need this copy."""
        return self._by_columns(self._whole)

    @cached_property
    def first_sums(self) -> np.ndarray:
        """What the sums start from, in the shape of the `values`."""
        if self._start is None:
            return np.zeros_like(self.values)
        return self._by_columns(self._start if self._sign > 0 else -self._start)

    @property
    def as_complex(self) -> "ShortStates":
        layout = self.layout.in_type(self.layout.number.or_complex(True))
        return ShortStates(layout, self._qubits, self._whole, self._start, self._sign)

    def diagonal(self, key: int) -> np.ndarray:
        return np.asarray(self.values[:, key])

    def like(self, rows: np.ndarray, columns: np.ndarray, entries: np.ndarray) -> States:
        """Whole states with these entries. A sum that no product has reached is still its start."""
        sums, whole = self.first_sums.copy(), np.empty_like(self._whole)
        sums[rows, columns] = entries
        view = _through(self._qubits, whole)
        view[...] = sums.reshape(view.shape)
        return States(whole)

    def premultiplied(self, a: DiaQ) -> tuple[States, int]:
        """A times these, as one sparse product for each block of short states. The start is added last."""
        product, size = np.empty_like(self._whole), self.layout.dimension
        states_at_once = max(_LEAST_BLOCK_STATES, _BLOCK_BYTES // (size * product.itemsize))
        fixed = _idle_qubits(self._qubits, product, states_at_once)
        arrays = [self._whole, product] if self._start is None else [self._whole, product, self._start]
        views = [_through(self._qubits, array, fixed) for array in arrays]
        weights, useful = np.diff(a.values.indptr).astype(np.int64), 0
        gathered = np.empty(views[0].shape[len(fixed) :], product.dtype)
        block = gathered.reshape(size, -1)
        for place in np.ndindex((2,) * len(fixed)):
            given, out, *start = (view[place] for view in views)
            gathered[...] = given
            useful += _useful(weights, block)
            _copy_in_pieces(out, _times(a.by_rows, block).reshape(out.shape))
            if start:
                (np.add if self._sign > 0 else np.subtract)(out, start[0], out=out)
        return States(product), useful

    def scaled(self, factor: Any) -> tuple[States, int]:
        """The product with factor × I and its useful multiplies, which need no short states."""
        product = self._whole * factor
        if self._start is not None:
            (np.add if self._sign > 0 else np.subtract)(product, self._start, out=product)
        return States(product), int(np.count_nonzero(self._whole != 0)) if factor else 0

    def _by_columns(self, whole: np.ndarray) -> np.ndarray:
        return _through(self._qubits, whole).reshape(self.layout.dimension, -1)


def _qubit_count(whole: np.ndarray) -> int:
    return len(whole).bit_length() - 1


def _idle_qubits(qubits: tuple[int, ...], whole: np.ndarray, most_states: int) -> list[int]:
    """The most significant qubits outside the window, whose fixing leaves a block of short states."""
    idle = [qubit for qubit in range(_qubit_count(whole)) if qubit not in qubits]
    free = max(1, most_states // whole.shape[1]).bit_length() - 1
    return idle[: max(0, len(idle) - free)]


def _through(qubits: tuple[int, ...], whole: np.ndarray, fixed: list[int] | None = None) -> np.ndarray:
    """A view with an axis for each fixed qubit, then the window's axes, then the others' and the states'."""
    # Neighbours with the same role share an axis, since NumPy copies few long axes faster.
    roles = [
        (0, qubit) if qubit in (fixed or ()) else (1 if qubit in qubits else 2, 0)
        for qubit in range(_qubit_count(whole))
    ]
    runs = [(role, 1 << len(list(run))) for role, run in groupby(roles)]
    axes = sorted(range(len(runs)), key=lambda axis: runs[axis][0])
    return whole.reshape(*(length for _, length in runs), -1).transpose(*axes, len(runs))


def _copy_in_pieces(target: np.ndarray, source: np.ndarray) -> None:
    """Copy in small pieces, or NumPy would read each cache line of a transposed array many times."""
    step = max(1, len(source) * _PIECE_BYTES // source.nbytes)
    for first in range(0, len(source), step):
        target[first : first + step] = source[first : first + step]


def _times(matrix: csr_array, block: np.ndarray) -> np.ndarray:
    """The product, for which a real matrix takes real and imaginary parts as states of their own."""
    return np.asarray(matrix @ block.view(matrix.dtype)).view(block.dtype)


def _useful(weights: np.ndarray, block: np.ndarray) -> int:
    """The useful multiplies of a matrix that has `weights` non-zeros in its columns."""
    non_zero = block != 0
    if non_zero.all():
        return int(weights.sum()) * block.shape[1]
    # Counting in floats lets BLAS do it, and is exact for rows of up to 2^24.
    counts = non_zero.astype(np.float32) @ np.ones(block.shape[1], np.float32)
    return int(weights @ counts.astype(np.int64))
