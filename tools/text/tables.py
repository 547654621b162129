"""The style of every table for people."""

from collections.abc import Iterable
from typing import Any

from rich import box
from rich.table import Table
from rich.text import Text

Report = dict[str, Any]
Fact = tuple[str, str | Text]


def host_steps(report: Report) -> int:
    """The steps that the host took for a run or a session. Any make its cost a partial one."""
    return int((report.get("evolution") or report.get("session", {})).get("host_steps", 0))


def ruled_table(labels: Iterable[str] = (), numbers: Iterable[str] = (), tight: bool = True) -> Table:
    """Columns of words, then of numbers, under a ruled head. A cell that is too wide folds."""
    table = Table(box=box.SIMPLE_HEAD, show_edge=False, pad_edge=False, collapse_padding=tight)
    for header in labels:
        table.add_column(header, overflow="fold")
    for header in numbers:
        table.add_column(header, justify="right", overflow="fold")
    return table


def facts_table(facts: Iterable[Fact], label_width: int | None = None) -> Table:
    """A bold label and its text on each row."""
    table = Table.grid(padding=(0, 2))
    table.add_column(style="bold", min_width=label_width, no_wrap=True)
    table.add_column(overflow="fold")
    for label, text in facts:
        table.add_row(label, text)
    return table
