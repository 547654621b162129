"""One gate times the states, in float64. The chip is checked against this, so it shares no code with it."""

from itertools import groupby
from typing import Any

import numpy as np
from scipy.sparse import csr_array

_MOST_DENSE_ROWS = 32

# The array that now holds the states, and the one that is free.
_Arrays = tuple[np.ndarray, np.ndarray]


class GateAction:
    """Call `apply` with an array like `states`, in C order, and a spare one. It may overwrite both."""

    def __init__(self, matrix: Any, qubits: tuple[int, ...], states: np.ndarray) -> None:
        sparse = csr_array(matrix, dtype=states.dtype)
        # The states get an axis for each run of qubits, in or out of the gate, and one for all that follows.
        runs = [
            (1 << len(list(run)), own) for own, run in groupby(range(qubits[-1] + 1), qubits.__contains__)
        ]
        runs.append((states.size >> (qubits[-1] + 1), False))
        self._shape = [length for length, _ in runs]
        self._own_first = sorted(range(len(runs)), key=lambda axis: not runs[axis][1])
        self._size, self._rest = sparse.shape[0], self._shape[-1]
        self._matrix: Any = sparse.toarray() if self._size <= _MOST_DENSE_ROWS else sparse
        is_adjacent = qubits[-1] - qubits[0] == len(qubits) - 1
        if np.count_nonzero(diagonal := sparse.diagonal()) == sparse.nnz:
            self._matrix = diagonal.reshape([length if own else 1 for length, own in runs])
            self.apply = self._scale
        elif is_adjacent and self._size * self._rest <= _MOST_DENSE_ROWS:
            # One long product is much faster than many products with a few columns.
            self._matrix, self.apply = np.kron(self._matrix.T, np.eye(self._rest)), self._from_the_right
        else:
            self.apply = self._in_order if is_adjacent and self._size <= _MOST_DENSE_ROWS else self._gathered

    def _scale(self, states: np.ndarray, spare: np.ndarray) -> _Arrays:
        states.reshape(self._shape)[...] *= self._matrix
        return states, spare

    def _from_the_right(self, states: np.ndarray, spare: np.ndarray) -> _Arrays:
        shape = -1, len(self._matrix)
        np.matmul(states.reshape(shape), self._matrix, out=spare.reshape(shape))
        return spare, states

    def _in_order(self, states: np.ndarray, spare: np.ndarray) -> _Arrays:
        shape = -1, self._size, self._rest
        np.matmul(self._matrix, states.reshape(shape), out=spare.reshape(shape))
        return spare, states

    def _gathered(self, states: np.ndarray, spare: np.ndarray) -> _Arrays:
        moved = states.reshape(self._shape).transpose(self._own_first)
        spare.reshape(moved.shape)[...] = moved
        rows = spare.reshape(self._size, -1)
        if self._size <= _MOST_DENSE_ROWS:
            product = np.matmul(self._matrix, rows, out=states.reshape(rows.shape))
        else:
            product = self._matrix @ rows
        spare.reshape(self._shape).transpose(self._own_first)[...] = product.reshape(moved.shape)
        return spare, states
