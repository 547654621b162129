"""The stages that the floating-point multiplier and adder share.

Every intermediate result has a sized variable, and operands are padded with `concat` to the width of their
result: Verilog sizes an expression by its operands, where Python would let it grow.
"""

from collections.abc import Iterator
from typing import Any

from myhdl import always_comb, block, concat, modbv

from diamond_sim.components.config.numbers import Number
from diamond_sim.components.hdl.pipeline import Pipeline, twin
from diamond_sim.components.hdl.wires import Wire, WireBundle, bit, bits


class Unpacked(WireBundle):
    """A number with its hidden bit spelt out. A subnormal has the biased exponent 1, like its neighbours."""

    def __init__(self, number: Number) -> None:
        self.negative = bit()
        self.exponent = bits(number.exponent_bits)
        self.significand = bits(number.fraction_bits + 1)
        self.infinite = bit()
        self.nan = bit()


class Unrounded(WireBundle):
    """A magnitude whose top bit has the biased exponent `room` + 1: it may shift left by `room` at most."""

    def __init__(self, number: Number, width: int) -> None:
        self.room = bits(number.exponent_bits + 1)
        self.significand = bits(width)


class SpecialCases(WireBundle):
    """The sign of a result, and the special cases that override its magnitude."""

    def __init__(self) -> None:
        self.negative = bit()
        self.infinite = bit()
        self.nan = bit()


@block
def unpack(word: Wire, number: Unpacked, real: Number) -> Any:
    # The name `number` is part of some signals' names in the Verilog.
    sign_bit, fraction_bits, exponent_bits = real.sign_bit, real.fraction_bits, real.exponent_bits
    all_ones = (1 << exponent_bits) - 1

    @always_comb
    def fields() -> None:
        exponent = modbv(0)[exponent_bits:]
        fraction = modbv(0)[fraction_bits:]
        exponent[:] = word[sign_bit:fraction_bits]
        fraction[:] = word[fraction_bits:]
        number.negative.next = word[sign_bit]
        number.infinite.next = exponent == all_ones and fraction == 0
        number.nan.next = exponent == all_ones and fraction != 0
        if exponent == 0:
            number.exponent.next = 1
            number.significand.next = concat(False, fraction)
        else:
            number.exponent.next = exponent
            number.significand.next = concat(True, fraction)

    return fields


@block
def shift_right(wide: Wire, distance: Wire, shifted: Wire) -> Any:
    """Shift right, and set the lowest bit if any one fell off the end."""
    width = len(wide)

    @always_comb
    def sticky() -> None:
        kept = modbv(0)[width:]
        ones = modbv(0)[width:]
        kept[:] = wide >> distance
        ones[:] = ~ones
        if wide & ~(ones << distance) != 0:
            kept[0] = 1
        shifted.next = kept

    return sticky


@block
def normalise(raw: Unrounded, normal: Unrounded, longest: int, steps: int) -> Any:
    """Shift left until the top bit is set or the room is used up, which leaves a subnormal."""
    width, room_bits = len(raw.significand), len(raw.room)

    @always_comb
    def halving_shifts() -> None:
        significand = modbv(0)[width:]
        room = modbv(0)[room_bits:]
        stride = modbv(longest)[room_bits:]
        ones = modbv(0)[width:]
        ones[:] = ~ones
        significand[:] = raw.significand
        room[:] = raw.room
        for step in range(steps):  # noqa: B007 - VHDL allows no leading underscore
            if significand & ~(ones >> stride) == 0 and room >= stride:
                significand[:] = significand << stride
                room[:] = room - stride
            stride[:] = stride >> 1
        normal.significand.next = significand
        normal.room.next = room

    return halving_shifts


def normalising(
    line: Pipeline, steps: range, raw: Unrounded, normal: Unrounded
) -> Iterator[tuple[Unrounded, Unrounded, int, int]]:
    """The arguments of `normalise` for each stage. The strides halve from step to step, down to one."""
    for run in line.stages(steps):
        source, raw = line.read_in(run[0], raw), normal if run[-1] == steps[-1] else twin(normal)
        line.put(run[-1], raw)
        yield source, raw, 1 << steps[-1] - run[0], len(run)


@block
def round_and_pack(normal: Unrounded, verdict: SpecialCases, word: Wire, number: Number) -> Any:
    """Round to nearest, ties to even. Every NaN becomes the positive quiet NaN without a payload."""
    exponent_bits, magnitude_bits = number.exponent_bits, number.sign_bit
    hidden_bit = len(normal.significand) - 1
    last_bit = hidden_bit - number.fraction_bits
    half_bit = last_bit - 1
    all_ones = (1 << exponent_bits) - 1
    fraction_bits = number.fraction_bits

    @always_comb
    def nearest_even() -> None:
        exponent = modbv(0)[exponent_bits + 1 :]
        magnitude = modbv(0)[magnitude_bits:]
        if normal.significand[hidden_bit]:
            exponent[:] = normal.room + 1
        magnitude[:] = concat(exponent[exponent_bits:], normal.significand[hidden_bit:last_bit])
        # A carry out of the fraction raises the exponent, as far as infinity.
        if normal.significand[half_bit] and (
            normal.significand[last_bit] or normal.significand[half_bit:] != 0
        ):
            magnitude[:] = magnitude + 1
        if verdict.nan or verdict.infinite or exponent >= all_ones:
            magnitude[:] = 0
            magnitude[magnitude_bits:fraction_bits] = all_ones
            magnitude[fraction_bits - 1] = verdict.nan
        negative = bool(verdict.negative and not verdict.nan)
        word.next = concat(negative, magnitude)

    return nearest_even
