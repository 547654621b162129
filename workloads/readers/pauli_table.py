"""The columns of a table of Pauli terms, as a spreadsheet or pandas writes it."""

import re
from dataclasses import dataclass

from diamond_sim.workloads.readers.cells import SPACES, split_cells
from diamond_sim.workloads.readers.number_rows import ROW_NUMBER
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
from diamond_sim.workloads.readers.text import content

_USED = (OPERATOR, COEFFICIENT, IMAGINARY)
_HASHES = re.compile(r"#++(?=[,;\t])|###++(?= )")
_NOT_ZERO = re.compile(r"[-+]?[1-9][0-9]*")
_FIRST_NUMBERED_ROW = re.compile(r'"?([01])"?([,;\t ]) *+"?[IXYZ]++"?\s*\2\s*+[-+(]*+[0-9.][-+0-9.eEdDij)]*+')


@dataclass(frozen=True)
class Columns:
    delimiter: str | None  # None is white space.
    names: list[str]
    roles: list[str | None]
    counts_from_one: bool = False  # Only the count shows that its unnamed first column is no coefficient.

    @property
    def unused(self) -> list[str]:
        return [name for name, kind in zip(self.names, self.roles, strict=True) if name and kind not in _USED]

    def lacks_operator(self, line: str) -> bool:
        return self.delimiter is not None and self.roles[0] == OPERATOR and line.startswith(self.delimiter)

    def row(self, line: str) -> tuple[dict[str | None, str], list[tuple[tuple[int, str], str]]]:
        """The line's cells by their roles, and the spare ones after their columns' places and names."""
        cells = _cells(line, self.delimiter)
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
    """With no names: a row number, a label and a coefficient. Only pandas' is surely a row number."""
    found = _FIRST_NUMBERED_ROW.fullmatch(first_row)
    names = ["" if by_pandas else "1", "", ""]
    return found and Columns(
        found[2].strip(" ") or None, names, [None, OPERATOR, COEFFICIENT], found[1] == "1"
    )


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
    """None if the line is a title, and no header of this row."""
    delimiter = next((mark for mark in ";\t," if mark in header), None)
    names, cells = _cells(header, delimiter), _cells(first_row, delimiter)
    if len(cells) == len(names) + 1 > 2 and cells[0] in ("0", "1") and not re.match("[01],[0-9]", first_row):
        names.insert(0, "")  # pandas and R print no name above their row numbers.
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
            elif not named and not roles[index] and cell and suits(cell) and not ROW_NUMBER.fullmatch(name):
                roles[index] = wanted


def _cells(line: str, delimiter: str | None) -> list[str]:
    return split_cells(line, delimiter or SPACES)


class UnnamedParts:
    """Two numbers beside each label, under no header: real and imaginary, unless they look otherwise."""

    def __init__(self) -> None:
        self._operators: list[str] = []  # Of the rows with an imaginary part.
        self._are_whole = True
        self._first_complex: tuple[int, str, str] | None = None
        self._first_count: tuple[int, str, str] | None = None
        self._first_site: tuple[int, str, str] | None = None

    def add(self, line: int, operator: str, first: str, second: str, imaginary: float) -> None:
        # A whole number in front may be a row number, or the thousands of one value.
        if _NOT_ZERO.fullmatch(first) and (imaginary or second.startswith("00")):
            raise two_numbers(first, second)
        self._are_whole &= second.lstrip("-").isdecimal()
        if imaginary:
            self._operators.append(operator)
            self._first_complex = self._first_complex or (line, first, second)
            if first == "0" and len(operator) == 1:
                self._first_site = self._first_site or (line, first, second)
            elif first != "0" and imaginary >= -1:
                self._first_count = self._first_count or (line, first, second)

    @property
    def doubtful(self) -> tuple[int, str, str] | None:
        """A row in which one number may be a site, a group or a sign."""
        return self._first_site or (self._first_count if self._are_whole else None)

    @property
    def scanned(self) -> tuple[int, str, str] | None:
        """A row of a scan over a parameter, in which each label comes again."""
        return self._first_complex if 2 * len(set(self._operators)) <= len(self._operators) else None


def two_numbers(first: str, second: str) -> ContentError:
    return ContentError(
        f"the two numbers {excerpt(first)} and {excerpt(second)} are ambiguous: they may be a real and an "
        "imaginary part, or one may be a site, a row number or a group; write one, such as (1+2j), "
        "or name the columns in a header, such as label,real,imag"
    )
