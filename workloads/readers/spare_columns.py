"""Columns or keys that are no part of a term, and whether the terms may be summed without them."""

import re
from collections.abc import Iterable

from diamond_sim.workloads.readers.number_rows import ROW_NUMBER
from diamond_sim.workloads.readers.source import ContentError, excerpt

_WHOLE = re.compile(r"[0-9]++(?:\.0)?")


class SpareColumns:
    """Refuses one that may tell Hamiltonians apart, as the bond length in a scan does, or name a qubit."""

    def __init__(self, kind: str) -> None:
        self._kind = kind  # "column" or "key"
        self._columns: dict[tuple[int, str], _Column] = {}
        self._longest = 0

    def add(self, operator: str, cells: Iterable[tuple[tuple[int, str], str]]) -> None:
        """A term's spare cells, each after its column's place and name."""
        self._longest = max(self._longest, len(operator))
        for key, value in cells:
            column = self._columns.get(key) or self._columns.setdefault(key, _Column(key[1]))
            if column.splits(operator, value):
                first, second = (excerpt(value) for value in list(column.values)[:2])
                raise ContentError(
                    f"{self._named(column)} splits the terms into groups ({first}, {second}), which may be "
                    f"several Hamiltonians or the parts of one; keep one group, or delete the {self._kind} "
                    "to sum them all"
                )

    def _named(self, column: "_Column") -> str:
        return f"the {self._kind} {excerpt(column.name)}" if column.name else f"the unnamed {self._kind}"

    def finish(self) -> None:
        counts = [column for column in self._columns.values() if column.may_name_qubits]
        if len(counts) >= self._longest > 0:
            raise ContentError(
                f"{self._named(counts[-1])} is ambiguous: it may number the rows, or each letter's qubit; "
                "delete it, or write the terms as X0 and Z1"
            )


class _Column:
    def __init__(self, name: str) -> None:
        self.name = name
        self.values: dict[str, None] = {}
        self._may_number_rows = ROW_NUMBER.fullmatch(name) is not None
        self._repeats = False
        self._latest = ""  # A spreadsheet's merged cell is filled only in its first row.
        self._value_of: dict[str, str] = {}

    @property
    def may_name_qubits(self) -> bool:
        return bool(self.name) and len(self.values) > 1 and all(map(_WHOLE.fullmatch, self.values))

    def splits(self, operator: str, value: str) -> bool:
        """Whether its values differ, and either one of them or one Pauli string has come twice."""
        if value:
            self._repeats |= value in self.values
            self.values[value] = None
            self._latest = value
        if not (self._may_number_rows and _WHOLE.fullmatch(value)):
            self._repeats |= self._value_of.setdefault(operator, self._latest) != self._latest
        return self._repeats and len(self.values) > 1
