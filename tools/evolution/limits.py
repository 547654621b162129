"""How far each precision can take an evolution."""

from typing import NamedTuple

from diamond_sim.components.config.numbers import WIDEST, Number
from diamond_sim.tools.evolution.request import MOST_STEPS

# Up to this size the check takes H's eigenvectors, at a cost that does not grow with the time.
SMALL_DIMENSION = 2048


class Limits(NamedTuple):
    """Each is where rounding leaves about two digits, or else where the host's own work ends.

    Fields:
        step_angle                  the terms of a Taylor step reach about e^angle, and then cancel
        steps                       steps of the powers, or products with a state
        small_squared_steps         the steps of the powers, up to `SMALL_DIMENSION`
        squared_steps_for_a_state   squaring doubles the rounding of U itself each time
    """

    step_angle: float
    steps: int
    small_squared_steps: int
    squared_steps_for_a_state: int


_LIMITS = {
    "float32": Limits(12.0, MOST_STEPS, MOST_STEPS, 2**14),
    "float64": Limits(32.0, 2**24, 2**36, 2**36),
}


def limits_of(number: Number) -> Limits:
    return _LIMITS[number.precision]


def out_of_time(number: Number) -> str:
    """Why no run has more steps."""
    if number.is_widest:
        return "the most that the host can follow and check"
    return f"after which {number.precision} leaves under two digits (--precision {WIDEST} goes further)"
