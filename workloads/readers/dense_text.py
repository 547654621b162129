"""A square table of numbers, as `numpy.savetxt`, pandas or a spreadsheet writes it."""

import re
from contextlib import suppress

import numpy as np
from scipy.sparse import csr_array, vstack

from diamond_sim.workloads import limits
from diamond_sim.workloads.errors import WorkloadError
from diamond_sim.workloads.matrices import as_matrix
from diamond_sim.workloads.readers.numerals import Numerals, is_number, split_fields
from diamond_sim.workloads.readers.source import ContentError, Source
from diamond_sim.workloads.readers.text import (
    PANDAS_HEADER,
    Line,
    blocks,
    content_lines,
    from_line,
    note_titles,
)

_PLAIN = re.compile(r"[-+0-9.eE]*")
_LONGEST_ROW = 4_000_000  # Characters. No square table within the limit on text has longer rows.
_ADVICE = "a table of numbers must be a square matrix, and a list of entries needs a %%MatrixMarket banner"


def is_dense_row(line: str) -> bool:
    return all(map(is_number, split_fields(line[:1000])[:3])) and not is_number(line.strip("\"'"))


def read_dense(source: Source, first_line: int, titles: list[Line]) -> csr_array:
    limits.require_size(source.size, limits.MAX_ENTRY_TEXT_BYTES, "matrix entries", source.place)
    limits.require_memory(6 * source.size, f"{source.place}: reading it")
    numbered = bool(titles and PANDAS_HEADER.fullmatch(titles[-1][1]))
    note_titles(source, titles[:-1] if numbered else titles)
    numerals = Numerals(source.place)
    rows: list[csr_array] = []
    for number, line in content_lines(from_line(blocks(source), first_line)):
        numerals.start_line(number, line)
        try:
            if len(line) > _LONGEST_ROW:
                raise ContentError(f"this row is past the limit of {_LONGEST_ROW:,} characters")
            values = _row(split_fields(line)[numbered:], number, numerals)
            width = rows[0].shape[1] if rows else values.size
            if values.size != width:
                raise ContentError(f"this row has {values.size:,} numbers, and the first has {width:,}")
            if len(rows) == width:
                raise ContentError(f"there are more rows than the {width:,} columns")
        except ContentError as error:
            raise WorkloadError(f"{source.place}:{number}: {error}; {_ADVICE}") from None
        rows.append(csr_array(values[None]))
    if len(rows) < width:
        raise WorkloadError(f"{source.place}:{number}: ends at row {len(rows):,} of {width:,}; {_ADVICE}")
    numerals.finish()
    matrix = as_matrix(vstack(rows), source.place)
    if not numbered and _may_list_entries(matrix):
        raise WorkloadError(
            f"{source.place}:{first_line}: the table is ambiguous: it may be a {width} x {width} matrix, "
            "or rows, columns and values; save it as .npy or with a %%MatrixMarket banner"
        )
    return matrix


def _row(fields: list[str], number: int, numerals: Numerals) -> np.ndarray:
    if _PLAIN.fullmatch(joined := "".join(fields)):
        with suppress(ValueError):  # The slow way names the faulty field.
            values = np.array(fields, float)
            if "." in joined:
                numerals.saw_point(number, next(field for field in fields if "." in field))
            return values
    return np.array([numerals.number(field) for field in fields])


def _may_list_entries(matrix: csr_array) -> bool:
    """Three or four columns, of which two could be indices, and no symmetry to speak for a matrix."""
    if matrix.shape[0] not in (3, 4):
        return False
    table = matrix.toarray()
    indices = table[:, :2]
    return bool((indices == np.abs(indices).round()).all() and (table != table.T.conj()).any())
