"""Signals, and the bundles of them that become groups of ports."""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from typing import Any, Generic, TypeAlias, TypeVar

from myhdl import ResetSignal, Signal, SignalType, modbv

from diamond_sim.components.config.numbers import Number

Wire: TypeAlias = Any
"""A MyHDL signal. MyHDL has no type annotations."""

Member = TypeVar("Member")


def bit() -> Wire:
    return Signal(False)


def bits(width: int) -> Wire:
    """An unsigned vector that wraps around, as it does in Verilog."""
    return Signal(modbv(0)[width:])


def reset_line() -> Wire:
    return ResetSignal(False, active=True, isasync=False)


@dataclass(frozen=True)
class Widths:
    """The widths of an operand's fields. A complex value has its real part in the low half."""

    index: int
    number: Number

    @property
    def value(self) -> int:
        return 8 * self.number.bytes


class WireBundle:
    """Signals that travel together. As a port `p`, its member `m` is called `p_m`."""


class ProductWires(WireBundle):
    """A term of output element (i, j). Its receiver takes it in the one cycle in which it is valid."""

    def __init__(self, widths: Widths) -> None:
        self.valid = bit()
        self.i = bits(widths.index)
        self.j = bits(widths.index)
        self.value = bits(widths.value)


class OperandWires(ProductWires):
    """Element (i, j) of A or B, or a pacing token if not `live`. It moves when `valid` and `ready` meet."""

    def __init__(self, widths: Widths) -> None:
        super().__init__(widths)
        self.live = bit()
        self.ready = bit()


class Numbered(WireBundle, Generic[Member]):
    """Bundles called 0, 1, 2 and so on: MyHDL takes no list as a port."""

    def __init__(self, members: list[Member]) -> None:
        vars(self).update((str(number), member) for number, member in enumerate(members))

    def __getitem__(self, number: int) -> Member:
        member: Member = vars(self)[str(number)]
        return member

    def __len__(self) -> int:
        return len(vars(self))


def flatten(arguments: Mapping[str, object], prefix: str = "") -> Iterator[tuple[str, Wire]]:
    """The signals among a block's arguments, under their names as ports."""
    for name, argument in arguments.items():
        if isinstance(argument, SignalType):
            yield prefix + name, argument
        elif isinstance(argument, WireBundle):
            yield from flatten(vars(argument), f"{prefix}{name}_")
