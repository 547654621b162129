"""The add path of an accumulator whose memory answers a cycle late."""

from typing import Any

from myhdl import always_comb, always_seq, block

from diamond_sim.components.hdl.arithmetic.units import unit
from diamond_sim.components.hdl.hierarchy import place, unused
from diamond_sim.components.hdl.paper.accumulator import Write
from diamond_sim.components.hdl.wires import ProductWires, Widths, Wire, bit, bits


@block
def lean_accumulator(
    clk: Wire, reset: Wire, product: ProductWires, read: Write, write: Write, widths: Widths, is_xor: bool
) -> Any:
    """Add one product a cycle to its element of an output diagonal, whose sums lie in a memory outside.

    Ports:
        product   a term of element (i, j), which is stored at address min(i, j)
        read      at an edge with `enable` high, the memory must put the sum at `address` on `value`
        write     a new sum, which the memory takes at the end of the cycle in which `enable` is high
    Timing:
        A product of cycle t is written in cycle t + 2. Terms of one element may follow each other directly.
        What the memory reads from an address while that is being written does not matter.
    """
    term, written, so_far, total = Write(widths), bits(widths.value), bits(widths.value), bits(widths.value)
    follows_last, follows_last_but_one = bit(), bit()
    # XOR diagonals need no i, and MyHDL would refuse the port as unused.
    product.i.read = True

    @always_comb
    def locate() -> None:
        read.enable.next = product.valid
        if is_xor:
            read.address.next = product.j
        else:
            read.address.next = product.i if product.i < product.j else product.j

    @always_seq(clk.posedge, reset=reset)
    def move_enables() -> None:
        term.enable.next = product.valid
        write.enable.next = term.enable

    @always_seq(clk.posedge, reset=None)
    def move_terms() -> None:
        term.address.next = read.address
        term.value.next = product.value
        follows_last.next = term.enable and term.address == read.address
        follows_last_but_one.next = write.enable and write.address == read.address
        write.address.next = term.address
        write.value.next = total
        written.next = write.value

    @always_comb
    def bypass() -> None:
        if follows_last:
            so_far.next = write.value
        elif follows_last_but_one:
            so_far.next = written
        else:
            so_far.next = read.value

    adder = place("adder", *unit("add", so_far, term.value, total, widths.number))
    return locate, move_enables, move_terms, bypass, adder, [unused("i", product.i)] if is_xor else []
