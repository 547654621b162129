"""What flows through the grid's channels, and the arithmetic on it."""

from typing import Any, TypeAlias

from diamond_sim.tlm.channel import Word

# A NumPy scalar of the job's type, so that each operation rounds as the hardware does.
Value: TypeAlias = Any


class Operand(Word):
    """An element of a diagonal, or a pacing token. As an int it is k + 1, so operands compare by k.

    `outer` is the index that is not compared: A's row or B's column. A token is not `live`.
    """

    outer: int
    value: Value
    live: bool

    @property
    def index(self) -> int:
        return self - 1


class Product(Word):
    """A term of the element (row, column) of the result. As an int it is k + 1.

    In a pipelined job it belongs to the product number `link`, from 0.
    """

    row: int
    column: int
    value: Value
    link = 0


def make_operand(index: int, outer: int, value: Value, live: bool = True) -> Operand:
    operand = Operand(index + 1)
    operand.outer, operand.value, operand.live = outer, value, live
    return operand


def multiply_complex(a: Value, b: Value) -> Value:
    """Four multiplies and two adds, each rounded. NumPy's own complex multiply may fuse them."""
    return type(a)(complex(a.real * b.real - a.imag * b.imag, a.real * b.imag + a.imag * b.real))
