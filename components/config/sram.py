"""SRAM at 28 nm, from a table of CACTI 7's results. docs/energy.md has the method and its errors."""

import csv
import math
from bisect import bisect
from functools import cache
from importlib.resources import files
from typing import NamedTuple

ONE_PORT, READ_AND_WRITE_PORT = "1rw", "1r1w"
_WIDEST_WORD = 64


class Sram(NamedTuple):
    """One array. A read or a write is of one word."""

    capacity_bytes: float
    area_mm2: float
    read_pj: float
    write_pj: float
    cycle_ns: float


def sram(capacity_bytes: float, ports: str, word_bits: int) -> Sram:
    """A power law between the table's rows, and past its last. A smaller array costs as much as its first."""
    if word_bits == 2 * _WIDEST_WORD:
        # The table has no such word, so two arrays stand side by side.
        half = sram(capacity_bytes / 2, ports, _WIDEST_WORD)
        return Sram(*(2 * figure for figure in half))._replace(cycle_ns=half.cycle_ns)
    rows = _table(ports, word_bits)
    capacity_bytes = max(capacity_bytes, rows[0].capacity_bytes)
    above = min(bisect([row.capacity_bytes for row in rows], capacity_bytes), len(rows) - 1)
    low, high = rows[above - 1], rows[above]
    way = math.log(capacity_bytes / low.capacity_bytes, high.capacity_bytes / low.capacity_bytes)
    return Sram(*(start * (end / start) ** way for start, end in zip(low, high, strict=True)))


@cache
def _table(ports: str, word_bits: int) -> list[Sram]:
    lines = files(__package__).joinpath("sram.csv").read_text("ascii").splitlines()
    rows = (
        row for row in csv.DictReader(lines) if (row["ports"], int(row["word_bits"])) == (ports, word_bits)
    )
    return sorted(Sram(*(float(row[name]) for name in Sram._fields)) for row in rows)
