"""The lean grid with its feeders."""

from typing import Any

from myhdl import ConcatSignal, always_comb, always_seq, block, modbv

from diamond_sim.components.hdl.edge import feeder_chain
from diamond_sim.components.hdl.grid import Products
from diamond_sim.components.hdl.hierarchy import place
from diamond_sim.components.hdl.lean.feeder import lean_feeder
from diamond_sim.components.hdl.lean.grid import AElement, BElement, lean_grid
from diamond_sim.components.hdl.pipeline import prolong
from diamond_sim.components.hdl.wires import Numbered, Widths, Wire, bit, bits
from diamond_sim.components.hdl.xor_core import Tile


@block
def _follow(clk: Wire, reset: Wire, stall: Wire, feeders: list[Wire], crossed: Wire, active: Wire) -> Any:
    """Whether an edge still feeds, or its operands are crossing the lanes in use. No DPE need be asked."""
    lanes = len(crossed)
    # MyHDL joins no fewer than two.
    feeding, wake = ConcatSignal("0", *feeders), bits(lanes)

    @always_seq(clk.posedge, reset=reset)
    def trail() -> None:
        moved = modbv(0)[lanes:]
        if not stall:
            moved[:] = wake << 1
            moved[0] = feeding != 0
            wake.next = moved & crossed

    @always_comb
    def either() -> None:
        active.next = feeding != 0 or wake != 0

    return trail, either


@block
def lean_core(
    clk: Wire,
    reset: Wire,
    stall: Wire,
    start: Wire,
    busy: Wire,
    setup: Tile,
    row_enable: Wire,
    column_enable: Wire,
    column: Numbered[Any],
    row: Numbered[Any],
    product: Products,
    widths: Widths,
    latency: int,
) -> Any:
    """Run one pass of the aligned feed: A's diagonals go into the columns, and B's into the rows.

    Ports:
        start                       a pulse of one cycle, while not busy
        busy                        high from the cycle after `start`: for the first read, then for the pass
        setup_tile_first            the lowest k that a diagonal in use has in the tile, or any lower one
        row_enable, column_enable   one bit each; those in use are the lowest, without a gap
        column_<c>, row_<r>         a diagonal, and the read port into its values, which answers a cycle late
        product_<r>_<c>             the product of that DPE
    Timing:
        Cycle 0 of the pass is the second after `start`. The last product may come a cycle after `busy`.
        The setup, the enables and the diagonals are steady from `start` until not busy.
    """
    tops = Numbered([AElement(widths) for _ in range(len(column))])
    lefts = Numbered([BElement(widths) for _ in range(len(row))])
    a_busy, b_busy = [bit() for _ in range(len(column))], [bit() for _ in range(len(row))]
    a_active, b_active, moving = bit(), bit(), bit() if latency else busy

    @always_comb
    def activity() -> None:
        moving.next = a_active or b_active

    return (
        place("dpes", lean_grid, clk, reset, stall, tops, lefts, product, widths, latency),
        feeder_chain(lean_feeder, clk, reset, stall, start, column_enable, setup, column, tops, a_busy, True),
        feeder_chain(lean_feeder, clk, reset, stall, start, row_enable, setup, row, lefts, b_busy, False),
        _follow(clk, reset, stall, a_busy, row_enable, a_active),
        _follow(clk, reset, stall, b_busy, column_enable, b_active),
        activity,
        [prolong(clk, reset, stall, moving, busy, latency)] if latency else [],
    )
