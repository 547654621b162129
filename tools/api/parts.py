"""What a part of your own is written with. docs/parts.md gives each role's contract."""

from diamond_sim.components.accumulators.deferred import DeferredBank
from diamond_sim.components.accumulators.stepped import SteppedBank
from diamond_sim.components.grid.transaction_level import TransactionGrid
from diamond_sim.components.interfaces.events import CacheAccess, DramTransfer
from diamond_sim.tlm.analysis import AnalysisPort
from diamond_sim.tlm.kernel import wait_cycles
from diamond_sim.tlm.module import Module
from diamond_sim.tlm.payload import Command, Payload
from diamond_sim.tlm.sockets import InitiatorSocket, TargetSocket

__all__ = [
    "AnalysisPort",
    "CacheAccess",
    "Command",
    "DeferredBank",
    "DramTransfer",
    "InitiatorSocket",
    "Module",
    "Payload",
    "SteppedBank",
    "TargetSocket",
    "TransactionGrid",
    "wait_cycles",
]
