"""The cache that the docs of the second release gave."""

from diamond_sim.parts import (
    AnalysisPort,
    CacheAccess,
    Command,
    InitiatorSocket,
    Module,
    Payload,
    TargetSocket,
    wait_cycles,
)


class FifoCache(Module):
    def __init__(self, name, parent, config):
        super().__init__(name, parent)
        self.target = TargetSocket("target", self, self.serve)
        self.memory = InitiatorSocket("memory", self)
        self.accesses = AnalysisPort()
        self.config, self.ways, self.dirty = config, {}, {}  # Both by line; `ways` has the oldest first.

    def serve(self, payload):
        if payload.command is Command.FLUSH:
            for write_back in [*self.dirty.values(), payload]:
                yield from self.memory.transport(write_back)
            return
        line, write, hits = payload.address, payload.command is Command.WRITE, payload.accesses
        if line not in self.ways:
            sets, ways = self.config.cache
            victim = next(iter(self.ways)) if len(self.ways) == sets * ways else None
            way = self.ways[line] = self.ways.pop(victim, len(self.ways))
            cycle, hits = self.simulator.cycle, hits - 1
            self.accesses.write(
                CacheAccess(cycle, line, 0, way, write, False, 1, victim, victim in self.dirty)
            )
            yield wait_cycles(self.config.cache_hit_cycles + self.config.cache_miss_cycles)
            if victim in self.dirty:
                yield from self.memory.transport(self.dirty.pop(victim))
            yield from self.memory.transport(Payload(Command.READ, line, payload.length_bytes))
        if write:
            self.dirty[line] = Payload(Command.WRITE, line, payload.length_bytes)
        if hits:
            self.accesses.write(
                CacheAccess(self.simulator.cycle, line, 0, self.ways[line], write, True, hits)
            )
            yield wait_cycles(hits * self.config.cache_hit_cycles)
