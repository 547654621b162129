"""The index builder that reads its diagonal a cycle ahead."""

from typing import Any

from myhdl import always_comb, always_seq, block, concat, modbv

from diamond_sim.components.hdl.paper.feeder import Diagonal
from diamond_sim.components.hdl.paper.xor_feeder import Tile, XorDiagonal
from diamond_sim.components.hdl.pipeline import register
from diamond_sim.components.hdl.wires import Widths, Wire, WireBundle, bit, bits


class LeanSetup(Tile):
    def __init__(self, widths: Widths) -> None:
        self.last_index = bits(widths.index)
        super().__init__(widths)


class LeanDiagonal(Diagonal):
    """A diagonal whose value comes a cycle after `read`, and stays until the next one."""

    def __init__(self, widths: Widths) -> None:
        super().__init__(widths)
        self.read = bit()


class LeanXorDiagonal(XorDiagonal):
    def __init__(self, widths: Widths) -> None:
        super().__init__(widths)
        self.read = bit()


class _Place(WireBundle):
    """A feeder's k and other index, whether the matrix has that element, and whether it is the last."""

    def __init__(self, width: int) -> None:
        self.k = bits(width)
        self.outer = bits(width)
        self.present = bit()
        self.final = bit()


@block
def _by_offset(counting: Wire, setup: LeanSetup, diagonal: Diagonal, at: _Place, of_a: bool) -> Any:
    width = len(at.k)

    @always_comb
    def locate() -> None:
        # In two's complement. It is negative until the diagonal begins.
        outer = modbv(0)[width + 1 :]
        if of_a:
            outer[:] = concat(False, at.k) - diagonal.offset
        else:
            outer[:] = concat(False, at.k) + diagonal.offset
        at.outer.next = outer[width:]
        at.present.next = counting and not outer[width]
        at.final.next = at.k == setup.tile_last or outer == concat(False, setup.last_index)
        diagonal.address.next = at.k
        if diagonal.offset[width] != of_a:
            diagonal.address.next = outer[width:]

    return locate


@block
def _by_mask(counting: Wire, setup: Tile, diagonal: XorDiagonal, at: _Place, of_a: bool) -> Any:
    @always_comb
    def locate() -> None:
        at.outer.next = at.k ^ diagonal.mask
        at.present.next = counting
        at.final.next = at.k == setup.tile_last
        if of_a:
            diagonal.address.next = at.k
        else:
            diagonal.address.next = at.k ^ diagonal.mask

    return locate


@block
def lean_feeder(
    clk: Wire,
    reset: Wire,
    stall: Wire,
    enable: Wire,
    start: Wire,
    start_next: Wire,
    busy: Wire,
    setup: Tile,
    diagonal: LeanDiagonal | LeanXorDiagonal,
    operand: Any,
    of_a: bool,
) -> Any:
    """Count through the k of a tile, one in each cycle, and offer the diagonal's element where it has one.

    Ports:
        start, start_next   a pulse that starts this feeder if enabled, and the same a cycle later
        busy                elements are still to be handed over
        diagonal            at an edge with `read` high, the memory must put the word at `address` on `value`
    Timing:
        Index k is read k - tile_first + 1 cycles after `start`, and offered in the cycle after that.
        The setup and the diagonal are steady from `start` until not busy.
    """
    counting, at = bit(), _Place(len(diagonal.address))
    by_key = _by_mask if isinstance(diagonal, XorDiagonal) else _by_offset

    @always_seq(clk.posedge, reset=reset)
    def count() -> None:
        if not stall:
            start_next.next = start and enable
            operand.valid.next = at.present
            if start and enable:
                counting.next = True
                at.k.next = setup.tile_first
            elif counting:
                counting.next = not at.final
                at.k.next = at.k + 1

    @always_comb
    def offer() -> None:
        diagonal.read.next = False
        if not stall:
            diagonal.read.next = at.present
        operand.value.next = diagonal.value
        busy.next = counting or operand.valid

    return (
        count,
        offer,
        by_key(counting, setup, diagonal, at, of_a),
        register(clk, None, stall, at.outer, operand.i if of_a else operand.j),
    )
