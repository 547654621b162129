"""What a part of your own is written with. docs/parts.md gives each role's contract."""

from diamond_sim.components.accumulators.deferred import DeferredBank
from diamond_sim.components.accumulators.stepped import SteppedBank
from diamond_sim.components.grid.transaction_level import TransactionGrid
from diamond_sim.components.interfaces.events import BankFull, CacheAccess, DramTransfer
from diamond_sim.tlm.analysis import AnalysisPort
from diamond_sim.tlm.kernel import Event, wait_cycles
from diamond_sim.tlm.module import Module
from diamond_sim.tlm.payload import Command, Payload
from diamond_sim.tlm.sockets import InitiatorSocket, TargetSocket
from diamond_sim.tlm.wires import Count, Wire

__all__ = [
    "AnalysisPort",
    "BankFull",
    "CacheAccess",
    "Command",
    "Count",
    "DeferredBank",
    "DramTransfer",
    "Event",
    "InitiatorSocket",
    "Module",
    "Payload",
    "SteppedBank",
    "TargetSocket",
    "TransactionGrid",
    "Wire",
    "wait_cycles",
]
