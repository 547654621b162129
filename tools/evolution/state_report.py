"""What a report says about a state."""

import math
from typing import Any

import numpy as np

from diamond_sim.workloads.operator import Operator
from diamond_sim.workloads.states import basis_label

_LIKELIEST = 8
_PIECE = 1 << 16


class Kets:
    """The columns of an array, to be measured as if they were normalised.

    States that are near a norm of 1, as nearly all are, are not copied.
    """

    def __init__(self, states: np.ndarray) -> None:
        self._states, self._weights = states, _inner(states, states).real
        self.norms = np.sqrt(self._weights)
        if not ((self._weights > 0.5) & (self._weights < 2)).all():
            self.norms, self._states = normalised(states)
            self._weights = np.ones_like(self.norms)

    def mean(self, operator: Operator) -> np.ndarray:
        return np.asarray(_inner(self._states, operator.apply(self._states)).real / self._weights)

    def overlap(self, other: "Kets") -> np.ndarray:
        """The probability of finding each state in the other's."""
        return np.asarray(np.abs(_inner(self._states, other._states)) ** 2 / (self._weights * other._weights))

    def unit(self, column: int) -> np.ndarray:
        """A normalised copy of one."""
        return np.asarray(self._states[:, column] / np.sqrt(self._weights[column]), complex)

    def likeliest(self) -> list[tuple[int, float]]:
        """The first state's likeliest basis states and their probabilities. Equals go by their index."""
        best: list[tuple[int, float]] = []
        for first in range(0, len(self._states), _PIECE):
            chances = np.abs(self._states[first : first + _PIECE, 0]) ** 2 / self._weights[0]
            better = np.flatnonzero(chances > (best[-1][1] if len(best) == _LIKELIEST else 0))
            better = better[np.argsort(-chances[better], kind="stable")[:_LIKELIEST]]
            best += zip((first + better).tolist(), chances[better].tolist(), strict=True)
            best = sorted(best, key=lambda pair: -pair[1])[:_LIKELIEST]
        return best


def state_report(operator: Operator, before: np.ndarray, after: np.ndarray) -> dict[str, Any]:
    """Energies and probabilities are those of the normalised state. A number that overflowed is None."""
    with np.errstate(all="ignore"):
        start, end = Kets(before[:, None]), Kets(after[:, None])
        figures = {
            "norm_before": start.norms.item(),
            "norm": end.norms.item(),
            "energy_before": start.mean(operator).item(),
            "energy_after": end.mean(operator).item(),
        }
        likeliest = [
            {"index": index, "label": basis_label(index, len(after)), "probability": probability}
            for index, probability in end.likeliest()
        ]
    return {key: value if math.isfinite(value) else None for key, value in figures.items()} | {
        "likeliest": likeliest
    }


def _inner(bras: np.ndarray, kets: np.ndarray) -> np.ndarray:
    """Each column's inner product. It goes by pieces, or NumPy would make a complex copy of a real side."""
    pieces = (slice(first, first + _PIECE) for first in range(0, len(bras), _PIECE))
    return np.asarray(sum(np.vecdot(bras[piece].T, kets[piece].T) for piece in pieces))


def normalised(states: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """The norm of a state, or of each column of an array, and the states divided by it."""
    peaks = np.abs(states).max(axis=0)
    units = states / peaks
    lengths = np.linalg.norm(units, axis=0)
    units /= lengths
    return peaks * lengths, units
