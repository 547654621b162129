"""What a user asks of an evolution."""

import math
import numbers
from dataclasses import dataclass
from typing import Any

from diamond_sim.tools.host.errors import UsageError

DEFAULT_TOLERANCE = 1e-6
MOST_PRODUCTS = 100
# Each step adds about 2⁻²⁴ of rounding, so past this less than two digits are left.
MOST_STEPS = 2**20


@dataclass(frozen=True, kw_only=True)
class Request:
    """None leaves a choice to the planner. `state` is anything that `load_state` takes."""

    time: float | None = None
    tol: float = DEFAULT_TOLERANCE
    products: int | None = None
    steps: int | None = None
    state: Any = None
    needs_matrix: bool = False

    def __post_init__(self) -> None:
        if self.time is not None and not _is_finite(self.time):
            raise UsageError(f"time must be a finite real number, not {self.time!r}")
        if not (_is_finite(self.tol) and 1e-30 <= self.tol <= 1):
            raise UsageError(
                f"tol, the tolerance, must be a positive number from 1e-30 to 1, not {self.tol!r}"
            )
        for name, least, most in (("products", 0, MOST_PRODUCTS), ("steps", 1, MOST_STEPS)):
            count = getattr(self, name)
            if count is None:
                continue
            if not (_is_finite(count) and count == int(count) and least <= count <= most):
                raise UsageError(f"{name} must be a whole number from {least} to {most:,}, not {count!r}")
            object.__setattr__(self, name, int(count))
        object.__setattr__(self, "tol", float(self.tol))
        object.__setattr__(self, "time", None if self.time is None else float(self.time))

    def to_settings(self) -> dict[str, Any]:
        """The numbers that were given, as a report stores them."""
        given = {name: getattr(self, name) for name in STORED_FIELDS}
        return {name: value for name, value in given.items() if value is not None}


STORED_FIELDS = ("time", "tol", "products", "steps")


def _is_finite(value: Any) -> bool:
    try:
        return isinstance(value, numbers.Real) and not isinstance(value, bool) and math.isfinite(value)
    except OverflowError:
        return False
