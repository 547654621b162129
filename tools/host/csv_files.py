"""CSV in which text stays text, in a spreadsheet too, and reads back as it was."""

import csv
import io
import re
from collections.abc import Iterable, Sequence
from pathlib import Path
from typing import TypeAlias

from diamond_sim.tools.host.files import whole_file

Value: TypeAlias = str | bool | int | float | None

_TEXT_MARK = "'"
# A spreadsheet would take these for a formula or a number. The mark is itself marked, so that it reads back.
_NEEDS_MARK = re.compile(r"['\t\r\n]|\s*[=+\-@＝＋－＠]|\s*(\d+\.?\d*|\.\d+)([eE][+-]?\d+)?\s*$")
# The writer quotes each cell that holds a character of its line end. A spreadsheet may also split at ; or a
# tab, and find a formula after it, so those go into a line end that is then cut off.
_LINE_END = ";\t\r\n"


def cell(value: Value) -> str:
    """A value's cell. A float keeps every bit, and text that a spreadsheet would evaluate gets a '."""
    if value is None:
        return ""
    if isinstance(value, bool):
        return "true" if value else "false"
    if isinstance(value, str):
        return _TEXT_MARK + value if _NEEDS_MARK.match(value) else value
    return str(value)


def cell_text(written: str) -> str:
    """The text that `cell` was given."""
    return written.removeprefix(_TEXT_MARK)


def csv_line(values: Iterable[Value]) -> str:
    """One row, with its newline."""
    csv.writer(line := io.StringIO(), lineterminator=_LINE_END).writerow(map(cell, values))
    return line.getvalue().removesuffix(_LINE_END) + "\n"


def write_csv(path: Path, header: Sequence[str], rows: Iterable[Iterable[Value]]) -> None:
    """Write a whole table as UTF-8, or nothing."""
    with (
        whole_file(path) as partial,
        partial.open("w", encoding="utf-8", errors="backslashreplace", newline="") as file,
    ):
        file.write(csv_line(header))
        file.writelines(map(csv_line, rows))
