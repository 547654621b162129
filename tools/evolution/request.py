"""What a user asks of an evolution."""

import math
import numbers
import os
from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field, fields
from typing import Any

from diamond_sim.tools.host.errors import UsageError

DEFAULT_TOLERANCE = 1e-6
MOST_PRODUCTS = 100
# Each step adds about 2⁻²⁴ of rounding, so past this less than two digits are left.
MOST_STEPS = 2**20
MOST_POINTS = 100_000
NO_PIPELINE = "--pipeline, which chains the powers of a diagonal H"
METHODS = ("auto", "powers", "vector", "trotter")
TROTTER_ORDERS = (1, 2, 4)
# The columns that every series has. The last is in the CSV of several states.
RESERVED_NAMES = ("time", "norm", "energy", "return_probability", "state")

# The numbers that choose a plan of powers, and all that a report keeps of a request.
STORED_FIELDS = ("time", "tol", "products", "steps")
REPORTED_FIELDS = (*STORED_FIELDS, "method", "points", "times", "trotter_order")


@dataclass(frozen=True, kw_only=True)
class Request:
    """What a user asks of an evolution. None leaves a choice to the planner.

    Fields:
        points    the series has this many intervals, from 0 to `time`
        times     or has these times, in place of both
        state     anything that `load_states` takes
        observe   each name's function of a state, or its operator as `load_observables` takes it
        values    False gives the costs alone, with no state and no check
    """

    time: float | None = None
    tol: float = DEFAULT_TOLERANCE
    products: int | None = None
    steps: int | None = None
    method: str = "auto"
    points: int | None = None
    times: tuple[float, ...] | None = None
    state: Any = None
    observe: Mapping[str, Any] = field(default_factory=dict)
    mapping: str | None = None
    needs_matrix: bool = False
    keep_states: bool = False
    trotter_order: int | None = None
    values: bool = True

    def __post_init__(self) -> None:
        if self.time is not None and not _is_finite(self.time):
            raise UsageError(f"time must be a finite real number, not {self.time!r}")
        if not (_is_finite(self.tol) and 1e-30 <= self.tol <= 1):
            raise UsageError(
                f"tol, the tolerance, must be a positive number from 1e-30 to 1, not {self.tol!r}"
            )
        counts = (("products", 0, MOST_PRODUCTS), ("steps", 1, MOST_STEPS), ("points", 1, MOST_POINTS))
        for name, least, most in counts:
            count = getattr(self, name)
            if count is None:
                continue
            if not (_is_finite(count) and count == int(count) and least <= count <= most):
                raise UsageError(f"{name} must be a whole number from {least} to {most:,}, not {count!r}")
            object.__setattr__(self, name, int(count))
        if not (isinstance(self.method, str) and self.method in METHODS):
            raise UsageError(f"method must be auto, powers, vector or trotter, not {self.method!r}")
        if self.trotter_order is not None:
            if not (_is_finite(self.trotter_order) and self.trotter_order in TROTTER_ORDERS):
                raise UsageError(f"--trotter-order must be 1, 2 or 4, not {self.trotter_order!r}")
            object.__setattr__(self, "trotter_order", int(self.trotter_order))
        if not isinstance(self.values, bool):
            raise UsageError(f"values must be True or False, not {self.values!r}")
        if self.times is not None:
            if self.time is not None or self.points is not None:
                raise UsageError(
                    "an array of times takes the place of time and points; give one or the other"
                )
            object.__setattr__(self, "times", _checked_times(self.times))
        _check_names(self.observe)
        object.__setattr__(self, "tol", float(self.tol))
        object.__setattr__(self, "time", None if self.time is None else float(self.time))

    @classmethod
    def from_arguments(cls, arguments: Mapping[str, Any]) -> "Request":
        """The request of a call of `evolve`, from those of its arguments that name a field."""
        given = {each.name: arguments[each.name] for each in fields(cls) if each.name in arguments}
        if given["observe"] is None:
            del given["observe"]
        return cls(**time_fields(given.pop("time")), **given)

    @property
    def inputs(self) -> list[str]:
        """The states and observables that may name files."""
        given = [
            *(self.state if isinstance(self.state, list | tuple) else [self.state]),
            *self.observe.values(),
        ]
        return [os.fsdecode(name) for name in given if isinstance(name, str | os.PathLike)]

    @property
    def is_for_a_state(self) -> bool:
        """Whether it asks for a state alone, and not for U as a matrix."""
        return self.state is not None and not self.needs_matrix

    @property
    def has_series(self) -> bool:
        return self.points is not None or self.times is not None or bool(self.observe) or self.keep_states

    @property
    def needs_vector(self) -> str | None:
        """What in it only products with states can do, as a message names it."""
        if self.method == "trotter":
            return "--method trotter"
        if self.points is not None:
            return "--points"
        if self.times is not None:
            return "an array of times"
        return "--method vector" if self.method == "vector" else None

    @property
    def needs_powers(self) -> str | None:
        """What in it only the powers of H can do, and why."""
        if self.needs_matrix:
            return "--out, which writes U as a matrix"
        steps = None if self.method == "trotter" else self.steps
        if steps is not None or self.products is not None:
            flag = "--products" if steps is None else "--steps"
            return f"{flag}, which shapes the Taylor series of the powers of H"
        return "--method powers" if self.method == "powers" else None

    def require_consistent(self) -> None:
        """Apart from the checks of each field, since a stored request lacks its state."""
        if self.state is None and (wish := self.needs_vector or (self.observe and "--observe")):
            raise UsageError(f"{wish} needs a --state to evolve")
        if self.state is None and self.keep_states:
            raise UsageError("keep_states needs a --state to evolve")
        if self.needs_vector and self.needs_powers:
            raise only_vectors(self.needs_vector, self.needs_powers)
        if self.method == "trotter" and self.steps is None:
            raise UsageError("--method trotter needs --steps, the number of Trotter steps")
        if self.method != "trotter" and self.trotter_order is not None:
            raise UsageError("--trotter-order needs --method trotter")
        if not self.values and (self.observe or self.keep_states):
            other = "--observe" if self.observe else "keep_states"
            raise UsageError(f"--no-values computes no state, so it cannot go with {other}")

    def to_settings(self) -> dict[str, Any]:
        """What was given, as a report stores it."""
        given = {name: getattr(self, name) for name in REPORTED_FIELDS} | {
            "times": self.times and list(self.times)
        }
        return {name: value for name, value in given.items() if value not in (None, "auto")}


def only_vectors(wish: str, obstacle: str) -> UsageError:
    return UsageError(f"{wish} takes products of H with a state alone, so it cannot go with {obstacle}")


def time_fields(time: Any) -> dict[str, Any]:
    """A request's fields for the `time` of a Python call, which is a number or an array of them."""
    is_array = (
        isinstance(time, Iterable)
        and not isinstance(time, str | bytes)
        and getattr(time, "shape", None) != ()
    )
    return {"times" if is_array else "time": time}


def _checked_times(given: Any) -> tuple[float, ...]:
    if isinstance(given, str | bytes | Mapping) or not isinstance(given, Iterable):
        raise UsageError(f"times must be a list of numbers, not {given!r}")
    times: list[float] = []
    for time in given:
        if not _is_finite(time):
            raise UsageError(f"each time must be a finite real number, but time {len(times)} is {time!r}")
        if len(times) > MOST_POINTS:
            raise UsageError(f"the array of times is past the limit of {MOST_POINTS + 1:,}")
        times.append(float(time))
    if not times:
        raise UsageError("the array of times is empty")
    return tuple(times)


def _check_names(observe: Any) -> None:
    if not isinstance(observe, Mapping):
        raise UsageError(f"observe must be a dict from names to operators, not a {type(observe).__name__}")
    for name in observe:
        if not (isinstance(name, str) and name.strip()):
            raise UsageError(f"an observable's name must be text that is not blank, not {name!r}")
        if name in RESERVED_NAMES:
            raise UsageError(
                f"the name {name!r} is reserved: an observable cannot be called {', '.join(RESERVED_NAMES)}"
            )


def _is_finite(value: Any) -> bool:
    try:
        return isinstance(value, numbers.Real) and not isinstance(value, bool) and math.isfinite(value)
    except OverflowError:
        return False
