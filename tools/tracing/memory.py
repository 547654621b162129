"""Turning the events of the cache and the DRAM into a trace's signals.

Either may be a user's part. So how long a thing took comes from the transactions at their sockets, and the
cache's contents from its events alone.
"""

from diamond_sim.components.accelerator import Accelerator
from diamond_sim.components.interfaces.events import CacheAccess, DramTransfer
from diamond_sim.components.schedule.lines import Burst
from diamond_sim.components.storage.states import StateLayout
from diamond_sim.tlm.payload import Command
from diamond_sim.tlm.sockets import Transaction
from diamond_sim.traces.format import NUMBER_BITS, SLOT_SIGNALS, slot_scope
from diamond_sim.traces.writer import TraceWriter


def _line_number(address: int) -> int:
    """A part may map lines to addresses of its own, of which the wire holds the low bits."""
    return int(address) % (1 << NUMBER_BITS)


class CacheRecorder:
    """Keeps a burst's events until it is answered, and then lays them out over the time that it took."""

    def __init__(self, writer: TraceWriter, accelerator: Accelerator) -> None:
        # The scope of each set and way that has been used.
        self.slots: dict[tuple[int, int], str] = {}
        self._writer = writer
        self._simulator = accelerator.simulator
        self._serving: Transaction | None = None
        self._accesses: list[CacheAccess] = []
        self._write_backs: list[DramTransfer] = []
        self._slots_by_line: dict[int, str] = {}
        self._lines_by_slot: dict[str, int] = {}
        self._dirty: set[int] = set()
        self._last_placed = 0
        accelerator.controller.bursts.subscribe(self._on_burst)
        accelerator.cache.target.transactions.subscribe(self._on_transaction)
        accelerator.accesses.subscribe(self._on_access)
        accelerator.transfers.subscribe(self._on_transfer)

    def _on_burst(self, burst: Burst) -> None:
        line = burst.line
        self._writer.set(
            self._simulator.cycle,
            {
                "cache.low_offset": min(line.diagonals),
                "cache.high_offset": max(line.diagonals),
                "cache.states": isinstance(line.matrix, StateLayout),
                "cache.tile_start": line.tile[0],
                "cache.tile_end": line.tile[1],
            },
        )

    def _on_access(self, event: CacheAccess) -> None:
        self._accesses.append(event)
        if not self._serving:
            self._lay_out(self._simulator.cycle, self._simulator.cycle)

    def _on_transfer(self, event: DramTransfer) -> None:
        # Any other write may be that of a lower level, while this one's copy is still dirty.
        if event.write and self._serving:
            request = self._serving.request
            if request.command is Command.FLUSH or request.address == event.line:
                self._write_backs.append(event._replace(cycle=self._simulator.cycle))

    def _on_transaction(self, event: Transaction) -> None:
        if not self._serving:
            self._serving = event
            self._writer.keep_open(self, event.cycle)
            self._writer.advance(event.cycle)
            return
        self._lay_out(self._serving.cycle, event.cycle)
        for transfer in self._write_backs:
            # A cache may write a line through before it reports the access.
            self._clean(transfer.line, max(transfer.cycle, self._last_placed))
        if event.request.command is Command.FLUSH:
            for line in sorted(self._dirty):
                self._clean(line, event.cycle)
        self._serving, self._write_backs = None, []
        self._writer.keep_open(self, None)

    def _lay_out(self, start: int, end: int) -> None:
        """Each event lasts until the next. One that came late moves up, to give each access a cycle."""
        bounds = [end]
        for event in reversed(self._accesses):
            bounds.append(max(start, min(int(event.cycle), bounds[-1] - int(event.accesses))))
        bounds.reverse()
        for event, since, until in zip(self._accesses, bounds, bounds[1:], strict=False):
            self._count(event, since, until - since)
            self._place(event, since)
            self._last_placed = since
        self._accesses = []

    def _count(self, event: CacheAccess, start: int, cycles: int) -> None:
        writer, accesses = self._writer, int(event.accesses)
        flag, total = ("cache.hit", "totals.hits") if event.hit else ("cache.miss", "totals.misses")
        if not event.hit:
            writer.flag(start, "cache.filling", cycles)
        if cycles == accesses:
            writer.span(start, flag, total, accesses)
            return
        for access in range(accesses):
            cycle = start + access * cycles // accesses
            writer.flag(cycle, flag)
            writer.add(cycle, total)

    def _place(self, event: CacheAccess, cycle: int) -> None:
        line, set_index, way = event.line, int(event.set_index), int(event.way)
        values: dict[str, float] = {"cache.line": _line_number(line), "cache.write": bool(event.write)}
        values |= {"cache.set": set_index, "cache.way": way}
        if event.evicted_line is not None:
            self._writer.flag(cycle, "cache.evict")
            values |= self._vacate(event.evicted_line)
            values["cache.evicted_line"] = _line_number(event.evicted_line)
        slot, dirty = self._slot(set_index, way), bool(event.write or (event.hit and line in self._dirty))
        values |= self._vacate(line)
        if slot in self._lines_by_slot:
            self._vacate(self._lines_by_slot[slot])
        self._slots_by_line[line], self._lines_by_slot[slot] = slot, line
        if dirty:
            self._dirty.add(line)
        values |= {f"{slot}.valid": 1, f"{slot}.dirty": dirty, f"{slot}.line": _line_number(line)}
        self._writer.set(cycle, values)

    def _slot(self, set_index: int, way: int) -> str:
        if (set_index, way) not in self.slots:
            scope = self.slots[set_index, way] = slot_scope(set_index, way)
            self._writer.declare({f"{scope}.{name}": width for name, width in SLOT_SIGNALS.items()})
        return self.slots[set_index, way]

    def _vacate(self, line: int) -> dict[str, float]:
        """Forget where a line is, and give the signals of the slot that it leaves."""
        self._dirty.discard(line)
        if not (slot := self._slots_by_line.pop(line, None)):
            return {}
        del self._lines_by_slot[slot]
        return {f"{slot}.valid": 0, f"{slot}.dirty": 0}

    def _clean(self, line: int, cycle: int) -> None:
        if line in self._dirty:
            self._dirty.remove(line)
            self._writer.set(cycle, {f"{self._slots_by_line[line]}.dirty": 0})


class DramRecorder:
    """A transfer shows for as long as it says, and for as long as the socket is busy with it."""

    def __init__(self, writer: TraceWriter, accelerator: Accelerator) -> None:
        self._writer = writer
        self._simulator = accelerator.simulator
        self._busy_since: int | None = None
        self._held_wire: str | None = None
        # First, since a DRAM without a port of its own has its transfers made from these same events.
        accelerator.dram.target.transactions.subscribers.insert(0, self._on_transaction)
        accelerator.transfers.subscribe(self._on_transfer)

    def _on_transaction(self, event: Transaction) -> None:
        self._release(event.cycle)
        self._busy_since = None if event.done else event.cycle
        self._writer.keep_open(self, self._busy_since)

    def _on_transfer(self, event: DramTransfer) -> None:
        writer, kind = self._writer, "write" if event.write else "read"
        start = min(int(event.cycle), self._simulator.cycle)
        if self._busy_since is not None:
            start = max(start, self._busy_since) if self._held_wire else self._busy_since
            self._release(start)
            self._held_wire = f"dram.{kind}"
            writer.add(start, self._held_wire)
        # One that takes no time is still seen, for a cycle.
        cycles = int(event.latency_cycles + event.transfer_cycles)
        writer.flag(start, f"dram.{kind}", max(1, cycles))
        length_bytes = int(event.length_bytes)
        writer.set(start, {f"dram.{kind}_line": _line_number(event.line), "dram.bytes": length_bytes})
        writer.add(start, f"totals.dram_{kind}s")
        writer.add(start, "totals.dram_bytes", length_bytes)

    def _release(self, cycle: int) -> None:
        if self._held_wire:
            self._writer.add(cycle, self._held_wire, -1)
            self._held_wire = None
