"""Every hardware parameter, and the level at which the hardware is simulated."""

from collections.abc import Mapping
from dataclasses import asdict, dataclass, field, fields, replace
from typing import Any, NamedTuple

from diamond_sim.components.config import rules
from diamond_sim.components.config.costs import CostTable
from diamond_sim.components.config.levels import LEVELS
from diamond_sim.components.errors import ConfigError

ORDERS = ("up-down", "up-up", "down-up", "down-down")
FEEDS = ("paced", "literal", "aligned")

# Two ways to decide one thing.
_RIVALS = (("grid", "dpe_budget"), ("tile", "line_bytes"))


class Setting(NamedTuple):
    """What files, flags and sweeps know of a field. TOML has no null, so None is spelt `word_for_none`."""

    rule: rules.Rule
    metavar: str
    help: str
    word_for_none: str | None


def _setting(default: Any, rule: rules.Rule, metavar: str, help: str, none: str | None = None) -> Any:
    rule = rules.or_unset(none, rule) if none else rule
    return field(default=default, metadata={"setting": Setting(rule, metavar, help, none)})


@dataclass(frozen=True, kw_only=True)
class Config:
    """A design point. The defaults are the paper's; docs/configuration.md explains each field.

    A value may also be given as a flag's text, such as `grid="4x8"`. A bad one raises a ValueError.
    """

    level: str = _setting(
        "tlm", rules.one_of(LEVELS), "LEVEL", "tlm (default), signal or rtl; all three give the same cycles"
    )
    grid: tuple[int, int] | None = _setting(
        None,
        rules.shape("ROWSxCOLUMNS"),
        "RxC",
        "rows x columns of DPEs (default: sized from the DPE budget)",
        "auto",
    )
    dpe_budget: int | None = _setting(
        None,
        rules.whole_number(1),
        "P",
        "DPEs to size the grid from (default: the dimension, at least 64)",
        "auto",
    )
    tile: int | None = _setting(
        None, rules.whole_number(1), "L", "cut the inner index into ranges of L (default: one range)", "auto"
    )
    line_bytes: int | None = _setting(
        None, rules.whole_number(1), "B", "size of a cache line, from which the tile follows", "auto"
    )
    order: str = _setting(
        "up-down",
        rules.one_of(ORDERS),
        "ORDER",
        "of A and B in a pass: up-down (default), up-up, down-up or down-down",
    )
    feed: str = _setting(
        "paced",
        rules.one_of(FEEDS),
        "FEED",
        "paced (default), aligned, or literal: the paper's, which can lose products",
    )
    pipeline: bool = _setting(
        False,
        rules.switch,
        "",
        "for a diagonal H, feed each DPE's product to the next, so that the powers are one pass",
    )
    cache: tuple[int, int] = _setting(
        (2, 2), rules.shape("SETSxWAYS"), "SETSxWAYS", "shape of the cache (default: 2x2)"
    )
    cache_hit_cycles: int = _setting(1, rules.whole_number(1), "N", "cycles of every access (default: 1)")
    cache_miss_cycles: int = _setting(5, rules.whole_number(0), "N", "cycles that a miss adds (default: 5)")
    dram_latency_cycles: int = _setting(
        50, rules.whole_number(0), "N", "cycles of every DRAM transfer (default: 50)"
    )
    dram_bandwidth: float | None = _setting(
        None, rules.real_number(0.001), "B", "bytes a cycle (default: unlimited)", "unlimited"
    )
    clock_mhz: float = _setting(700.0, rules.real_number(0.001), "F", "the clock (default: 700)")
    costs: CostTable = field(default_factory=CostTable)

    def __post_init__(self) -> None:
        for key in SETTINGS:
            object.__setattr__(self, key, _checked(key, getattr(self, key)))
        if not isinstance(self.costs, CostTable):
            object.__setattr__(self, "costs", Config().with_settings({"costs": self.costs}).costs)
        _refuse_rivals(vars(self))
        if self.feed == "literal" and not LEVELS[self.level].stepped:
            raise ConfigError("the literal feed has no closed form; add --level signal or --level rtl")
        if self.pipeline and not LEVELS[self.level].has_pipeline:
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
                stored[key] = SETTINGS[key].word_for_none
            elif isinstance(value, tuple):
                stored[key] = f"{value[0]}x{value[1]}"
        return stored


SETTINGS: dict[str, Setting] = {f.name: f.metadata["setting"] for f in fields(Config) if f.metadata}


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
    known = [*SETTINGS, *(f"costs.{key}" for key in asdict(CostTable()))]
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
    return rules.apply_rule(key, value, SETTINGS[key].rule)
