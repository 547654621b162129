"""Turning the events of the controller, the DPEs and the accumulators into a trace's signals."""

import math
from collections import Counter
from functools import partial
from typing import Any

from diamond_sim.components.accelerator import Accelerator
from diamond_sim.components.config.levels import LEVELS
from diamond_sim.components.interfaces import events
from diamond_sim.components.interfaces.grid import PassOrder
from diamond_sim.components.monitors.losses import Loss
from diamond_sim.components.schedule.jobs import Job
from diamond_sim.components.schedule.passes import Pass
from diamond_sim.components.schedule.windows import WindowJob
from diamond_sim.components.storage.formats import MASKS
from diamond_sim.tlm.sockets import Transaction
from diamond_sim.tools.tracing.pass_watch import ExcerptWatch, PassWatch, phase_of
from diamond_sim.tools.tracing.stepping import Detail, Stepping
from diamond_sim.tools.tracing.survey import states_of
from diamond_sim.tools.tracing.unwatched import Unwatched
from diamond_sim.tools.tracing.waits import Stretches
from diamond_sim.traces.format import Phase, offset_signal
from diamond_sim.traces.writer import TraceWriter


class GridRecorder:
    """With overlap, a pass that starts to read beside another enters the signals when that one ends."""

    def __init__(
        self, writer: TraceWriter, accelerator: Accelerator, stalls: Stretches, stepping: Stepping
    ) -> None:
        self.passes = 0
        # The first cycle with a pass on the grid, from the first that the trace holds.
        self.first_busy_cycle: int | None = None
        self._writer = writer
        self._simulator = accelerator.simulator
        self._stalls = stalls
        self._stepping = stepping
        self._schedule = accelerator.controller.schedule
        self._steps_all = LEVELS[accelerator.config.level].stepped
        self._detail = Detail.OUTLINE
        self._unwatched: Unwatched | None = None
        # Whether the bank has had every product of the job so far.
        self._has_all_terms = True
        self._windows: dict[tuple[int, ...], int] = {}
        self._watch: PassWatch | None = None
        self._grid_start: int | None = None
        self._following: events.PassStarted | None = None
        self._last_product = 0
        # The job's multiplies that are not known to be by zero, and its useful ones as the DPEs count them.
        self._not_by_zero = self._useful = 0
        accelerator.controller.progress.subscribe(self.on_controller)
        if not writer.description.has_dpes:
            return
        # First, so that a step's losses are known when it is written.
        accelerator.losses.watch()
        accelerator.losses.found.subscribe(self.on_loss)
        accelerator.bank.inputs.transactions.subscribe(self.on_delivery)
        accelerator.activity.subscribe(self.on_dpe)
        accelerator.accumulations.subscribe(self.on_accumulation)
        accelerator.stalls.subscribe(self.on_stall)

    def on_controller(self, event: events.ControllerEvent) -> None:
        writer = self._writer
        if isinstance(event, events.PassFinished):
            self._finish_pass(event)
            return
        writer.advance(event.cycle)
        if isinstance(event, events.PassStarted):
            self.passes = event.number
            if writer.description.traced_pass == event.number:
                writer.clock_until = math.inf
            if self._grid_start is None:
                self._start_pass(event)
            else:
                self._following = event
        elif isinstance(event, events.GridStarted):
            self._start_grid(event)
        elif isinstance(event, events.FlushStarted):
            self._enter(event.cycle, Phase.FLUSH)
        elif isinstance(event, events.JobStarted):
            self._last_product = event.product + event.job.products - 1
            self._not_by_zero = self._useful = 0
            self._start_job(event.job)
            writer.set(event.cycle, {"controller.product": event.product, **self._shape_of(event.job)})
            self._enter(event.cycle, Phase.READ)
        elif isinstance(event, events.WriteStarted):
            self._count_by_zero(event)
            writer.set(event.cycle, {"controller.product": event.product})
            self._enter(event.cycle, Phase.WRITE)

    def on_delivery(self, event: Transaction) -> None:
        work, clock, _ = event.request
        if self._detail is Detail.WHOLE and clock and not event.done:
            self._watch = PassWatch(work, clock, **self._for_a_watch())
            self._writer.keep_open(self, None)

    def on_dpe(self, event: events.DpeCycle) -> None:
        if self._watch and not self._watch.is_over:
            self._watch.activity.append(event)

    def on_accumulation(self, event: events.Accumulation) -> None:
        if self._watch and not self._watch.is_over:
            self._watch.on_accumulation(event)

    def on_loss(self, event: Loss) -> None:
        if self._watch:
            self._watch.losses[event.dpe] = event

    def on_stall(self, event: events.BankFull) -> None:
        if self._watch:
            values = {"accumulators.full_bank": int(event.bank), "accumulators.waiting": int(event.waiting)}
            self._writer.pulse(self._simulator.cycle, values)

    def _enter(self, cycle: int, phase: Phase) -> None:
        self._writer.set(cycle, {"controller.phase": phase.code})

    def _count_by_zero(self, event: events.WriteStarted) -> None:
        """Those that no pass has told of, such as a pipeline's at the transaction level."""
        useful, self._useful = self._useful if event.outcome.useful is None else event.outcome.useful, 0
        self._not_by_zero -= useful
        if event.product == self._last_product:
            self._writer.add(event.cycle, "totals.by_zero", self._not_by_zero)
            del self._job
            self._unwatched = None

    def _start_job(self, job: Job) -> None:
        self._job, self._has_all_terms = job, True
        # In a pipeline an element has one term, and B is not known ahead.
        if not (self._steps_all or self._writer.description.is_whole or job.chain) and job.operands:
            self._unwatched = Unwatched(job, self._schedule(job).tile_length)

    def _shape_of(self, job: Job) -> dict[str, float]:
        qubits, window = job.qubits if isinstance(job, WindowJob) else (), 0
        if qubits and not job.is_scalar:
            window = self._windows.setdefault(qubits, len(self._windows) + 1)
        return {
            "controller.dimension": job.right.layout.dimension,
            "controller.states": states_of(job),
            "controller.xor": job.a.format == MASKS,
            "controller.qubits": sum(1 << qubit for qubit in qubits),
            "controller.window": window,
            "controller.has_start": job.start is not None,
        }

    def _start_grid(self, event: events.GridStarted) -> None:
        writer, order = self._writer, PassOrder(event.number, self._job, self._work)
        self._grid_start, self._detail = event.cycle, self._stepping.choose(order)
        writer.set(event.cycle, {"controller.grid_start": event.cycle})
        writer.keep_open(self, event.cycle)
        self._has_all_terms &= self._detail is Detail.WHOLE
        if event.cycle >= writer.held.stop:
            self._unwatched = None
        if self._unwatched:
            self._unwatched.enter(order.work)
        if self._detail is Detail.EXCERPT:
            self._stepping.start_excerpt(order, partial(ExcerptWatch, **self._for_a_watch()))

    def _for_a_watch(self) -> dict[str, Any]:
        sum_after = self._unwatched.sum_after if self._unwatched and not self._has_all_terms else None
        return {
            "job": self._job,
            "writer": self._writer,
            "simulator": self._simulator,
            "stalls": self._stalls,
            "sum_after": sum_after,
        }

    def _start_pass(self, event: events.PassStarted) -> None:
        writer, work, extent = self._writer, event.work, self._writer.description.extent
        self._work: Pass = work
        size = len(work.rows), len(work.columns)
        values: dict[str, float] = {
            "controller.pass": event.number,
            "controller.phase": Phase.READ.code,
            "controller.tile_start": work.tile[0],
            "controller.tile_end": work.tile[1],
            "grid.rows": size[0],
            "grid.columns": size[1],
            "grid.traced": self._stepping.may_record(event.number),
            "grid.chained": work.chained,
        }
        edges = {"row": work.rows.keys[: extent.rows], "column": work.columns.keys[: extent.columns]}
        for edge, keys in edges.items():
            values |= {offset_signal(edge, place): key for place, key in enumerate(keys)}
        writer.set(event.cycle, values)

    def _finish_pass(self, event: events.PassFinished) -> None:
        writer, counts, watch = self._writer, event.counts, self._watch
        if self.first_busy_cycle is None and event.cycle > writer.held.start:
            self.first_busy_cycle = max(writer.held.start, self._grid_start or 0)
        if watch:
            watch.stop()
        seen = watch.counted if watch else self._outline_pass(event)
        lost = event.work.products_due - counts.multiplies
        whole = {
            "multiplies": counts.multiplies,
            "holds": counts.holds,
            "lost": lost,
            "stalls": counts.stalls,
        }
        # What no DPE was seen to do enters the totals at the end.
        for name, count in whole.items():
            writer.add(event.cycle, f"totals.{name}", count - seen[name])
        self._not_by_zero += counts.multiplies - seen["by_zero"]
        self._useful += counts.useful
        if event.number == writer.description.traced_pass:
            writer.clock_until = event.cycle + 1
        self._watch = self._grid_start = None
        writer.keep_open(self, None)
        writer.advance(event.cycle)
        writer.set(event.cycle, {"grid.rows": 0, "grid.columns": 0, "controller.pass_cycle": 0})
        if following := self._following:
            self._following = None
            self._start_pass(following._replace(cycle=event.cycle))
        elif self._job.is_windowed:
            # Until the next pass starts, a window's sums go to DRAM.
            self._enter(event.cycle, Phase.WRITE)

    def _outline_pass(self, event: events.PassFinished) -> Counter[str]:
        """Its cycles have been kept open, and are filled in, stalls first. Gives what enters the totals."""
        writer, counts, start = self._writer, event.counts, self._grid_start or 0
        is_excerpt, useful = self._detail is Detail.EXCERPT, counts.useful if self._steps_all else None
        if self._unwatched:
            useful = self._unwatched.useful_multiplies()
        by_zero = 0 if useful is None else counts.multiplies - useful
        writer.add(event.cycle, "totals.by_zero", by_zero)
        writer.set(start, {"grid.traced": is_excerpt})
        self._stalls.add(start, counts.stalls)
        for step in (0, event.work.preload_cycles, counts.feed_end):
            if step < counts.cycles:
                cycle = start + counts.stalls + step if step else start
                self._enter(cycle, phase_of(event.work, step, step >= counts.feed_end))
        if cycles := event.cycle - start:
            means = {"grid.multiplying": counts.multiplies / cycles, "grid.useful": (useful or 0) / cycles}
            writer.pulse(start, means | {"grid.excerpt": is_excerpt}, cycles)
        return Counter(stalls=counts.stalls, by_zero=by_zero)
