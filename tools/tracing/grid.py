"""Turning the events of the controller, the DPEs and the accumulators into a trace's signals."""

from collections import Counter

from diamond_sim.components.interfaces import events
from diamond_sim.components.interfaces.events import Action
from diamond_sim.components.interfaces.words import Operand, Product, make_operand
from diamond_sim.components.schedule.passes import Pass
from diamond_sim.traces.format import Extent, Phase, offset_signal
from diamond_sim.traces.writer import Bundle, TraceWriter

_NO_OPERAND = make_operand(0, 0, 0.0, live=False)


class Outgrown(Exception):
    """The run needs signals that the header did not declare."""

    def __init__(self, needed: Extent) -> None:
        self.needed = needed


class GridRecorder:
    def __init__(self, writer: TraceWriter) -> None:
        self.passes = 0
        self._writer = writer
        self._totals: Counter[str] = Counter()
        self._watch: _PassWatch | None = None
        self._grid_start = 0

    def on_controller(self, event: events.ControllerEvent) -> None:
        if isinstance(event, events.PassFinished):
            self._finish_pass(event)
            return
        self._writer.advance(event.cycle)
        if isinstance(event, events.PassStarted):
            self._start_pass(event)
        elif isinstance(event, events.GridStarted):
            self._grid_start = event.cycle
            self._writer.set(event.cycle, {"controller.grid_start": event.cycle})
            if self._watch:
                self._watch.start()
        elif isinstance(event, events.FlushStarted):
            self._enter(event.cycle, Phase.FLUSH)
        else:
            self._writer.set(event.cycle, {"controller.product": event.product})
            self._enter(event.cycle, Phase.WRITE if isinstance(event, events.WriteStarted) else Phase.READ)

    def on_dpe(self, event: events.DpeCycle) -> None:
        if self._watch:
            self._watch.on_dpe(event)

    def on_accumulation(self, event: events.Accumulation) -> None:
        if self._watch:
            self._watch.on_accumulation(event)

    def _enter(self, cycle: int, phase: Phase) -> None:
        self._writer.set(cycle, {"controller.phase": phase.code})

    def _start_pass(self, event: events.PassStarted) -> None:
        writer, work, extent = self._writer, event.work, self._writer.description.extent
        traced = writer.description.traced_pass in (0, event.number)
        size = len(work.rows), len(work.columns)
        if traced and (size[0] > extent.rows or size[1] > extent.columns):
            raise Outgrown(Extent(*size, 0))
        self.passes = event.number
        if traced:
            self._watch = _PassWatch(writer, work, self._totals)
            writer.clock_until = float("inf")
        values: dict[str, float] = {
            "controller.pass": event.number,
            "controller.phase": Phase.READ.code,
            "controller.tile_start": work.tile[0],
            "controller.tile_end": work.tile[1],
            "grid.rows": size[0],
            "grid.columns": size[1],
            "grid.traced": traced,
            "grid.chained": work.chained,
        }
        edges = {"row": work.rows.keys[: extent.rows], "column": work.columns.keys[: extent.columns]}
        for edge, offsets in edges.items():
            values |= {offset_signal(edge, place): offset for place, offset in enumerate(offsets)}
        writer.set(event.cycle, values)

    def _finish_pass(self, event: events.PassFinished) -> None:
        writer, counts, start = self._writer, event.counts, self._grid_start
        if self._watch:
            self._watch.stop(event.cycle)
            self._watch = None
            if writer.description.traced_pass:
                writer.clock_until = event.cycle + 1
        else:
            # Nothing has been written since the pass began, so its phases can still be filled in.
            for cycle in (0, event.work.preload_cycles, counts.feed_end):
                if cycle < counts.cycles:
                    self._enter(start + cycle, _phase(event.work, cycle, cycle >= counts.feed_end))
            writer.pulse(start, {"grid.multiplying": counts.multiplies / counts.cycles}, counts.cycles)
            self._totals["totals.multiplies"] += counts.multiplies
            self._totals["totals.holds"] += counts.holds
            self._totals["totals.lost"] += event.work.products_due - counts.multiplies
            writer.set(event.cycle, dict(self._totals))
        writer.advance(event.cycle)
        writer.set(event.cycle, {"grid.rows": 0, "grid.columns": 0, "controller.pass_cycle": 0})


def _phase(work: Pass, pass_cycle: int, all_fed: bool) -> Phase:
    if all_fed:
        return Phase.POPOUT
    return Phase.PRELOAD if pass_cycle < work.preload_cycles else Phase.COMPUTE


class _PassWatch:
    """Records one pass DPE by DPE."""

    def __init__(self, writer: TraceWriter, work: Pass, totals: Counter[str]) -> None:
        self._writer = writer
        self._work = work
        self._totals = totals
        # A float has the same two parts, and is much quicker to make from a NumPy scalar.
        self._number = complex if writer.description.is_complex else float
        self._start = 0
        self._unfed = work.columns.values + work.rows.values
        self._multiplies = 0
        self._added_diagonals: list[int] = []
        # Products compare by k, so they are known by identity. The entry keeps that from being reused.
        self._in_flight: dict[int, tuple[Bundle, Product]] = {}
        self._partnerless: set[tuple[int, int, int]] = set()

    def start(self) -> None:
        self._start = self._writer.cycle

    def stop(self, end: int) -> None:
        self._move_to(end)
        self._write_counts()

    def on_dpe(self, event: events.DpeCycle) -> None:
        cycle, row, column, a, b, action, product = event
        writer, number = self._writer, self._number
        if cycle != writer.cycle:
            self._move_to(cycle)
        if product is None:
            flags = (False, action is Action.HOLD, action is Action.BLOCKED, self._move(event))
            made = 0
        else:
            flags = (True, False, False, False)
            made = product.value
            self._multiplies += 1
            self._unfed -= (row == 0) + (column == 0)
            self._in_flight[id(product)] = writer.lanes[row, column], product
        left, right = a or _NO_OPERAND, b or _NO_OPERAND
        # Adding 0 takes the sign off a zero, whose change pyvcd would not see.
        x, y, z = number(left.value) + 0, number(right.value) + 0, number(made) + 0
        a_slot = a is not None, left.live, left - 1, left.outer if left.live else 0
        b_slot = b is not None, right.live, right - 1, right.outer if right.live else 0
        values = x.real, y.real, z.real, x.imag, y.imag, z.imag
        writer.drive(writer.dpes[row, column], flags + a_slot + b_slot + values)

    def on_accumulation(self, event: events.Accumulation) -> None:
        cycle, product, total = event
        if cycle != self._writer.cycle:
            self._move_to(cycle)
        lane, _ = self._in_flight.pop(id(product))
        total = self._number(total) + 0
        self._writer.drive(lane, (True, total.real, total.imag))
        self._added_diagonals.append(product.column - product.row)

    def _move(self, event: events.DpeCycle) -> bool:
        """Count a cycle without a multiply. True if a product is lost in it."""
        _, row, column, a, b, action, _ = event
        if action is Action.BLOCKED:
            return False
        self._totals["totals.holds"] += action is Action.HOLD
        lost = False
        if a and a.live and (not b or a <= b):
            self._unfed -= row == 0
            lost |= self._loses(row, column, a)
        if b and b.live and (not a or b <= a):
            self._unfed -= column == 0
            lost |= self._loses(row, column, b)
        self._totals["totals.lost"] += lost
        return lost

    def _loses(self, row: int, column: int, leaving: Operand) -> bool:
        """Whether this is the first to leave of two operands that were due to meet here."""
        rows, columns, k = self._work.rows, self._work.columns, leaving.index
        if not (
            rows.starts[row] <= k < rows.ends[row] and columns.starts[column] <= k < columns.ends[column]
        ):
            return False
        self._partnerless ^= {(row, column, k)}
        return (row, column, k) in self._partnerless

    def _move_to(self, cycle: int) -> None:
        writer = self._writer
        while writer.cycle < cycle:
            pass_cycle = writer.cycle - self._start
            phase = _phase(self._work, pass_cycle, all_fed=not self._unfed)
            writer.set(writer.cycle, {"controller.phase": phase.code, "controller.pass_cycle": pass_cycle})
            self._write_counts()
            writer.advance(writer.cycle + 1)

    def _write_counts(self) -> None:
        writer, added = self._writer, self._added_diagonals
        self._totals["totals.multiplies"] += self._multiplies
        writer.set(writer.cycle, {**self._totals, "grid.multiplying": self._multiplies})
        # Each column of a chained pass adds into a product of its own.
        busy = len(added if self._work.chained else set(added))
        writer.pulse(writer.cycle, {"accumulators.adds": len(added), "accumulators.busy": busy})
        self._multiplies, self._added_diagonals = 0, []
