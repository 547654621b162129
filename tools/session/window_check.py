"""The check of a window's product, which shares no code with the chip's view of short states."""

from itertools import groupby

import numpy as np
from scipy.sparse import csr_array

# Larger states are held against their product in weighted sums of a few short states.
_WHOLE_UP_TO = 1 << 14
_MOST_SUMMED_QUBITS = 4
_WEIGHTS = np.random.default_rng(2025).uniform(1, 2, 1 << _MOST_SUMMED_QUBITS)
_WEIGHTS[1::2] *= -1


class WindowCheck:
    """Holds sign × start + G·ψ against the same in float64. Every element has a part in what is compared."""

    def __init__(self, g: csr_array) -> None:
        self._g = g.astype(np.result_type(g.dtype, np.float64))
        self._longest_sum = int(np.diff(g.indptr).max())
        self._norm = float(abs(self._g).sum(axis=1).max())
        self._limits = np.finfo(g.dtype)

    def judge(
        self,
        qubits: tuple[int, ...],
        states: np.ndarray,
        start: np.ndarray | None,
        sign: int,
        got: np.ndarray,
    ) -> tuple[bool, float]:
        """Whether rounding explains the product, and its largest error against its largest element."""
        summed = _idle_run(qubits, states) if states.size > _WHOLE_UP_TO else []
        weights = _WEIGHTS[: 1 << len(summed)].astype(self._limits.dtype)
        with np.errstate(all="ignore"):
            remaining = [qubit - sum(other < qubit for other in summed) for qubit in qubits]
            expected = self._applied(remaining, _weighted(states, summed, weights))
            largest = self._norm * _peak(states)
            if start is not None:
                expected += sign * _weighted(start, summed, weights)
                largest += _peak(start)
            error = float(np.abs(_weighted(got, summed, weights) - expected).max())
            roundings = (self._longest_sum + len(weights) + 2) * float(np.abs(weights).sum())
            bound = roundings * (float(self._limits.eps) * largest + float(self._limits.tiny))
            return error <= bound, error / (float(np.abs(expected).max()) or 1.0)

    def _applied(self, qubits: list[int], states: np.ndarray) -> np.ndarray:
        first = range(len(qubits))
        bits = np.moveaxis(states.reshape((2,) * (len(states).bit_length() - 1) + (-1,)), qubits, first)
        product = self._g @ bits.reshape(self._g.shape[0], -1)
        return np.moveaxis(product.reshape(bits.shape), first, qubits).reshape(states.shape)


def _idle_run(qubits: tuple[int, ...], states: np.ndarray) -> list[int]:
    """Some neighbouring qubits outside the window."""
    runs = groupby(range(len(states).bit_length() - 1), key=qubits.__contains__)
    idle = [list(run)[:_MOST_SUMMED_QUBITS] for is_inside, run in runs if not is_inside]
    return max(idle, key=len, default=[])


def _weighted(states: np.ndarray, summed: list[int], weights: np.ndarray) -> np.ndarray:
    """The weighted sum over the values of these qubits, which leaves states of the others."""
    blocks = states.reshape(1 << summed[0] if summed else 1, len(weights), -1)
    sums = blocks[:, :, 0] @ weights if blocks.shape[2] == 1 else weights @ blocks
    return np.asarray(sums.reshape(-1, states.shape[1]), np.result_type(sums.dtype, np.float64))


def _peak(states: np.ndarray) -> float:
    """A bound on the magnitudes, which needs no copy."""
    parts = states.view(states.real.dtype)
    return float(np.maximum(parts.max(), -parts.min())) * (2 if states.dtype.kind == "c" else 1)
