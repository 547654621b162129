"""The grid with its feeders: all that a pass needs but the memories."""

from typing import Any

from myhdl import ConcatSignal, always_comb, block

from diamond_sim.components.hdl.feeder import Diagonal, Pacing, Setup, feeder
from diamond_sim.components.hdl.grid import Products, grid
from diamond_sim.components.hdl.hierarchy import place
from diamond_sim.components.hdl.wires import Numbered, OperandWires, Widths, Wire, WireBundle, bit, bits


class _Range(WireBundle):
    """The lowest and the highest first k of some feeders. Those that are switched off do not count."""

    def __init__(self, widths: Widths) -> None:
        self.lowest = bits(widths.index)
        self.highest = bits(widths.index)


@block
def _lane(enables: Wire, enable: Wire, pacing: Pacing, own: _Range, position: int) -> Any:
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
def _lower(left: Wire, right: Wire, result: Wire) -> Any:
    @always_comb
    def pick() -> None:
        result.next = left if left < right else right

    return pick


@block
def _higher(left: Wire, right: Wire, result: Wire) -> Any:
    @always_comb
    def pick() -> None:
        result.next = left if left > right else right

    return pick


@block
def _side(
    clk: Wire,
    reset: Wire,
    stall: Wire,
    start: Wire,
    enables: Wire,
    setup: Setup,
    diagonals: Numbered[Diagonal],
    operands: Numbered[OperandWires],
    busy: list[Wire],
    whole: _Range,
    lowest: Wire,
    highest_opposite: Wire,
    widths: Widths,
    of_a: bool,
) -> Any:
    """The feeders along one edge, and a tree that finds the `whole` range of their first k."""
    count = len(diagonals)
    # A heap: node n joins nodes 2n + 1 and 2n + 2, and the last `count` nodes are the feeders.
    nodes = [whole, *(_Range(widths) for _ in range(2 * count - 2))]
    parts = []
    pulses, switches = [start, *(bit() for _ in range(count))], [bit() for _ in range(count)]
    for n in range(count):
        pacing = Pacing(widths)
        pacing.lowest, pacing.highest = lowest, highest_opposite
        ports = (switches[n], pulses[n], pulses[n + 1], busy[n], setup, diagonals[n], pacing, operands[n])
        label = f"{'column' if of_a else 'row'}_feeder_{n}"
        parts.append(place(label, feeder, clk, reset, stall, *ports, of_a))
        parts.append(_lane(enables, switches[n], pacing, nodes[count - 1 + n], n))
    for n in range(count - 1):
        left, right = nodes[2 * n + 1], nodes[2 * n + 2]
        parts.append(_lower(left.lowest, right.lowest, nodes[n].lowest))
        parts.append(_higher(left.highest, right.highest, nodes[n].highest))
    return parts


@block
def core(
    clk: Wire,
    reset: Wire,
    stall: Wire,
    start: Wire,
    busy: Wire,
    setup: Setup,
    row_enable: Wire,
    column_enable: Wire,
    column: Numbered[Diagonal],
    row: Numbered[Diagonal],
    product: Products,
    widths: Widths,
    latency: int,
) -> Any:
    """Run one pass: feed A's diagonals into the columns and B's into the rows, and give out the products.

    Ports:
        start                       a pulse of one cycle, while not busy
        busy                        high in exactly the cycles of the pass, from the cycle after `start`
        setup                       the feed, N - 1, and the first and the last k of the tile
        row_enable, column_enable   one bit each; those in use are the lowest, without a gap
        column_<c>, row_<r>         a diagonal's offset, and the read port into its values
        product_<r>_<c>             the output FIFO of that DPE
    Timing:
        Column c and row r start feeding in cycles c and r. The last product may come a cycle after `busy`.
        The setup, the enables and the offsets are steady from `start` until not busy.
    """
    tops = Numbered([OperandWires(widths) for _ in range(len(column))])
    lefts = Numbered([OperandWires(widths) for _ in range(len(row))])
    a_busy, b_busy, grid_busy = [bit() for _ in range(len(column))], [bit() for _ in range(len(row))], bit()
    a_range, b_range, lowest = _Range(widths), _Range(widths), bits(widths.index)
    working = ConcatSignal(grid_busy, *a_busy, *b_busy)
    a_side = (column_enable, setup, column, tops, a_busy, a_range, lowest, b_range.highest)
    b_side = (row_enable, setup, row, lefts, b_busy, b_range, lowest, a_range.highest)
    dpes = (row_enable, column_enable, tops, lefts, product, grid_busy, widths, latency)

    @always_comb
    def activity() -> None:
        busy.next = working != 0

    return (
        place("dpes", grid, clk, reset, stall, *dpes),
        _side(clk, reset, stall, start, *a_side, widths, True),
        _side(clk, reset, stall, start, *b_side, widths, False),
        _lower(a_range.lowest, b_range.lowest, lowest),
        activity,
    )
