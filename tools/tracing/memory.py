"""Turning the events of the cache and the DRAM into a trace's signals."""

import math
from collections import Counter
from collections.abc import Iterable, Iterator

from diamond_sim.components.accelerator import Accelerator
from diamond_sim.components.interfaces import events
from diamond_sim.components.schedule.lines import Burst
from diamond_sim.tools.tracing.grid import Outgrown
from diamond_sim.traces.format import Extent, slot_scope
from diamond_sim.traces.writer import TraceWriter


class MemoryRecorder:
    def __init__(self, writer: TraceWriter, accelerator: Accelerator) -> None:
        self._writer = writer
        self._schedule = accelerator.controller.schedule
        self._hit_cycles = accelerator.config.cache_hit_cycles
        self._totals: Counter[str] = Counter()
        self._slots_by_line: dict[int, str] = {}
        # The cache knows a line only by number, so the bursts are followed to learn what each holds.
        self._bursts: Iterator[Burst] = iter(())
        self._accesses_left = 0

    def on_controller(self, event: events.ControllerEvent) -> None:
        bursts: Iterable[Burst] | None = None
        if isinstance(event, events.PassStarted):
            bursts = event.work.reads
        elif isinstance(event, events.WriteStarted):
            bursts = self._schedule.writes(event.outcome.layout)
        if bursts is not None:
            self._bursts = iter(bursts)

    def on_cache(self, event: events.CacheAccess) -> None:
        writer, slot = self._writer, slot_scope(event.set_index, event.way)
        slots = event.way * writer.description.cache_sets + event.set_index + 1
        if slots > writer.description.extent.cache_slots:
            raise Outgrown(Extent(0, 0, slots))
        writer.advance(event.cycle)
        if not self._accesses_left:
            self._start_burst(event)
        self._accesses_left -= event.accesses
        if event.hit:
            self._hits(event)
        else:
            self._miss(event, slot)
        if event.write:
            writer.set(event.cycle, {f"{slot}.dirty": 1})

    def on_dram(self, event: events.DramTransfer) -> None:
        writer, kind = self._writer, "write" if event.write else "read"
        cycles = event.latency_cycles + event.transfer_cycles
        writer.advance(event.cycle)
        # A transfer that takes no time is still seen, for one cycle.
        writer.pulse(event.cycle, {f"dram.{kind}": 1}, max(1, cycles))
        writer.set(event.cycle, {f"dram.{kind}_line": event.line, "dram.bytes": event.length_bytes})
        self._count(event.cycle, f"totals.dram_{kind}s")
        self._count(event.cycle, "totals.dram_bytes", event.length_bytes)
        if not event.write:
            writer.set(event.cycle + cycles, {"cache.filling": 0})
        elif slot := self._slots_by_line.get(event.line):
            writer.set(event.cycle, {f"{slot}.dirty": 0})

    def _start_burst(self, event: events.CacheAccess) -> None:
        line, self._accesses_left, _ = next(self._bursts)
        values: dict[str, float] = {
            "line": event.line,
            "set": event.set_index,
            "way": event.way,
            "write": event.write,
            "low_offset": min(line.diagonals),
            "high_offset": max(line.diagonals),
            "tile_start": line.tile[0],
            "tile_end": line.tile[1],
        }
        self._writer.set(event.cycle, {f"cache.{name}": value for name, value in values.items()})

    def _hits(self, event: events.CacheAccess) -> None:
        writer = self._writer
        if self._hit_cycles == 1 and writer.clock_until < math.inf:
            # Outside the traced pass a run of hits is counted at once, which keeps a long run's trace small.
            writer.pulse(event.cycle, {"cache.hit": 1}, event.accesses)
            self._count(event.cycle, "totals.hits", event.accesses)
            return
        for access in range(event.accesses):
            cycle = event.cycle + access * self._hit_cycles
            writer.pulse(cycle, {"cache.hit": 1})
            self._count(cycle, "totals.hits")

    def _miss(self, event: events.CacheAccess, slot: str) -> None:
        writer = self._writer
        writer.pulse(event.cycle, {"cache.miss": 1})
        self._count(event.cycle, "totals.misses")
        writer.set(
            event.cycle,
            {"cache.filling": 1, f"{slot}.valid": 1, f"{slot}.dirty": 0, f"{slot}.line": event.line},
        )
        self._slots_by_line[event.line] = slot
        if event.evicted_line is not None:
            del self._slots_by_line[event.evicted_line]
            writer.pulse(event.cycle, {"cache.evict": 1})
            writer.set(event.cycle, {"cache.evicted_line": event.evicted_line})

    def _count(self, cycle: int, total: str, amount: int = 1) -> None:
        self._totals[total] += amount
        self._writer.set(cycle, {total: self._totals[total]})
