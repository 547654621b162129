"""The grid of DPEs."""

from typing import Any

from myhdl import ConcatSignal, always_comb, block

from diamond_sim.components.hdl.hierarchy import place, unused
from diamond_sim.components.hdl.paper.dpe import Status, dpe
from diamond_sim.components.hdl.pipeline import prolong
from diamond_sim.components.hdl.wires import Numbered, OperandWires, ProductWires, Widths, Wire, bit

Products = Numbered[Numbered[ProductWires]]


def product_ports(rows: int, columns: int, widths: Widths) -> Products:
    return Numbered([Numbered([ProductWires(widths) for _ in range(columns)]) for _ in range(rows)])


@block
def _crossing(row_enable: Wire, column_enable: Wire, enable: Wire, r: int, c: int) -> Any:
    @always_comb
    def both() -> None:
        enable.next = row_enable[r] and column_enable[c]

    return both


@block
def _drain(reset: Wire, leaving: OperandWires) -> Any:
    """The far edge of the grid, which drops operands. MyHDL has no constant driver, hence the reset."""

    @always_comb
    def accept() -> None:
        leaving.ready.next = not reset

    return accept


def _contents(operand: OperandWires) -> list[Wire]:
    return [wire for wire in vars(operand).values() if wire is not operand.ready]


@block
def grid(
    clk: Wire,
    reset: Wire,
    stall: Wire,
    row_enable: Wire,
    column_enable: Wire,
    column: Numbered[OperandWires],
    row: Numbered[OperandWires],
    product: Products,
    busy: Wire,
    widths: Widths,
    latency: int,
) -> Any:
    """DPEs joined to their neighbours, A moving down and B moving right.

    Ports:
        row_enable, column_enable   one bit each; those in use are the lowest, without a gap
        column_<c>                  a diagonal of A, into the top of column c
        row_<r>                     a diagonal of B, into the left of row r
        product_<r>_<c>             the output FIFO of that DPE
        busy                        some DPE holds an operand
    Timing:
        An operand moves by one DPE a cycle. Ready runs back through the rows and columns in use in one cycle.
    """
    parts, slots, sinks = [], [], []
    from_above = [column[c] for c in range(len(column))]
    for r in range(len(row)):
        from_left, enables = row[r], [bit() for _ in range(len(column))]
        for c in range(len(column)):
            down, right, status = OperandWires(widths), OperandWires(widths), Status()
            ports = (enables[c], from_above[c], from_left, down, right, product[r][c], status)
            parts.append(place(f"dpe_{r}_{c}", dpe, clk, reset, stall, *ports, widths, latency))
            parts.append(_crossing(row_enable, column_enable, enables[c], r, c))
            sinks.append(unused(f"status_{r}_{c}", status.multiply, status.hold))
            slots += [status.a_full, status.b_full]
            from_above[c], from_left = down, right
        parts.append(_drain(reset, from_left))
        sinks.append(unused(f"row_{r}", *_contents(from_left)))
    parts += [_drain(reset, leaving) for leaving in from_above]
    sinks += [unused(f"column_{c}", *_contents(leaving)) for c, leaving in enumerate(from_above)]
    occupied, holding = ConcatSignal(*slots), bit() if latency else busy
    if latency:
        parts.append(prolong(clk, reset, stall, holding, busy, latency))

    @always_comb
    def activity() -> None:
        holding.next = occupied != 0

    return parts, activity, sinks
