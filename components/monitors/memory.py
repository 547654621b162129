"""Holding any cache to what it moves, since a payload carries no data that could come out wrong."""

from diamond_sim.tlm.analysis import AnalysisPort
from diamond_sim.tlm.payload import Command
from diamond_sim.tlm.sockets import Transaction

_READ, _WRITE = Command.READ, Command.WRITE


class MemoryMonitor:
    """A line that is read was fetched or written before, and a written line reaches DRAM by the flush.

    It sees only the sockets on both sides of the cache, which may hold a line anywhere and for any time.
    Lines are numbered by first touch, so it need not list those that it has judged.
    Ports:
        faults   a sentence for each violation
    """

    def __init__(self) -> None:
        self.faults = AnalysisPort[str]()
        self.first_fault: str | None = None
        self._first_untouched = 0
        self._fetched_ahead: set[int] = set()
        # The cycle in which each line was written that has not reached DRAM since.
        self._dirty: dict[int, int] = {}

    def on_cache(self, event: Transaction) -> None:
        cycle, payload, done = event
        command = payload.command
        if not done:
            if command is _WRITE:
                self._dirty[payload.address] = cycle
        elif command is not _READ and command is not _WRITE:
            self._end_flush(cycle)
        elif (line := payload.address) >= self._first_untouched:
            self._first_untouched = line + 1
            if line in self._fetched_ahead:
                self._fetched_ahead.remove(line)
            elif command is _READ:
                self._refuse(f"line {line} was read in cycle {cycle:,}, before it was fetched or written")

    def on_dram(self, event: Transaction) -> None:
        _, payload, done = event
        if not done:
            return
        if payload.command is _WRITE:
            self._dirty.pop(payload.address, None)
        elif payload.command is _READ and payload.address >= self._first_untouched:
            self._fetched_ahead.add(payload.address)

    def _end_flush(self, cycle: int) -> None:
        for line, written in self._dirty.items():
            self._refuse(
                f"line {line} was written in cycle {written:,}, and had not reached DRAM when the flush "
                f"ended in cycle {cycle:,}"
            )
        self._dirty.clear()

    def _refuse(self, fault: str) -> None:
        self.first_fault = self.first_fault or fault
        self.faults.write(fault)
