"""A square table of numbers, as NumPy, pandas, R, MATLAB, Julia, Eigen or a spreadsheet writes it."""

import re
from collections.abc import Iterator
from itertools import chain, islice

import numpy as np
from scipy.sparse import csr_array, hstack, vstack

from diamond_sim.workloads import limits
from diamond_sim.workloads.errors import WorkloadError
from diamond_sim.workloads.matrices import as_matrix, is_hermitian
from diamond_sim.workloads.readers.cells import delimiter_of, number_cells
from diamond_sim.workloads.readers.coordinates import ENTRY_START
from diamond_sim.workloads.readers.last_digits import mend_last_digits
from diamond_sim.workloads.readers.number_rows import (
    ROW_NUMBER,
    Row,
    bracketed_rows,
    counts_up,
    is_bracketed,
    is_numbered,
    plain_rows,
)
from diamond_sim.workloads.readers.numerals import Numerals, is_number, is_pair
from diamond_sim.workloads.readers.octave import is_octave_table
from diamond_sim.workloads.readers.source import Source, excerpt
from diamond_sim.workloads.readers.terms import IMAGINARY, is_operator, role
from diamond_sim.workloads.readers.text import Line, data_lines, note_titles

LOOK_AHEAD = 12  # The lines that tell a table from the other formats,
LOOK_ALONG = 1000  # and the characters of each.

_ADVICE = "a table of numbers must be a square matrix, and a list of entries needs a %%MatrixMarket banner"
_COMMON_FACTOR = re.compile(r"(1\.0+e[-+][0-9]{2,3})\s*+\*")  # MATLAB prints it above the table.
_SEVERAL_ROWS = re.compile(r"[;\n]|[\[{]\s*+[\[{]")
_CORNER = re.compile(r"(?!(?:n/?a|nan|inf|null|none)$)(?:[^\W\d][^\d]*+)?|unnamed: 0", re.IGNORECASE)
_DOTS_FOR_ZEROS = re.compile("sparse|diagonal", re.IGNORECASE)  # In the titles that Julia and R print.
_NO_MATRIX_COLUMN = re.compile(
    r"(?:row|col|column)s?(?:[_ ]?(?:ind|index|idx))?|(?:grand )?totals?|sum|all|mean", re.IGNORECASE
)


def starts_table(lines: list[str]) -> bool:
    """Whether the first of these lines is a table's first row, or its header."""
    if is_bracketed(start := "\n".join(lines)):
        return _SEVERAL_ROWS.search(start) is not None
    if _COMMON_FACTOR.fullmatch(lines[0]):
        lines = lines[1:] or lines
    first, *others = (number_cells(line)[: -1 if len(line) > LOOK_ALONG // 2 else None] for line in lines[:3])
    if first in (["0"], ["", "0"]) and len(others) == 1 and others[0][:1] == ["0"]:  # pandas' single entry.
        return len(others[0]) == 2 and is_number(others[0][1])
    if _is_row(first, []) and not ENTRY_START.match(lines[0]):
        # A row alone may be the title "Size 2 2", or the 0,5 above a Pauli label.
        if is_number(first[0]) and not is_number(lines[0]):
            return True
        if not (others and _is_row(others[0], [])):
            return False
        return is_number(first[0]) or not is_number(others[0][0]) or _is_header(first, others[0])
    if len(first) > 1 and all(map(is_pair, first)) and ":" not in lines[0]:
        return len(first) > 2 or (len(lines) == 2 and all(map(is_pair, others[0])))
    return (
        len(others) == 2
        and _are_names(first)
        and lines[0][0] != "{"
        and not (ENTRY_START.match(lines[1]) or _COMMON_FACTOR.fullmatch(lines[1]))
        and all(_is_row(row, first) for row in others)
    )


def _are_names(cells: list[str]) -> bool:
    return len(cells) > 1 and not any(map(is_number, cells))


def _is_row(cells: list[str], names: list[str]) -> bool:
    """Whether it has two numbers or more. A Pauli string may label them only if it names a column."""
    if not cells or (cells[0] and cells[0] not in names and is_operator(cells[0])):
        return False
    values = cells if is_number(cells[0]) else cells[1:]
    return sum(map(bool, values)) > 1 and all(is_number(cell) or cell in (".", "*", "") for cell in values)


def read_dense(source: Source, first_line: int, titles: list[Line]) -> csr_array:
    place = source.place
    limits.require_size(source.size, limits.MAX_ENTRY_TEXT_BYTES, "matrix entries", place)
    limits.require_memory(6 * source.size, f"{place}: reading it")
    octave = is_octave_table(source)
    lines = data_lines(source, first_line)
    start = list(islice(lines, LOOK_AHEAD))
    if factor := _COMMON_FACTOR.fullmatch(start[0][1]):
        del start[0]
    if not octave and len(start) == 2 and all(map(_may_be_entry, start)):
        raise source.at(first_line).fault(
            "the pairs are ambiguous: they may be a 2 x 2 table of (real,imaginary), "
            "or two entries; write a table's numbers as 1+2j, or an entry as (0,1): (1,2)"
        )
    in_brackets = is_bracketed("\n".join(line[:LOOK_ALONG] for _, line in start))
    # Of the bracketed forms, only JSON is also used for lists of entries.
    is_matrix = bool(octave) or (in_brackets and not re.match(r"\[\s*+(?:$|\[.*,)", start[0][1][:LOOK_ALONG]))
    rows = (bracketed_rows if in_brackets else plain_rows)(chain(start, lines), place)
    table = _Table(source, titles, [*islice(rows, 3)], rows)
    matrix = table.square_part(may_have_labels=not (in_brackets or octave), may_list=not is_matrix)
    return mend_last_digits(as_matrix(matrix * float(factor[1]), place) if factor else matrix, source)


def _may_be_entry(line: Line) -> bool:
    position = re.match(r"\"?\(\s*+[0-9]++\s*+[,;]\s*+[0-9]++\s*+\)", line[1])
    return position is not None and len(number_cells(line[1][:LOOK_ALONG])) == 2


class _Table:
    """The rows of a table. The first column is kept as text, until the end shows whether it holds labels."""

    def __init__(self, source: Source, titles: list[Line], start: list[Row], rest: Iterator[Row]) -> None:
        self._source = source
        self._numerals = Numerals(source)
        self._firsts: list[tuple[int, str]] = []
        self._delimiters: set[str] = set()
        self._others: list[csr_array] = []
        self._header: Row | None = None
        if not start:
            raise source.fault("the matrix is empty")
        above = list(titles)
        while len(start) > 1 and _is_header(start[0][2], start[1][2]):
            self._header = start.pop(0)
            above.append(self._header[:2])
        self._has_dots = any(_DOTS_FOR_ZEROS.search(line) for _, line in above)
        _, text, top = start[0]
        self._blanks = [at for at, cell in enumerate(top) if not cell]  # Columns left empty for the eye.
        self._top = [cell for cell in top if cell] or top
        self._has_quoted_labels = text.startswith('"') and text.count('"') == 2 and not text.endswith('"')
        self._width = len(self._top)
        note_titles(source, above[:-1] if self._header else above)
        for row in chain(start, rest):
            self._add(*row)

    def _add(self, number: int, text: str, cells: list[str]) -> None:
        if self._blanks:
            if self._blanks != [at for at, cell in enumerate(cells) if not cell]:
                raise self._fault(self._firsts[0][0] if self._firsts else number, "a cell is empty")
            cells = [cell for cell in cells if cell]
        if len(cells) != self._width:
            raise self._fault(
                number, f"this row has {len(cells):,} numbers, and the first has {self._width:,}"
            )
        if len(self._firsts) > self._width:
            raise self._too_many_rows()
        if self._width == 2:  # In a longer row, the number of cells shows a comma's meaning.
            self._delimiters.add(delimiter_of(text))
            if "," in self._delimiters and len(self._delimiters) > 1:
                raise self._fault(number, "commas part the cells of only some rows, and may be decimal marks")
        self._numerals.start_line(number, text)
        self._firsts.append((number, cells[0]))
        self._others.append(csr_array(self._values(cells[1:])[None]))

    def _values(self, cells: list[str]) -> np.ndarray:
        if self._has_dots:
            cells = ["0" if cell in (".", "*") else cell for cell in cells]
        with self._numerals.reading():
            return self._numerals.cells(cells)

    def _fault(self, number: int, cause: str) -> WorkloadError:
        return self._source.at(number).fault(f"{cause}; {_ADVICE}")

    def _too_many_rows(self) -> WorkloadError:
        width = self._width
        return self._fault(self._firsts[width][0], f"there are more rows than the {width:,} columns")

    def square_part(self, *, may_have_labels: bool, may_list: bool) -> csr_array:
        if not may_have_labels:
            at_end = self._source.at(self._firsts[-1][0])
            limits.require_square((len(self._firsts), self._width), at_end.place)
        names = self._column_names()
        matrix = self._less_labels(names) if len(self._firsts) < self._width else self._whole(names, may_list)
        self._numerals.finish()
        return matrix

    def _column_names(self) -> list[str]:
        """The names of all columns, or of all but the first. Any other line above the table is a title."""
        if self._header is None:
            return []
        line = self._header[:2]
        names = [name for at, name in enumerate(self._header[2]) if name or at not in self._blanks]
        is_prose = not (counts_up(names) or len(self._firsts) < self._width)
        fits = self._width - len(names) in (0, 1)
        if not fits and len(names) > 2 and (counts_up(names[1:]) or not names[0]):
            raise self._fault(line[0], f"this header has {len(names):,} cells, and the rows {self._width:,}")
        if is_prose or not fits:
            note_titles(self._source, [line])
        for name in names[1:] if fits else ():
            if _NO_MATRIX_COLUMN.fullmatch(name) or role(name) == IMAGINARY or (names[0], name) == ("i", "j"):
                raise self._fault(line[0], f"a column named {excerpt(name)} is no column of a matrix")
        return names if fits else []

    def _whole(self, names: list[str], may_list: bool) -> csr_array:
        column = []
        for number, cell in self._firsts:
            self._numerals.move_to(number)
            column.append(self._values([cell]))
        table = hstack([csr_array(np.array(column)), vstack(self._others)], format="csr")
        first_line, size = self._firsts[0][0], self._width
        labels = [cell for _, cell in self._firsts]
        if len(labels) > size:  # pandas, without its row numbers.
            is_listing = _may_list_entries(table) and all(map(str.isdecimal, labels))
            if self._header or is_listing or self._top != [*map(str, range(size))]:
                raise self._too_many_rows()
            return self._if_hermitian(table[1:], "row", self._too_many_rows())
        matrix = as_matrix(table, self._source.place)
        if names and _names_the_others(names, size) and counts_up(labels):
            raise self._fault(self._firsts[-1][0], f"has {size:,} labelled rows of {size - 1:,} numbers")
        if may_list and _may_list_entries(matrix) and not (counts_up(names) or is_hermitian(matrix)):
            raise self._source.at(first_line).fault(
                f"the table is ambiguous: it may be a {size} x {size} matrix, or rows, columns and values; "
                "save it as .npy or with a %%MatrixMarket banner"
            )
        return matrix

    def _less_labels(self, names: list[str]) -> csr_array:
        labels, rest = [cell for _, cell in self._firsts], vstack(self._others, format="csr")
        are_text = self._has_quoted_labels or not any(map(is_number, labels))
        size = self._width - 1
        is_marked = bool(names) and _names_the_others(names, self._width)
        needed = size if are_text or is_marked else size + 1
        too_few = self._fault(self._firsts[-1][0], f"ends at row {len(labels):,} of {needed:,}")
        if len(labels) < size:
            raise too_few
        columns = names[-size:]
        if labels == columns:
            return as_matrix(rest, self._source.place)
        in_order = counts_up(labels) and (not is_numbered(columns) or counts_up(columns) or not columns)
        if sorted(labels) == sorted(columns) or (is_numbered(labels) and not in_order):
            if not names:
                raise too_few
            raise self._source.at(self._firsts[0][0]).fault(
                "the rows' labels do not run in the order of the columns; "
                "sort both alike, or leave the labels out"
            )
        if is_marked or (names and are_text) or self._has_quoted_labels:
            return as_matrix(rest, self._source.place)
        if not are_text and (not in_order or _may_list_entries(rest, labelled=True)):
            raise too_few
        return self._if_hermitian(rest, "column", too_few)

    def _if_hermitian(self, rest: csr_array, part: str, refusal: WorkloadError) -> csr_array:
        """The rest, if it is Hermitian: nothing else marks the first row or column as labels."""
        matrix = as_matrix(rest, self._source.place)
        if matrix.shape[0] == 1 or not is_hermitian(matrix):
            raise refusal
        self._source.at(self._firsts[0][0]).note(f"the first {part} is taken as labels")
        return matrix


def _is_header(cells: list[str], below: list[str]) -> bool:
    """Whether these are names, or numbers as labels after a corner that is a name, empty or left out."""
    if _are_names(cells):
        return True
    if len(cells) == len(below) > 1 and below[0] and _CORNER.fullmatch(cells[0]):
        cells = cells[1:] if not cells[0] or cells[1] == below[0] else cells
    # Other numbers are the first row of a matrix that has lost its first entry.
    are_labels = counts_up(cells) or all(re.fullmatch("[01]{2,}", cell) for cell in cells)
    return len(cells) == len(below) - 1 and are_labels


def _names_the_others(names: list[str], width: int) -> bool:
    """Whether the header shows that the first column is not one of the matrix's."""
    return bool(ROW_NUMBER.fullmatch(names[0])) if len(names) == width else counts_up(names)


def _may_list_entries(table: csr_array, *, labelled: bool = False) -> bool:
    """Whether it has three or four columns, of which the first two could be indices."""
    if table.shape[1] + labelled not in (3, 4):
        return False
    indices = table.toarray()[:, : 2 - labelled]
    return bool((indices == np.abs(indices).round()).all())
