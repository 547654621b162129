"""The IEEE 754 multiplier and adder, and the complex multiplier made of them. All are combinational."""

from typing import Any

from myhdl import always_comb, block, concat, modbv

from diamond_sim.components.hdl.float_stages import (
    FLOAT32,
    FloatFormat,
    SpecialCases,
    Unpacked,
    Unrounded,
    normalise,
    round_and_pack,
    shift_right,
    unpack,
)
from diamond_sim.components.hdl.hierarchy import place
from diamond_sim.components.hdl.wires import Wire, bits


@block
def float_mul(a: Wire, b: Wire, y: Wire, form: FloatFormat = FLOAT32) -> Any:
    """y = a * b in IEEE 754: round to nearest even, with subnormals. Combinational."""
    bias, sum_bits, width = form.bias, form.exponent + 1, 2 * (form.fraction + 1)
    left, right, verdict = Unpacked(form), Unpacked(form), SpecialCases()
    exact, underflow = bits(width), bits(sum_bits)
    raw, normal = Unrounded(form, width), Unrounded(form, width)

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
        shift_right(exact, underflow, raw.significand),
        normalise(raw, normal),
        round_and_pack(normal, verdict, y, form),
    )


@block
def float_add(a: Wire, b: Wire, y: Wire, form: FloatFormat = FLOAT32) -> Any:
    """y = a + b in IEEE 754: round to nearest even, with subnormals. Combinational."""
    # A carry bit, the significand, and the guard, round and sticky bits.
    sign_bit, width = form.width - 1, 1 + (form.fraction + 1) + 3
    larger_word, smaller_word = bits(form.width), bits(form.width)
    larger, smaller, verdict = Unpacked(form), Unpacked(form), SpecialCases()
    padded, distance, aligned = bits(width), bits(form.exponent), bits(width)
    raw, normal = Unrounded(form, width), Unrounded(form, width)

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
        unpack(larger_word, larger, form),
        unpack(smaller_word, smaller, form),
        align,
        shift_right(padded, distance, aligned),
        add,
        special_cases,
        normalise(raw, normal),
        round_and_pack(normal, verdict, y, form),
    )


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
def complex_mul(a: Wire, b: Wire, y: Wire) -> Any:
    """y = a * b in complex64, the real part in bits 31:0. Four multiplies and two adds, each one rounded."""
    a_re, a_im, b_re, b_im, y_re, y_im = (bits(32) for _ in range(6))
    re_re, im_im, re_im, im_re, minus_im_im = (bits(32) for _ in range(5))

    @always_comb
    def negate() -> None:
        negative = bool(not im_im[31])
        minus_im_im.next = concat(negative, im_im[31:])

    return (
        _split(a, a_re, a_im),
        _split(b, b_re, b_im),
        place("mul_re_re", float_mul, a_re, b_re, re_re),
        place("mul_im_im", float_mul, a_im, b_im, im_im),
        place("mul_re_im", float_mul, a_re, b_im, re_im),
        place("mul_im_re", float_mul, a_im, b_re, im_re),
        negate,
        place("add_re", float_add, re_re, minus_im_im, y_re),
        place("add_im", float_add, re_im, im_re, y_im),
        _join(y_re, y_im, y),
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
