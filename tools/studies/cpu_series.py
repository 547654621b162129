"""A run's own series as a CPU alone would sum it: in the accelerator's precision, and with no checks.

The run itself cannot be timed instead, because it rounds, widens and checks every term.
"""

import time
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any

import numpy as np
from scipy.sparse import csc_array, csr_array, eye_array

from diamond_sim.components.config.numbers import Number
from diamond_sim.tools.evolution.chebyshev.plan import VectorPlan
from diamond_sim.tools.evolution.chebyshev.propagation import propagated
from diamond_sim.tools.evolution.state_report import normalised
from diamond_sim.tools.session.scaling import scaled
from diamond_sim.workloads import chebyshev, taylor
from diamond_sim.workloads.matrices import shifted

# Longer batches of terms than the run's own make the sums of many times faster.
_MOST_BATCHED = 64
# A sum of powers that nobody needs whole is made in blocks of about this many entries, to bound its memory.
_BLOCK_ENTRIES = 2**22


class Stopwatch:
    """Adds up this thread's CPU time in its `with` blocks, which the machine's load hardly changes."""

    def __init__(self) -> None:
        self.seconds = 0.0

    def __enter__(self) -> None:
        self.seconds -= time.thread_time()

    def __exit__(self, *_: object) -> None:
        self.seconds += time.thread_time()

    @contextmanager
    def paused(self) -> Iterator[None]:
        self.seconds += time.thread_time()
        yield
        self.seconds -= time.thread_time()


@np.errstate(all="ignore")
def by_vectors(
    plan: VectorPlan, states: np.ndarray, number: Number, products: Stopwatch, host: Stopwatch
) -> np.ndarray:
    """The unit states at the plan's last time. Those at the other times are made too, and dropped."""
    x = csr_array(scaled(plan.generator, plan.exponent).astype(number.or_complex(plan.is_complex).dtype))
    x.data /= np.ldexp(plan.radius, plan.exponent)
    initial = _units(states, number)

    def times_x(term: np.ndarray) -> np.ndarray:
        with host.paused(), products:
            return np.asarray(x @ term)

    def weights(orders: np.ndarray, angles: np.ndarray) -> np.ndarray:
        with host.paused():  # They belong to the plan, for which neither side is charged.
            exact = chebyshev.weights(orders, angles)
            # Smaller ones change no sum, and make subnormal numbers, on which a CPU is several times slower.
            return np.where(np.abs(exact) < number.epsilon**2, 0, exact).astype(number.real_dtype)

    with host:
        reached = propagated(plan, initial, times_x, weights, _MOST_BATCHED)
        [last] = (states for _, place, states in reached if place == len(plan.times) - 1)
    return last


@np.errstate(all="ignore")
def by_powers(
    evolution: dict[str, Any],
    hamiltonian: csr_array,
    powers: list[csc_array],
    last_product: csc_array | None,
    states: np.ndarray | None,
    number: Number,
    host: Stopwatch,
) -> Any:
    """The host's work around the products of a run of the powers, whose report has this `evolution`.

    It gives the unit states at the end or, without any, the last block of columns of one step's U. Neither
    has the phase of the identity term.
    """
    dimension, exponent = hamiltonian.shape[0], evolution["scale_exponent"]
    generator = shifted(hamiltonian, evolution["identity_shift"])
    identity = eye_array(dimension, dtype=number.dtype, format="csc")
    rounded = number.or_complex(generator.dtype.kind == "c").rounded(scaled(generator, exponent))
    terms = [identity, csc_array(rounded), *powers]
    step_time = float(np.ldexp(evolution["time"] / evolution["steps"], -exponent))
    weights = np.array(taylor.coefficients(step_time, evolution["order"]), number.or_complex(True).dtype)
    if states is None:
        width = max(1, dimension * _BLOCK_ENTRIES // max(term.nnz for term in terms))
        for start in range(0, dimension, width):
            blocks = [term[:, start : start + width] for term in terms]
            with host:
                step = _weighted_sum(weights, blocks)
        return step
    vectors = _units(states, number)
    with host:
        if evolution["method"] == "one step":
            return _weighted_sum(weights, [term @ vectors for term in terms])
        step = _weighted_sum(weights, terms)
        if evolution["method"] == "squared":  # The accelerator has squared that step into its last product.
            return last_product @ vectors
        for _ in range(evolution["host_steps"]):
            vectors = step @ vectors
        return vectors


def _weighted_sum(weights: np.ndarray, terms: list[Any]) -> Any:
    weighted = (term * weight for weight, term in zip(weights, terms, strict=True))
    return sum(weighted, next(weighted))


def _units(states: np.ndarray, number: Number) -> np.ndarray:
    """Each column with the norm 1, which keeps it within the accelerator's range."""
    return np.asarray(normalised(states)[1], number.or_complex(True).dtype)
