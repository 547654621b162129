"""Limits on a point's area, energy and SRAM. They judge finished rows, so no figure depends on them."""

import math
import re
import unicodedata
from collections.abc import Callable, Iterable, Sequence
from decimal import Decimal
from functools import partial
from typing import Any, NamedTuple

from diamond_sim.components.config.rules import apply_rule, bytes_in
from diamond_sim.tools.host.errors import UsageError
from diamond_sim.tools.host.units import counted, three_digits, with_prefix
from diamond_sim.tools.studies.sweep.rows import Row, has_figures
from diamond_sim.workloads.memory import format_bytes

# Powers of ten. A bare area is refused, since people mean mm² and the table has µm².
_AREA_UNITS = {"um2": 0, "mm2": 6, "cm2": 8}
_ENERGY_UNITS = {"": 0, "J": 0, "mJ": -3, "uJ": -6, "nJ": -9, "pJ": -12}


def _amount(units: dict[str, int], text: str) -> float:
    """NaN if the text is none. Decimal, so that a limit written as a figure is printed equals that figure."""
    plain = unicodedata.normalize("NFKC", text).replace("μ", "u").replace("^", "").replace("j", "J")
    match = re.fullmatch(r"\s*((?:\d+\.?\d*|\.\d+)(?:[eE][+-]?\d{1,2})?)\s*(\S*)\s*", plain)
    return float(Decimal(match[1]).scaleb(units[match[2]])) if match and match[2] in units else math.nan


class _Quantity(NamedTuple):
    """`free_column` has what `column` leaves out."""

    column: str
    free_column: str | None
    parse: Callable[[str], float]
    examples: str
    text: Callable[[float], str]


_QUANTITIES = {
    "area": _Quantity(
        "area_um2",
        "free_area_um2",
        partial(_amount, _AREA_UNITS),
        "50mm2 or 8e5um2",
        lambda um2: f"{three_digits(um2 / 1e6)} mm²",
    ),
    "energy": _Quantity(
        "energy_joules",
        "free_energy_joules",
        partial(_amount, _ENERGY_UNITS),
        "2mJ or 150uJ",
        partial(with_prefix, unit="J"),
    ),
    "sram": _Quantity("sram_bytes", None, bytes_in, "8MB or 8MiB", format_bytes),
}


class Limit(NamedTuple):
    """`most` is in the unit of the `column`."""

    name: str
    most: float

    @property
    def column(self) -> str:
        return _QUANTITIES[self.name].column

    def text(self, figure: float) -> str:
        return _QUANTITIES[self.name].text(figure)

    def __str__(self) -> str:
        return f"{self.name} {self.text(self.most)}"

    def is_broken_by(self, row: Row) -> bool:
        return bool(row[self.column] > self.most)

    def is_in_doubt_for(self, row: Row) -> bool:
        """Whether the row meets it, but would not if nothing were free. An older row does not say."""
        if (column := _QUANTITIES[self.name].free_column) is None or self.is_broken_by(row):
            return False
        return row[column] is None or bool(row[self.column] + row[column] > self.most)


def checked_limits(given: Iterable[tuple[Any, Any]]) -> tuple[Limit, ...]:
    """From names and amounts. Their order does not show in the table."""
    most: dict[str, float] = {}
    for spelling, amount in given:
        if (name := str(spelling).lower()) not in _QUANTITIES:
            raise UsageError(f"cannot limit {spelling!r}; a limit is on one of {', '.join(_QUANTITIES)}")
        if name in most:
            raise UsageError(f"{name} is limited twice; give one limit")
        most[name] = apply_rule(f"the limit on {name}", str(amount), _QUANTITIES[name].parse)
        if not 0 < most[name] < math.inf:
            raise UsageError(
                f"the limit on {name} must be a positive amount with its unit, such as "
                f"{_QUANTITIES[name].examples}, not {amount!r}"
            )
    return tuple(Limit(name, most[name]) for name in _QUANTITIES if name in most)


def parse_limits(flags: Sequence[str]) -> tuple[Limit, ...]:
    """From each `--limit NAME=AMOUNT`, which may also hold several with commas between."""
    given = [piece.partition("=") for flag in flags for piece in re.split(r",(?=\s*[A-Za-z]+\s*=)", flag)]
    for name, equals, _ in given:
        if not equals:
            raise UsageError(f"--limit takes NAME=AMOUNT, such as area=50mm2, not {name!r}")
    return checked_limits((name.strip(), amount) for name, _, amount in given)


def mark_limits(rows: Iterable[Row], limits: Sequence[Limit]) -> None:
    for row in filter(has_figures, rows):
        row["past_limits"] = " ".join(limit.name for limit in limits if limit.is_broken_by(row)) or None
        row["doubtful_limits"] = " ".join(each.name for each in limits if each.is_in_doubt_for(row)) or None


def doubts(rows: Sequence[Row]) -> str | None:
    """A warning of the marked rows that are within the limits only because of what they leave out."""
    doubtful = [row for row in rows if row["doubtful_limits"] and not row["past_limits"]]
    if not doubtful:
        return None
    names = [name for name in _QUANTITIES if any(name in row["doubtful_limits"] for row in doubtful)]
    return (
        f"{counted(len(doubtful), 'point')} ({sum(row['pareto'] for row in doubtful):,} on the front) may be "
        f"within the limit on {' and '.join(names)} only because parts are assumed free; see the column "
        "doubtful_limits, or price every part with --preset silicon"
    )


def within(limits: Sequence[Limit]) -> str:
    """The end of a front's title."""
    return f", within {', '.join(map(str, limits))}" if limits else ""
