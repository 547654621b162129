"""The rows of a table of numbers, plain or in brackets, and the labels that may stand around them."""

import re
from collections.abc import Iterator
from itertools import chain

from diamond_sim.workloads.errors import WorkloadError
from diamond_sim.workloads.readers.cells import SPACES_OR_COMMAS, number_cells, split_cells
from diamond_sim.workloads.readers.source import excerpt
from diamond_sim.workloads.readers.text import ABRIDGED, Line, is_abridged

Row = tuple[int, str, list[str]]  # A line's number, the row's text, and its cells.

ROW_NUMBER = re.compile(r"|#|index|idx|id|no\.?|nr\.?|row|unnamed: 0", re.IGNORECASE)

LONGEST_ROW = 4_000_000  # Characters. No square table within the limit on text has longer rows.
_OPENING = re.compile(
    r"(?:\w{1,40}\s*+=\s*+)?(?:[\w.]{1,40}\(\s*+|(?:Complex|Float|Int)F?[0-9]{2})?(?=[\[{])(?!\[1,\])"
)
_CLOSING = re.compile(r"[\s,]*+(?:dtype=[\w.]++)?\)?\s*+")
_ONLY_NUMBERS = re.compile(r"(?:[\[{]\s*+){1,2}[-+(]*+[0-9.][-+0-9.eEijm\s,;()\[\]{}]*+(?:$|dtype=)")
_DEEPER = re.compile(r"[0-9.][\s,]*+[\[{]")
_PIECE = re.compile(r"[\[\]{};]|[^\[\]{};]++")
_NUMPY_PADDING = re.compile(r"(?<=[0-9.]) ++(?=[-+][-+0-9.e]++j)")
_COUNT = re.compile(r"(\D*+)([0-9]{1,30})(?:\.0++)?(\D*+)")


def is_bracketed(start: str) -> bool:
    """Whether text begins as an array of NumPy, MATLAB, Julia, Mathematica or JSON does."""
    opening = _OPENING.match(start)
    return bool(opening and _ONLY_NUMBERS.match(start, opening.end()) and not _DEEPER.search(start))


def plain_rows(lines: Iterator[Line], place: str) -> Iterator[Row]:
    for number, line in lines:
        _require_row(line, f"{place}:{number}")
        yield number, line, number_cells(line)


def _require_row(text: str, place: str) -> None:
    if len(text) > LONGEST_ROW:
        raise WorkloadError(f"{place}: this row is past the limit of {LONGEST_ROW:,} characters")
    if is_abridged(text):
        raise WorkloadError(f"{place}: {ABRIDGED}")


def bracketed_rows(lines: Iterator[Line], place: str, *, wraps: bool = False) -> Iterator[Row]:
    """A row ends at a bracket or a semicolon; in [1 2; 3 4], also with its line, unless it `wraps`."""
    number, line = next(lines)
    opening = _OPENING.match(line)
    depth, row, is_over = 0, "", False
    for number, text in chain([(number, line[opening.end() if opening else 0 :])], lines):  # noqa: B020
        for piece in chain((found[0] for found in _PIECE.finditer(text)), "\n"):
            if piece in "[{" and depth < 2 and not is_over and not row.strip(" \t,"):
                depth += 1
                wraps |= depth == 2
            elif piece in "]}" and depth:
                depth -= 1
                is_over = wraps and not depth
            elif piece in "[]{}" or not (depth or piece == ";" or _CLOSING.fullmatch(piece)):
                raise WorkloadError(f"{place}:{number}: cannot read {excerpt(piece)} as a part of the array")
            elif depth and piece != ";":
                row += " " if piece == "\n" else piece
            if piece in "]};" or (piece == "\n" and not wraps) or len(row) > LONGEST_ROW:
                _require_row(row, f"{place}:{number}")
                if cells := split_cells(_NUMPY_PADDING.sub("", row) if wraps else row, SPACES_OR_COMMAS):
                    yield number, " ".join(cells), cells  # Its commas were never decimal marks.
                row = ""
    if depth:
        raise WorkloadError(f"{place}:{number}: the text ends before its closing bracket: it is cut off")


def counts_up(labels: list[str]) -> bool:
    """Whether they count from 0 or 1, as V1, V2 and [1,], [2,] do, or as the bit strings |00>, |01> do."""
    found = [match for label in labels if (match := _COUNT.fullmatch(label))]
    if len(found) < len(labels) or len({(match[1], match[3]) for match in found}) != 1:
        return False
    numbers, places = [int(match[2]) for match in found], range(len(labels))
    return numbers in ([*places], [at + 1 for at in places]) or all(
        number == int(f"{at:b}") for at, number in enumerate(numbers)
    )


def is_numbered(labels: list[str]) -> bool:
    return all(map(_COUNT.fullmatch, labels))
