"""A state as text: its amplitudes in one row, in one column, or as real and imaginary columns."""

import re
from itertools import chain, islice, zip_longest

import numpy as np

from diamond_sim.workloads import limits
from diamond_sim.workloads.readers.cells import number_cells
from diamond_sim.workloads.readers.dense_text import LOOK_AHEAD, LOOK_ALONG
from diamond_sim.workloads.readers.number_rows import (
    ROW_NUMBER,
    Row,
    bracketed_rows,
    counts_up,
    is_bracketed,
    plain_rows,
)
from diamond_sim.workloads.readers.numerals import Numerals, is_number
from diamond_sim.workloads.readers.octave import is_octave_table
from diamond_sim.workloads.readers.source import Source, excerpt
from diamond_sim.workloads.readers.terms import IMAGINARY, role
from diamond_sim.workloads.readers.text import (
    MOST_TITLES,
    PANDAS_HEADER,
    Line,
    comment_above,
    data_lines,
    is_title,
    note_titles,
)

_ROW_BYTES = 400
_BASIS_NAME = re.compile(r"[ikn]|(?:basis[_ ]?)?state|basis|bits|bit[_ ]?string|label|ket", re.IGNORECASE)
_REMARK = re.compile(r"[^\W\d]")
_POLAR_NAME = re.compile(r"\W*(?:abs|mag|mod|phase|phi|theta|arg|angle|prob|count)", re.IGNORECASE)
# Columns that a comment names as other than real and imaginary parts, in that order.
_TELLING_HEADER = re.compile(
    r"\bim(?:ag\w*+)?\W++re(?:al)?\W*+$|\b(?:abs|mag|mod|amp)\w*+\W++(?:phase|arg|angle)\W*+$", re.IGNORECASE
)


def read_state_text(source: Source, dimension: int) -> np.ndarray:
    place = source.place
    limits.require_size(source.size, limits.MAX_ENTRY_TEXT_BYTES, "amplitudes", place)
    limits.require_memory(_ROW_BYTES * min(dimension, source.size) + 3 * source.size, f"{place}: reading it")
    is_octave_table(source, may_be_column=True)
    titles, rows = _titles_and_rows(source, dimension)
    if rows and _TELLING_HEADER.search(comment := comment_above(source, rows[0][0])):
        titles.append((rows[0][0] - 1, comment))
    for number, title in titles:
        if re.search(r"\btype ?= ?'?bra\b", title):
            raise source.at(number).fault("this is a QuTiP bra, and not a ket; save its dag()")
    # After the length 2, a single row is more likely the first of two, and the file cut off.
    may_be_one_row = len(rows) == 1 or dimension != 2
    rows = _less_length(rows, dimension, source)
    width = len(rows[0][2])
    header_line, header = titles[-1] if titles else (0, "")
    names, at_header = number_cells(header), source.at(header_line)
    if may_be_one_row and len(rows) == 1 and width == dimension:
        rows, width, names = [(rows[0][0], "", [cell]) for cell in rows[0][2]], 1, []
    if len(names) == width - 1 and all(map(_is_column_name, names)):
        names.insert(0, "")
    if len(names) != width and IMAGINARY in map(role, names):
        raise at_header.fault(f"this header has {len(names)} cells, and the rows {width}")
    if len(names) != width:
        names = []
    for name in filter(_POLAR_NAME.match, names):
        raise at_header.fault(f"the column {excerpt(name)} is no real or imaginary part")
    note_titles(source, titles[:-1] if any(map(_is_column_name, names)) else titles)
    _require_no_remarks(rows, names, source)
    _require_shape(rows, width, dimension, source)
    is_labelled = _is_labelled(rows, names, source)
    numerals, amplitudes = Numerals(source), np.empty(dimension, complex)
    order = slice(None, None, -1 if names[is_labelled:] and role(names[is_labelled]) == IMAGINARY else 1)
    with numerals.reading():
        for index, (number, text, cells) in enumerate(rows):
            numerals.start_line(number, text)
            parts = cells[is_labelled:][order]
            amplitudes[index] = (
                numerals.cell(*parts) if len(parts) == 1 else complex(*map(numerals.real, parts))
            )
    numerals.finish()
    return amplitudes


def _is_column_name(name: str) -> bool:
    return bool(role(name) or ROW_NUMBER.fullmatch(name) or name in ("0", "x"))


def _titles_and_rows(source: Source, dimension: int) -> tuple[list[Line], list[Row]]:
    lines = data_lines(source)
    start = list(islice(lines, MOST_TITLES + LOOK_AHEAD))
    titles: list[Line] = []
    while start and len(titles) < MOST_TITLES:
        if is_bracketed("\n".join(line[:LOOK_ALONG] for _, line in start[:LOOK_AHEAD])):
            rows = bracketed_rows(chain(start, lines), source.place, wraps=True)
            return titles, list(islice(rows, dimension + 2))
        line = start[0][1][:LOOK_ALONG]
        is_header = PANDAS_HEADER.fullmatch(line) and len(start) > 1 and start[1][1][0] not in ",;"
        if not (is_header or is_title(line)) and any(map(is_number, number_cells(line))):
            break
        titles.append(start.pop(0))
    return titles, list(islice(plain_rows(chain(start, lines), source.place), dimension + 2))


def _less_length(rows: list[Row], dimension: int, source: Source) -> list[Row]:
    """The rows without the line that gives the length, as Komega's and Matrix Market's files have."""
    if not rows:
        raise source.fault("is not a NumPy .npy file, and holds no amplitudes as text")
    (number, text, cells), others = rows[0], rows[1:]
    if not others or sorted(cells) not in ([str(dimension)], ["1", str(dimension)]):
        if others and len(cells) == 1 < len(others[0][2]) and text.isdecimal() and "," not in others[0][1]:
            raise source.at(number).fault(f"declares {excerpt(text)} amplitudes, {_needs(dimension)}")
        return rows
    if len(rows) != dimension or len(cells) != len(others[0][2]):
        return others
    if not all(cell.lstrip("-").isdecimal() for row in others for cell in row[2]):
        raise source.at(number).fault(
            f"{excerpt(text)} is ambiguous: it may be the first amplitude, or the length "
            "of a state that is cut off; write an amplitude with a decimal point"
        )
    return rows


def _needs(dimension: int) -> str:
    return f"but the workload needs a vector of {dimension:,}"


def _require_no_remarks(rows: list[Row], names: list[str], source: Source) -> None:
    """Refuse text in any column but the first, where it names the basis states."""
    columns = list(zip_longest(*(cells for _, _, cells in rows[:LOOK_AHEAD]), fillvalue=""))
    for at, cells in enumerate(columns[1:LOOK_AHEAD], 1):
        if any(map(_REMARK.match, cells)) and not any(map(is_number, cells)):
            raise source.at(rows[0][0]).fault(
                f"the column {excerpt(names[at]) if at < len(names) else at + 1} "
                "holds remarks and no numbers; delete it, or start each remark with #"
            )


def _require_shape(rows: list[Row], width: int, dimension: int, source: Source) -> None:
    for number, _, cells in rows:
        if len(cells) != width:
            raise source.at(number).fault(f"this row has {len(cells):,} numbers, and the first has {width:,}")
    if len(rows) != dimension or width > 3:
        count = f"more than {dimension:,}" if len(rows) > dimension else f"{len(rows):,}"
        found = f"{count} amplitudes" if width == 1 else f"{count} row(s) of {width:,} numbers"
        raise source.at(rows[-1][0]).fault(f"has {found}, {_needs(dimension)}")


def _is_labelled(rows: list[Row], names: list[str], source: Source) -> bool:
    """Whether the first column numbers the basis states. Two columns can also be the parts of a number."""
    number, _, cells = rows[0]
    if len(cells) == 1 or (len(cells) == 2 and IMAGINARY in map(role, names)):
        return False
    labels = [re.sub(r"^([0-9])\.([0-9]+)e\+([0-9]{2})$", _whole, row[2][0]) for row in rows]
    is_named = bool(names and (ROW_NUMBER.fullmatch(names[0]) or _BASIS_NAME.fullmatch(names[0])))
    is_complex = any(re.search("[ij(]", row[2][1]) for row in rows)
    if len(cells) == 3 or is_named or is_complex or not is_number(cells[0]) or re.fullmatch("00+", cells[0]):
        if any(labels) and not counts_up(labels):
            raise source.at(number).fault(
                "the first column does not number the basis states in order; "
                "give each row one amplitude, or its real and imaginary parts"
            )
        return True
    if not all(re.fullmatch(r"[-+0.,]++(?:[eEdD].*)?", row[2][1]) for row in rows):  # Zeros read alike.
        rival = "an index and an amplitude" if counts_up(labels) else ""
        if all(is_number(row[1].strip()) for row in rows):
            rival = "one number with a decimal comma"
        if rival:
            raise source.at(number).fault(
                f"the columns are ambiguous: a row may be a real and an imaginary part, "
                f"or {rival}; name them in a header, such as real,imag or index,amplitude"
            )
    return False


def _whole(found: re.Match[str]) -> str:
    """An index as `numpy.savetxt` writes it, 1.000e+01, in plain digits."""
    return f"{float(found[0]):.15g}"
