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


class Dram(Module):
    """Reads and writes whole lines. It models their time, not their contents.

    Ports:
        target      one line a transaction; a flush finds nothing to do
        transfers   a `DramTransfer` at the start of each
    Timing:
        The latency, and then ⌈bytes ÷ bandwidth⌉ cycles if the bandwidth is limited.
    """

    def __init__(self, name: str, parent: Module, config: Config) -> None:
        super().__init__(name, parent)
        self.target = TargetSocket[Payload, None]("target", self, self._serve)
        self.transfers = AnalysisPort[DramTransfer]()
        self._latency_cycles = config.dram_latency_cycles
        # Exact, so that 21 bytes at 0.7 a cycle take 30 cycles and not 31.
        self._cycles_per_byte = 1 / Fraction(str(config.dram_bandwidth)) if config.dram_bandwidth else 0

    def _serve(self, payload: Payload) -> Process[None]:
        if payload.command is Command.FLUSH:
            return
        latency, transfer = self._latency_cycles, math.ceil(payload.length_bytes * self._cycles_per_byte)
        write = payload.command is Command.WRITE
        self.transfers.write(
            DramTransfer(
                self.simulator.cycle, payload.address, write, payload.length_bytes, latency, transfer
            )
        )
        yield wait_cycles(latency + transfer)
