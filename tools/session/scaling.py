"""Exact scaling by powers of two, for values that the chip's precision cannot hold as they are."""

import math
from typing import NamedTuple

import numpy as np
from scipy.sparse import csr_array

from diamond_sim.components.config.numbers import Number

_PLAIN_BITS = 30
# The host squares values in double precision for its norms, and so can follow the chip only this far.
_HOST_BITS = 488


class _Range(NamedTuple):
    """Binary exponents. Float32's normal numbers run from 2⁻¹²⁶ to just under 2¹²⁸."""

    rounds_to_zero: int
    lowest_normal: int
    lowest_term: int
    highest: int
    overflows: float

    @classmethod
    def of(cls, number: Number) -> "_Range":
        top, digits = min(number.bias + 1, _HOST_BITS), number.fraction_bits + 1
        # What is left where terms cancel can be as small as their last bit.
        return cls(1 - number.bias - digits, 2 - top, 2 - top + digits, top - 8, top - 0.01)


def scaled(matrix: csr_array, exponent: int) -> csr_array:
    """matrix × 2^exponent, in double precision."""
    if exponent == 0:
        return matrix
    values = times_power_of_two(matrix.data, exponent)
    return csr_array((values, matrix.indices, matrix.indptr), shape=matrix.shape)


def exponent_for_size(size: float) -> int:
    """0 for a size that is far from both ends of the narrowest range. Any other is brought near 1."""
    bits = math.frexp(size)[1]
    return 0 if abs(bits) <= _PLAIN_BITS else -bits


def times_power_of_two(values: np.ndarray, exponents: int | np.ndarray) -> np.ndarray:
    """values × 2^exponents, in double precision."""
    with np.errstate(over="ignore", under="ignore"):
        result = np.ldexp(values.real, exponents, dtype=np.float64)
        if values.dtype.kind == "c":
            result = result.astype(np.complex128)
            result.imag = np.ldexp(values.imag, exponents, dtype=np.float64)
    return np.asarray(result)


def exponent_for_powers(hamiltonian: csr_array, one_norm: float, order: int, number: Number) -> int:
    """0 if no term of H's powers up to `order` can leave the number's range; else as high as is safe."""
    if not hamiltonian.nnz:
        return 0
    room = _Range.of(number)
    lowest, highest = _bit_range(hamiltonian)[0], math.log2(one_norm)
    if order * lowest >= room.lowest_term and order * highest <= room.highest:
        return 0
    return math.floor(room.highest / order - highest)


def exponents_for_product(a: csr_array, b: csr_array, number: Number) -> tuple[int, int]:
    """(0, 0) unless an entry would overflow or vanish, or A·B would overflow or be all subnormal.

    Otherwise the product goes as high as is safe, and both operands' smallest entries equally high.
    """
    (a_low, a_high), (b_low, b_high) = _bit_range(a), _bit_range(b)
    product_high, room = _largest_sum_bits(a, b), _Range.of(number)
    highs = [a_high, b_high] + ([] if product_high is None else [product_high])
    if (
        min(a_low, b_low) > room.rounds_to_zero
        and min(highs) >= room.lowest_normal
        and max(highs) < room.overflows
    ):
        return 0, 0
    a_most, b_most = math.floor(room.highest - a_high), math.floor(room.highest - b_high)
    both = a_most + b_most
    if product_high is not None:
        both = min(both, math.floor(room.highest - product_high))
    a_exponent = min(max(round((both + b_low - a_low) / 2), both - b_most), a_most)
    return a_exponent, both - a_exponent


def _bit_range(matrix: csr_array) -> tuple[float, float]:
    """The binary logarithms of the smallest and the largest magnitude."""
    magnitudes = np.abs(matrix.data) if matrix.nnz else np.ones(1)
    return math.log2(magnitudes.min()), math.log2(magnitudes.max())


def _largest_sum_bits(a: csr_array, b: csr_array) -> float | None:
    """The binary logarithm of a bound on A·B's entries, or None if no two non-zeros meet."""
    a_peaks, b_peaks = abs(a).max(axis=0).toarray().ravel(), abs(b).max(axis=1).toarray().ravel()
    meeting = (a_peaks > 0) & (b_peaks > 0)
    if not meeting.any():
        return None
    largest_term = (np.log2(a_peaks[meeting]) + np.log2(b_peaks[meeting])).max()
    return float(largest_term + math.log2(np.diff(a.indptr).max()))
