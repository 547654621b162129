"""One entry a line, as `(row,column): value`, counted from 0."""

import re
from array import array

import numpy as np
from scipy.sparse import coo_array, csr_array

from diamond_sim.workloads import limits
from diamond_sim.workloads.errors import WorkloadError
from diamond_sim.workloads.matrices import as_matrix
from diamond_sim.workloads.readers.numerals import NUMBER, REAL, Numerals, finite
from diamond_sim.workloads.readers.source import ContentError, Source, excerpt
from diamond_sim.workloads.readers.text import (
    ABRIDGED,
    Line,
    blocks,
    content_lines,
    from_line,
    is_abridged,
    note_titles,
)

# NumPy 2 shows an integer inside a tuple as np.int32(0).
_ROW, _COLUMN = (
    rf"(?P<{name}_type>np\.u?int[0-9]{{1,2}}\()?(?P<{name}>[-+]?[0-9]{{1,30}})(?({name}_type)\))"
    for name in ("row", "column")
)
_POSITION = rf"""["']?\(\s*+{_ROW}(?:\s*+[,;]\s*+|\s++){_COLUMN}\s*+\)["']?"""
ENTRY_START = re.compile(rf"""{_POSITION}(?!\s*+[*,;]?\s*+["']?(?:\[|[IXYZixyz]++(?![a-z])))""")

_ENTRY = re.compile(
    rf"""{_POSITION}[\s:=;,]*+["']?(?P<value>{NUMBER})(?:(?:\s++|\s*+;\s*+)(?P<imaginary>{REAL}))?["']?"""
)

# SciPy prints three lines above the entries. This is the second.
PRINTED_SIZE = re.compile(
    r"with ([0-9]{1,30}) stored elements (\(.{1,40}\) )?and shape \(([0-9]{1,30}), ([0-9]{1,30})\)>"
)


def read_coordinates(source: Source, first_line: int, titles: list[Line]) -> csr_array:
    limits.require_size(source.size, limits.MAX_ENTRY_TEXT_BYTES, "matrix entries", source.place)
    limits.require_memory(6 * source.size, f"{source.place}: reading it")
    numerals = Numerals(source.place)
    positions, parts = array("i"), array("d")
    printed = None
    for number, line in content_lines(from_line(blocks(source), first_line)):
        if number == first_line and (printed := PRINTED_SIZE.match(line)):
            titles = [title for title in titles if not title[1].startswith("<")]
            continue
        if printed and not positions and line.split() == ["Coords", "Values"]:
            continue
        numerals.start_line(number, line)
        try:
            row, column, value = _entry(line, numerals)
        except ContentError as error:
            raise WorkloadError(f"{source.place}:{number}: {error}") from None
        positions.extend((row, column))
        parts.extend((value.real, value.imag))
    numerals.finish()
    note_titles(source, titles)
    rows, columns = np.array(positions, np.int32).reshape(-1, 2).T
    dimension = max(positions, default=0) + 1
    if printed:
        dimension = _printed_dimension(printed, dimension, rows.size, f"{source.place}:{first_line}")
    elif source.request.qubits is not None:  # The entries cannot show empty rows at the end.
        dimension = max(dimension, 1 << source.request.qubits)
    values = np.array(parts).view(np.complex128)
    return as_matrix(coo_array((values, (rows, columns)), shape=(dimension, dimension)), source.place)


def _entry(line: str, numerals: Numerals) -> tuple[int, int, complex]:
    found = _ENTRY.fullmatch(line)
    if not found:
        if is_abridged(line):
            raise ContentError(ABRIDGED)
        raise ContentError(f"cannot read {excerpt(line)} as an entry such as (0,1): 0.5")
    row, column = int(found["row"]), int(found["column"])
    if min(row, column) < 0 or max(row, column) >= limits.MAX_DIMENSION:
        raise ContentError(
            f"({row},{column}) is out of range: the limits are 0 and {limits.MAX_DIMENSION - 1:,}"
        )
    value = numerals.number(found["value"])
    if imaginary := found["imaginary"]:
        if value.imag or re.fullmatch(r"-?[1-9][0-9]{0,2} [0-9]{3}\b.*", f"{found['value']} {imaginary}"):
            raise ContentError(f"the two numbers in {excerpt(line)} are ambiguous; write one, such as (1+2j)")
        value += finite(complex(0, numerals.real(imaginary)))
    return row, column, value


def _printed_dimension(printed: re.Match[str], needed: int, entries: int, place: str) -> int:
    dimension = limits.require_square((int(printed[3]), int(printed[4])), place)
    if needed > dimension:
        raise WorkloadError(f"{place}: the index {needed - 1:,} is out of range for this shape")
    # The formats that say more, DIA and BSR, also count padding that is not printed.
    if entries != int(printed[1]) and not printed[2]:
        raise WorkloadError(
            f"{place}: {int(printed[1]):,} entries are declared, but {entries:,} follow: "
            "the file is cut off or edited"
        )
    return dimension
