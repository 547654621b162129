"""Carrying out a vector plan: each product on the accelerator, and the host's additions between them."""

import math
from collections.abc import Iterator
from itertools import islice

import numpy as np

from diamond_sim.components.storage.handles import Handle
from diamond_sim.tools.evolution.chebyshev.plan import Expansion, VectorPlan
from diamond_sim.tools.session.session import Session
from diamond_sim.workloads import chebyshev

LABEL = "H x psi"
# Terms are added to the sums of all times some at once, as one product of dense matrices.
_MOST_BATCHED = 32
_BATCH_AMPLITUDES = 2**22
# The initial and the latest states, three terms, a product's check and SciPy's work, in complex128.
_WORKING_COPIES = 16


def host_bytes(plan: VectorPlan, states: np.ndarray) -> int:
    times = max(len(expansion.places) for expansion in plan.expansions)
    held = 2 * times + 2 * _batch_length(states)
    return states.size * (held * (16 if plan.is_complex else 8) + _WORKING_COPIES * 16)


def _batch_length(states: np.ndarray) -> int:
    """It is even, so that each batch starts with an even order."""
    return 2 * max(1, min(_MOST_BATCHED, _BATCH_AMPLITUDES // states.size) // 2)


class VectorPropagation:
    """The host keeps the recurrence in float64, and rounds only what it gives to the grid."""

    def __init__(self, session: Session, plan: VectorPlan, h: Handle) -> None:
        self._session, self._plan, self._h = session, plan, h

    def run(self, initial: np.ndarray) -> Iterator[tuple[float, int, np.ndarray]]:
        """For each time: that which it follows on, its place among the plan's, and the states then."""
        plan, states = self._plan, initial
        for expansion in plan.expansions:
            earlier = expansion.start
            even, odd = self._sums(expansion, states if earlier else initial)
            for row, place in enumerate(expansion.places.tolist()):
                with np.errstate(all="ignore"):
                    phase = np.exp(-1j * plan.shift * (plan.times[place] - expansion.start))
                    states = (phase * (even[row] - 1j * odd[row])).reshape(initial.shape)
                yield earlier, place, states
                earlier = float(plan.times[place])
            del even, odd  # Before the next are made.

    def _sums(self, expansion: Expansion, states: np.ndarray) -> list[np.ndarray]:
        """Of the even and of the odd orders, each with a row for every time."""
        from scipy.linalg.blas import dgemm

        plan, length = self._plan, _batch_length(states)
        first = np.asarray(states, complex) if plan.is_complex else states.real
        angles = plan.radius * (plan.times[expansion.places] - expansion.start)
        terms = chebyshev.terms(first, expansion.order, self._times_x)
        sums = [np.zeros((len(angles), first.size), first.dtype) for _ in range(2)]
        batch = np.empty((2, length // 2, first.size), first.dtype)
        with np.errstate(all="ignore"):  # A product that is not finite has failed its check.
            for lowest in range(0, expansion.order + 1, length):
                orders = np.arange(lowest, min(lowest + length, expansion.order + 1))
                for k, term in enumerate(islice(terms, length)):
                    batch[k % 2, k // 2] = term.ravel()
                for parity, total in enumerate(sums[: len(orders)]):
                    weights = chebyshev.weights(orders[parity::2], angles)
                    held = batch[parity, : len(weights)].view(float)
                    # BLAS adds in place, where NumPy would first make a copy as large as the sums.
                    dgemm(1.0, held.T, weights, 1.0, total.view(float).T, overwrite_c=True)
        return sums

    def _times_x(self, term: np.ndarray) -> np.ndarray:
        product = self._session.times_states(self._h, term, LABEL)
        return np.divide(product, math.ldexp(self._plan.radius, self._plan.exponent), dtype=term.dtype)
