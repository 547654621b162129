"""The add path of one output diagonal's accumulator."""

from typing import Any

from myhdl import always_comb, always_seq, block

from diamond_sim.components.hdl.arithmetic.units import unit
from diamond_sim.components.hdl.hierarchy import place, unused
from diamond_sim.components.hdl.wires import ProductWires, Widths, Wire, WireBundle, bit, bits


class Read(WireBundle):
    def __init__(self, widths: Widths) -> None:
        self.address = bits(widths.index)
        self.value = bits(widths.value)


class Write(Read):
    def __init__(self, widths: Widths) -> None:
        super().__init__(widths)
        self.enable = bit()


@block
def accumulator(
    clk: Wire, reset: Wire, product: ProductWires, read: Read, write: Write, widths: Widths, is_xor: bool
) -> Any:
    """Add one product a cycle to its element of an output diagonal, whose sums lie in a memory outside.

    Ports:
        product   a term of element (i, j), which is stored at address min(i, j)
        read      the sum at `address` must come back in the same cycle
        write     a new sum, which the memory takes at the end of the cycle in which `enable` is high
    Timing:
        A product of cycle t is written in cycle t + 1. Terms of one element may follow each other directly.
    """
    so_far, total = bits(widths.value), bits(widths.value)
    # XOR diagonals need no i, and MyHDL would refuse the port as unused.
    product.i.read = True

    @always_comb
    def locate() -> None:
        if is_xor:
            read.address.next = product.j
        else:
            read.address.next = product.i if product.i < product.j else product.j

    @always_comb
    def bypass() -> None:
        if write.enable and write.address == read.address:
            so_far.next = write.value
        else:
            so_far.next = read.value

    @always_seq(clk.posedge, reset=reset)
    def write_back() -> None:
        write.enable.next = product.valid
        if product.valid:
            write.address.next = read.address
            write.value.next = total

    adder = place("adder", *unit("add", so_far, product.value, total, widths.number))
    return locate, bypass, adder, write_back, [unused("i", product.i)] if is_xor else []
