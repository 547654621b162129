"""Telling the text formats apart, by the first line that is no comment or title."""

import re
from collections.abc import Iterator
from functools import partial
from itertools import chain, islice, tee

from diamond_sim.workloads.errors import WorkloadError
from diamond_sim.workloads.readers.cells import split_cells
from diamond_sim.workloads.readers.coordinates import (
    ENTRY_START,
    PRINTED_SIZE,
    SIZE_FROM_ONE,
    read_coordinates,
)
from diamond_sim.workloads.readers.dense_text import LOOK_AHEAD, LOOK_ALONG, read_dense, starts_table
from diamond_sim.workloads.readers.fcidump import FCIDUMP_START, read_fcidump
from diamond_sim.workloads.readers.json_files import json_datasets
from diamond_sim.workloads.readers.json_syntax import JSON_START
from diamond_sim.workloads.readers.matrix_market import BANNER, read_matrix_market
from diamond_sim.workloads.readers.number_rows import LONGEST_ROW
from diamond_sim.workloads.readers.numerals import is_number
from diamond_sim.workloads.readers.octave import is_octave_table
from diamond_sim.workloads.readers.pauli_table import label_under, row_content
from diamond_sim.workloads.readers.pauli_text import read_pauli_file
from diamond_sim.workloads.readers.source import FERMIONIC, MATRIX, PAULI, Dataset, Source, excerpt
from diamond_sim.workloads.readers.terms import OPERATOR, role
from diamond_sim.workloads.readers.text import (
    MOST_TITLES,
    PANDAS_HEADER,
    Line,
    blocks,
    content,
    filled_lines,
    is_title,
    note_titles,
)

_PAULI_STRING = re.compile(r"\[|(?<![A-Za-z])(?!(?<=[0-9.])i\b)j?[IXYZixyz]++(?![A-Za-z])")


def text_datasets(source: Source) -> list[Dataset]:
    is_octave_table(source)
    titles: list[Line] = []
    lines = filled_lines(blocks(source))
    while current := next(lines, None):
        number, raw = current
        if BANNER.match(raw):
            return [Dataset("", MATRIX, partial(read_matrix_market, source, (number, raw), titles))]
        if FCIDUMP_START.match(raw):
            note_titles(source, titles)
            return [Dataset("", FERMIONIC, partial(read_fcidump, source, number))]
        if content(raw[:LOOK_ALONG]):
            lines, ahead = tee(lines)
            start = _start(raw, ahead)
            around = [title for _, title in titles[-1:]] + start[:2]
            if starts_table(start) and "" not in map(label_under, around, around[1:]):
                return [Dataset("", MATRIX, partial(read_dense, source, number, titles))]
        if JSON_START.match(raw):
            note_titles(source, titles)
            return json_datasets(source, number)
        header = titles[-1][1] if titles else ""
        if not (line := row_content(header, raw)):
            continue
        if ENTRY_START.match(line) or PRINTED_SIZE.match(line) or SIZE_FROM_ONE.match(line):
            return [Dataset("", MATRIX, partial(read_coordinates, source, number, titles))]
        is_row = (label_under(header, line[:LOOK_ALONG]) or "?").strip("IXYZ") == ""
        if (is_title(line) or PANDAS_HEADER.fullmatch(line)) and len(titles) < MOST_TITLES and not is_row:
            titles.append((number, line))
        elif _starts_terms(line, header):
            return [Dataset("", PAULI, partial(read_pauli_file, source, number, titles))]
        else:
            raise _unknown(source, number, line)
    if titles:
        raise _unknown(source, *titles[0])
    raise source.fault("holds no matrix or Pauli terms: it is empty but for blanks or comments")


def _start(first: str, ahead: Iterator[Line]) -> list[str]:
    """The starts of this line and the next few. Nothing is read past a line that is too long for a row."""
    lines = []
    for raw in chain([first], (raw for _, raw in islice(ahead, LOOK_ALONG))):
        if line := content(raw[:LOOK_ALONG]):
            lines.append(line)
        if len(lines) == LOOK_AHEAD or len(raw) > LONGEST_ROW or BANNER.match(raw):
            break
    return lines


def _starts_terms(line: str, header: str) -> bool:
    if _PAULI_STRING.search(line) or is_number(line.strip("\"'")) or line.endswith("("):
        return True
    # In a table, the identity's cell may be empty.
    return OPERATOR in map(role, split_cells(header))


def _unknown(source: Source, number: int, line: str) -> WorkloadError:
    return source.at(number).fault(
        "holds no matrix or Pauli terms in a known format: "
        f"cannot read {excerpt(line)} as 0.5 XIZ, 0.5 [X0 Z2], (0,1): 0.5, JSON or a %%MatrixMarket banner"
    )
