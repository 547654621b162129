"""The design space: which settings vary, and the points that their values make."""

import math
from collections.abc import Iterable, Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass
from itertools import product
from typing import Any

import numpy as np

from diamond_sim.components.config.hardware import Config, checked_settings, layered, on_its_preset
from diamond_sim.components.config.rules import apply_rule, switch, unknown_key
from diamond_sim.components.errors import ConfigError
from diamond_sim.tools.evolution.choice import wants_windows
from diamond_sim.tools.evolution.request import STORED_FIELDS, Request
from diamond_sim.tools.host.csv_files import Value
from diamond_sim.tools.host.errors import UsageError

MOST_POINTS = 100_000
_UNSET = "auto"
# A setting's column has its name, unless that is taken: `accumulator_bytes` is what a run needs.
_COLUMN_OF = {"accumulator_bytes": "accumulator_capacity"}
_KEY_OF = {column: key for key, column in _COLUMN_OF.items()}
_HARDWARE = tuple(_COLUMN_OF.get(key, key) for key in on_its_preset({}))
EVOLUTION = (*STORED_FIELDS, "method", "points", "trotter_order", "values")
SETTINGS = (*EVOLUTION, *_HARDWARE)
# What a job of a suite may set. The last two are choices of its program, and not of the chip.
OF_A_JOB = (*EVOLUTION, "window", "diagonals")


@dataclass(frozen=True)
class Combination:
    """One combination of settings. Each is good by itself, but together they may not be."""

    settings: dict[str, Value]

    def config(self) -> Config:
        return Config().with_settings({_KEY_OF.get(key, key): self.settings[key] for key in _HARDWARE})

    def wants_windows(self, state: Any) -> bool:
        """A clash of settings is left for the point itself to report."""
        if self.settings["window"] == "off" and self.settings["method"] != "trotter":
            return False
        try:
            return wants_windows(self.request(state), self.config())
        except (ConfigError, UsageError):
            return False

    def evolution(self) -> tuple[Value, ...]:
        """Combinations that agree in this share a workload's values."""
        return tuple(self.settings[key] for key in EVOLUTION)

    def request(self, state: Any) -> Request:
        given: dict[str, Any] = {key: self.settings[key] for key in EVOLUTION}
        return Request(**{key: value for key, value in given.items() if value != _UNSET}, state=state)


class Space:
    """Every combination of the `varied` values, on top of checked `hardware` settings and a request."""

    def __init__(
        self, hardware: Mapping[str, Any], request: Request, varied: Iterable[tuple[Any, Any]]
    ) -> None:
        if request.times is not None:
            raise UsageError("a sweep takes no array of times; give --time, and --vary points=K for a series")
        self.varied: dict[str, list[Any]] = {}
        for spelling, values in varied:
            key = _known_key(spelling)
            if key in self.varied:
                raise UsageError(f"{key} is varied twice; give all its values in one list")
            self.varied[key] = _checked_values(key, values)
        self._base = {**hardware, **{key: getattr(request, key) for key in EVOLUTION}}
        self._spellings: dict[tuple[str, Any], Value] = {}
        self.base = self._combination({})

    @property
    def size(self) -> int:
        return math.prod(map(len, self.varied.values()))

    def combinations(self, fixed: Mapping[str, Any] = {}) -> list[Combination]:
        """The last key varies fastest. `fixed` has the settings of a suite's job."""
        for key in self.varied:
            if key in fixed:
                raise UsageError(f"it sets {key}, which is varied too; leave one out")
        return [
            self._combination({**fixed, **dict(zip(self.varied, values, strict=True))})
            for values in product(*self.varied.values())
        ]

    def _combination(self, chosen: dict[str, Any]) -> Combination:
        given = on_its_preset(layered(self._base, {_KEY_OF.get(key, key): v for key, v in chosen.items()}))
        return Combination(
            {_COLUMN_OF.get(key, key): self._spelled(key, value) for key, value in given.items()}
        )

    def _spelled(self, key: str, value: Any) -> Value:
        """As a config file has it, so that two spellings of one value make one point."""
        if value is not None and not isinstance(value, tuple):
            return value
        if key in EVOLUTION:
            return _UNSET
        if (key, value) not in self._spellings:
            self._spellings[key, value] = Config().with_settings({key: value}).to_settings()[key]
        return self._spellings[key, value]


def require_one_good(combinations: Sequence[Combination], state: Any) -> None:
    """Settings that clash at every point are bad input, not failed points."""
    clashes = []
    for combination in combinations:
        try:
            config, request = combination.config(), combination.request(state)
            request.require_consistent()
            wants_windows(request, config)
            return
        except (ConfigError, UsageError) as error:
            clashes.append(error)
    raise clashes[0]


def default_settings() -> dict[str, Value]:
    return Space({}, Request(), ()).base.settings


def parse_vary(flags: Sequence[str]) -> list[tuple[str, list[str]]]:
    """The key and the values of each `--vary KEY=A,B`."""
    varied = []
    for flag in flags:
        key, equals, values = flag.partition("=")
        if not equals or not key.strip():
            raise UsageError(f"--vary takes KEY=VALUE,VALUE, such as grid=8x8,16x16, not {flag!r}")
        varied.append((key.strip(), [value.strip() for value in values.split(",")]))
    return varied


def _known_key(spelling: Any) -> str:
    key = str(spelling).replace("-", "_")
    key = _COLUMN_OF.get(key, key)
    if key not in SETTINGS:
        raise ConfigError(f"cannot vary an {unknown_key(str(spelling), SETTINGS)}")
    return key


def _checked_values(key: str, values: Any) -> list[Any]:
    if isinstance(values, str | bytes | Mapping) or not isinstance(values, Iterable):
        raise UsageError(f"the values of {key} must be a list, such as [{values!r}]")
    checked: list[Any] = []
    for value in values:
        if len(checked) == MOST_POINTS:
            raise UsageError(f"{key} has more values than the limit of {MOST_POINTS:,} points")
        try:
            checked.append(checked_value(key, value.item() if isinstance(value, np.generic) else value))
        except (ConfigError, UsageError) as error:
            raise type(error)(f"cannot vary {key}: {error}") from None
    if not checked:
        raise UsageError(f"cannot vary {key}: it has no values")
    return list(dict.fromkeys(checked))


def checked_value(key: str, value: Any) -> Any:
    if key not in EVOLUTION:
        [checked] = checked_settings({_KEY_OF.get(key, key): value}).values()
        return checked
    if isinstance(value, str):
        if value == _UNSET:
            return getattr(Request(), key)
        if key == "values":
            return apply_rule(key, value, switch)
        with suppress(ValueError):  # The request refuses the text in its own words.
            value = float(value)
    return getattr(Request(**{key: value}), key)
