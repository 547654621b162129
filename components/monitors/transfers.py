"""Transfers for a DRAM that reports none of its own."""

from diamond_sim.components.interfaces.events import DramTransfer
from diamond_sim.tlm.analysis import AnalysisPort
from diamond_sim.tlm.payload import Command, Payload
from diamond_sim.tlm.sockets import TargetSocket, Transaction


def transfers_at(target: TargetSocket[Payload, None]) -> AnalysisPort[DramTransfer]:
    """One for each read or write that the socket serves. Its length is not known yet, and is given as 0."""
    port = AnalysisPort[DramTransfer]()

    def on_transaction(event: Transaction) -> None:
        payload = event.request
        if not event.done and payload.command is not Command.FLUSH:
            write = payload.command is Command.WRITE
            port.write(
                DramTransfer(event.cycle, payload.address, write, payload.length_bytes, 0, 0, payload.pieces)
            )

    target.transactions.subscribe(on_transaction)
    return port
