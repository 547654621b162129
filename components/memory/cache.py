"""The set-associative cache between the controller and DRAM."""

from collections import defaultdict
from dataclasses import dataclass

from diamond_sim.components.config.hardware import Config
from diamond_sim.components.interfaces.events import CacheAccess
from diamond_sim.tlm.analysis import AnalysisPort
from diamond_sim.tlm.kernel import Process, wait_cycles
from diamond_sim.tlm.module import Module
from diamond_sim.tlm.payload import Command, Payload
from diamond_sim.tlm.sockets import InitiatorSocket, TargetSocket


@dataclass(slots=True)
class _Resident:
    line: int
    way: int
    length_bytes: int
    dirty: bool = False


class Cache(Module):
    """LRU, write-back and write-allocate. A line's set is its address modulo the number of sets.

    Ports:
        target     bursts of accesses to one line, or a flush
        memory     whole lines, to and from the next level
        accesses   a `CacheAccess` at the start of each miss and each run of hits
    Timing:
        Every access takes `cache_hit_cycles`. A miss adds `cache_miss_cycles`, then the write-back
        of a dirty victim, then the read of the line, which a write without `write_fetch` leaves out.
        A flush writes each dirty line back, and is passed on.
    """

    def __init__(self, name: str, parent: Module, config: Config) -> None:
        super().__init__(name, parent)
        self.target = TargetSocket[Payload, None]("target", self, self._serve)
        self.memory = InitiatorSocket[Payload, None]("memory", self)
        self.accesses = AnalysisPort[CacheAccess]()
        self._config = config
        self._set_count, self._way_count = config.cache
        # Each set maps lines to residents, the least recently used first.
        self._sets: dict[int, dict[int, _Resident]] = defaultdict(dict)

    def contents(self) -> tuple[object, ...]:
        """All that its timing from now on depends on. A line's way is only a name."""
        return tuple(
            (resident.line, resident.length_bytes, resident.dirty)
            for _, residents in sorted(self._sets.items())
            for resident in residents.values()
        )

    def _serve(self, payload: Payload) -> Process[None]:
        if payload.command is Command.FLUSH:
            for _, residents in sorted(self._sets.items()):
                for resident in residents.values():
                    yield from self._write_back(resident)
            yield from self.memory.transport(payload)
            return
        line, write, hits = payload.address, payload.command is Command.WRITE, payload.accesses
        set_index = line % self._set_count
        residents = self._sets[set_index]
        if line in residents:
            resident = residents.pop(line)
        else:
            resident = yield from self._miss(payload, set_index)
            hits -= 1
        residents[line] = resident
        resident.dirty |= write
        if hits:
            self.accesses.write(
                CacheAccess(self.simulator.cycle, line, set_index, resident.way, write, True, hits)
            )
            yield wait_cycles(hits * self._config.cache_hit_cycles)

    def _miss(self, payload: Payload, set_index: int) -> Process[_Resident]:
        residents = self._sets[set_index]
        victim = residents.pop(next(iter(residents))) if len(residents) == self._way_count else None
        way = victim.way if victim else len(residents)
        evicted = (victim.line, victim.dirty) if victim else (None, False)
        write = payload.command is Command.WRITE
        self.accesses.write(
            CacheAccess(self.simulator.cycle, payload.address, set_index, way, write, False, 1, *evicted)
        )
        yield wait_cycles(self._config.cache_hit_cycles + self._config.cache_miss_cycles)
        if victim and victim.dirty:
            yield from self._write_back(victim)
        if self._config.write_fetch or not write:
            yield from self.memory.transport(Payload(Command.READ, payload.address, payload.length_bytes))
        return _Resident(payload.address, way, payload.length_bytes)

    def _write_back(self, resident: _Resident) -> Process[None]:
        if resident.dirty:
            yield from self.memory.transport(Payload(Command.WRITE, resident.line, resident.length_bytes))
            resident.dirty = False
