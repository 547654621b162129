"""The further stages of a pipelined multiplier."""

from collections import deque

from diamond_sim.tlm.channel import EMPTY, Channel
from diamond_sim.tlm.clock import Clock
from diamond_sim.tlm.kernel import Process


def delay_products(
    clock: Clock, made: list[list[Channel]], out: list[list[Channel]], cycles: int
) -> Process[None]:
    """Delay each DPE's product in registers, which share the grid's clock and so freeze with it."""
    sources, sinks = ([channel.data for row in rows for channel in row] for rows in (made, out))
    registers = deque([[EMPTY] * len(sources)] * (cycles - 1))
    while True:
        yield clock.rising
        registers.append([source.val for source in sources])
        for sink, product in zip(sinks, registers.popleft(), strict=True):
            if product or sink.val:
                sink.next = product
