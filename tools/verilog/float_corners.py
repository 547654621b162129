"""Directed operands for the float32 units: one pair for each class of case that random bits hardly ever hit.

Most classes say where a result is rounded and which single bit decides it. A row of candidates is drawn for
each class, and the first that belongs to it is kept. Some classes have no member.
"""

from functools import lru_cache
from itertools import product
from typing import Any

import numpy as np
from numpy.typing import NDArray

Words = NDArray[np.uint32]
Pairs = tuple[Words, Words]
_Ints = Any
"""An int64 array, or an int."""

SIGN = 1 << 31
_HIDDEN = 1 << 23
_CANDIDATES = 256
_KINDS_OF_NUMBER = (
    *(0x00000000, 0x00000001, 0x007FFFFF, 0x00800000),  # zero, and the ends of the subnormals
    *(0x3F800000, 0x7F7FFFFF),  # one, and the largest
    *(0x7F800000, 0x7F800001, 0x7FC00000),  # infinity and NaNs
)
# A number is its significand times 2 ** (biased exponent - _SCALE).
_SCALE = 150


@lru_cache(maxsize=4)
def product_corners(seed: int) -> Pairs:
    draw = _Draw(seed)
    kinds = (_product_roundings, _product_carries, _product_normalisations, _product_ranges)
    return draw.mixed([_specials(draw), *(draw.signed(*kind(draw)) for kind in kinds)])


@lru_cache(maxsize=4)
def sum_corners(seed: int) -> Pairs:
    draw = _Draw(seed)
    kinds = (_sum_roundings, _sum_carries, _cancellations, _sum_distances)
    pairs = (kind(draw) for kind in kinds)
    # Both signs turn together, so that a difference stays one.
    turned = [(a ^ (sign := draw.between(0, 1, a.shape) * SIGN), b ^ sign) for a, b in pairs]
    return draw.mixed([_specials(draw), *(draw.swapped(*pair) for pair in turned)])


class _Draw:
    def __init__(self, seed: int) -> None:
        self._random = np.random.default_rng(seed)

    def between(self, low: _Ints, high: _Ints, shape: tuple[int, ...] | None = None) -> _Ints:
        return self._random.integers(low, high, shape, endpoint=True)

    def of_length(self, bits: _Ints, shape: tuple[int, ...] | None = None) -> _Ints:
        return self.between(1 << bits - 1, (1 << bits) - 1, shape)

    def number(self, exponent: _Ints) -> _Ints:
        return _word(exponent, self.of_length(24, exponent.shape))

    def exponents(self, total: _Ints) -> tuple[_Ints, _Ints]:
        """Those of two normal numbers."""
        first = self.between(np.maximum(1, total - 254), np.minimum(254, total - 1))
        return first, total - first

    def swapped(self, a: _Ints, b: _Ints) -> tuple[_Ints, _Ints]:
        swap = self.between(0, 1, a.shape)
        return np.where(swap, b, a), np.where(swap, a, b)

    def signed(self, a: _Ints, b: _Ints) -> tuple[_Ints, _Ints]:
        return self.swapped(a | self.between(0, 1, a.shape) * SIGN, b | self.between(0, 1, b.shape) * SIGN)

    def mixed(self, kinds: list[tuple[_Ints, _Ints]]) -> Pairs:
        """In random order, so that a short run tries some of each kind."""
        a, b = self._random.permutation(np.concatenate(kinds, axis=1), axis=1).astype(np.uint32)
        return a, b


def _classes(rows: Any) -> list[_Ints]:
    """Each field of the classes as an array, with a row of candidates for each class."""
    return [np.repeat(field[:, None], _CANDIDATES, axis=1) for field in np.array(list(rows)).T]


def _first(belongs: NDArray[np.bool_], a: _Ints, b: _Ints) -> tuple[_Ints, _Ints]:
    rows = np.flatnonzero(belongs.any(axis=1))
    columns = belongs[rows].argmax(axis=1)
    return a[rows, columns], b[rows, columns]


def _word(exponent: _Ints, significand: _Ints) -> _Ints:
    """A significand without its hidden bit makes a subnormal, whose exponent must be given as 1."""
    return (exponent - 1 << 23) + significand


def _floats(words: _Ints) -> NDArray[np.float32]:
    return words.astype(np.uint32).view(np.float32)


def _specials(draw: _Draw) -> tuple[_Ints, _Ints]:
    """All pairs of the kinds of number. Then, on either side, each one bit from zero and from infinity."""
    numbers = [sign | magnitude for magnitude in _KINDS_OF_NUMBER for sign in (0, SIGN)]
    infinity = 255 << 23
    near = [
        pair
        for bit in range(31)
        for pair in ((1 << bit, infinity), (infinity ^ 1 << bit, draw.between(0, 1) * draw.of_length(30)))
    ]
    a, b = np.array([*product(numbers, numbers), *near, *(pair[::-1] for pair in near)]).T
    return a, b


def _product_roundings(draw: _Draw) -> tuple[_Ints, _Ints]:
    """For each bit of the exact product that can be worth half a last place: a tie that goes down, one that
    goes up, the nearest miss below a tie, and a tie that is broken by one bit, for each bit below.

    That half bit is bit 22 or 23 for normal numbers, lower with a subnormal operand, and higher for a
    subnormal product.
    """

    def endings(half: int) -> list[int]:
        broken = [1 << half | 1 << lone for lone in range(half)]
        return [1 << half, 3 << half, (3 << half) - 1, *broken]

    half, ending = _classes((half, ending) for half in range(48) for ending in endings(half))
    zeros = np.bitwise_count((ending & -ending) - 1).astype(np.int64)
    a_bits = np.minimum(24, half + draw.between(1, 2, half.shape))
    a_zeros = draw.between(np.clip(zeros - 23, 0, a_bits - 1), np.minimum(zeros, a_bits - 1))
    b_zeros = np.minimum(zeros - a_zeros, 23)
    a_odd = draw.of_length(a_bits - a_zeros) | 1
    # The ending fixes the low bits of b, since an odd number has an inverse modulo a power of two.
    inverse, fixed = a_odd, (1 << half + 2 - zeros) - 1
    for _ in range(5):
        inverse = inverse * (2 - a_odd * inverse)
    b_odd = (ending >> zeros) * inverse & fixed | draw.of_length(24 - b_zeros) & ~fixed
    fits = b_odd >> 23 - b_zeros == 1
    a, b = a_odd << a_zeros, np.where(fits, b_odd << b_zeros, _HIDDEN)
    is_normal = a * b >> half + 24 == 1
    belongs = fits & (a * b % (4 << half) == ending) & (is_normal | (half > 23))
    total = _SCALE - half + is_normal * draw.between(0, 100, half.shape)
    a_exponent = np.where(a < _HIDDEN, 1, draw.exponents(total)[0])
    return _first(belongs, _word(a_exponent, a), _word(total - a_exponent, b))


def _carry_ends(draw: _Draw) -> _Ints:
    """Results that end in each number of zeros, normal and subnormal, and the edge of overflow."""
    normal = [(draw.between(25, 254) << 23 | draw.of_length(23)) >> n << n | 1 << n for n in range(31)]
    subnormal = [(draw.between(0, _HIDDEN - 1) >> n | 1) << n for n in range(24)]
    return np.minimum([*normal, *subnormal, 254 << 23, 255 << 23], 255 << 23)


def _product_carries(draw: _Draw) -> tuple[_Ints, _Ints]:
    """Products that are rounded up, with a carry through each number of bits."""
    (result,) = _classes(zip(_carry_ends(draw)))
    aim = np.minimum(_floats(result).astype(float), 2.0**128)
    a = draw.number(np.clip((result >> 24) + 64, 1, 254))
    b = (aim / _floats(a)).astype(np.float32)
    with np.errstate(all="ignore"):
        belongs = (_floats(a) * b == _floats(result)) & (_floats(a).astype(float) * b < aim)
    return _first(belongs, a, b.view(np.uint32).astype(np.int64))


def _product_normalisations(draw: _Draw) -> tuple[_Ints, _Ints]:
    """A subnormal of each length, in products on both sides of the smallest normal and far from it."""
    bits, excess = np.array(list(product(range(1, 24), (-12, -6, -3, -2, -1, 0, 1, 2, 8, 40, 100)))).T
    return draw.of_length(bits), draw.number(_SCALE + 1 - bits + excess)


def _product_ranges(draw: _Draw) -> tuple[_Ints, _Ints]:
    """Each sum of the exponents, and more of those at which the product overflows."""
    a_exponent, b_exponent = draw.exponents(np.array([*range(2, 509), *[380, 381, 382] * 8]))
    return draw.number(a_exponent), draw.number(b_exponent)


def _sum_roundings(draw: _Draw) -> tuple[_Ints, _Ints]:
    """For each distance of the exponents, in sums that keep or gain a bit and differences that keep or lose
    one: a tie that goes down, one that goes up, and one that is broken by one bit, for each bit below."""
    down, up = -2, -1
    distance, minus, growth, lone = _classes(
        (distance, minus, growth, lone)
        for distance in range(27)
        for minus, growth in ((0, 0), (0, 1), (1, 0), (1, -1))
        if 0 <= distance + growth - 1 <= 23
        for lone in range(down, distance + growth - 1)
    )
    half = distance + growth - 1
    tie = (draw.of_length(24, half.shape) >> half | 1) << half
    smaller = tie | (lone >= 0) << np.maximum(lone, 0)
    edge = draw.between(0, np.minimum(tie >> distance, _HIDDEN - 1))
    larger = np.choose(growth + 1, [_HIDDEN + edge, draw.of_length(24, half.shape), 2 * _HIDDEN - 1 - edge])
    exponent = draw.between(distance + 2, 253)
    a = _word(exponent, larger)
    b, tied = (_word(exponent - distance, significand) | minus * SIGN for significand in (smaller, tie))
    exact, rounded = _floats(a).astype(float) + _floats(b), _floats(a) + _floats(b)
    goes_its_way = np.select(
        [lone == down, lone == up], [rounded < exact, rounded > exact], rounded != _floats(a) + _floats(tied)
    )
    return _first(goes_its_way & (np.frexp(exact)[1] + 126 == exponent + growth), a, b)


def _sum_carries(draw: _Draw) -> tuple[_Ints, _Ints]:
    """Sums that are rounded up, with a carry through each number of bits."""
    below = _carry_ends(draw) - 1
    below = below[below >> 23 > 24]
    return below, draw.number((below >> 23) - 24)


def _cancellations(draw: _Draw) -> tuple[_Ints, _Ints]:
    """Differences of each length, on both sides of the smallest normal and far from it. Then numbers that
    differ in one bit, for each bit, and in none."""
    bits, excess = np.array(list(product(range(1, 24), (-12, -6, -3, -2, -1, 0, 1, 2, 8, 40, 100)))).T
    b = draw.number(np.maximum(1, 25 - bits + excess))
    flipped = np.repeat([0, *(1 << bit for bit in range(31))], 2)
    alike = draw.number(draw.between(0, 126, flipped.shape) + 1) & ~flipped
    return np.concatenate([b + draw.of_length(bits), alike | flipped]), np.concatenate([b, alike]) | SIGN


def _sum_distances(draw: _Draw) -> tuple[_Ints, _Ints]:
    """Each distance of the exponents. Then a power of two less a number near a quarter of its last place,
    sums with a subnormal of each length, and sums that overflow."""
    distance, near = np.arange(254), np.repeat(np.arange(23, 29), 2)
    exponent, power = draw.between(distance + 1, 254), draw.between(near + 1, 254)
    bits, highest = np.repeat(np.arange(1, 24), 2), np.full(16, 254)
    kinds = [
        (draw.number(exponent), draw.number(exponent - distance) | distance % 2 * SIGN),
        (power << 23, power - near << 23 | np.arange(len(near)) % 2 | SIGN),
        (draw.between(0, bits << 23), draw.of_length(bits) | np.arange(len(bits)) % 2 * SIGN),
        (draw.number(highest), draw.number(highest - np.arange(16) // 4)),
    ]
    a, b = np.concatenate(kinds, axis=1)
    return a, b
