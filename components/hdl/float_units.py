"""The IEEE 754 multiplier and adder, and the complex ones made of them.

Each is combinational, unless it is given a clock and `cuts` between its steps.
"""

from typing import Any

from myhdl import always_comb, block, concat, modbv

from diamond_sim.components.hdl.float_stages import (
    FLOAT32,
    FloatFormat,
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

# Each step's delay in float32, roughly in tenths of a nanosecond on an ECP5. Only their ratios matter.
# The product, the shift of an underflow, six halving shifts, and rounding.
_MUL_DELAYS = (100, 60, 40, 40, 40, 40, 40, 40, 55)
# Ordering the operands, aligning the smaller, the sum, five halving shifts, and rounding.
_ADD_DELAYS = (80, 50, 40, 35, 35, 35, 35, 35, 55)
_SHIFT, _SUM = 1, 2


def multiplier_cuts(is_complex: bool, latency: int) -> Cuts:
    return balanced_cuts(_MUL_DELAYS + _ADD_DELAYS if is_complex else _MUL_DELAYS, latency)


def multiplier(a: Wire, b: Wire, y: Wire, clk: Wire, stall: Wire, latency: int) -> tuple[Any, ...]:
    """The block and its arguments for y = a * b, so many edges late."""
    is_complex = len(y) > FLOAT32.width
    return cut_unit(
        complex_mul if is_complex else float_mul, a, b, y, clk, stall, multiplier_cuts(is_complex, latency)
    )


def cut_unit(logic: Any, a: Wire, b: Wire, y: Wire, clk: Wire, stall: Wire, cuts: Cuts) -> tuple[Any, ...]:
    """A block and its arguments. A unit without a cut has no clock among its ports."""
    return (logic, a, b, y, clk, stall, cuts) if cuts else (logic, a, b, y)


def complex_parts(cuts: Cuts) -> tuple[Cuts, Cuts]:
    """Of a complex multiplier's cuts, those inside its multipliers and those inside its adders."""
    border = len(_MUL_DELAYS)
    return tuple(cut for cut in cuts if cut < border), tuple(cut - border for cut in cuts if cut > border)


@block
def float_mul(
    a: Wire,
    b: Wire,
    y: Wire,
    clk: Wire = None,
    stall: Wire = None,
    cuts: Cuts = (),
    form: FloatFormat = FLOAT32,
) -> Any:
    """y = a * b in IEEE 754: round to nearest even, with subnormals. Combinational."""
    bias, sum_bits, width = form.bias, form.exponent + 1, 2 * (form.fraction + 1)
    left, right, verdict = Unpacked(form), Unpacked(form), SpecialCases()
    exact, underflow = bits(width), bits(sum_bits)
    raw, normal = Unrounded(form, width), Unrounded(form, width)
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
        unpack(a, left, form),
        unpack(b, right, form),
        special_cases,
        multiply,
        shift_right(line.read_in(_SHIFT, exact), line.read_in(_SHIFT, underflow), raw.significand),
        [normalise(*stage) for stage in normalising(line, halvings, raw, normal)],
        round_and_pack(line.read_in(halvings.stop, normal), line.read_in(halvings.stop, verdict), y, form),
        [register(clk, None, stall, *link) for link in line.links],
    )


@block
def float_add(
    a: Wire,
    b: Wire,
    y: Wire,
    clk: Wire = None,
    stall: Wire = None,
    cuts: Cuts = (),
    form: FloatFormat = FLOAT32,
) -> Any:
    """y = a + b in IEEE 754: round to nearest even, with subnormals. Combinational."""
    # A carry bit, the significand, and the guard, round and sticky bits.
    sign_bit, width = form.width - 1, 1 + (form.fraction + 1) + 3
    larger_word, smaller_word = bits(form.width), bits(form.width)
    larger, smaller, verdict = Unpacked(form), Unpacked(form), SpecialCases()
    padded, distance, aligned = bits(width), bits(form.exponent), bits(width)
    raw, normal = Unrounded(form, width), Unrounded(form, width)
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
        unpack(larger_word, line.driven_in(0, larger), form),
        unpack(smaller_word, line.driven_in(0, smaller), form),
        align,
        shift_right(
            line.read_in(_SHIFT, padded), line.read_in(_SHIFT, distance), line.driven_in(_SHIFT, aligned)
        ),
        add,
        special_cases,
        [normalise(*stage) for stage in normalising(line, halvings, raw, normal)],
        round_and_pack(line.read_in(halvings.stop, normal), line.read_in(halvings.stop, verdict), y, form),
        [register(clk, None, stall, *link) for link in line.links],
    )


def _halvings(first: int, width: int) -> range:
    """The steps that normalise a significand of this width."""
    return range(first, first + (width - 1).bit_length())


@block
def _split(word: Wire, real_part: Wire, imaginary_part: Wire) -> Any:
    @always_comb
    def halves() -> None:
        real_part.next = word[32:]
        imaginary_part.next = word[64:32]

    return halves


@block
def _join(real_part: Wire, imaginary_part: Wire, word: Wire) -> Any:
    @always_comb
    def halves() -> None:
        word.next = concat(imaginary_part, real_part)

    return halves


@block
def complex_mul(a: Wire, b: Wire, y: Wire, clk: Wire = None, stall: Wire = None, cuts: Cuts = ()) -> Any:
    """y = a * b in complex64, the real part in bits 31:0. Four multiplies and two adds, each one rounded."""
    a_re, a_im, b_re, b_im, y_re, y_im = (bits(32) for _ in range(6))
    re_re, im_im, re_im, im_re, minus_im_im = (bits(32) for _ in range(5))
    line, (mul_cuts, add_cuts) = (
        Pipeline(tuple(1 for cut in cuts if cut == len(_MUL_DELAYS))),
        complex_parts(cuts),
    )
    line.put(1, re_re, im_im, re_im, im_re)

    def mul(left: Wire, right: Wire, term: Wire) -> tuple[Any, ...]:
        return cut_unit(float_mul, left, right, line.driven_in(0, term), clk, stall, mul_cuts)

    @always_comb
    def negate() -> None:
        negative = bool(not im_im[31])
        minus_im_im.next = concat(negative, im_im[31:])

    return (
        _split(a, a_re, a_im),
        _split(b, b_re, b_im),
        place("mul_re_re", *mul(a_re, b_re, re_re)),
        place("mul_im_im", *mul(a_im, b_im, im_im)),
        place("mul_re_im", *mul(a_re, b_im, re_im)),
        place("mul_im_re", *mul(a_im, b_re, im_re)),
        negate,
        place("add_re", *cut_unit(float_add, re_re, minus_im_im, y_re, clk, stall, add_cuts)),
        place("add_im", *cut_unit(float_add, re_im, im_re, y_im, clk, stall, add_cuts)),
        _join(y_re, y_im, y),
        [register(clk, None, stall, *link) for link in line.links],
    )


@block
def complex_add(a: Wire, b: Wire, y: Wire) -> Any:
    """y = a + b in complex64, the real part in bits 31:0."""
    a_re, a_im, b_re, b_im, y_re, y_im = (bits(32) for _ in range(6))
    return (
        _split(a, a_re, a_im),
        _split(b, b_re, b_im),
        place("add_re", float_add, a_re, b_re, y_re),
        place("add_im", float_add, a_im, b_im, y_im),
        _join(y_re, y_im, y),
    )
