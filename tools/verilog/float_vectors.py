"""Operands that try the corners of a floating-point unit, and the results that NumPy gives for them."""

from collections.abc import Callable
from typing import Any

import numpy as np
from numpy.typing import NDArray

from diamond_sim.components.rtl.encoding import QUIET_NAN, result_words
from diamond_sim.tools.verilog.float_corners import SIGN, Pairs, product_corners, sum_corners
from diamond_sim.tools.verilog.vector_bench import Vectors

Operation = Callable[[Any, Any], Any]

_SPECIAL_MAGNITUDES = (
    *(0x00000000, 0x00000001, 0x00000002, 0x00000003, 0x00400000, 0x007FFFFF),  # zero and subnormals
    *(0x00800000, 0x00800001, 0x00FFFFFF, 0x01000000),  # the smallest normals
    *(0x33800000, 0x33800001, 0x34000000),  # half of, and a whole, last place of 1
    *(0x3F000000, 0x3F7FFFFF, 0x3F800000, 0x3F800001, 0x3FC00000, 0x3FFFFFFF, 0x40000000),  # around 1
    *(0x1F800000, 0x5F7FFFFF, 0x5F800000),  # squares that underflow or overflow
    *(0x72FFFFFF, 0x73000000, 0x7F000000, 0x7F7FFFFF),  # the largest, and half of its last place
    *(0x7F800000, 0x7F800001, QUIET_NAN, 0x7FFFFFFF),  # infinity and NaNs
)


def operand_pairs(count: int, seed: int) -> Pairs:
    """Every pair of special values, then `count` pairs of each of seven random kinds."""
    random = np.random.default_rng(seed)

    def between(low: int, high: int) -> NDArray[np.int64]:
        return random.integers(low, high, count, endpoint=True)

    def number(exponent: NDArray[np.int64], kept_bits: NDArray[np.int64] | int = 23) -> NDArray[np.int64]:
        fraction = between(0, (1 << 23) - 1) >> (23 - kept_bits) << (23 - kept_bits)
        return between(0, 1) * SIGN | np.clip(exponent, 0, 254) << 23 | fraction

    specials = np.array([sign | magnitude for magnitude in _SPECIAL_MAGNITUDES for sign in (0, SIGN)])
    exponent, low, high, kept = between(1, 254), between(0, 127), between(127, 254), between(1, 22)
    base = number(exponent)
    subnormal = between(0, 1) * SIGN | between(0, (1 << 23) - 1) >> between(0, 22)
    kinds = [
        (np.repeat(specials, len(specials)), np.tile(specials, len(specials))),
        # Random bits.
        (between(0, 2 * SIGN - 1), between(0, 2 * SIGN - 1)),
        # Products and sums with few bits beyond the last place: many are ties.
        (number(between(100, 150), kept), number(between(100, 150), 24 - kept - between(0, 1))),
        (base, number(exponent - between(0, 27), between(0, 23))),
        # Subnormal operands and sums, then subnormal products.
        (subnormal, number(np.where(low % 2, exponent, between(-1, 2)))),
        (number(low, between(0, 23)), number(127 - low + between(-26, 2), between(0, 23))),
        # Products and sums at the edge of overflow.
        (number(np.where(high % 2, high, 254)), number(np.where(high % 2, 381 - high, 253) + between(-1, 1))),
        # Cancellation.
        (base, (base ^ SIGN) + (between(-(1 << 23), 1 << 23) >> between(0, 23))),
    ]
    a, b = (np.concatenate(side).astype(np.uint32) for side in zip(*kinds, strict=True))
    return a, b


def unit_vectors(operation: Operation, count: int, seed: int, corners: Pairs | None = None) -> Vectors:
    """Vectors for a unit with the ports a, b and y: any `corners`, then `operand_pairs`, through NumPy."""
    a, b = np.concatenate([*([corners] if corners else []), operand_pairs(count, seed)], axis=1)
    with np.errstate(all="ignore"):
        y = result_words(operation(a.view(np.float32), b.view(np.float32)))
    return {"a": a.tolist(), "b": b.tolist(), "y": y.tolist()}


def corner_values(is_complex: bool, seed: int) -> NDArray[Any]:
    """A row (a, b) for each corner of the float32 units that make the product of two such values."""
    factors = np.stack(product_corners(seed), axis=1).view(np.float32)
    if not is_complex:
        return factors
    random = np.random.default_rng(seed)
    # With one part of a and one of b, just one of the four multipliers counts.
    lone = np.zeros((len(factors), 2, 2), np.float32)
    lone[np.arange(len(factors))[:, None], (0, 1), random.integers(0, 2, factors.shape)] = factors
    # (x + yi)(1 + i) has x + y as its imaginary part, and (x + yi)(1 - i) as its real part.
    terms = np.stack(sum_corners(seed), axis=1).view(np.float32)
    ones = np.ones_like(terms)
    ones[:, 1] = random.choice((1, -1), len(terms))
    pairs = np.concatenate([lone, np.stack([terms, ones], axis=1)])
    return random.permutation(pairs).view(np.complex64)[..., 0]


def mixed_values(count: int, is_complex: bool, seed: int) -> NDArray[Any]:
    """Values for traffic: mostly of like size, so that sums round, and some from `operand_pairs`."""
    random = np.random.default_rng(seed)
    parts = random.standard_normal(2 * count if is_complex else count, dtype=np.float32)
    awkward = random.random(len(parts)) < 0.2
    parts[awkward] = random.choice(np.concatenate(operand_pairs(500, seed)), awkward.sum()).view(np.float32)
    return parts.view(np.complex64) if is_complex else parts
