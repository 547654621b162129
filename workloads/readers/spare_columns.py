"""Columns or keys that are no part of a term, and whether the terms may be summed without them."""

from collections import Counter, defaultdict
from collections.abc import Iterable, Iterator, Sequence
from itertools import count

from diamond_sim.workloads.readers.number_rows import ROW_NUMBER
from diamond_sim.workloads.readers.source import ContentError, Origin, excerpt


class SpareColumns:
    """Refuses a column under whose every value the same labels come again, as under a bond length."""

    def __init__(self, kind: str) -> None:
        self._kind = kind  # "column" or "key"
        self._labels: list[str] = []
        self._columns: dict[tuple[int, str], list[str]] = defaultdict(list)

    def add(self, label: str, cells: Iterable[tuple[tuple[int, str], str]]) -> None:
        """Take a term's spare cells, each after its column's place and name."""
        for key, value in cells:
            column = self._columns[key]
            column += [""] * (len(self._labels) - len(column)) + [value]
        self._labels.append(label.upper())

    def finish(self, origin: Origin) -> None:
        """Refuse a scan, and note the other columns that may tell Hamiltonians apart."""
        for (_, name), cells in self._columns.items() if len(set(self._labels)) < len(self._labels) else ():
            named = f"the {self._kind} {excerpt(name)}" if name else f"the unnamed {self._kind}"
            for groups in _groupings(name, cells):
                spread = Counter(label for label, _ in set(zip(self._labels, groups, strict=False)))
                # Most labels are enough, since a scan leaves out the terms that vanish at one point.
                if 2 * Counter(spread.values())[len(set(groups))] > len(spread) and len(set(groups)) > 1:
                    raise ContentError(
                        f"the same labels come again in each group of {named}, as in a scan over several "
                        f"Hamiltonians; keep one group, or delete the {self._kind} to sum them all"
                    )
                if max(spread.values()) > 1:
                    origin.note(f"a label comes in several groups of {named}, and all groups are summed")


def _groupings(name: str, cells: list[str]) -> Iterable[Sequence[object]]:
    """Each row's group, in each way in which this column may form groups."""
    are_row_numbers = ROW_NUMBER.fullmatch(name) and all(
        cell.removesuffix(".0").isdecimal() for cell in cells
    )
    if are_row_numbers and len(set(cells)) == len(cells):
        return
    latest = ""  # A spreadsheet's merged cell is filled only in its first row.
    yield [latest := cell or latest for cell in cells]
    if are_row_numbers:  # They start again where tables were joined.
        rounds = defaultdict[str, Iterator[int]](count)
        yield [next(rounds[cell]) for cell in cells]
