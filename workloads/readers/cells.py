"""Splitting a line into cells. This comes before any number is read, so a comma has one meaning."""

import re
from itertools import pairwise

# No separator counts inside quotes or brackets, or inside MATLAB's 1 + 2i.
_UNBROKEN = re.compile(
    r""""[^"]*+"|(?<!\w)'[^']*+'|\([^()\s,;]*+[\s,;][^()]*+\)|\[[^\[\]]*+\]"""
    r"|(?<=[0-9.]) ++[-+] ++(?=[-+0-9.eE]++[ij])"
)
_OPENERS = ('"', "'", "[", "+ ", "- ")  # Far quicker to look for, as is this:
_PARTED_PARENTHESES = re.compile(r"\([^()\s,;]*+[\s,;]")
_SPACED_CELLS = re.compile(r"[0-9.ijm_)]\s++[^\s,]")
_SPACED_CELL = re.compile(r"(?:[^\s,]|,(?!\s))++")
_LOOSE_CELL = re.compile(r"[^\s,]++")

SPACES = " "
SPACES_OR_COMMAS = " ,"


def _masked(line: str) -> str:
    if any(map(line.__contains__, _OPENERS)) or _PARTED_PARENTHESES.search(line):
        return _UNBROKEN.sub(lambda found: "_" * len(found[0]), line)
    return line


def _delimiter(masked: str) -> str:
    """Commas separate the cells only if nothing else does. Otherwise they are decimal marks."""
    if ";" in masked:
        return ";"
    return "," if "," in masked and not _SPACED_CELLS.search(masked) else SPACES


def delimiter_of(line: str) -> str:
    return _delimiter(_masked(line))


def split_cells(line: str, delimiter: str | None = None) -> list[str]:
    """The cells, less their quotes. Without a delimiter, the line's own is taken."""
    masked = _masked(line)
    delimiter = delimiter or _delimiter(masked)
    if delimiter == SPACES and masked is line and "," not in line:
        return line.split()
    if delimiter in (SPACES, SPACES_OR_COMMAS):
        found = (_SPACED_CELL if delimiter == SPACES else _LOOSE_CELL).finditer(masked)
        return [_unquoted(line[cell.start() : cell.end()]) for cell in found]
    if masked is line:
        return [cell.strip() for cell in line.split(delimiter)]
    cuts = [-1, *(found.start() for found in re.finditer(re.escape(delimiter), masked)), len(line)]
    return [_unquoted(line[start + 1 : end].strip()) for start, end in pairwise(cuts)]


def _unquoted(cell: str) -> str:
    return cell[1:-1].strip() if len(cell) > 1 and cell[0] == cell[-1] and cell[0] in "\"'" else cell


def number_cells(line: str) -> list[str]:
    """The cells of a row of numbers, which a spreadsheet may have kept in one quoted cell."""
    cells = split_cells(line)
    return split_cells(cells[0]) if len(cells) == 1 and re.search(r"[\s;]|,.*,", cells[0]) else cells


def filled_cells(line: str) -> list[str]:
    """The cells of a format that counts its fields, and so may pad them with any separators."""
    cells = number_cells(line)
    return " ".join(cells).split() if ";" in line else cells
