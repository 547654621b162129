"""A run's own series as a CPU alone would sum it: in the accelerator's precision, and with no checks.

The run itself cannot be timed instead, because it rounds, widens and checks every term.
"""

import time
from collections.abc import Iterator
from contextlib import contextmanager
from itertools import islice
from typing import Any

import numpy as np
from scipy.linalg.blas import get_blas_funcs
from scipy.sparse import csc_array, csr_array, eye_array

from diamond_sim.components.config.numbers import Number
from diamond_sim.tools.evolution.chebyshev.plan import VectorPlan
from diamond_sim.tools.session.scaling import scaled
from diamond_sim.workloads import chebyshev, taylor

# Terms are added to the sums of all times some at once, as one product of dense matrices.
_MOST_BATCHED = 64
_BATCH_AMPLITUDES = 2**22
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
    initial = latest = last = _units(states, number)

    def times_x(term: np.ndarray) -> np.ndarray:
        with host.paused(), products:
            return np.asarray(x @ term)

    for start, places, order, _ in plan.expansions:
        first = latest if start else initial
        first = np.ascontiguousarray(first if plan.is_complex else first.real)
        spans = plan.times[places] - start
        terms = chebyshev.terms(first, order, times_x)
        even, odd = _sums(terms, first, order, plan.radius * spans, host)
        with host:
            for row, place in enumerate(places):
                latest = (odd[row] * -1j).reshape(first.shape)
                latest += even[row].reshape(first.shape)
                latest *= complex(np.exp(-1j * plan.shift * spans[row]))
                if place == len(plan.times) - 1:
                    last = latest
    return last


def _sums(
    terms: Iterator[np.ndarray], first: np.ndarray, order: int, angles: np.ndarray, host: Stopwatch
) -> np.ndarray:
    """The weighted sums of the even and of the odd terms, each with a row for every angle."""
    real = Number.of(first).real
    gemm = get_blas_funcs("gemm", dtype=real.dtype)
    pairs = max(1, min(_MOST_BATCHED, _BATCH_AMPLITUDES // first.size) // 2)
    sums = np.zeros((2, len(angles), first.size), first.dtype)
    batch = np.empty((2, pairs, first.size), first.dtype)
    for lowest in range(0, order + 1, 2 * pairs):
        orders = np.arange(lowest, min(lowest + 2 * pairs, order + 1))
        # The weights belong to the plan, for which neither side is charged.
        weights = chebyshev.weights(orders, angles).astype(real.dtype)
        # Smaller ones change no sum, and make subnormal numbers, on which a CPU is several times slower.
        weights[np.abs(weights) < real.epsilon**2] = 0
        with host:
            for k, term in enumerate(islice(terms, len(orders))):
                batch[k % 2, k // 2] = term.ravel()
            for parity, total in enumerate(sums[: len(orders)]):
                held = batch[parity, : len(orders[parity::2])].view(real.dtype)
                gemm(1.0, held.T, weights[parity::2], 1.0, total.view(real.dtype).T, overwrite_c=True)
    return sums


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
    generator = hamiltonian - evolution["identity_shift"] * eye_array(dimension, format="csr")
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
    columns = states / np.abs(states).max(axis=0)
    return np.asarray(columns / np.linalg.norm(columns, axis=0), number.or_complex(True).dtype)
