"""Finding the lowest and the highest first k of a pass, which the paced and the aligned feed need."""

from typing import Any

from myhdl import always_comb, block

from diamond_sim.components.hdl.paper.feeder import Pacing
from diamond_sim.components.hdl.wires import Widths, Wire, WireBundle, bits


class Range(WireBundle):
    """The lowest and the highest first k of some feeders. Those that are switched off do not count."""

    def __init__(self, widths: Widths) -> None:
        self.lowest = bits(widths.index)
        self.highest = bits(widths.index)


@block
def lane(enables: Wire, enable: Wire, pacing: Pacing, own: Range, position: int) -> Any:
    leads, highest_index = position == 0, own.lowest.max - 1

    @always_comb
    def select() -> None:
        enable.next = enables[position]
        pacing.leads.next = leads
        own.highest.next = 0
        own.lowest.next = highest_index
        if enables[position]:
            own.lowest.next = pacing.first
            own.highest.next = pacing.first

    return select


@block
def lower(left: Wire, right: Wire, result: Wire) -> Any:
    @always_comb
    def pick() -> None:
        result.next = left if left < right else right

    return pick


@block
def higher(left: Wire, right: Wire, result: Wire) -> Any:
    @always_comb
    def pick() -> None:
        result.next = left if left > right else right

    return pick
