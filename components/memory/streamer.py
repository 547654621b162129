"""The way of a window's states between DRAM and the grid, past the cache."""

from collections.abc import Iterator

from diamond_sim.tlm.kernel import Process
from diamond_sim.tlm.module import Module
from diamond_sim.tlm.payload import Payload
from diamond_sim.tlm.sockets import InitiatorSocket, TargetSocket


class Streamer(Module):
    """Fills the rows' buffers and the banks from DRAM, and empties the banks into it.

    Ports:
        target   a read or a write of some bytes
        memory   the same, to DRAM, with a negative address of its own
    Timing:
        It takes the DRAM's time for one piece, so the strides of a window cost nothing.
    """

    def __init__(self, name: str, parent: Module, addresses: Iterator[int]) -> None:
        super().__init__(name, parent)
        self.target = TargetSocket[Payload, None]("target", self, self._serve)
        self.memory = InitiatorSocket[Payload, None]("memory", self)
        self._addresses = addresses

    def _serve(self, payload: Payload) -> Process[None]:
        return self.memory.transport(payload._replace(address=next(self._addresses)))
