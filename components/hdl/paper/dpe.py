"""The diagonal processing element."""

from typing import Any

from myhdl import always_comb, always_seq, block

from diamond_sim.components.hdl.arithmetic.units import multiplier
from diamond_sim.components.hdl.hierarchy import place
from diamond_sim.components.hdl.pipeline import delay, twin
from diamond_sim.components.hdl.wires import OperandWires, ProductWires, Widths, Wire, WireBundle, bit, bits


class Status(WireBundle):
    """What a DPE holds and does in this cycle."""

    def __init__(self) -> None:
        self.a_full = bit()
        self.b_full = bit()
        self.multiply = bit()
        self.hold = bit()


class Tag(WireBundle):
    """Whether a stage of the multiplier holds a product, and of which element."""

    def __init__(self, valid: Wire, i: Wire, j: Wire) -> None:
        self.valid = valid
        self.i = i
        self.j = j


@block
def carry_tag(clk: Wire, reset: Wire, stall: Wire, begun: Tag, due: Tag, latency: int) -> Any:
    return (
        delay(clk, reset, stall, begun.valid, due.valid, latency),
        delay(clk, None, stall, begun.i, due.i, latency),
        delay(clk, None, stall, begun.j, due.j, latency),
    )


@block
def _slot(
    clk: Wire,
    reset: Wire,
    stall: Wire,
    enable: Wire,
    entering: OperandWires,
    leaving: OperandWires,
    full: Wire,
) -> Any:
    """A one-slot FIFO that can be refilled in the cycle in which it drains."""

    @always_comb
    def vacancy() -> None:
        entering.ready.next = not full or (leaving.valid and leaving.ready)

    @always_seq(clk.posedge, reset=reset)
    def store() -> None:
        if not stall:  # noqa: SIM102 - conversion drops this test where there is no such port
            if entering.ready:
                full.next = entering.valid and enable
                if entering.valid and enable:
                    leaving.i.next = entering.i
                    leaving.j.next = entering.j
                    leaving.value.next = entering.value
                    leaving.live.next = entering.live

    return vacancy, store


@block
def dpe(
    clk: Wire,
    reset: Wire,
    stall: Wire,
    enable: Wire,
    a_in: OperandWires,
    b_in: OperandWires,
    a_out: OperandWires,
    b_out: OperandWires,
    product: ProductWires,
    status: Status,
    widths: Widths,
    latency: int,
) -> Any:
    """Multiply an element of A by an element of B when A's column j equals B's row i.

    Ports:
        reset         synchronous, active high; empties the three FIFOs
        enable        while low, operands are taken and dropped
        a_in, a_out   elements of one diagonal of A, moving down
        b_in, b_out   elements of one diagonal of B, moving right
        product       (i of A, j of B, their product), which cannot be refused
        status        what the DPE holds and does in this cycle
    Timing:
        An operand taken at the end of cycle t can be multiplied and leave in cycle t + 1.
        Its product is valid in the cycle after that.
        On a mismatch the smaller index leaves and the larger is held. A lone operand leaves.
        If an operand that must leave cannot, nothing happens.
        The ready outputs depend combinationally on the ready inputs, and on no other input.
    """
    a_must_leave, b_must_leave = bit(), bit()
    result, number = bits(widths.value), widths.number
    begun = Tag(status.multiply, a_out.i, b_out.j)
    due = twin(begun) if latency else begun

    @always_comb
    def comparator() -> None:
        a_must_leave.next = status.a_full and (not status.b_full or a_out.j <= b_out.i)
        b_must_leave.next = status.b_full and (not status.a_full or b_out.i <= a_out.j)

    @always_comb
    def control() -> None:
        a_free = bool(not a_must_leave or a_out.ready)
        b_free = bool(not b_must_leave or b_out.ready)
        meeting = bool(status.a_full and status.b_full and a_free and b_free)
        a_out.valid.next = a_must_leave and b_free
        b_out.valid.next = b_must_leave and a_free
        status.multiply.next = meeting and a_must_leave and b_must_leave and a_out.live and b_out.live
        status.hold.next = meeting and a_must_leave != b_must_leave

    @always_seq(clk.posedge, reset=reset)
    def output_fifo() -> None:
        if not stall:
            product.valid.next = due.valid
            if due.valid:
                product.i.next = due.i
                product.j.next = due.j
                product.value.next = result

    return (
        _slot(clk, reset, stall, enable, a_in, a_out, status.a_full),
        _slot(clk, reset, stall, enable, b_in, b_out, status.b_full),
        comparator,
        control,
        place("multiplier", *multiplier(a_out.value, b_out.value, result, number, clk, stall, latency)),
        [carry_tag(clk, reset, stall, begun, due, latency)] if latency else [],
        output_fifo,
    )
