"""The index builder for XOR diagonals."""

from typing import Any

from myhdl import always_comb, always_seq, block

from diamond_sim.components.hdl.wires import OperandWires, Widths, Wire, WireBundle, bits


class Tile(WireBundle):
    """The range of k in a pass, with both of its ends."""

    def __init__(self, widths: Widths) -> None:
        self.tile_first = bits(widths.index)
        self.tile_last = bits(widths.index)


class XorDiagonal(WireBundle):
    """A diagonal's mask i xor j, and a read port into its stored values."""

    def __init__(self, widths: Widths) -> None:
        self.mask = bits(widths.index)
        self.address = bits(widths.index)
        self.value = bits(widths.value)


@block
def xor_feeder(
    clk: Wire,
    reset: Wire,
    stall: Wire,
    enable: Wire,
    start: Wire,
    start_next: Wire,
    busy: Wire,
    setup: Tile,
    diagonal: XorDiagonal,
    operand: OperandWires,
    of_a: bool,
) -> Any:
    """Offer one XOR diagonal's element at each k of a tile, in ascending k. The other index is k xor mask.

    Ports:
        start, start_next   a pulse that starts this feeder if enabled, and the same a cycle later
        busy                elements are still to be handed over
        diagonal            the value at `address`, which is j, must come back in the same cycle
    Timing:
        The first operand is valid in the cycle after `start`.
        The setup and the mask are steady from `start` until not busy.
    """
    k, outer = (operand.j, operand.i) if of_a else (operand.i, operand.j)

    @always_seq(clk.posedge, reset=reset)
    def count() -> None:
        if not stall:
            start_next.next = start and enable
            if start and enable:
                busy.next = True
                k.next = setup.tile_first
            elif busy and operand.ready:
                busy.next = k != setup.tile_last
                k.next = k + 1

    @always_comb
    def offer() -> None:
        operand.valid.next = busy
        operand.live.next = busy
        outer.next = 0
        operand.value.next = 0
        if busy:
            outer.next = k ^ diagonal.mask
            operand.value.next = diagonal.value

    @always_comb
    def fetch() -> None:
        diagonal.address.next = operand.j

    return count, offer, fetch
