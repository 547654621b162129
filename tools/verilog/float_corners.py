"""Directed operands for the floating-point units: a pair for each class that random bits hardly ever hit.

Most classes say where a result is rounded and which single bit decides it. A row of candidates is drawn for
each class, and the first that belongs to it is kept. Some classes have no member.
"""

from collections.abc import Iterator
from functools import lru_cache
from itertools import product
from typing import Any

import numpy as np
from numpy.typing import NDArray

from diamond_sim.components.config.numbers import Number

Pairs = tuple[NDArray[Any], NDArray[Any]]
"""The real values a and b."""
_Ints = Any
"""An int64 array, or an int."""

_CANDIDATES = 256
# Of an int64, whose products wrap around.
_USABLE_BITS = 62
# By so many binary places a result is to lie above the smallest normal.
_EXCESSES = (-12, -6, -3, -2, -1, 0, 1, 2, 8, 40, 100)


@lru_cache(maxsize=4)
def product_corners(number: Number, seed: int) -> Pairs:
    draw = Draw(number, seed)
    kinds = (_product_roundings, _product_carries, _product_normalisations, _product_ranges)
    return draw.mixed([_specials(draw), *(draw.signed(*kind(draw)) for kind in kinds)])


@lru_cache(maxsize=4)
def sum_corners(number: Number, seed: int) -> Pairs:
    draw = Draw(number, seed)
    kinds = (_sum_roundings, _sum_carries, _cancellations, _sum_distances)
    pairs = (kind(draw) for kind in kinds)
    # Both signs turn together, so that a difference stays one.
    turned = [(a ^ (sign := draw.between(0, 1, a.shape) * draw.sign), b ^ sign) for a, b in pairs]
    return draw.mixed([_specials(draw), *(draw.swapped(*pair) for pair in turned)])


class Draw:
    """Random words of a real type, and the landmarks among them. A word with its sign bit set is negative."""

    def __init__(self, number: Number, seed: int) -> None:
        self.number = number
        self.random = np.random.default_rng(seed)
        self.fraction, self.digits = number.fraction_bits, number.fraction_bits + 1
        # Biased exponents: of 1, and of the largest finite value.
        self.bias, self.highest = number.bias, 2 * number.bias
        # A value is its significand times 2 ** (biased exponent - scale).
        self.scale = self.bias + self.fraction
        self.sign, self.hidden = -1 << number.sign_bit, 1 << self.fraction
        self.one, self.infinity = self.bias * self.hidden, (self.highest + 1) * self.hidden

    def word(self, exponent: _Ints, significand: _Ints) -> _Ints:
        """A significand without its hidden bit makes a subnormal, whose exponent must be given as 1."""
        return (exponent - 1 << self.fraction) + significand

    def fields(self, words: _Ints) -> tuple[_Ints, _Ints]:
        """The exponent and the significand from which `word` makes these positive words."""
        exponent = np.maximum(words >> self.fraction, 1)
        return exponent, words - (exponent - 1 << self.fraction)

    def floats(self, words: _Ints) -> NDArray[Any]:
        return np.asarray(words).astype(f"i{self.number.real.bytes}").view(self.number.real_dtype)

    def between(self, low: _Ints, high: _Ints, shape: tuple[int, ...] | None = None) -> _Ints:
        return self.random.integers(low, high, shape, endpoint=True)

    def of_length(self, bits: _Ints, shape: tuple[int, ...] | None = None) -> _Ints:
        return self.between(1 << bits - 1, (1 << bits) - 1, shape)

    def normal(self, exponent: _Ints) -> _Ints:
        return self.word(exponent, self.of_length(self.digits, exponent.shape))

    def exponents(self, total: _Ints) -> tuple[_Ints, _Ints]:
        """Those of two normal numbers."""
        first = self.between(np.maximum(1, total - self.highest), np.minimum(self.highest, total - 1))
        return first, total - first

    def swapped(self, a: _Ints, b: _Ints) -> tuple[_Ints, _Ints]:
        swap = self.between(0, 1, a.shape)
        return np.where(swap, b, a), np.where(swap, a, b)

    def signed(self, a: _Ints, b: _Ints) -> tuple[_Ints, _Ints]:
        return self.swapped(
            a | self.between(0, 1, a.shape) * self.sign, b | self.between(0, 1, b.shape) * self.sign
        )

    def mixed(self, kinds: list[tuple[_Ints, _Ints]]) -> Pairs:
        """In random order, so that a short run tries some of each kind."""
        a, b = self.floats(self.random.permutation(np.concatenate(kinds, axis=1), axis=1))
        return a, b


def _classes(rows: Any) -> list[_Ints]:
    """Each field of the classes as an array, with a row of candidates for each class."""
    return [np.repeat(np.array(field)[:, None], _CANDIDATES, axis=1) for field in zip(*rows, strict=True)]


def _first(belongs: NDArray[np.bool_], a: _Ints, b: _Ints) -> tuple[_Ints, _Ints]:
    rows = np.flatnonzero(belongs.any(axis=1))
    columns = belongs[rows].argmax(axis=1)
    return a[rows, columns], b[rows, columns]


def _specials(draw: Draw) -> tuple[_Ints, _Ints]:
    """All pairs of the kinds of number. Then, on either side, each one bit from zero and from infinity."""
    hidden, infinity, bits = draw.hidden, draw.infinity, draw.number.sign_bit
    finite = (0, 1, hidden - 1, hidden, draw.one, infinity - 1)
    magnitudes = (*finite, infinity, infinity + 1, infinity + hidden // 2)
    numbers = [sign | magnitude for magnitude in magnitudes for sign in (0, draw.sign)]
    near = [
        pair
        for bit in range(bits)
        for pair in (
            (1 << bit, infinity),
            (infinity ^ 1 << bit, draw.between(0, 1) * draw.of_length(bits - 1)),
        )
    ]
    a, b = np.array([*product(numbers, numbers), *near, *(pair[::-1] for pair in near)]).T
    return a, b


def _product_roundings(draw: Draw) -> tuple[_Ints, _Ints]:
    """Ties at each bit of the exact product that can be worth half a last place.

    One tie goes down and one up. Then come the nearest miss below a tie, and a tie that is broken by one bit,
    for each bit below. For normal numbers that half bit is the highest of a fraction or the one above. It is
    lower with a subnormal operand, and higher for a subnormal product.
    """

    def classes(half: int) -> Iterator[tuple[int, ...]]:
        for ending in (
            1 << half,
            3 << half,
            (3 << half) - 1,
            *(1 << half | 1 << lone for lone in range(half)),
        ):
            zeros = (ending & -ending).bit_length() - 1
            yield half, ending, zeros, (ending >> zeros) % (1 << _USABLE_BITS)

    fraction, digits = draw.fraction, draw.digits
    half, ending, zeros, odd_ending = _classes(row for half in range(2 * digits) for row in classes(half))
    a_bits = np.minimum(digits, half + draw.between(1, 2, half.shape))
    a_zeros = draw.between(np.clip(zeros - fraction, 0, a_bits - 1), np.minimum(zeros, a_bits - 1))
    b_zeros = np.minimum(zeros - a_zeros, fraction)
    a_odd = draw.of_length(a_bits - a_zeros) | 1
    # The ending fixes the low bits of b, since an odd number has an inverse modulo a power of two.
    inverse, fixed = a_odd, (1 << np.minimum(half + 2 - zeros, _USABLE_BITS)) - 1
    for _ in range(5):
        inverse = inverse * (2 - a_odd * inverse)
    b_odd = odd_ending * inverse & fixed | draw.of_length(digits - b_zeros) & ~fixed
    belongs = b_odd >> fraction - b_zeros == 1
    a, b = a_odd << a_zeros, np.where(belongs, b_odd << b_zeros, draw.hidden)
    # The endings are Python's integers if an exact product outgrows NumPy's.
    exact, place = a[belongs].astype(ending.dtype) * b[belongs], half[belongs].astype(ending.dtype)
    is_normal = np.zeros_like(belongs)
    is_normal[belongs] = exact >> place + digits == 1
    belongs[belongs] = exact % (4 << place) == ending[belongs]
    total = draw.scale - half + is_normal * draw.between(0, 100, half.shape)
    a_exponent = np.where(a < draw.hidden, 1, draw.exponents(total)[0])
    belongs &= is_normal | (half > fraction)
    return _first(belongs, draw.word(a_exponent, a), draw.word(total - a_exponent, b))


def _carry_ends(draw: Draw) -> _Ints:
    """Results that end in each number of zeros, normal and subnormal, and the edge of overflow."""
    normal = [
        (draw.between(draw.digits + 1, draw.highest) * draw.hidden | draw.of_length(draw.fraction)) >> n << n
        | 1 << n
        for n in range(draw.number.sign_bit)
    ]
    subnormal = [(draw.between(0, draw.hidden - 1) >> n | 1) << n for n in range(draw.digits)]
    return np.minimum([*normal, *subnormal, draw.infinity - draw.hidden, draw.infinity], draw.infinity)


def _product_carries(draw: Draw) -> tuple[_Ints, _Ints]:
    """Products that are rounded up, with a carry through each number of bits."""
    (result,) = _classes(zip(_carry_ends(draw)))
    a = draw.normal(np.clip((result >> draw.digits) + (draw.bias + 1) // 2, 1, draw.highest))
    (exponent, significand), (a_exponent, a_significand) = draw.fields(result), draw.fields(a)
    quotient = draw.number.real.rounded(np.ldexp(significand / a_significand, exponent - a_exponent))
    b = quotient.view(f"i{quotient.itemsize}").astype(np.int64)
    b_exponent, b_significand = draw.fields(b)
    places = (exponent + draw.scale - a_exponent - b_exponent).astype(object)
    is_below = a_significand.astype(object) * b_significand < significand << places
    with np.errstate(all="ignore"):
        return _first(is_below & (draw.floats(a) * quotient == draw.floats(result)), a, b)


def _product_normalisations(draw: Draw) -> tuple[_Ints, _Ints]:
    """A subnormal of each length, in products on both sides of the smallest normal and far from it."""
    bits, excess = np.array(list(product(range(1, draw.digits), _EXCESSES))).T
    return draw.of_length(bits), draw.normal(draw.scale + 1 - bits + excess)


def _product_ranges(draw: Draw) -> tuple[_Ints, _Ints]:
    """Each sum of the exponents, and more of those at which the product overflows."""
    edge = draw.highest + draw.bias
    totals = np.array([*range(2, 2 * draw.highest + 1), *[edge - 1, edge, edge + 1] * 8])
    a_exponent, b_exponent = draw.exponents(totals)
    return draw.normal(a_exponent), draw.normal(b_exponent)


def _sum_roundings(draw: Draw) -> tuple[_Ints, _Ints]:
    """Ties at each distance of the exponents, in sums that keep or gain a bit and differences that lose one.

    One tie goes down and one up. Then comes a tie that is broken by one bit, for each bit below.
    """
    down, up, hidden = -2, -1, draw.hidden
    distance, minus, growth, lone = _classes(
        (distance, minus, growth, lone)
        for distance in range(draw.digits + 3)
        for minus, growth in ((0, 0), (0, 1), (1, 0), (1, -1))
        if 0 <= distance + growth - 1 <= draw.fraction
        for lone in range(down, distance + growth - 1)
    )
    half = distance + growth - 1
    tie = (draw.of_length(draw.digits, half.shape) >> half | 1) << half
    smaller = tie | (lone >= 0) << np.maximum(lone, 0)
    edge = draw.between(0, np.minimum(tie >> distance, hidden - 1))
    larger = np.choose(
        growth + 1, [hidden + edge, draw.of_length(draw.digits, half.shape), 2 * hidden - 1 - edge]
    )
    exponent = draw.between(distance + 2, draw.highest - 1)
    a = draw.word(exponent, larger)
    b, tied = (
        draw.word(exponent - distance, significand) | minus * draw.sign for significand in (smaller, tie)
    )
    x, y = draw.floats(a), draw.floats(b)
    rounded = x + y
    # This is exact, since y's exponent is no higher than x's.
    excess = rounded - x - y
    truncated = np.where(excess > 0, np.nextafter(rounded, 0), rounded)
    goes_its_way = np.select(
        [lone == down, lone == up], [excess < 0, excess > 0], rounded != x + draw.floats(tied)
    )
    return _first(goes_its_way & (np.frexp(truncated)[1] + draw.bias - 1 == exponent + growth), a, b)


def _sum_carries(draw: Draw) -> tuple[_Ints, _Ints]:
    """Sums that are rounded up, with a carry through each number of bits."""
    below = _carry_ends(draw) - 1
    below = below[below >> draw.fraction > draw.digits]
    return below, draw.normal((below >> draw.fraction) - draw.digits)


def _cancellations(draw: Draw) -> tuple[_Ints, _Ints]:
    """Differences of each length, on both sides of the smallest normal and far from it.

    Then come numbers that differ in one bit, for each bit, and in none.
    """
    bits, excess = np.array(list(product(range(1, draw.digits), _EXCESSES))).T
    b = draw.normal(np.maximum(1, draw.digits + 1 - bits + excess))
    flipped = np.repeat([0, *(1 << bit for bit in range(draw.number.sign_bit))], 2)
    alike = draw.normal(draw.between(1, draw.bias, flipped.shape)) & ~flipped
    return np.concatenate([b + draw.of_length(bits), alike | flipped]), np.concatenate([b, alike]) | draw.sign


def _sum_distances(draw: Draw) -> tuple[_Ints, _Ints]:
    """Each distance of the exponents, and three more kinds of sum.

    Those are a power of two less a number near a quarter of its last place, sums with a subnormal of each
    length, and sums that overflow.
    """
    hidden, sign = draw.hidden, draw.sign
    distance, near = np.arange(draw.highest), np.repeat(draw.fraction + np.arange(6), 2)
    exponent, power = draw.between(distance + 1, draw.highest), draw.between(near + 1, draw.highest)
    bits, highest = np.repeat(np.arange(1, draw.digits), 2), np.full(16, draw.highest)
    kinds = [
        (draw.normal(exponent), draw.normal(exponent - distance) | distance % 2 * sign),
        (power * hidden, (power - near) * hidden | np.arange(len(near)) % 2 | sign),
        (draw.between(0, bits * hidden), draw.of_length(bits) | np.arange(len(bits)) % 2 * sign),
        (draw.normal(highest), draw.normal(highest - np.arange(16) // 4)),
    ]
    a, b = np.concatenate(kinds, axis=1)
    return a, b
