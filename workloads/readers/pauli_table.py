"""The columns of a table of Pauli terms, as a spreadsheet or pandas writes it."""

import re
from dataclasses import dataclass

from diamond_sim.workloads.readers.cells import SPACES, split_cells
from diamond_sim.workloads.readers.number_rows import ROW_NUMBER
from diamond_sim.workloads.readers.numerals import is_number
from diamond_sim.workloads.readers.source import ContentError, Origin, excerpt
from diamond_sim.workloads.readers.terms import (
    COEFFICIENT,
    IMAGINARY,
    MODIFIER,
    OPERATOR,
    TARGETS,
    is_operator,
    require_no_modifier,
    role,
)
from diamond_sim.workloads.readers.text import content

_USED = (OPERATOR, COEFFICIENT, IMAGINARY)
_HASHES = re.compile(r"#++(?=[,;\t])|###++(?= )")
_NOT_ZERO = re.compile(r"[-+]?[1-9][0-9]*")
_FIRST_NUMBERED_ROW = re.compile(r'"?([01])"?([,;\t ]) *+"?[IXYZ]++"?\s*\2\s*+[-+(]*+[0-9.][-+0-9.eEdDij)]*+')


@dataclass(frozen=True)
class Columns:
    delimiter: str
    names: list[str]
    roles: list[str | None]
    counts_from_one: bool = False  # Only the count shows that its unnamed first column is no coefficient.

    @property
    def unused(self) -> list[str]:
        return [name for name, kind in zip(self.names, self.roles, strict=True) if name and kind not in _USED]

    def lacks_operator(self, line: str) -> bool:
        return self.delimiter != SPACES and self.roles[0] == OPERATOR and line.startswith(self.delimiter)

    def row(self, line: str) -> tuple[dict[str | None, str], list[tuple[tuple[int, str], str]]]:
        """The line's cells by their roles, and the spare ones after their columns' places and names."""
        cells = split_cells(line, self.delimiter)
        if self.delimiter == "\t" and self.roles[0] == OPERATOR and is_number(cells[0]):
            cells.insert(0, "")  # The tab after a blank label was taken for an indent.
        row = dict(zip(self.roles, cells, strict=False))
        if len(cells) > len(self.roles) or OPERATOR not in row or not row.get(COEFFICIENT):
            raise ContentError(f"{excerpt(line)} does not fit the table's {len(self.roles)} columns")
        spare = [at for at, kind in enumerate(self.roles) if kind not in _USED]
        return row, [((at, self.names[at]), cells[at] if at < len(cells) else "") for at in spare]


def label_under(header: str, row: str) -> str | None:
    """The row's label, if the header names labels and coefficients."""
    tab = "\t" if "\t" in header and "\t" in row else None
    roles, cells = [role(name) for name in split_cells(header, tab)], split_cells(row, tab)
    if not {OPERATOR, COEFFICIENT} <= set(roles):
        return None
    if len(cells) < len(roles):  # A blank cell at either end is gone by now.
        return "" if "\t" in header or len(cells) == roles.index(OPERATOR) > 1 else None
    return cells[roles.index(OPERATOR) + (len(cells) > len(roles))]  # Row numbers may have no name.


def row_content(header: str, line: str) -> str:
    """The line's `content`, with any first or last cell of a table's row that only looks like a remark."""
    if header and (hashes := _HASHES.match(line)):
        delimiter, row = line[hashes.end()], hashes[0] + content(line[hashes.end() :])
        roles, cells = [*map(role, split_cells(header, delimiter))], split_cells(row, delimiter)
        labels = [cell for kind, cell in zip(roles, cells, strict=False) if cell and kind in (OPERATOR, None)]
        may_be_hashes = roles[0] is None or (roles[0] != OPERATOR and delimiter != " ")
        if may_be_hashes and len(cells) <= len(roles) and any(map(is_operator, labels)):
            return row
    if line.endswith(" %") and len(names := re.split("[,;\t]", header)) > 2 and not role(names[-1]):
        return content(line + ",")
    return content(line)


def numbered_columns(first_row: str, by_pandas: bool) -> Columns | None:
    """The unnamed columns of a row number, a label and a coefficient. Only pandas' surely number rows."""
    found = _FIRST_NUMBERED_ROW.fullmatch(first_row)
    names = ["" if by_pandas else "1", "", ""]
    return found and Columns(found[2], names, [None, OPERATOR, COEFFICIENT], found[1] == "1")


def is_telling_header(comment: str, first_row: str) -> bool:
    """Whether a comment names this row's columns, and as other than a real and an imaginary part."""
    names, cells = split_cells(comment), split_cells(first_row)
    roles = [role(name) for name in names]
    if not (len(names) == len(cells) > 2 and COEFFICIENT in roles and roles.count(OPERATOR) == 1):
        return False
    label = roles.index(OPERATOR)
    del names[label], roles[label]
    fits = is_operator(cells.pop(label)) and all(map(is_number, cells))
    is_usual = len(names) == 2 and roles[0] == COEFFICIENT and "im" in names[1].lower()
    return fits and not is_usual


def named_columns(header: str, first_row: str) -> Columns | None:
    """The columns that the header names, or None if it is only a title above this row."""
    delimiter = next((mark for mark in ";\t," if mark in header), SPACES)
    names, cells = split_cells(header, delimiter), split_cells(first_row, delimiter)
    if len(cells) == len(names) + 1 > 2 and cells[0] in ("0", "1") and not re.match("[01],[0-9]", first_row):
        names.insert(0, "")  # pandas and R print no name above their row numbers.
    roles = [role(name) for name in names]
    if OPERATOR in roles and COEFFICIENT in roles:
        if len(names) > 2 and (len(cells) != len(names) if delimiter == SPACES else len(cells) < 2):
            return None
    elif len(cells) == len(names) > 2 and (
        delimiter != SPACES or sum(map(is_number, cells)) == len(cells) - 1
    ):
        _infer_roles(names, cells, roles)
    else:
        return None
    require_no_modifier("column", names, (TARGETS, MODIFIER))
    if roles.count(OPERATOR) != 1 or roles.count(COEFFICIENT) != 1 or roles.count(IMAGINARY) > 1:
        raise ContentError(
            f"the columns {excerpt(header)} are ambiguous; name one label, one coefficient, "
            "and one imag if there is an imaginary part"
        )
    return Columns(delimiter, names, roles)


def _infer_roles(names: list[str], cells: list[str], roles: list[str | None]) -> None:
    """A role that no name gives goes to each column whose first cell suits it. No other keeps a role."""
    for wanted, suits in ((OPERATOR, is_operator), (COEFFICIENT, is_number)):
        named = wanted in roles
        for index, (name, cell) in enumerate(zip(names, cells, strict=True)):
            if roles[index] == wanted and not suits(cell):
                roles[index] = None
            elif not named and not roles[index] and cell and suits(cell) and not ROW_NUMBER.fullmatch(name):
                roles[index] = wanted


class UnnamedParts:
    """Two numbers beside each label, under no header: real and imaginary, unless they look otherwise."""

    def __init__(self) -> None:
        self._operators: list[str] = []  # Of the rows with an imaginary part.
        self._are_whole = True
        self._first_rows: dict[str, tuple[int, str, str]] = {}  # By what one of their numbers may be.

    def add(self, line: int, operator: str, first: str, second: str, imaginary: float) -> None:
        # A whole number in front may be a row number, or the thousands of one value.
        if _NOT_ZERO.fullmatch(first) and (imaginary or second.startswith("00")):
            raise ContentError(two_numbers(first, second))
        self._are_whole &= second.lstrip("-").isdecimal()
        if imaginary:
            self._operators.append(operator)
            self._first_rows.setdefault("parameter", row := (line, first, second))
            if len(operator) == 1 if first == "0" else imaginary >= -1:
                self._first_rows.setdefault("site" if first == "0" else "count", row)

    def finish(self, origin: Origin) -> None:
        """Refuse a scan, in which each label comes again, and note a number that may be something else."""
        rows = self._first_rows
        if (row := rows.get("parameter")) and 2 * len(set(self._operators)) <= len(self._operators):
            raise origin.at(row[0]).fault(two_numbers(*row[1:]))
        if row := rows.get("site") or (self._are_whole and rows.get("count")) or None:
            origin.at(row[0]).note(
                f"{excerpt(row[1])} and {excerpt(row[2])} are taken as a real and an imaginary part; "
                "if one is a site, a group or a count, name the columns in a header"
            )


def two_numbers(first: str, second: str) -> str:
    return (
        f"the two numbers {excerpt(first)} and {excerpt(second)} are ambiguous: they may be a real and an "
        "imaginary part, or one may be a site, a row number or a group; write one, such as (1+2j), "
        "or name the columns in a header, such as label,real,imag"
    )
