"""A DPE with no comparator and no ready, and the grid of them."""

from typing import Any

from myhdl import always_comb, always_seq, block

from diamond_sim.components.hdl.arithmetic.units import multiplier
from diamond_sim.components.hdl.hierarchy import place, unused
from diamond_sim.components.hdl.paper.dpe import Tag, carry_tag
from diamond_sim.components.hdl.paper.grid import Products
from diamond_sim.components.hdl.pipeline import twin
from diamond_sim.components.hdl.wires import Numbered, ProductWires, Widths, Wire, WireBundle, bit, bits


class AElement(WireBundle):
    """An element of A in row i. Its column k follows from the cycle, so it is not carried."""

    def __init__(self, widths: Widths) -> None:
        self.valid = bit()
        self.i = bits(widths.index)
        self.value = bits(widths.value)


class BElement(WireBundle):
    """An element of B in column j."""

    def __init__(self, widths: Widths) -> None:
        self.valid = bit()
        self.j = bits(widths.index)
        self.value = bits(widths.value)


@block
def lean_dpe(
    clk: Wire,
    reset: Wire,
    stall: Wire,
    a_in: AElement,
    b_in: BElement,
    a_out: AElement,
    b_out: BElement,
    product: ProductWires,
    widths: Widths,
    latency: int,
) -> Any:
    """Multiply the elements of A and B that arrive together, and pass each of them on.

    Ports:
        reset         synchronous, active high; clears the valid bits, and no other register needs it
        a_in, a_out   elements of one diagonal of A, moving down
        b_in, b_out   elements of one diagonal of B, moving right
        product       (i of A, j of B, their product)
    Timing:
        An operand that is offered in cycle t is offered to the neighbour in cycle t + 1.
        Its product is valid in the cycle after that. Every output is a register.
    """
    result, number = bits(widths.value), widths.number
    begun = Tag(bit(), a_out.i, b_out.j)
    due = twin(begun) if latency else begun

    @always_comb
    def meet() -> None:
        begun.valid.next = a_out.valid and b_out.valid

    @always_seq(clk.posedge, reset=reset)
    def move_valid_bits() -> None:
        if not stall:
            a_out.valid.next = a_in.valid
            b_out.valid.next = b_in.valid
            product.valid.next = due.valid

    @always_seq(clk.posedge, reset=None)
    def move_elements() -> None:
        if not stall:
            a_out.i.next = a_in.i
            a_out.value.next = a_in.value
            b_out.j.next = b_in.j
            b_out.value.next = b_in.value
            product.i.next = due.i
            product.j.next = due.j
            product.value.next = result

    return (
        meet,
        move_valid_bits,
        move_elements,
        place("multiplier", *multiplier(a_out.value, b_out.value, result, number, clk, stall, latency)),
        [carry_tag(clk, reset, stall, begun, due, latency)] if latency else [],
    )


@block
def lean_grid(
    clk: Wire,
    reset: Wire,
    stall: Wire,
    column: Numbered[AElement],
    row: Numbered[BElement],
    product: Products,
    widths: Widths,
    latency: int,
) -> Any:
    """DPEs joined to their neighbours, A moving down and B moving right. There is no logic between them.

    Ports:
        column_<c>        a diagonal of A, into the top of column c
        row_<r>           a diagonal of B, into the left of row r
        product_<r>_<c>   the product of that DPE
    Timing:
        An operand moves by one DPE a cycle. Offer index k to column c in cycle k + c, and to row r in k + r.
    """
    parts = []
    from_above = [column[c] for c in range(len(column))]
    for r in range(len(row)):
        from_left = row[r]
        for c in range(len(column)):
            down, right = AElement(widths), BElement(widths)
            ports = (from_above[c], from_left, down, right, product[r][c])
            parts.append(place(f"dpe_{r}_{c}", lean_dpe, clk, reset, stall, *ports, widths, latency))
            from_above[c], from_left = down, right
        parts.append(unused(f"row_{r}", *vars(from_left).values()))
    return parts, [unused(f"column_{c}", *vars(leaving).values()) for c, leaving in enumerate(from_above)]
