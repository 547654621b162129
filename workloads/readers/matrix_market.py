"""Matrix Market, in every field and symmetry.

SciPy's `mmread` is not used: it stops reading a number at the first odd character, so that 2.5D-01 is 2.5.
"""

import io
import re
from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
from scipy.sparse import coo_array, csr_array

from diamond_sim.workloads import limits
from diamond_sim.workloads.matrices import SINGLE_TOLERANCE, as_matrix, format_value
from diamond_sim.workloads.readers.cells import filled_cells
from diamond_sim.workloads.readers.last_digits import mend_last_digits
from diamond_sim.workloads.readers.numerals import Numerals
from diamond_sim.workloads.readers.source import ContentError, Source, excerpt
from diamond_sim.workloads.readers.text import (
    MOST_TITLES,
    Line,
    blocks,
    content_lines,
    data_lines,
    is_title,
    note_titles,
)

BANNER = re.compile(
    r"""["']?%{1,2}\s*matrix\s?market[\s,;"]+(?=matrix|vector)|["']?%%matrixmarket""", re.IGNORECASE
)

_VALUE_FIELDS: dict[str, tuple[str, ...]] = {
    **dict.fromkeys(("real", "double", "integer", "unsigned-integer"), ("value",)),
    "complex": ("real", "imaginary"),
    "pattern": (),
}
_BANNER_WORDS = (
    ("object", ("matrix",)),
    ("format", ("coordinate", "array")),
    ("field", tuple(_VALUE_FIELDS)),
    ("symmetry", ("general", "symmetric", "skew-symmetric", "hermitian")),
)
_PLAIN = re.compile(r"[-+0-9.eE \t\n]*")
# For each entry: its row of the table, its line number, and the copies on the way to CSR.
_READING_BYTES = 100


@dataclass(frozen=True)
class _Header:
    indexed: bool
    fields: tuple[str, ...]
    symmetry: str
    dimension: int
    entries: int
    size_line: int

    @property
    def width(self) -> int:
        return len(self.fields)


def read_matrix_market(source: Source, banner: Line, titles: list[Line]) -> csr_array:
    limits.require_size(source.size, limits.MAX_ENTRY_TEXT_BYTES, "matrix entries", source.place)
    header = _read_header(source, banner, titles)
    lines, table = _read_table(source, header)
    rows, columns = _positions(header, table, lines, source)
    values = _values(header, table)

    def refuse(faulty: np.ndarray, fault: str) -> None:
        for at in np.flatnonzero(faulty)[:1]:
            entry = f"{format_value(values[at])} at row {rows[at] + 1}, column {columns[at] + 1}"
            raise source.at(lines[at]).fault(f"{fault} ({entry}, 1-based)")

    refuse(~np.isfinite(values), "non-finite entry")
    if header.symmetry != "general":
        rows, columns, values = _mirrored(header, rows, columns, values, refuse)
    matrix = as_matrix(coo_array((values, (rows, columns)), shape=(header.dimension,) * 2), source.place)
    return mend_last_digits(matrix, source) if header.symmetry == "general" else matrix


def _fields(line: str, width: int) -> list[str]:
    """The line's fields. In a table of one column, a comma can only be a decimal mark."""
    return filled_cells(line if width > 1 else f"{line};")


def _read_banner(banner: str, source: Source) -> list[str]:
    words = re.findall(r"[^\s,;\"']+", BANNER.sub("", banner.lower(), count=1))
    for index, (what, choices) in enumerate(_BANNER_WORDS):
        word = words[index] if index < len(words) else ""
        if word not in choices:
            fault = f"{what} is {excerpt(word)}" if word else f"{what} is missing"
            raise source.fault(f"the banner's {fault}; it must be {' or '.join(choices)}")
    if len(words) > 4 and words[4][0] not in "%#!":
        raise source.fault(f"the banner has a word too many: {excerpt(words[4])}")
    if words[1:3] == ["array", "pattern"]:
        raise source.fault("an array holds values, so its field cannot be pattern")
    return words[1:4]


def _read_header(source: Source, banner: Line, titles: list[Line]) -> _Header:
    layout, field, symmetry = _read_banner(banner[1], source.at(banner[0]))
    indexed = layout == "coordinate"
    note_titles(source, titles)
    number, line = _next_data_line(source, banner[0] + 1)
    if not line:
        raise source.fault("the file is cut off: no size line follows the banner")
    source = source.at(number)
    sizes = [re.fullmatch(r"\+?([0-9]{1,30})(?:\.0)?", text) for text in _fields(line, 2 + indexed)]
    if len(sizes) != 2 + indexed or not all(sizes):
        wanted = "rows, columns and entries" if indexed else "rows and columns"
        raise source.fault(f"the size line must give {wanted} as whole numbers, not {excerpt(line)}")
    rows, columns, *declared = (int(size[1]) for size in sizes if size)
    dimension = limits.require_square((rows, columns), source.place)
    triangle = dimension * (dimension + (-1 if symmetry == "skew-symmetric" else 1)) // 2
    entries = declared[0] if indexed else dimension**2 if symmetry == "general" else triangle
    limits.require_room(dimension, entries, 8, source.place)
    limits.require_memory(entries * _READING_BYTES, f"{source.place}: reading {entries:,} entries")
    fields = ("row", "column", *_VALUE_FIELDS[field]) if indexed else _VALUE_FIELDS[field]
    return _Header(indexed, fields, symmetry, dimension, entries, number)


def _next_data_line(source: Source, first: int) -> Line:
    """The first line from `first` on that is no title or header; an empty one at the end of the file."""
    for count, (number, line) in enumerate(data_lines(source, first)):
        is_header = re.fullmatch(r"i\W+j(?:\W+[a-z]+)*", line, re.IGNORECASE)
        if count == MOST_TITLES or not (is_header or is_title(line)):
            return number, line
        note_titles(source, [(number, line)])
        first = number + 1
    return first, ""


def _read_table(source: Source, header: _Header) -> tuple[np.ndarray, np.ndarray]:
    """Each entry's line number, and its fields as one row of floats."""
    numerals = Numerals(source)
    first, _ = _next_data_line(source, header.size_line + 1)
    all_lines, tables, count = [np.empty(0, np.int64)], [np.empty((0, header.width))], 0
    for run in blocks(source, first):
        lines, table = _plain_table(run, header, numerals) or _typed_table(run, header, numerals)
        if count + lines.size > header.entries:
            raise source.at(lines[header.entries - count]).fault(f"too many entries: {_expectation(header)}")
        all_lines.append(lines)
        tables.append(table)
        count += lines.size
    if count < header.entries:
        raise source.fault(f"the file is cut off, with {count:,} of its entries: {_expectation(header)}")
    numerals.finish()
    return np.concatenate(all_lines), np.concatenate(tables)


def _expectation(header: _Header) -> str:
    count = "1 was" if header.entries == 1 else f"{header.entries:,} were"
    if header.indexed:
        return f"{count} expected, as line {header.size_line} declares"
    return f"{count} expected for a {header.dimension} x {header.dimension} {header.symmetry} array"


def _plain_table(run: Line, header: _Header, numerals: Numerals) -> tuple[np.ndarray, np.ndarray] | None:
    """Read a run quickly if programs wrote its lines. None if there is anything else in it."""
    number, block = run[0], run[1].rstrip()
    if not block or not _PLAIN.fullmatch(block):
        return None
    try:
        table = np.loadtxt(io.StringIO(block), ndmin=2)
    except ValueError:
        return None
    if table.shape != (block.count("\n") + 1, header.width):
        return None
    if (point := block.find(".")) >= 0:
        skipped = block.count("\n", 0, point)
        numerals.saw_point(number + skipped, block.split("\n", skipped + 1)[skipped])
    return number + np.arange(len(table)), table


def _typed_table(run: Line, header: _Header, numerals: Numerals) -> tuple[np.ndarray, np.ndarray]:
    lines, rows = [], []
    with numerals.reading():
        for number, line in content_lines([run]):
            numerals.start_line(number, line)
            if len(fields := _fields(line, header.width)) != header.width:
                raise ContentError(
                    f"{excerpt(line)} has {len(fields)} fields, "
                    f"but the banner calls for {header.width} ({', '.join(header.fields)})"
                )
            rows.append([numerals.real(field) for field in fields])
            lines.append(number)
    return np.array(lines, np.int64), np.array(rows).reshape(-1, header.width)


def _positions(
    header: _Header, table: np.ndarray, lines: np.ndarray, source: Source
) -> tuple[np.ndarray, ...]:
    """The entries' rows and columns, from 0."""
    if not header.indexed:
        if header.symmetry == "general":
            return np.divmod(np.arange(header.entries), header.dimension)[::-1]
        return np.triu_indices(header.dimension, int(header.symmetry == "skew-symmetric"))[::-1]
    indices = table[:, :2]
    wrong = ~((indices >= 1) & (indices <= header.dimension) & (indices == np.floor(indices)))
    if wrong.any():
        entry, axis = np.argwhere(wrong)[0]
        raise source.at(lines[entry]).fault(
            f"the {('row', 'column')[axis]} {indices[entry, axis]:.15g} "
            f"is out of range: Matrix Market counts in whole numbers from 1, here to {header.dimension}"
        )
    return tuple(np.ascontiguousarray(indices.T, np.int32) - 1)


def _values(header: _Header, table: np.ndarray) -> np.ndarray:
    if "imaginary" in header.fields:
        return np.ascontiguousarray(table[:, -2:]).view(np.complex128).ravel()
    return table[:, -1] if "value" in header.fields else np.ones(len(table))


def _mirrored(
    header: _Header, rows: np.ndarray, columns: np.ndarray, values: np.ndarray, refuse: Callable[..., None]
) -> tuple[np.ndarray, ...]:
    """The entries, with the triangle that the file leaves out."""
    off = rows != columns
    if (upper := rows < columns).any() and (lower := rows > columns).any():
        size = np.int64(header.dimension)
        twice = upper & np.isin(columns * size + rows, (rows * size + columns)[lower])
        refuse(twice, f"a {header.symmetry} file lists one triangle, but this entry's mirror is there too")
    mirror = values[off]
    if header.symmetry == "skew-symmetric":
        refuse(~off & (values != 0), "a skew-symmetric matrix has no diagonal entry")
        mirror = -mirror
    elif header.symmetry == "hermitian":
        complex_diagonal = ~off & (np.abs(values.imag) > SINGLE_TOLERANCE * np.abs(values).max(initial=0))
        refuse(complex_diagonal, "a hermitian matrix has a real diagonal")
        values, mirror = np.where(off, values, values.real), mirror.conj()
    return np.r_[rows, columns[off]], np.r_[columns, rows[off]], np.r_[values, mirror]
