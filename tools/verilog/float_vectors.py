"""Operands that try the corners of a floating-point unit, and the results that NumPy gives for them."""

from collections.abc import Callable
from typing import Any

import numpy as np
from numpy.typing import NDArray

from diamond_sim.components.config.numbers import Number
from diamond_sim.components.rtl.encoding import as_results, to_words
from diamond_sim.tools.verilog.float_corners import Draw, Pairs, product_corners, sum_corners
from diamond_sim.tools.verilog.vector_bench import Vectors

Operation = Callable[[Any, Any], Any]


def _special_magnitudes(draw: Draw) -> tuple[int, ...]:
    hidden, one, infinity, half = draw.hidden, draw.one, draw.infinity, draw.hidden // 2
    # Taking `last` from a word gives half of its last place. Adding `root` to 1 gives the root of infinity.
    last, root, top = draw.digits * hidden, (draw.bias + 1) // 2 * hidden, infinity - hidden
    return (
        *(0, 1, 2, 3, half, hidden - 1),  # zero and subnormals
        *(hidden, hidden + 1, 2 * hidden - 1, 2 * hidden),  # the smallest normals
        *(one - last, one - last + 1, one - last + hidden),  # half of, and a whole, last place of 1
        *(one - hidden, one - 1, one, one + 1, one + half, one + hidden - 1, one + hidden),  # around 1
        *(one - root, one + root - 1, one + root),  # squares that underflow or overflow
        *(top - last - 1, top - last, top, infinity - 1),  # the largest, and half of its last place
        *(infinity, infinity + 1, infinity + half, infinity + hidden - 1),  # infinity and NaNs
    )


def operand_pairs(count: int, number: Number, seed: int) -> Pairs:
    """Every pair of special values, then `count` pairs of each of seven random kinds."""
    draw = Draw(number, seed)
    fraction, bias, highest, sign, hidden = draw.fraction, draw.bias, draw.highest, draw.sign, draw.hidden

    def between(low: int, high: int) -> Any:
        return draw.between(low, high, (count,))

    def word(exponent: Any, kept_bits: Any = fraction) -> Any:
        kept = between(0, hidden - 1) >> (fraction - kept_bits) << (fraction - kept_bits)
        return between(0, 1) * sign | np.clip(exponent, 0, highest) << fraction | kept

    def any_bits() -> Any:
        return draw.random.integers(1 << number.bits, size=count, dtype=np.uint64).view(np.int64)

    def near_one() -> Any:
        return between(bias - 27, bias + 23)

    specials = np.array([each | magnitude for magnitude in _special_magnitudes(draw) for each in (0, sign)])
    exponent, low, high = between(1, highest), between(0, bias), between(bias, highest)
    kept, base = between(1, fraction - 1), word(exponent)
    subnormal = between(0, 1) * sign | between(0, hidden - 1) >> between(0, fraction - 1)
    kinds = [
        (np.repeat(specials, len(specials)), np.tile(specials, len(specials))),
        (any_bits(), any_bits()),
        # Products and sums with few bits beyond the last place: many are ties.
        (word(near_one(), kept), word(near_one(), draw.digits - kept - between(0, 1))),
        (base, word(exponent - between(0, fraction + 4), between(0, fraction))),
        # Subnormal operands and sums, then subnormal products.
        (subnormal, word(np.where(low % 2, exponent, between(-1, 2)))),
        (word(low, between(0, fraction)), word(bias - low + between(-fraction - 3, 2), between(0, fraction))),
        # Products and sums at the edge of overflow.
        (
            word(np.where(high % 2, high, highest)),
            word(np.where(high % 2, highest + bias - high, highest - 1) + between(-1, 1)),
        ),
        # Cancellation.
        (base, (base ^ sign) + (between(-hidden, hidden) >> between(0, fraction))),
    ]
    a, b = draw.floats(np.concatenate(kinds, axis=1))
    return a, b


def unit_vectors(
    operation: Operation, count: int, number: Number, seed: int, corners: Pairs | None = None
) -> Vectors:
    """For a real unit with the ports a, b and y: any `corners`, then `operand_pairs`, through NumPy."""
    a, b = np.concatenate([*([corners] if corners else []), operand_pairs(count, number, seed)], axis=1)
    with np.errstate(all="ignore"):
        return {"a": to_words(a), "b": to_words(b), "y": to_words(as_results(operation(a, b)))}


def corner_values(number: Number, seed: int) -> NDArray[Any]:
    """A row (a, b) for each corner of the real units that make the product of two such values."""
    factors = np.stack(product_corners(number.real, seed), axis=1)
    if not number.is_complex:
        return factors
    random = np.random.default_rng(seed)
    # With one part of a and one of b, just one of the four multipliers counts.
    lone = np.zeros((len(factors), 2, 2), number.real_dtype)
    lone[np.arange(len(factors))[:, None], (0, 1), random.integers(0, 2, factors.shape)] = factors
    # (x + yi)(1 + i) has x + y as its imaginary part, and (x + yi)(1 - i) as its real part.
    terms = np.stack(sum_corners(number.real, seed), axis=1)
    ones = np.ones_like(terms)
    ones[:, 1] = random.choice((1, -1), len(terms))
    pairs = np.concatenate([lone, np.stack([terms, ones], axis=1)])
    return random.permutation(pairs).view(number.dtype)[..., 0]


def mixed_values(count: int, number: Number, seed: int) -> NDArray[Any]:
    """Values for traffic: mostly of like size, so that sums round, and some from `operand_pairs`."""
    random = np.random.default_rng(seed)
    parts = random.standard_normal(2 * count if number.is_complex else count, dtype=number.real_dtype)
    awkward = random.random(len(parts)) < 0.2
    parts[awkward] = random.choice(np.concatenate(operand_pairs(500, number, seed)), awkward.sum())
    return parts.view(number.dtype)
