"""Carrying out a vector plan: the host's additions, around products that the caller makes."""

from collections.abc import Callable, Iterator
from itertools import islice

import numpy as np

from diamond_sim.tools.evolution.chebyshev.plan import VectorPlan
from diamond_sim.tools.evolution.following import Reached
from diamond_sim.workloads import chebyshev

# Terms are added to the sums of all times some at once, as one product of dense matrices.
_MOST_BATCHED = 32
_BATCH_AMPLITUDES = 2**22
# The initial and the latest states, three terms, a product's check and SciPy's work, in complex128.
_WORKING_COPIES = 16


def host_bytes(plan: VectorPlan, states: np.ndarray) -> int:
    times = max(len(expansion.places) for expansion in plan.expansions)
    held = 2 * times + 2 * _batch_length(states)
    return states.size * (held * (16 if plan.is_complex else 8) + _WORKING_COPIES * 16)


def _batch_length(states: np.ndarray, most: int = _MOST_BATCHED) -> int:
    """The number of terms in a batch. It is even, so that each batch starts with an even order."""
    return 2 * max(1, min(most, _BATCH_AMPLITUDES // states.size) // 2)


def propagated(
    plan: VectorPlan,
    initial: np.ndarray,
    times_x: Callable[[np.ndarray], np.ndarray],
    weights: Callable[[np.ndarray, np.ndarray], np.ndarray],
    most_batched: int = _MOST_BATCHED,
) -> Iterator[Reached]:
    """The states at each time. The recurrence and the sums are kept in the precision of `initial`."""
    states, dtype = initial, np.result_type(initial, np.complex64)
    for earlier, places, order, _ in plan.expansions:
        first, spans = states if earlier else initial, plan.times[places] - earlier
        first = np.asarray(first, dtype) if plan.is_complex else first.real
        terms = chebyshev.terms(first, order, times_x)
        even, odd = _sums(
            terms, first, order, plan.radius * spans, weights, _batch_length(first, most_batched)
        )
        for row, place in enumerate(places.tolist()):
            with np.errstate(all="ignore"):
                phase = dtype.type(np.exp(-1j * plan.shift * spans[row]))
                states = (phase * (even[row] - 1j * odd[row])).reshape(initial.shape)
            yield earlier, place, states
            earlier = float(plan.times[place])
        del even, odd  # Before the next are made.


@np.errstate(all="ignore")  # A product that is not finite has failed its check.
def _sums(
    terms: Iterator[np.ndarray],
    first: np.ndarray,
    order: int,
    angles: np.ndarray,
    weights: Callable[[np.ndarray, np.ndarray], np.ndarray],
    length: int,
) -> list[np.ndarray]:
    """The weighted sums of the even and of the odd terms, each with a row for every angle."""
    from scipy.linalg.blas import get_blas_funcs

    real = first.real.dtype
    gemm = get_blas_funcs("gemm", dtype=real)
    sums = [np.zeros((len(angles), first.size), first.dtype) for _ in range(2)]
    batch = np.empty((2, length // 2, first.size), first.dtype)
    for lowest in range(0, order + 1, length):
        orders = np.arange(lowest, min(lowest + length, order + 1))
        for k, term in enumerate(islice(terms, length)):
            batch[k % 2, k // 2] = term.ravel()
        for parity, total in enumerate(sums[: len(orders)]):
            factors = weights(orders[parity::2], angles)
            held = batch[parity, : len(factors)].view(real)
            # BLAS adds in place, where NumPy would first make a copy as large as the sums.
            gemm(1.0, held.T, factors, 1.0, total.view(real).T, overwrite_c=True)
    return sums
