"""A table's lines as values, also after a spreadsheet or pandas has spelt them in its own way."""

import csv
import json
import re
from contextlib import suppress
from typing import Any

from diamond_sim.tools.host.csv_files import cell_text
from diamond_sim.tools.studies.sweep.rows import is_real

_USERS_TEXT = ("workload", "error")
_NUMBER = re.compile(r"[+-]?(\d+[.,]?\d*|[.,]\d+)([eE][+-]?\d+)?")
_TRUTHS = {"true": True, "false": False}


def separator_of(header: bytes) -> str:
    with suppress(csv.Error):  # The file is no table, as its header will show.
        return csv.Sniffer().sniff(header.decode("latin-1"), ",;\t").delimiter
    return ","


def split(line: bytes, separator: str) -> list[str]:
    """Without the empty cells at its end. A line that is no CSV is one cell."""
    try:
        cells = next(csv.reader([line.decode("utf-8-sig")], delimiter=separator), [])
    except (UnicodeDecodeError, csv.Error):
        return [repr(line)]
    while cells and not cells[-1].strip():
        cells.pop()
    return cells


def as_written(column: str, text: str) -> Any:
    if not text:
        return None
    if column not in _USERS_TEXT and text[0] in "-0123456789tf":
        with suppress(ValueError):
            return json.loads(text)
    return cell_text(text)


def as_respelt(column: str, text: str) -> Any:
    """TRUE is true, and 700, 700.0, 7E+02 and 700,0 are one number, whose type the column gives."""
    if column in _USERS_TEXT:
        return as_written(column, text)
    if _NUMBER.fullmatch(text):
        number = float(text.replace(",", "."))
        if is_real(column) or not number.is_integer():
            return number
        return int(text) if text.isdigit() else int(number)
    return _TRUTHS.get(text.lower(), as_written(column, text))
