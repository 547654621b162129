"""Columns or keys that are no part of a term, and whether the terms may be summed without them."""

from collections import Counter, defaultdict
from collections.abc import Iterable, Sequence

from diamond_sim.workloads.readers.number_rows import ROW_NUMBER
from diamond_sim.workloads.readers.source import ContentError, excerpt


class SpareColumns:
    """Refuses one under whose every value the same labels come again, as under a scan's bond length."""

    def __init__(self, kind: str) -> None:
        self._kind = kind  # "column" or "key"
        self._labels: list[str] = []
        self._columns: dict[tuple[int, str], list[str]] = defaultdict(list)

    def add(self, label: str, cells: Iterable[tuple[tuple[int, str], str]]) -> None:
        """A term's spare cells, each after its column's place and name."""
        for key, value in cells:
            column = self._columns[key]
            column += [""] * (len(self._labels) - len(column)) + [value]
        self._labels.append(label.upper())

    def finish(self) -> list[str]:
        """Notes on the columns that may tell Hamiltonians apart, though they make no scan."""
        notes = []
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
                    notes.append(f"a label comes in several groups of {named}, and all groups are summed")
        return notes


def _groupings(name: str, cells: list[str]) -> Iterable[Sequence[object]]:
    """Each row's group, in each way in which this column may form groups."""
    groups, latest = [], ""
    for cell in cells:
        groups.append(
            latest := cell or latest
        )  # A spreadsheet's merged cell is filled only in its first row.
    if not (ROW_NUMBER.fullmatch(name) and all(cell.removesuffix(".0").isdecimal() for cell in cells)):
        yield groups
    elif len(set(cells)) < len(cells):
        yield groups
        seen: Counter[str] = Counter()  # Row numbers start again where tables were joined.
        rounds = []
        for cell in cells:
            seen[cell] += 1
            rounds.append(seen[cell])
        yield rounds
