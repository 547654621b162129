"""Cutting the evolution of some states into Chebyshev series. It depends on H and the request alone."""

import sys
from dataclasses import dataclass
from functools import cache, cached_property, partial
from typing import Any, NamedTuple

import numpy as np
from scipy.sparse import csr_array

from diamond_sim.components.config.numbers import Number
from diamond_sim.tools.evolution.limits import limits_of, out_of_time
from diamond_sim.tools.evolution.request import Request
from diamond_sim.tools.evolution.times import below, series_times
from diamond_sim.tools.host.errors import UsageError
from diamond_sim.tools.session.scaling import exponent_for_size
from diamond_sim.workloads import chebyshev
from diamond_sim.workloads.matrices import one_norm, shifted
from diamond_sim.workloads.windows import gershgorin_interval

# Rounding H can push an eigenvalue out of the interval, where the polynomials explode.
_MARGIN = 1 + 2.0**-20
# Each time of a series costs the host an addition for every product, and a sum to hold.
_MOST_TIMES = 64
_MOST_AMPLITUDES = 2**25


class Expansion(NamedTuple):
    """One series. It takes the states from the time `start` to each of the times at `places`."""

    start: float
    places: np.ndarray
    order: int
    remainder: float


class Expanded:
    """An evolution as Chebyshev series. The spectrum of H − `shift` lies within ±`radius`."""

    shift: float
    radius: float
    times: np.ndarray
    expansions: tuple[Expansion, ...]

    @cached_property
    def products(self) -> int:
        return sum(expansion.order for expansion in self.expansions)

    @property
    def remainder(self) -> float:
        return sum(expansion.remainder for expansion in self.expansions)

    def report(self, steps: int, exponent: int) -> dict[str, Any]:
        """What the report's `evolution` says of any Chebyshev series."""
        return {
            "time": float(self.times[-1]),
            "steps": steps,
            "order": max(expansion.order for expansion in self.expansions),
            "method": "vector",
            "identity_shift": self.shift,
            "scale_exponent": exponent,
            "remainder_bound": self.remainder,
            "vector_products": self.products,
        }


@dataclass
class VectorPlan(Expanded):
    """The plan for products with the whole of H, which is `shift` + `generator`.

    An expansion that starts at 0 takes the initial states, and any other the last states of the one before.
    """

    generator: csr_array
    shift: float
    radius: float
    times: np.ndarray
    expansions: tuple[Expansion, ...]
    is_complex: bool

    @property
    def exponent(self) -> int:
        """The accelerator is given generator × 2^exponent."""
        return exponent_for_size(self.radius)

    @property
    def host_additions(self) -> int:
        """The additions for a state. A product has one in the recurrence, and one for each of its times."""
        return sum(expansion.order * (1 + len(expansion.places)) for expansion in self.expansions)


def make_vector_plan(
    hamiltonian: csr_array, norm: float, states: np.ndarray, request: Request, number: Number
) -> VectorPlan:
    times = series_times(request, norm)
    shift = gershgorin_interval(hamiltonian)[0]
    generator = shifted(hamiltonian, shift)
    radius = radius_for(one_norm(generator), times, number)
    most_times = max(1, min(_MOST_TIMES, _MOST_AMPLITUDES // states.size))
    expansions = expansions_for(times, radius, request.tol, most_times)
    # Tₖ(X) keeps a real state real. The state that a later expansion starts from is complex.
    is_complex = generator.dtype.kind == "c" or states.imag.any() or any(each.start for each in expansions)
    return VectorPlan(generator, shift, radius, times, expansions, bool(is_complex))


def radius_for(half_width: float, times: np.ndarray, number: Number) -> float:
    """The radius of the series for a spectrum of this half-width. Too long a time is refused."""
    most = limits_of(number).steps
    if (longest := float(np.abs(times).max())) * half_width > most:
        raise UsageError(
            f"time {longest:g} needs more than {most:,} products with the state, {out_of_time(number)}; "
            f"the longest time for this Hamiltonian is {below(most / half_width)}"
        )
    return min(half_width * _MARGIN, sys.float_info.max)


def expansions_for(times: np.ndarray, radius: float, tol: float, most_times: int) -> tuple[Expansion, ...]:
    groups = groups_of(times, most_times)
    # Equal intervals differ by rounding alone, and get one order.
    order_for = cache(partial(chebyshev.order_for, tolerance=tol / len(groups)))
    return tuple(
        Expansion(start, places, *order_for(float(f"{radius * (times[places[-1]] - start):.10g}")))
        for start, places in groups
    )


def groups_of(times: np.ndarray, size: int) -> list[tuple[float, np.ndarray]]:
    """The times in groups, each as its start and its places. They lead away from 0, forwards first."""
    outwards, groups = np.argsort(np.abs(times), kind="stable"), []
    forwards = (times[outwards] >= 0) & (times.max() > 0)
    for side in (outwards[forwards], outwards[~forwards]):
        for at in range(0, len(side), size):
            groups.append((float(times[side[at - 1]]) if at else 0.0, side[at : at + size]))
    return groups
