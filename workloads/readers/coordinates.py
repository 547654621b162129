"""One entry a line, as `(row,column): value`, counted from 0; or as SciPy, MATLAB and Octave print them."""

import re
from array import array
from itertools import chain, dropwhile

import numpy as np
from scipy.sparse import coo_array, csr_array

from diamond_sim.workloads import limits
from diamond_sim.workloads.matrices import as_matrix
from diamond_sim.workloads.readers.last_digits import mend_last_digits
from diamond_sim.workloads.readers.numerals import NUMBER, REAL, Numerals, finite
from diamond_sim.workloads.readers.source import ContentError, Source, excerpt
from diamond_sim.workloads.readers.text import ABRIDGED, Line, data_lines, is_abridged, note_titles

# NumPy 2 shows an integer inside a tuple as np.int32(0).
_ROW, _COLUMN = (
    rf"(?P<{name}_type>np\.u?int[0-9]{{1,2}}\()?(?P<{name}>[-+]?[0-9]{{1,30}})(?({name}_type)\))"
    for name in ("row", "column")
)
_POSITION = rf"""["']?\(\s*+{_ROW}(?:\s*+[,;]\s*+|\s++){_COLUMN}\s*+\)["']?"""
ENTRY_START = re.compile(rf"""{_POSITION}(?!\s*+[*,;]?\s*+["']?(?:\[|[IXYZixyz]++(?![a-z])))""")

_ENTRY = re.compile(
    rf"""{_POSITION}(?P<between>(?:->|[\s:=;,])*+)["']?(?P<value>{NUMBER})(?:(?:\s++|\s*+;\s*+)(?P<imaginary>{REAL}))?["']?"""
)

# SciPy prints three lines above the entries. This is the second.
PRINTED_SIZE = re.compile(
    r"with ([0-9]{1,30}) stored elements (\(.{1,40}\) )?and shape \(([0-9]{1,30}), ([0-9]{1,30})\)>"
)

# MATLAB and Octave count from 1, and may say so by what they print above the entries.
SIZE_FROM_ONE = re.compile(
    r"(?:Compressed Column Sparse \(rows = |(?=[0-9]+[*x][0-9]+ sparse ))"
    r"([0-9]{1,30})(?:, cols = |[*x])([0-9]{1,30})(?:, nnz = | sparse [a-z ]+\()([0-9]{1,30})"
)
_COUNTS_FROM_ZERO = re.compile(r".*:|\([^,]+, [^,]+\)\t")  # The colon, or SciPy's spacing.


def read_coordinates(source: Source, first_line: int, titles: list[Line]) -> csr_array:
    limits.require_size(source.size, limits.MAX_ENTRY_TEXT_BYTES, "matrix entries", source.place)
    limits.require_memory(6 * source.size, f"{source.place}: reading it")
    numerals, positions, parts = Numerals(source), array("i"), array("d")
    lines = data_lines(source, first_line)
    _, first = top = next(lines)
    printed, from_one = PRINTED_SIZE.match(first), SIZE_FROM_ONE.match(first)
    if printed:
        titles = [title for title in titles if not title[1].startswith("<")]
        lines = dropwhile(lambda line: line[1].split() == ["Coords", "Values"], lines)
    with numerals.reading():
        for number, line in lines if printed or from_one else chain([top], lines):
            numerals.start_line(number, line)
            row, column, value = _entry(line, numerals)
            positions.extend((row, column))
            parts.extend((value.real, value.imag))
    numerals.finish()
    note_titles(source, titles)
    indices, at_top = np.array(positions, np.int32).reshape(-1, 2), source.at(first_line)
    if printed:
        # The formats that say more, DIA and BSR, also count padding that is not printed.
        dimension = _printed_size(printed.group(3, 4), "" if printed[2] else printed[1], indices, at_top)
    elif from_one:
        indices -= 1
        dimension = _printed_size(from_one.group(1, 2), from_one[3], indices, at_top)
    else:
        if indices.all() and not _COUNTS_FROM_ZERO.match(first):
            raise at_top.fault(
                "the indices are ambiguous, since none is 0: they may count from 1, as MATLAB's do, or from "
                "0; add the entry (0,0) 0 to count from 0, or save the matrix as .mat or Matrix Market"
            )
        if indices.all():
            at_top.note("the indices count from 0, so row 0 and column 0 are empty")
        # The entries cannot show empty rows at the end.
        dimension = max(int(indices.max()) + 1, 1 << (source.request.qubits or 0))
    entries = coo_array((np.array(parts).view(np.complex128), tuple(indices.T)), shape=(dimension, dimension))
    return mend_last_digits(as_matrix(entries, source.place), source)


def _entry(line: str, numerals: Numerals) -> tuple[int, int, complex]:
    if not (found := _ENTRY.fullmatch(line)):
        cause = f"cannot read {excerpt(line)} as an entry such as (0,1): 0.5"
        raise ContentError(ABRIDGED if is_abridged(line) else cause)
    row, column = int(found["row"]), int(found["column"])
    if min(row, column) < 0 or max(row, column) >= limits.MAX_DIMENSION:
        raise ContentError(
            f"({row},{column}) is out of range: the limits are 0 and {limits.MAX_DIMENSION - 1:,}"
        )
    value = numerals.number(found["value"]) if ":" in found["between"] else numerals.cell(found["value"])
    if imaginary := found["imaginary"]:
        if value.imag or re.fullmatch(r"-?[1-9][0-9]{0,2} [0-9]{3}\b.*", f"{found['value']} {imaginary}"):
            raise ContentError(f"the two numbers in {excerpt(line)} are ambiguous; write one, such as (1+2j)")
        value += finite(complex(0, numerals.real(imaginary)))
    return row, column, value


def _printed_size(shape: tuple[str, ...], declared: str, indices: np.ndarray, source: Source) -> int:
    dimension = limits.require_square(tuple(map(int, shape)), source.place)
    if ((indices < 0) | (indices >= dimension)).any():
        raise source.fault("an index is out of range for this shape")
    if declared and len(indices) != int(declared):
        counts = f"{int(declared):,} entries are declared, but {len(indices):,} follow"
        raise source.fault(f"{counts}: the file is cut off or edited")
    return dimension
