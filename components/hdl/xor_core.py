"""The index builder and the core for XOR diagonals, on the same grid."""

from typing import Any

from myhdl import ConcatSignal, always_comb, always_seq, block

from diamond_sim.components.hdl.edge import feeder_chain
from diamond_sim.components.hdl.grid import Products, grid
from diamond_sim.components.hdl.hierarchy import place
from diamond_sim.components.hdl.wires import Numbered, OperandWires, Widths, Wire, WireBundle, bit, bits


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


@block
def xor_core(
    clk: Wire,
    reset: Wire,
    stall: Wire,
    start: Wire,
    busy: Wire,
    setup: Tile,
    row_enable: Wire,
    column_enable: Wire,
    column: Numbered[XorDiagonal],
    row: Numbered[XorDiagonal],
    product: Products,
    widths: Widths,
    latency: int,
) -> Any:
    """Run one pass: feed A's XOR diagonals into the columns and B's into the rows, and give out the products.

    Ports:
        start                       a pulse of one cycle, while not busy
        busy                        high in exactly the cycles of the pass, from the cycle after `start`
        setup                       the first and the last k of the tile
        row_enable, column_enable   one bit each; those in use are the lowest, without a gap
        column_<c>, row_<r>         a diagonal's mask, and the read port into its values
        product_<r>_<c>             the output FIFO of that DPE
    Timing:
        Column c and row r start feeding in cycles c and r. The last product may come a cycle after `busy`.
        The setup, the enables and the masks are steady from `start` until not busy.
    """
    tops = Numbered([OperandWires(widths) for _ in range(len(column))])
    lefts = Numbered([OperandWires(widths) for _ in range(len(row))])
    a_busy, b_busy, grid_busy = [bit() for _ in range(len(column))], [bit() for _ in range(len(row))], bit()
    working = ConcatSignal(grid_busy, *a_busy, *b_busy)
    dpes = (row_enable, column_enable, tops, lefts, product, grid_busy, widths, latency)

    @always_comb
    def activity() -> None:
        busy.next = working != 0

    return (
        place("dpes", grid, clk, reset, stall, *dpes),
        feeder_chain(xor_feeder, clk, reset, stall, start, column_enable, setup, column, tops, a_busy, True),
        feeder_chain(xor_feeder, clk, reset, stall, start, row_enable, setup, row, lefts, b_busy, False),
        activity,
    )
