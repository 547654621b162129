"""The IEEE 754 multiplier and adder, and the complex ones made of them.

Each is combinational, unless it is given a clock and `cuts` between its steps.
"""

from typing import Any

from myhdl import always_comb, block, concat, modbv

from diamond_sim.components.config.numbers import Number
from diamond_sim.components.hdl.arithmetic.stages import (
    SpecialCases,
    Unpacked,
    Unrounded,
    normalise,
    normalising,
    round_and_pack,
    shift_right,
    unpack,
)
from diamond_sim.components.hdl.hierarchy import place
from diamond_sim.components.hdl.pipeline import Cuts, Pipeline, balanced_cuts, register
from diamond_sim.components.hdl.wires import Wire, bits

Call = tuple[Any, ...]
"""A block, and then its arguments."""

_SHIFT, _SUM = 1, 2


def _product_bits(number: Number) -> int:
    return 2 * (number.fraction_bits + 1)


def _sum_bits(number: Number) -> int:
    """A carry bit, the significand, and the guard, round and sticky bits."""
    return 1 + (number.fraction_bits + 1) + 3


# Each step's delay was measured in float32, in tenths of a nanosecond on an ECP5. Only their ratios matter.
def _mul_delays(number: Number) -> list[int]:
    """The product, the shift of an underflow, the halving shifts, and rounding."""
    return [100, 60, *(40 for _ in _halvings(0, _product_bits(number))), 55]


def _add_delays(number: Number) -> list[int]:
    """Ordering the operands, aligning the smaller, the sum, the halving shifts, and rounding."""
    return [80, 50, 40, *(35 for _ in _halvings(0, _sum_bits(number))), 55]


def multiplier_cuts(number: Number, latency: int) -> Cuts:
    return balanced_cuts(_mul_delays(number) + (_add_delays(number) if number.is_complex else []), latency)


def complex_parts(number: Number, cuts: Cuts) -> tuple[Cuts, Cuts]:
    """Of a complex multiplier's cuts, those inside its multipliers and those inside its adders."""
    border = len(_mul_delays(number))
    return tuple(cut for cut in cuts if cut < border), tuple(cut - border for cut in cuts if cut > border)


def unit(
    kind: str,
    a: Wire,
    b: Wire,
    y: Wire,
    number: Number,
    clk: Wire = None,
    stall: Wire = None,
    cuts: Cuts = (),
) -> Call:
    """A "mul" or an "add". Without a cut it has no clock among its ports."""
    real_logic, complex_logic = {"mul": (float_mul, complex_mul), "add": (float_add, complex_add)}[kind]
    call = (complex_logic if number.is_complex else real_logic, a, b, y, number)
    return (*call, clk, stall, cuts) if cuts else call


def multiplier(a: Wire, b: Wire, y: Wire, number: Number, clk: Wire, stall: Wire, latency: int) -> Call:
    """y = a * b, so many edges late."""
    return unit("mul", a, b, y, number, clk, stall, multiplier_cuts(number, latency))


@block
def float_mul(
    a: Wire, b: Wire, y: Wire, number: Number, clk: Wire = None, stall: Wire = None, cuts: Cuts = ()
) -> Any:
    """y = a * b in IEEE 754: round to nearest even, with subnormals. Combinational."""
    bias, sum_bits, width = number.bias, number.exponent_bits + 1, _product_bits(number)
    left, right, verdict = Unpacked(number), Unpacked(number), SpecialCases()
    exact, underflow = bits(width), bits(sum_bits)
    raw, normal = Unrounded(number, width), Unrounded(number, width)
    line, halvings = Pipeline(cuts), _halvings(_SHIFT + 1, width)
    line.put(_SHIFT, raw.significand)

    @always_comb
    def special_cases() -> None:
        verdict.negative.next = left.negative != right.negative
        verdict.infinite.next = left.infinite or right.infinite
        verdict.nan.next = (
            left.nan
            or right.nan
            or (left.infinite and right.significand == 0)
            or (right.infinite and left.significand == 0)
        )

    @always_comb
    def multiply() -> None:
        exponents = modbv(0)[sum_bits:]
        exponents[:] = concat(False, left.exponent) + concat(False, right.exponent)
        exact.next = left.significand * right.significand
        if exponents < bias:
            underflow.next = bias - exponents
            raw.room.next = 0
        else:
            underflow.next = 0
            raw.room.next = exponents - bias

    return (
        unpack(a, left, number),
        unpack(b, right, number),
        special_cases,
        multiply,
        shift_right(line.read_in(_SHIFT, exact), line.read_in(_SHIFT, underflow), raw.significand),
        [normalise(*stage) for stage in normalising(line, halvings, raw, normal)],
        round_and_pack(line.read_in(halvings.stop, normal), line.read_in(halvings.stop, verdict), y, number),
        [register(clk, None, stall, *link) for link in line.links],
    )


@block
def float_add(
    a: Wire, b: Wire, y: Wire, number: Number, clk: Wire = None, stall: Wire = None, cuts: Cuts = ()
) -> Any:
    """y = a + b in IEEE 754: round to nearest even, with subnormals. Combinational."""
    sign_bit, width = number.sign_bit, _sum_bits(number)
    larger_word, smaller_word = bits(number.bits), bits(number.bits)
    larger, smaller, verdict = Unpacked(number), Unpacked(number), SpecialCases()
    padded, distance, aligned = bits(width), bits(number.exponent_bits), bits(width)
    raw, normal = Unrounded(number, width), Unrounded(number, width)
    line, halvings = Pipeline(cuts), _halvings(_SUM + 1, width)
    line.put(_SUM, larger, smaller, aligned, raw.significand, verdict)
    line.put(0, larger.exponent, smaller.exponent, smaller.significand)

    @always_comb
    def order() -> None:
        if a[sign_bit:] < b[sign_bit:]:
            larger_word.next = b
            smaller_word.next = a
        else:
            larger_word.next = a
            smaller_word.next = b

    @always_comb
    def align() -> None:
        padded.next = concat(False, smaller.significand, "000")
        distance.next = larger.exponent - smaller.exponent

    @always_comb
    def add() -> None:
        raw.room.next = concat(False, larger.exponent)
        if larger.negative == smaller.negative:
            raw.significand.next = concat(False, larger.significand, "000") + aligned
        else:
            raw.significand.next = concat(False, larger.significand, "000") - aligned

    @always_comb
    def special_cases() -> None:
        # An exact zero is negative only as the sum of two negative zeros.
        verdict.negative.next = larger.negative and (smaller.negative or raw.significand != 0)
        verdict.infinite.next = larger.infinite
        verdict.nan.next = (
            larger.nan or smaller.nan or (smaller.infinite and larger.negative != smaller.negative)
        )

    return (
        order,
        unpack(larger_word, line.driven_in(0, larger), number),
        unpack(smaller_word, line.driven_in(0, smaller), number),
        align,
        shift_right(
            line.read_in(_SHIFT, padded), line.read_in(_SHIFT, distance), line.driven_in(_SHIFT, aligned)
        ),
        add,
        special_cases,
        [normalise(*stage) for stage in normalising(line, halvings, raw, normal)],
        round_and_pack(line.read_in(halvings.stop, normal), line.read_in(halvings.stop, verdict), y, number),
        [register(clk, None, stall, *link) for link in line.links],
    )


def _halvings(first: int, width: int) -> range:
    """The steps that normalise a significand of this width."""
    return range(first, first + (width - 1).bit_length())


@block
def _split(word: Wire, real_part: Wire, imaginary_part: Wire) -> Any:
    half, whole = len(real_part), len(word)

    @always_comb
    def halves() -> None:
        real_part.next = word[half:]
        imaginary_part.next = word[whole:half]

    return halves


@block
def _join(real_part: Wire, imaginary_part: Wire, word: Wire) -> Any:
    @always_comb
    def halves() -> None:
        word.next = concat(imaginary_part, real_part)

    return halves


@block
def complex_mul(
    a: Wire, b: Wire, y: Wire, number: Number, clk: Wire = None, stall: Wire = None, cuts: Cuts = ()
) -> Any:
    """y = a * b in {number.dtype}, the real part in bits {number.sign_bit}:0. Four multiplies and two adds, each one rounded."""  # noqa: E501
    a_re, a_im, b_re, b_im, y_re, y_im = (bits(number.bits) for _ in range(6))
    re_re, im_im, re_im, im_re, minus_im_im = (bits(number.bits) for _ in range(5))
    real, sign_bit, (mul_cuts, add_cuts) = number.real, number.sign_bit, complex_parts(number, cuts)
    line = Pipeline(tuple(1 for cut in cuts if cut == len(_mul_delays(number))))
    line.put(1, re_re, im_im, re_im, im_re)

    def mul(left: Wire, right: Wire, term: Wire) -> Call:
        return unit("mul", left, right, line.driven_in(0, term), real, clk, stall, mul_cuts)

    @always_comb
    def negate() -> None:
        negative = bool(not im_im[sign_bit])
        minus_im_im.next = concat(negative, im_im[sign_bit:])

    return (
        _split(a, a_re, a_im),
        _split(b, b_re, b_im),
        place("mul_re_re", *mul(a_re, b_re, re_re)),
        place("mul_im_im", *mul(a_im, b_im, im_im)),
        place("mul_re_im", *mul(a_re, b_im, re_im)),
        place("mul_im_re", *mul(a_im, b_re, im_re)),
        negate,
        place("add_re", *unit("add", re_re, minus_im_im, y_re, real, clk, stall, add_cuts)),
        place("add_im", *unit("add", re_im, im_re, y_im, real, clk, stall, add_cuts)),
        _join(y_re, y_im, y),
        [register(clk, None, stall, *link) for link in line.links],
    )


@block
def complex_add(a: Wire, b: Wire, y: Wire, number: Number) -> Any:
    """y = a + b in {number.dtype}, the real part in bits {number.sign_bit}:0."""
    a_re, a_im, b_re, b_im, y_re, y_im = (bits(number.bits) for _ in range(6))
    return (
        _split(a, a_re, a_im),
        _split(b, b_re, b_im),
        place("add_re", float_add, a_re, b_re, y_re, number.real),
        place("add_im", float_add, a_im, b_im, y_im, number.real),
        _join(y_re, y_im, y),
    )
