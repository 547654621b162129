"""Main memory."""

import math
from fractions import Fraction

from diamond_sim.components.config.hardware import Config
from diamond_sim.components.interfaces.events import DramTransfer
from diamond_sim.tlm.analysis import AnalysisPort
from diamond_sim.tlm.kernel import Process, wait_cycles
from diamond_sim.tlm.module import Module
from diamond_sim.tlm.payload import Command, Payload
from diamond_sim.tlm.sockets import TargetSocket


class DramTiming:
    """The latency, and ⌈bytes ÷ bandwidth⌉ if that is limited; or a device's time, rounded up to cycles."""

    def __init__(self, config: Config) -> None:
        self._device = config.device
        self._cycles_per_ns = config.clock_mhz / 1000
        self._latency_cycles = config.dram_latency_cycles
        # Exact, so that 21 bytes at 0.7 a cycle take 30 cycles and not 31.
        self._cycles_per_byte = 1 / Fraction(str(config.dram_bandwidth)) if config.dram_bandwidth else 0

    def cycles(self, write: bool, length_bytes: int, pieces: int = 1) -> tuple[int, int]:
        """Before the data moves, and while it does."""
        if not (device := self._device):
            return self._latency_cycles, math.ceil(length_bytes * self._cycles_per_byte)
        latency = self._whole_cycles(device.latency_ns[write])
        return latency, self._whole_cycles(device.nanoseconds(write, length_bytes, pieces)) - latency

    def _whole_cycles(self, nanoseconds: float) -> int:
        # Rounding first keeps a whole number of cycles from becoming the next one.
        return math.ceil(round(nanoseconds * self._cycles_per_ns, 9))


class Dram(Module):
    """Reads and writes whole lines. It models their time, not their contents.

    Ports:
        target      a line, or some blocks of sums, a transaction; a flush finds nothing to do
        transfers   a `DramTransfer` at the start of each
    """

    def __init__(self, name: str, parent: Module, config: Config) -> None:
        super().__init__(name, parent)
        self.target = TargetSocket[Payload, None]("target", self, self._serve)
        self.transfers = AnalysisPort[DramTransfer]()
        self._timing = DramTiming(config)

    def _serve(self, payload: Payload) -> Process[None]:
        command, address, length_bytes, _, pieces = payload
        if command is Command.FLUSH:
            return
        write = command is Command.WRITE
        latency, transfer = self._timing.cycles(write, length_bytes, pieces)
        self.transfers.write(
            DramTransfer(self.simulator.cycle, address, write, length_bytes, latency, transfer, pieces)
        )
        yield wait_cycles(latency + transfer)
