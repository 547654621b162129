"""Recording what a finite chip adds to a run: stalls, spills and refills, and memory time beside the grid."""

from functools import partial

from diamond_sim.components.accelerator import Accelerator
from diamond_sim.components.interfaces.events import Spill
from diamond_sim.tlm.sockets import Transaction
from diamond_sim.traces.writer import TraceWriter


class Stretches:
    """A flag, the total of its cycles, and the cycle in which it last rose. Spans come in order of time."""

    def __init__(self, writer: TraceWriter, flag: str, total: str) -> None:
        self._writer = writer
        self._flag, self._total = flag, total
        self._end = -1

    def add(self, start: int, cycles: int) -> None:
        if cycles > 0:
            if start != self._end:
                self._writer.set(start, {f"{self._flag}_start": start})
            self._writer.span(start, self._flag, self._total, cycles)
            self._end = start + cycles


class WaitRecorder:
    """As in the report, time comes from when the parts' sockets are busy. A pass adds its own `stalls`."""

    def __init__(self, writer: TraceWriter, accelerator: Accelerator) -> None:
        self.stalls = Stretches(writer, "grid.stall", "totals.stalls")
        self._hidden = Stretches(writer, "controller.hidden", "totals.hidden")
        self._writer = writer
        self._busy: set[str] = set()
        self._running: Stretches | None = None
        self._since = 0
        self._held_wire: str | None = None
        targets = {"grid": accelerator.grid_target, "bank": accelerator.bank.control}
        if accelerator.config.overlap:
            targets |= {"cache": accelerator.cache.target, "slots": accelerator.slots.target}
            targets["stream"] = accelerator.streamer.target
        for part, target in targets.items():
            target.transactions.subscribe(partial(self._on_transaction, part))
        accelerator.slots.spills.subscribe(self._on_spill)
        accelerator.slots.target.transactions.subscribe(lambda event: self._end_transfer(event.cycle))

    def _on_transaction(self, part: str, event: Transaction) -> None:
        if self._running:
            self._running.add(self._since, event.cycle - self._since)
        self._busy ^= {part}
        if "grid" in self._busy:
            self._running = self._hidden if self._busy & {"cache", "slots", "stream"} else None
        else:
            self._running = self.stalls if "bank" in self._busy else None
        self._since = event.cycle
        self._writer.keep_open(self, event.cycle if self._running else None)

    def _on_spill(self, event: Spill) -> None:
        writer, kind = self._writer, "refill" if event.refill else "spill"
        self._end_transfer(event.cycle)
        self._held_wire = f"accumulators.{kind}"
        writer.add(event.cycle, self._held_wire)
        # One that takes no time is still seen, for a cycle.
        writer.flag(event.cycle, self._held_wire)
        writer.set(event.cycle, {f"accumulators.{kind}_blocks": event.blocks})
        writer.add(event.cycle, f"totals.{kind}s", event.blocks)

    def _end_transfer(self, cycle: int) -> None:
        if self._held_wire:
            self._writer.add(cycle, self._held_wire, -1)
            self._held_wire = None
