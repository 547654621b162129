"""Every hardware parameter, and the level at which the hardware is simulated."""

from collections.abc import Mapping
from dataclasses import asdict, dataclass, field, replace
from typing import Any

from diamond_sim.components.config import rules
from diamond_sim.components.config.costs import CostTable
from diamond_sim.components.errors import ConfigError

LEVELS = ("tlm", "signal", "rtl")
ORDERS = ("up-down", "up-up", "down-up", "down-down")
FEEDS = ("paced", "literal", "aligned")

_RULES: dict[str, rules.Rule] = {
    "level": rules.one_of(LEVELS),
    "grid": rules.shape("ROWSxCOLUMNS"),
    "dpe_budget": rules.whole_number(1),
    "tile": rules.whole_number(1),
    "line_bytes": rules.whole_number(1),
    "order": rules.one_of(ORDERS),
    "feed": rules.one_of(FEEDS),
    "pipeline": rules.switch,
    "cache": rules.shape("SETSxWAYS"),
    "cache_hit_cycles": rules.whole_number(1),
    "cache_miss_cycles": rules.whole_number(0),
    "dram_latency_cycles": rules.whole_number(0),
    "dram_bandwidth": rules.real_number(0.001),
    "clock_mhz": rules.real_number(0.001),
}
# TOML has no null, so files and flags spell None as a word.
_WORD_FOR_NONE = {
    "grid": "auto",
    "dpe_budget": "auto",
    "tile": "auto",
    "line_bytes": "auto",
    "dram_bandwidth": "unlimited",
}
# Two ways to decide one thing.
_RIVALS = (("grid", "dpe_budget"), ("tile", "line_bytes"))


@dataclass(frozen=True, kw_only=True)
class Config:
    """A design point. The defaults are the paper's; docs/configuration.md explains each field.

    A value may also be given as a flag's text, such as `grid="4x8"`. A bad one raises a ValueError.
    """

    level: str = "tlm"
    grid: tuple[int, int] | None = None
    dpe_budget: int | None = None
    tile: int | None = None
    line_bytes: int | None = None
    order: str = "up-down"
    feed: str = "paced"
    pipeline: bool = False
    cache: tuple[int, int] = (2, 2)
    cache_hit_cycles: int = 1
    cache_miss_cycles: int = 5
    dram_latency_cycles: int = 50
    dram_bandwidth: float | None = None
    clock_mhz: float = 700.0
    costs: CostTable = field(default_factory=CostTable)

    def __post_init__(self) -> None:
        for key in _RULES:
            object.__setattr__(self, key, _checked(key, getattr(self, key)))
        if not isinstance(self.costs, CostTable):
            object.__setattr__(self, "costs", Config().with_settings({"costs": self.costs}).costs)
        _refuse_rivals(vars(self))
        if self.feed == "literal" and self.level == "tlm":
            raise ConfigError("the literal feed has no closed form; add --level signal or --level rtl")
        if self.pipeline and self.level == "rtl":
            raise ConfigError("the pipeline has no Verilog; use --level tlm or --level signal")

    def with_settings(self, given: Mapping[str, Any]) -> "Config":
        """A copy with `given` on top."""
        changes = layered({}, checked_settings(given))
        costs = {key: changes.pop(f"costs.{key}", old) for key, old in asdict(self.costs).items()}
        return replace(self, **changes, costs=CostTable(**costs))

    def to_settings(self) -> dict[str, Any]:
        """Every field as JSON or TOML can hold it. `with_settings` takes this back."""
        stored = asdict(self)
        for key, value in stored.items():
            if value is None:
                stored[key] = _WORD_FOR_NONE[key]
            elif isinstance(value, tuple):
                stored[key] = f"{value[0]}x{value[1]}"
        return stored


def layered(below: Mapping[str, Any], above: Mapping[str, Any]) -> dict[str, Any]:
    """One set of checked settings over another. A setting above also replaces its rival below."""
    rivals = (*_RIVALS, *((second, first) for first, second in _RIVALS))
    replaced = {second: None for first, second in rivals if above.get(first) is not None}
    return {**below, **replaced, **above}


def checked_settings(given: Mapping[str, Any]) -> dict[str, Any]:
    """Check each setting by itself. The result is flat, with keys such as `costs.multiplier_mw`."""
    flat = {key: value for key, value in given.items() if key != "costs"}
    costs = given.get("costs", {})
    if not isinstance(costs, Mapping):
        raise ConfigError(f"costs must be a table of figures, not {costs!r}")
    flat |= {f"costs.{key}": value for key, value in costs.items()}
    known = [*_RULES, *(f"costs.{key}" for key in asdict(CostTable()))]
    checked: dict[str, Any] = {}
    for spelling, value in flat.items():
        key = str(spelling).replace("-", "_")
        if key not in known:
            raise rules.unknown_key(str(spelling), [*known, "costs"])
        if key in checked:
            raise ConfigError(f"{key} is given twice")
        checked[key] = _checked(key, value)
    _refuse_rivals(checked)
    return checked


def _refuse_rivals(given: Mapping[str, Any]) -> None:
    for first, second in _RIVALS:
        if given.get(first) is not None and given.get(second) is not None:
            raise ConfigError(f"{first} and {second} decide the same thing; give only one")


def _checked(key: str, value: Any) -> Any:
    if key.startswith("costs."):
        figure = key.removeprefix("costs.")
        return getattr(CostTable(**{figure: value}), figure)
    rule = rules.or_unset(_WORD_FOR_NONE[key], _RULES[key]) if key in _WORD_FOR_NONE else _RULES[key]
    return rules.apply_rule(key, value, rule)
