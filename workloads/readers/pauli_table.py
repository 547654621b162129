"""The columns of a table of Pauli terms, as a spreadsheet or pandas writes it."""

import csv
import re
from dataclasses import dataclass

from diamond_sim.workloads.readers.numerals import is_number
from diamond_sim.workloads.readers.source import ContentError, excerpt
from diamond_sim.workloads.readers.terms import (
    COEFFICIENT,
    IMAGINARY,
    MODIFIER,
    OPERATOR,
    TARGETS,
    is_operator,
    role,
    unread_modifier,
)

_USED = (OPERATOR, COEFFICIENT, IMAGINARY)
_ROW_NUMBER = re.compile(r"|index|idx|id|no\.?|nr\.?|row|unnamed: 0", re.IGNORECASE)
_FIRST_NUMBERED_ROW = re.compile(r"\s*0([,;\t ]) *[IXYZ]+\s*\1\s*[^\s,;]+")


@dataclass(frozen=True)
class Columns:
    delimiter: str | None  # None is white space.
    names: list[str]
    roles: list[str | None]

    @property
    def unused(self) -> list[str]:
        return [name for name, kind in zip(self.names, self.roles, strict=True) if name and kind not in _USED]

    def lacks_operator(self, line: str) -> bool:
        return self.delimiter is not None and self.roles[0] == OPERATOR and line.startswith(self.delimiter)

    def row(self, line: str) -> dict[str | None, str]:
        """The line's cells by their roles."""
        cells = _cells(line, self.delimiter)
        row = dict(zip(self.roles, cells, strict=False))
        if len(cells) > len(self.roles) or OPERATOR not in row or not row.get(COEFFICIENT):
            raise ContentError(f"{excerpt(line)} does not fit the table's {len(self.roles)} columns")
        return row


def numbered_columns(first_row: str) -> Columns | None:
    """With no header: a row number from 0, a label and a coefficient."""
    found = _FIRST_NUMBERED_ROW.fullmatch(first_row)
    return found and Columns(found[1].strip() or None, [""] * 3, [None, OPERATOR, COEFFICIENT])


def named_columns(header: str, first_row: str) -> Columns | None:
    """None if the line is a title, and no header of this row."""
    delimiter = next((mark for mark in ";\t," if mark in header), None)
    names, cells = _cells(header, delimiter), _cells(first_row, delimiter)
    if len(cells) == len(names) + 1 > 2 and cells[0] == "0":
        names.insert(0, "")  # pandas prints no name above its row numbers.
    roles = [role(name) for name in names]
    if OPERATOR in roles and COEFFICIENT in roles:
        if len(names) > 2 and (len(cells) < 2 if delimiter else len(cells) != len(names)):
            return None
    elif len(cells) == len(names) > 2 and (delimiter or sum(map(is_number, cells)) == len(cells) - 1):
        _infer_roles(names, cells, roles)
    else:
        return None
    for name, kind in zip(names, roles, strict=True):
        if kind in (TARGETS, MODIFIER):
            raise unread_modifier("column", name)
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
            elif not named and not roles[index] and cell and suits(cell) and not _ROW_NUMBER.fullmatch(name):
                roles[index] = wanted


def _cells(line: str, delimiter: str | None) -> list[str]:
    if delimiter is None:
        return [cell.strip("\"'") for cell in line.split()]
    try:
        return [cell.strip() for cell in next(csv.reader([line], delimiter=delimiter, skipinitialspace=True))]
    except csv.Error as error:
        raise ContentError(f"cannot split the row: {error}") from error
