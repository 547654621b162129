"""Following the states of a run from time to time: checking them, and measuring them."""

from collections.abc import Callable, Iterable

import numpy as np

from diamond_sim.tools.evolution.reference import relative_error
from diamond_sim.tools.evolution.series import Series

# The time that some states follow on, their own place among the times, and the unit states themselves.
Reached = tuple[float, int, np.ndarray]


def follow(
    reached: Iterable[Reached],
    times: np.ndarray,
    exact: Callable[[float, float], np.ndarray],
    norms: np.ndarray,
    series: Series | None,
) -> tuple[float, np.ndarray]:
    """The worst error against the `exact` states, and the states at the last time with their norms."""
    errors, last = [], np.empty(0)
    for earlier, place, states in reached:
        errors.append(relative_error(states, exact(earlier, float(times[place]))))
        scaled = states if (norms == 1).all() else states * norms
        if series:
            series.measure(place, scaled)
        if place == len(times) - 1:
            last = scaled
    return float(np.max(errors)), last
