"""A ledger: what some of a session's products cost, and which of them failed their check."""

from bisect import insort
from collections.abc import Sequence
from dataclasses import replace
from typing import NamedTuple

from diamond_sim.components.monitors.counters import Counters, add_repeats, combine, with_repeats
from diamond_sim.components.monitors.tally import ProductCounts
from diamond_sim.tools.session.demands import Demands
from diamond_sim.tools.session.log import Entry, GridSizing, Log

_MOST_FAILURES = 100
_MOST_LABELS = 100
_OTHER_LABELS = "other products"


class Row(NamedTuple):
    """The sums over `times` products. The `output` of the counts is that of the latest."""

    label: str
    counts: ProductCounts
    times: int = 1


class Ledger:
    """The costs of some products. `failed` has the numbers of the wrong ones, counted from 1."""

    def __init__(self) -> None:
        self.products = 0
        self.failed: list[int] = []
        self.total = Counters()
        # What the parts' own counters stood at when it was opened.
        self.counts_before: dict[str, int] = {}
        # The most that was in DRAM at once.
        self.held_bytes = 0
        self.demands = Demands()
        self._by_label: dict[str, Row] = {}

    @property
    def rows(self) -> list[Row]:
        return list(self._by_label.values())

    def add(self, entry: Entry, counts: ProductCounts, passed: bool) -> None:
        self.products += 1
        self.charge(counts.counters)
        if not passed:
            self.fail(self.products)
        self.demands.add(entry, counts.counters)
        self._add_row(entry, counts)

    def fail(self, number: int) -> None:
        insort(self.failed, number)

    def repeat(self, period: Sequence[tuple[Entry, ProductCounts]], times: int) -> None:
        """Add products of windows, which have just been added once, so many times more."""
        self.products += len(period) * times
        self.total = with_repeats(self.total, [counts.counters for _, counts in period], times)
        for entry, counts in period:
            self.demands.add(entry, counts.counters, times)
            scaled = replace(counts.counters)
            add_repeats(scaled, Counters(), times - 1)
            self._sum_by_label(entry.label, ProductCounts(counts.output, scaled), times)

    def charge(self, counters: Counters) -> None:
        """Add a cost to the total alone."""
        self.total = combine([self.total, counters])

    def _add_row(self, entry: Entry, counts: ProductCounts) -> None:
        self._sum_by_label(entry.label, counts, 1)

    def _sum_by_label(self, label: str, counts: ProductCounts, times: int) -> None:
        has_room = label in self._by_label or len(self._by_label) < _MOST_LABELS
        row = Row(label if has_room else _OTHER_LABELS, counts, times)
        if so_far := self._by_label.get(row.label):
            sums = ProductCounts(counts.output, combine([so_far.counts.counters, counts.counters]))
            row = Row(row.label, sums, so_far.times + times)
        self._by_label[row.label] = row


class Itemized(Ledger):
    """The ledger of one run, with its `log`. Each product has a row, but windows share one for each label."""

    def __init__(self, sizing: GridSizing | None) -> None:
        super().__init__()
        self.log = Log(sizing)
        self._rows: list[Row] = []
        self._distinct: dict[tuple[object, ...], Row] = {}

    @property
    def rows(self) -> list[Row]:
        return self._rows + super().rows

    def add(self, entry: Entry, counts: ProductCounts, passed: bool) -> None:
        super().add(entry, counts, passed)
        self.log.add(entry, counts.counters.useful_multiplies)

    def repeat(self, period: Sequence[tuple[Entry, ProductCounts]], times: int) -> None:
        super().repeat(period, times)
        self.log.add_period((entry for entry, _ in period), times)

    def _add_row(self, entry: Entry, counts: ProductCounts) -> None:
        if entry.qubits:
            super()._add_row(entry, counts)
            return
        # A state's products repeat, up to a million times. Equal rows are one object, to spare memory.
        figures = (entry.label, counts.output, *vars(counts.counters).values())
        self._rows.append(self._distinct.setdefault(figures, Row(entry.label, counts)))


class Summary(Ledger):
    """The ledger of a whole session. It stays small: a row for each label, and the first failures."""

    def fail(self, number: int) -> None:
        super().fail(number)
        del self.failed[_MOST_FAILURES:]
