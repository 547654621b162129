"""Exact scaling by powers of two, for values that float32 cannot hold as they are."""

import math

import numpy as np
from scipy.sparse import csr_array

# Binary exponents, with a margin inside float32's −126 to 127.
_HIGHEST = 120
_LOWEST_POWER = -60
_LOWEST_NORMAL = -126


def scaled(matrix: csr_array, exponent: int) -> csr_array:
    """matrix × 2^exponent, in double precision."""
    if exponent == 0:
        return matrix
    values = np.ascontiguousarray(matrix.data, dtype=np.result_type(matrix.dtype, np.float64))
    with np.errstate(over="ignore", under="ignore"):
        values = np.ldexp(values.view(np.float64), exponent).view(values.dtype)
    return csr_array((values, matrix.indices, matrix.indptr), shape=matrix.shape)


def exponent_for_powers(one_norm: float, order: int) -> int:
    """0 if H's powers up to `order` fit float32 with room for small entries; else what puts ‖H‖₁ near 1."""
    if one_norm == 0 or _LOWEST_POWER <= order * math.log2(one_norm) <= _HIGHEST:
        return 0
    return _normalising(one_norm)


def exponents_for_product(a: csr_array, b: csr_array) -> tuple[int, int]:
    """(0, 0) unless the largest entry of A, of B or of A·B could leave float32's normal range."""
    if not (a.nnz and b.nnz):
        return 0, 0
    peaks = [float(np.abs(matrix.data).max()) for matrix in (a, b)]
    a_bits, b_bits = map(math.log2, peaks)
    sum_bits = math.log2(2 * int(np.diff(a.indptr).max()))
    fits = min(a_bits, b_bits, a_bits + b_bits) >= _LOWEST_NORMAL
    fits &= max(a_bits, b_bits, a_bits + b_bits + sum_bits) < 127.99
    return (0, 0) if fits else (_normalising(peaks[0]), _normalising(peaks[1]))


def _normalising(value: float) -> int:
    return 1 - math.frexp(value)[1]
