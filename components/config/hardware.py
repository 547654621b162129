"""Every hardware parameter, and the level at which the hardware is simulated."""

from collections.abc import Mapping
from dataclasses import asdict, dataclass, field, fields
from enum import Enum
from typing import Any, NamedTuple

from diamond_sim.components.config import rules
from diamond_sim.components.config.costs import CostTable, checked_cost
from diamond_sim.components.config.devices import DEVICES, DramDevice
from diamond_sim.components.config.levels import LEVELS, SIMULATORS
from diamond_sim.components.config.numbers import PRECISIONS, Number
from diamond_sim.components.config.presets import PRESETS
from diamond_sim.components.errors import ConfigError

ORDERS = ("up-down", "up-up", "down-up", "down-down")
FEEDS = ("paced", "literal", "aligned")
CUTS = ("offset", "xor", "auto")
SCHEDULES = ("tiles", "rows")
MOST_STAGES = 64
MOST_STACKS = 4096
MOST_WINDOW_QUBITS = 24

_OF_THE_FIXED_DRAM = ("dram_bandwidth", "dram_latency_cycles")
# Two ways to decide one thing.
_RIVALS = (("grid", "dpe_budget"), ("tile", "line_bytes"), *(("dram", key) for key in _OF_THE_FIXED_DRAM))
_NOT_BESIDE_THE_PIPELINE = (
    "accumulator_banks",
    "accumulator_ports",
    "accumulator_interleave",
    "accumulator_bytes",
    "buffer_bytes",
    "multiplier_stages",
    "overlap",
)


class _Default(Enum):
    OF_THE_PRESET = "of the preset"


class Setting(NamedTuple):
    """What files, flags and sweeps know of a field.

    TOML has no null, so None is spelt `word_for_none`. A setting that `changes_values` can change a bit of
    the result, and not just its timing, so a sweep computes the values again for each choice of it.
    """

    paper_value: Any
    rule: rules.Rule
    metavar: str
    help: str
    word_for_none: str | None
    changes_values: bool


def _setting(
    paper_value: Any,
    rule: rules.Rule,
    metavar: str,
    help: str,
    none: str | None = None,
    *,
    changes_values: bool = False,
) -> Any:
    rule = rules.or_unset(none, rule) if none else rule
    setting = Setting(paper_value, rule, metavar, help, none, changes_values)
    return field(default=_Default.OF_THE_PRESET, metadata={"setting": setting})


@dataclass(frozen=True, kw_only=True)
class Config:
    """A design point. A field that is not given has its preset's value; docs/configuration.md has them all.

    A value may also be given as a flag's text, such as `grid="4x8"`. A bad one raises a ValueError.
    """

    preset: str = _setting(
        "paper",
        rules.one_of(PRESETS),
        "NAME",
        "paper (default); buildable, which is priced and sized to the job; or silicon, one fixed chip",
    )
    level: str = _setting(
        "tlm", rules.one_of(LEVELS), "LEVEL", "tlm (default), signal or rtl; all three give the same cycles"
    )
    simulator: str = _setting(
        "icarus",
        rules.one_of(SIMULATORS),
        "NAME",
        "of the rtl level: icarus (default), or verilator for long runs",
    )
    lean: bool = _setting(
        False, rules.switch, "", "at the rtl level, run the lean Verilog, which has only the aligned feed"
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
        None, rules.size, "B", "size of a cache line, from which the tile follows", "auto"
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
    diagonals: str = _setting(
        "offset",
        rules.one_of(CUTS),
        "CUT",
        "offset (default, the paper's), xor, or auto: whichever stores fewer values",
        changes_values=True,
    )
    schedule: str = _setting(
        "tiles",
        rules.one_of(SCHEDULES),
        "NAME",
        "tiles (default, the paper's), or rows: finish some output rows at a time, for xor diagonals",
    )
    window: int | str = _setting(
        "off",
        rules.or_words(("off", "auto"), rules.whole_number(1, MOST_WINDOW_QUBITS)),
        "W",
        "off (default), auto, or W: multiply states by H's terms on W qubits at a time, on the whole grid",
        changes_values=True,
    )
    precision: str = _setting(
        "float32",
        rules.one_of(PRECISIONS),
        "TYPE",
        "of each value, or of each part of a complex one: float32 (default) or float64",
        changes_values=True,
    )
    complex_dpes: bool = _setting(
        False,
        rules.switch,
        "",
        "pay for DPEs, adders and words that are complex, whatever the job (default: the paper's real DPE)",
    )
    multiplier_stages: int = _setting(
        1, rules.whole_number(1, MOST_STAGES), "N", "cycles from operands to product (default: 1)"
    )
    accumulator_banks: int | None = _setting(
        None,
        rules.whole_number(1),
        "N",
        "physical accumulators, which output diagonals share (default: unlimited)",
        "unlimited",
    )
    accumulator_ports: int | None = _setting(
        None,
        rules.whole_number(1),
        "N",
        "products that a bank can add in a cycle; more stall the grid (default: unlimited)",
        "unlimited",
    )
    accumulator_interleave: int | None = _setting(
        None,
        rules.whole_number(1, rules.LARGEST_SIDE),
        "G",
        "banks that the sums of an output diagonal or a state are spread over (default: auto)",
        "auto",
    )
    accumulator_bytes: int | None = _setting(
        None,
        rules.size,
        "SIZE",
        "room for sums, such as 8MiB; the rest spill to DRAM (default: unlimited)",
        "unlimited",
    )
    buffer_bytes: int | None = _setting(
        None,
        rules.size,
        "SIZE",
        "room in each feeder's buffer, which bounds the tile (default: a tile)",
        "auto",
    )
    cache: tuple[int, int] = _setting(
        (2, 2), rules.shape("SETSxWAYS"), "SETSxWAYS", "shape of the cache (default: 2x2)"
    )
    cache_hit_cycles: int = _setting(1, rules.whole_number(1), "N", "cycles of every access (default: 1)")
    cache_miss_cycles: int = _setting(5, rules.whole_number(0), "N", "cycles that a miss adds (default: 5)")
    write_fetch: bool = _setting(
        True, rules.switch, "", "a write miss reads the line that it overwrites (default: it does)"
    )
    overlap: bool = _setting(
        False, rules.switch, "", "do the next pass's memory work while this pass is on the grid (default: no)"
    )
    dram: str = _setting(
        "fixed",
        rules.one_of(("fixed", *DEVICES)),
        "DEVICE",
        "fixed (default: the latency and bandwidth below), ddr4-3200 or hbm2",
    )
    dram_stacks: int = _setting(
        1,
        rules.whole_number(1, MOST_STACKS),
        "N",
        "devices side by side, for their bandwidth, capacity and standby power (default: 1)",
    )
    dram_latency_cycles: int = _setting(
        50, rules.whole_number(0), "N", "cycles of every DRAM transfer (default: 50)"
    )
    dram_bandwidth: float | None = _setting(
        None, rules.real_number(0.001), "B", "bytes a cycle (default: unlimited)", "unlimited"
    )
    clock_mhz: float = _setting(700.0, rules.real_number(0.001), "F", "the clock (default: 700)")
    costs: CostTable = field(default_factory=dict)  # type: ignore[assignment]

    def __post_init__(self) -> None:
        given = {key: value for key, value in vars(self).items() if value is not _Default.OF_THE_PRESET}
        if isinstance(self.costs, CostTable):
            given["costs"] = vars(self.costs)
        every = on_its_preset(checked_settings(given))
        for key in SETTINGS:
            object.__setattr__(self, key, every[key])
        object.__setattr__(self, "costs", CostTable(**{name: every[f"costs.{name}"] for name in _COSTS}))
        if self.feed == "literal" and not LEVELS[self.level].stepped:
            raise ConfigError("the literal feed has no closed form; add --level signal or --level rtl")
        if self.lean and self.feed != "aligned":
            raise ConfigError("the lean core has only the aligned feed; add --feed aligned")
        if self.pipeline and not LEVELS[self.level].has_pipeline:
            raise ConfigError("the pipeline has no Verilog; use --level tlm or --level signal")
        if self.schedule == "rows" and self.diagonals != "xor":
            raise ConfigError(
                "--schedule rows needs masks, which take a tile of k to one tile of rows; add --diagonals xor"
            )
        if self.schedule == "rows" and self.pipeline:
            raise ConfigError("the pipeline has one diagonal, and so no order for --schedule rows to change")
        if self.dram_stacks > 1 and not self.device:
            raise ConfigError("--dram-stacks counts devices, and the fixed DRAM is none; add --dram hbm2")
        if self.pipeline:
            self._refuse_beside_the_pipeline()

    def _refuse_beside_the_pipeline(self) -> None:
        if keys := [key for key in _NOT_BESIDE_THE_PIPELINE if _is_set(key, vars(self))]:
            paper = Config().to_settings()
            raise ConfigError(
                "the pipeline hands each product on in the cycle of its multiply, and keeps all its "
                "powers in ideal accumulators; give --no-pipeline, or "
                + " and ".join(f"{key} {str(paper[key]).lower()}" for key in keys)
            )

    @property
    def device(self) -> DramDevice | None:
        """All the stacks as one, or None for the fixed DRAM."""
        return DEVICES[self.dram].stacked(self.dram_stacks) if self.dram in DEVICES else None

    def number(self, is_complex: bool = False) -> Number:
        """The type in which this chip holds real or complex values."""
        return Number(self.precision, is_complex)

    def with_settings(self, given: Mapping[str, Any]) -> "Config":
        """A copy with `given` on top. Another preset goes under what this one has changed of its own."""
        every = layered(changed_settings(self), checked_settings(given))
        costs = {name: every.pop(f"costs.{name}") for name in _COSTS if f"costs.{name}" in every}
        return Config(**every, costs=costs)  # type: ignore[arg-type]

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
_COSTS = asdict(CostTable())
# As on any dataclass, `Config.clock_mhz` is the default.
for _key, _about in SETTINGS.items():
    setattr(Config, _key, _about.paper_value)


def on_its_preset(given: Mapping[str, Any]) -> dict[str, Any]:
    """Every setting: these checked ones, over those of the preset that they name."""
    paper = {key: setting.paper_value for key, setting in SETTINGS.items()}
    paper |= {f"costs.{name}": figure for name, figure in _COSTS.items()}
    return layered(paper | PRESETS[given.get("preset", paper["preset"])], given)


def changed_settings(config: Config) -> dict[str, Any]:
    """A config's preset and its differences from that, but for the settings that a rival replaced."""
    every = {key: getattr(config, key) for key in SETTINGS}
    every |= {f"costs.{name}": figure for name, figure in vars(config.costs).items()}
    chosen = {"preset": config.preset}
    usual = on_its_preset(chosen)
    changed = {key: value for key, value in every.items() if value != usual[key]}
    replaced = _replaced_by(changed)
    return chosen | {key: value for key, value in changed.items() if key not in replaced}


def value_settings(config: Config) -> dict[str, Any]:
    """The settings that change a run's values. Two configs that agree in these differ only in timing."""
    return {key: getattr(config, key) for key, setting in SETTINGS.items() if setting.changes_values}


def layered(below: Mapping[str, Any], above: Mapping[str, Any]) -> dict[str, Any]:
    """One set of checked settings over another. A setting above also replaces its rival below."""
    return {**below, **_replaced_by(above), **above}


def _replaced_by(given: Mapping[str, Any]) -> dict[str, Any]:
    """The rivals of these settings. An "auto" decides nothing, but any figure of the fixed DRAM does."""
    rivals = (*_RIVALS, *((second, first) for first, second in _RIVALS))
    deciding = {
        key for key in given if key in _OF_THE_FIXED_DRAM or (key in SETTINGS and _is_set(key, given))
    }
    return {second: SETTINGS[second].paper_value for first, second in rivals if first in deciding}


def _is_set(key: str, given: Mapping[str, Any]) -> bool:
    return key in given and given[key] != SETTINGS[key].paper_value


def checked_settings(given: Mapping[str, Any]) -> dict[str, Any]:
    """Check each setting by itself. The result is flat, with keys such as `costs.multiplier_mw`."""
    flat = {key: value for key, value in given.items() if key != "costs"}
    costs = given.get("costs", {})
    if not isinstance(costs, Mapping):
        raise ConfigError(f"costs must be a table of figures, not {costs!r}")
    flat |= {f"costs.{key}": value for key, value in costs.items()}
    known = [*SETTINGS, *(f"costs.{key}" for key in _COSTS)]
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
        if _is_set(first, given) and _is_set(second, given):
            raise ConfigError(f"{first} and {second} decide the same thing; give only one")


def _checked(key: str, value: Any) -> Any:
    if key.startswith("costs."):
        return checked_cost(key.removeprefix("costs."), value)
    return rules.apply_rule(key, value, SETTINGS[key].rule)
