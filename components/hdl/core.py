"""The shell of every core: a grid with a chain of feeders along each of two edges."""

from collections.abc import Callable
from typing import Any, NamedTuple

from myhdl import ConcatSignal, always_comb, block

from diamond_sim.components.hdl.hierarchy import Logic, place, unused
from diamond_sim.components.hdl.lean.activity import lean_activity
from diamond_sim.components.hdl.lean.grid import lean_grid
from diamond_sim.components.hdl.paper.feeder import Pacing
from diamond_sim.components.hdl.paper.grid import Products, grid
from diamond_sim.components.hdl.paper.pacing import Range, higher, lane, lower
from diamond_sim.components.hdl.wires import Numbered, OperandWires, Widths, Wire, WireBundle, bit, bits

Bundle = Callable[[Widths], WireBundle]


class CoreKind(NamedTuple):
    """What tells the cores apart. The feeders of one that `is_paced` hear of each other's first k."""

    description: str
    feeder: Logic
    setup: Bundle
    diagonal: Bundle
    a_operand: Bundle = OperandWires
    b_operand: Bundle = OperandWires
    is_paced: bool = False
    is_lean: bool = False


@block
def _select(enables: Wire, enable: Wire, position: int) -> Any:
    @always_comb
    def own() -> None:
        enable.next = enables[position]

    return own


@block
def _side(
    clk: Wire,
    reset: Wire,
    stall: Wire,
    start: Wire,
    enables: Wire,
    setup: WireBundle,
    diagonals: Numbered[Any],
    operands: Numbered[Any],
    busy: list[Wire],
    whole: Range,
    lowest: Wire,
    highest_opposite: Wire,
    widths: Widths,
    kind: CoreKind,
    of_a: bool,
) -> Any:
    """The feeders along one edge, which start in turn. If paced, a tree finds their `whole` range."""
    count, edge, parts = len(diagonals), "column" if of_a else "row", []
    # A heap: node n joins nodes 2n + 1 and 2n + 2, and the last `count` nodes are the feeders.
    nodes = [whole, *(Range(widths) for _ in range(2 * count - 2))]
    pulses, switches = [start, *(bit() for _ in range(count))], [bit() for _ in range(count)]
    for n in range(count):
        ports = [switches[n], pulses[n], pulses[n + 1], busy[n], setup, diagonals[n]]
        if kind.is_paced:
            pacing = Pacing(widths)
            pacing.lowest, pacing.highest = lowest, highest_opposite
            ports.append(pacing)
        parts.append(place(f"{edge}_feeder_{n}", kind.feeder, clk, reset, stall, *ports, operands[n], of_a))
        if kind.is_paced:
            parts.append(lane(enables, switches[n], pacing, nodes[count - 1 + n], n))
        else:
            parts.append(_select(enables, switches[n], n))
    for n in range(count - 1 if kind.is_paced else 0):
        left, right = nodes[2 * n + 1], nodes[2 * n + 2]
        parts.append(lower(left.lowest, right.lowest, nodes[n].lowest))
        parts.append(higher(left.highest, right.highest, nodes[n].highest))
    return parts, unused(f"{edge}_start", pulses[-1])


@block
def core(
    clk: Wire,
    reset: Wire,
    stall: Wire,
    start: Wire,
    busy: Wire,
    setup: WireBundle,
    row_enable: Wire,
    column_enable: Wire,
    column: Numbered[Any],
    row: Numbered[Any],
    product: Products,
    widths: Widths,
    latency: int,
    kind: CoreKind,
) -> Any:
    """{kind.description}"""
    tops = Numbered([kind.a_operand(widths) for _ in range(len(column))])
    lefts = Numbered([kind.b_operand(widths) for _ in range(len(row))])
    a_busy, b_busy, grid_busy = [bit() for _ in range(len(column))], [bit() for _ in range(len(row))], bit()
    a_range, b_range, lowest = Range(widths), Range(widths), bits(widths.index)
    a_side = (column_enable, setup, column, tops, a_busy, a_range, lowest, b_range.highest)
    b_side = (row_enable, setup, row, lefts, b_busy, b_range, lowest, a_range.highest)
    enables = (row_enable, column_enable)
    if kind.is_lean:
        dpes = place("dpes", lean_grid, clk, reset, stall, tops, lefts, product, widths, latency)
        activity = lean_activity(clk, reset, stall, a_busy, b_busy, *enables, busy, latency)
    else:
        dpes = place(
            "dpes", grid, clk, reset, stall, *enables, tops, lefts, product, grid_busy, widths, latency
        )
        working = ConcatSignal(grid_busy, *a_busy, *b_busy)

        @always_comb
        def activity() -> None:
            busy.next = working != 0

    return (
        dpes,
        _side(clk, reset, stall, start, *a_side, widths, kind, True),
        _side(clk, reset, stall, start, *b_side, widths, kind, False),
        [lower(a_range.lowest, b_range.lowest, lowest)] if kind.is_paced else [],
        activity,
    )
