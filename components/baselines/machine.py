"""The hardware that the three baselines share: a line of multipliers under a binary tree."""

from dataclasses import asdict, dataclass
from typing import Any

from diamond_sim.components.config import rules
from diamond_sim.components.errors import ConfigError

FEWEST_MULTIPLIERS = 2
MOST_MULTIPLIERS = 2**30
LONGEST_LATENCY_CYCLES = 10**6
_UNSET = "auto"


@dataclass(frozen=True)
class Machine:
    """A baseline in STONNE's terms. A port (dn) or a collection line (rn) moves a value a cycle."""

    multipliers: int
    dn_bandwidth: int
    rn_bandwidth: int
    mem_latency: int

    @property
    def levels(self) -> int:
        """The levels of the tree, each of which takes a cycle."""
        return self.multipliers.bit_length() - 1


def _power_of_two(least: int) -> rules.Rule:
    def rule(value: Any) -> int:
        try:
            number: int = rules.whole_number(least, MOST_MULTIPLIERS)(value)
        except ValueError:
            number = 0
        if number.bit_count() != 1:
            raise ValueError(f"a power of two from {least} to {MOST_MULTIPLIERS:,}")
        return number

    return rule


_RULES = {
    "multipliers": _power_of_two(FEWEST_MULTIPLIERS),
    "dn_bandwidth": _power_of_two(1),
    "rn_bandwidth": _power_of_two(1),
    "mem_latency": rules.whole_number(0, LONGEST_LATENCY_CYCLES),
    "fair": rules.switch,
}


def _checked(name: str, key: str, value: Any) -> Any:
    return rules.apply_rule(name, value, rules.or_unset(_UNSET, _RULES[key]))


def checked_choices(name: str, table: Any) -> dict[str, Any]:
    """The fields of a `MachineChoice`, from a stored table of this name."""
    if not isinstance(table, dict) or not set(table) <= set(_RULES):
        raise ConfigError(f"{name} must be a table of {', '.join(_RULES)}")
    return {key: _checked(f"{name}.{key}", key, value) for key, value in table.items()}


def _flag(key: str) -> str:
    return f"--{key.replace('_', '-')}"


@dataclass(frozen=True, kw_only=True)
class MachineChoice:
    """What the user chose, as numbers or as a flag's text. None takes the setting of the STONNE runs."""

    multipliers: int | None = None
    dn_bandwidth: int | None = None
    rn_bandwidth: int | None = None
    mem_latency: int | None = None
    fair: bool | None = None

    def __post_init__(self) -> None:
        for key in _RULES:
            object.__setattr__(self, key, _checked(_flag(key), key, getattr(self, key)))

    def to_settings(self) -> dict[str, Any]:
        """The choices as a report stores them. What was left open stays open, for other workloads."""
        stored = {key: _UNSET if value is None else value for key, value in asdict(self).items()}
        return {key: value for key, value in stored.items() if key != "fair" or self.fair}

    def machine(self, dimension: int, usual_latency: int) -> Machine:
        multipliers = self.multipliers or max(FEWEST_MULTIPLIERS, 1 << (dimension - 1).bit_length())
        bandwidths = {key: getattr(self, key) or multipliers for key in ("dn_bandwidth", "rn_bandwidth")}
        for key, bandwidth in bandwidths.items():
            if bandwidth > multipliers:
                raise ConfigError(
                    f"{_flag(key)} {bandwidth} is more than the {multipliers} multipliers can use; "
                    "lower it or raise --multipliers"
                )
        latency = usual_latency if self.mem_latency is None else self.mem_latency
        return Machine(multipliers, **bandwidths, mem_latency=latency)
