"""What a report says about the evolved states, at the end and over time."""

from collections.abc import Iterator
from typing import Any

from rich.cells import cell_len
from rich.table import Table

from diamond_sim.tools.host.terminal import printable
from diamond_sim.tools.text.tables import Fact, Report, ruled_table

_MOST_STATES = 8
_LIKELIEST_OF_ONE, _LIKELIEST_OF_SEVERAL = 4, 2
_MOST_TIMES = 11
_SERIES_WIDTH = 80
_COLUMN_GAP = 3


def figure(value: float | None, digits: int) -> str:
    return "not finite" if value is None else f"{value:.{digits}g}"


def state_facts(report: Report) -> Iterator[Fact]:
    states = report.get("states") or [report["state"]]
    for number, state in enumerate(states[:_MOST_STATES]):
        norm, before, after = (figure(state[key], 8) for key in ("norm", "energy_before", "energy_after"))
        yield (
            f"State {number}" if len(states) > 1 else "State",
            f"norm {norm}; energy {before} before, {after} after",
        )
        likeliest = state["likeliest"][: _LIKELIEST_OF_ONE if len(states) == 1 else _LIKELIEST_OF_SEVERAL]
        yield "Likeliest", "\n".join(f"|{basis['label']}>  {basis['probability']:.6f}" for basis in likeliest)
    if len(states) > _MOST_STATES:
        yield "", f"and {len(states) - _MOST_STATES:,} more, which --json has"


def series_tables(series: Report) -> Iterator[Table]:
    """A sample of the first state's times, in as many tables as keep the numbers whole."""
    count, several = len(series["time"]), isinstance(series["norm"][0], list)
    shown = sorted({round(row * (count - 1) / (_MOST_TIMES - 1)) for row in range(_MOST_TIMES)})
    times, *columns = (
        [printable(name), *(figure(_first(values[row]), 6) for row in shown)]
        for name, values in series.items()
    )
    pages = [[times]]
    for column in columns:
        if len(pages[-1]) > 1 and _width([*pages[-1], column]) > _SERIES_WIDTH:
            pages.append([times])
        pages[-1].append(column)
    for page in pages:
        header, *rows = zip(*page, strict=True)
        table = ruled_table(numbers=header, tight=False)
        for cells in rows:
            table.add_row(*cells)
        if page is pages[-1] and (len(shown) < count or several):
            whose = "state 0 at " if several else ""
            table.caption = f"{whose}{len(shown)} of {count:,} times; --json has all"
        yield table


def _first(entry: Any) -> Any:
    return entry[0] if isinstance(entry, list) else entry


def _width(columns: list[list[str]]) -> int:
    return sum(max(map(cell_len, column)) + _COLUMN_GAP for column in columns) - _COLUMN_GAP
