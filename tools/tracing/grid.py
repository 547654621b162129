"""Turning the events of the controller, the DPEs and the accumulators into a trace's signals."""

from diamond_sim.components.accelerator import Accelerator
from diamond_sim.components.interfaces import events
from diamond_sim.tlm.sockets import Transaction
from diamond_sim.tools.tracing.pass_watch import PassWatch, phase_of
from diamond_sim.traces.format import Phase, offset_signal
from diamond_sim.traces.writer import TraceWriter


class GridRecorder:
    def __init__(self, writer: TraceWriter, accelerator: Accelerator) -> None:
        self.passes = 0
        self._writer = writer
        self._simulator = accelerator.simulator
        self._traced = False
        self._watch: PassWatch | None = None
        self._grid_start = 0
        accelerator.controller.progress.subscribe(self.on_controller)
        accelerator.bank.inputs.transactions.subscribe(self.on_delivery)
        accelerator.activity.subscribe(self.on_dpe)
        accelerator.accumulations.subscribe(self.on_accumulation)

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
        elif isinstance(event, events.FlushStarted):
            self._enter(event.cycle, Phase.FLUSH)
        else:
            self._writer.set(event.cycle, {"controller.product": event.product})
            self._enter(event.cycle, Phase.WRITE if isinstance(event, events.WriteStarted) else Phase.READ)

    def on_delivery(self, event: Transaction) -> None:
        work, clock, _ = event.request
        if self._traced and clock and not event.done:
            self._watch = PassWatch(self._writer, work, clock, self._simulator)

    def on_dpe(self, event: events.DpeCycle) -> None:
        if self._watch:
            self._watch.activity.append(event)

    def on_accumulation(self, event: events.Accumulation) -> None:
        if self._watch:
            self._watch.accumulations[self._simulator.cycle].append(event)

    def _enter(self, cycle: int, phase: Phase) -> None:
        self._writer.set(cycle, {"controller.phase": phase.code})

    def _start_pass(self, event: events.PassStarted) -> None:
        writer, work, extent = self._writer, event.work, self._writer.description.extent
        traced = self._traced = writer.description.traced_pass in (0, event.number)
        size = len(work.rows), len(work.columns)
        self.passes = event.number
        if traced:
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
        writer, counts, watch = self._writer, event.counts, self._watch
        if watch:
            watch.stop()
        else:
            self._outline_pass(event)
        lost = event.work.products_due - counts.multiplies
        # What no DPE was seen to do enters the totals at the end.
        for name, count in {"multiplies": counts.multiplies, "holds": counts.holds, "lost": lost}.items():
            writer.add(event.cycle, f"totals.{name}", count - (watch.counted[name] if watch else 0))
        if self._traced and writer.description.traced_pass:
            writer.clock_until = event.cycle + 1
        self._watch = None
        writer.advance(event.cycle)
        writer.set(event.cycle, {"grid.rows": 0, "grid.columns": 0, "controller.pass_cycle": 0})

    def _outline_pass(self, event: events.PassFinished) -> None:
        """Nothing has been written since the pass began, so it can still be filled in, stalls first."""
        writer, counts, start = self._writer, event.counts, self._grid_start
        writer.set(start, {"grid.traced": False})
        for step in (0, event.work.preload_cycles, counts.feed_end):
            if step < counts.cycles:
                cycle = start + counts.stalls + step if step else start
                self._enter(cycle, phase_of(event.work, step, step >= counts.feed_end))
        if cycles := event.cycle - start:
            writer.pulse(start, {"grid.multiplying": counts.multiplies / cycles}, cycles)
