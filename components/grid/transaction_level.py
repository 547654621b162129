"""The grid as one transaction a pass, timed by a closed form."""

from diamond_sim.components.grid.feeder import paced_end
from diamond_sim.components.interfaces.bank import Delivery
from diamond_sim.components.interfaces.events import PassCounts
from diamond_sim.components.interfaces.grid import Grid, PassOrder
from diamond_sim.components.schedule.passes import Pass, Streams
from diamond_sim.tlm.kernel import Process, wait_cycles


class TransactionGrid(Grid):
    def run_pass(self, order: PassOrder) -> Process[PassCounts]:
        counts = closed_form(order.work, self.config.feed)
        yield from self.bank.transport(Delivery(order.work))
        yield wait_cycles(counts.cycles)
        return counts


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
    first = work.first_index
    for edge, across in ((work.columns, work.rows), (work.rows, work.columns)):
        start, end, padded_end = edge.starts[0], edge.ends[0], paced_end(edge, across)
        holds = sum(edge.starts[1:]) - first * (len(edge) - 1)
        tokens = (start - first) + (padded_end - end)
        counts.cycles = max(counts.cycles, padded_end + len(across) - first)
        counts.holds += holds
        counts.compares += holds
        if tokens:
            counts.forwards += tokens * len(across)
            counts.compares += _meetings(first, start, across) + _meetings(end, padded_end, across)
    corner_meetings = min(paced_end(work.columns, work.rows), paced_end(work.rows, work.columns)) - first
    _, shared = next(work.overlaps())
    counts.compares += corner_meetings - int(shared[0, 0])


def _meetings(start: int, end: int, across: Streams) -> int:
    """How many operands of the streams across, the first one aside, have a k in this range."""
    if start == end:
        return 0
    ranges = zip(across.starts[1:], across.ends[1:], strict=True)
    return sum(min(end, high) - max(start, low) for low, high in ranges if low < end and high > start)
