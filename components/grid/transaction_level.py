"""The grid as one transaction a pass, timed by a closed form."""

from numbers import Integral

from diamond_sim.components.errors import ConfigError
from diamond_sim.components.grid.feeder import paced_end
from diamond_sim.components.interfaces.bank import Delivery
from diamond_sim.components.interfaces.events import PassCounts
from diamond_sim.components.interfaces.grid import Grid, PassOrder
from diamond_sim.components.schedule.passes import Pass, Streams
from diamond_sim.tlm.kernel import Process, wait_cycles


class TransactionGrid(Grid):
    """Times a pass by its closed form. The time that the bank takes to answer is the pass's stalls.

    A subclass that adds cycles or stalls to the counts has the pass last that long.
    """

    def run_pass(self, order: PassOrder) -> Process[PassCounts]:
        counts, start = closed_form(order.work, self.config.feed), self.simulator.cycle
        counts.cycles += self.config.multiplier_stages - 1
        yield from self.bank.transport(Delivery(order.work))
        counts.stalls = self.simulator.cycle - start
        self._spent = counts.cycles, counts.stalls
        yield wait_cycles(counts.cycles)
        return counts

    def _serve(self, order: PassOrder) -> Process[PassCounts]:
        start, self._spent = self.simulator.cycle, (0, 0)
        counts = yield from super()._serve(order)
        if (counts.cycles, counts.stalls) != self._spent:
            self._require_time_spent(counts)
            if (left := start + counts.cycles + counts.stalls - self.simulator.cycle) > 0:
                yield wait_cycles(left)
        return counts

    def _require_time_spent(self, counts: PassCounts) -> None:
        for name, spent in zip(("cycles", "stalls"), self._spent, strict=True):
            if not isinstance(claimed := getattr(counts, name), Integral) or int(claimed) < spent:
                raise ConfigError(
                    f"{type(self).__name__}.run_pass gives counts.{name} = {claimed!r}, but it must be a "
                    f"whole number, and at least the {spent} that the stock pass has taken"
                )


def closed_form(work: Pass, feed: str) -> PassCounts:
    """The counts of a pass under the paced or the aligned feed; docs/architecture.md derives them."""
    columns, rows, first = work.columns, work.rows, work.first_index
    counts = PassCounts(
        cycles=max(columns.last_entry + len(rows), rows.last_entry + len(columns)) - first,
        feed_end=max(columns.last_entry, rows.last_entry) - first,
        multiplies=work.products_due,
        compares=work.products_due,
        forwards=columns.values * len(rows) + rows.values * len(columns),
    )
    if feed == "paced":
        _add_pacing(counts, work)
    return counts


def _add_pacing(counts: PassCounts, work: Pass) -> None:
    first, padded_ends, leaders = work.first_index, [], []
    for edge, across in ((work.columns, work.rows), (work.rows, work.columns)):
        start, end, padded_end = edge.start_array.item(0), edge.end_array.item(0), paced_end(edge, across)
        is_late = edge.highest_start > first
        holds = int(edge.start_array[1:].sum()) - first * (len(edge) - 1) if is_late else 0
        tokens = (start - first) + (padded_end - end)
        counts.cycles = max(counts.cycles, padded_end + len(across) - first)
        counts.holds += holds
        counts.compares += holds
        if tokens:
            counts.forwards += tokens * len(across)
            counts.compares += _meetings(first, start, across) + _meetings(end, padded_end, across)
        padded_ends.append(padded_end)
        leaders.append((start, end))
    # In the corner both streams are padded, and their multiplies have been counted.
    counts.compares += min(padded_ends) - first - _shared(*leaders[0], *leaders[1])


def _meetings(start: int, end: int, across: Streams) -> int:
    """How many operands of the streams across, the first one aside, have a k in this range."""
    if start == end:
        return 0
    leader = across.start_array.item(0), across.end_array.item(0)
    return across.values_between(start, end) - _shared(start, end, *leader)


def _shared(start: int, end: int, other_start: int, other_end: int) -> int:
    return max(0, min(end, other_end) - max(start, other_start))
