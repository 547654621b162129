"""The check of one product, in float64: of two matrices on seeded probe vectors, or of states."""

import math
from functools import cached_property
from typing import NamedTuple

import numpy as np
from scipy.sparse import csc_array, csr_array

from diamond_sim.components.config.numbers import WIDEST, Number
from diamond_sim.components.storage.sparse import column_chunks, row_lengths
from diamond_sim.workloads.matrices import times_vector

_PROBES = 2
# Past this share of a matrix's rows, a product with all of them is quicker than picking them out.
_FEW_ROWS = 0.05
FLOAT64_SLACK = 1e-13
# A bound on rounding is a worst case. Where it passes this, it would let any result through.
WIDEST_ROUNDING = 0.1


def wider_precision(number: Number, gain: str) -> str:
    """A further sentence for a note on the limits of this precision, if there is a wider one."""
    return "" if number.is_widest else f" With --precision {WIDEST} the chip {gain}."


def make_probes(dimension: int) -> np.ndarray:
    """Real columns with magnitudes from 1 to 2, so that no wrong element can hide behind a small one."""
    generator = np.random.default_rng(2025)
    shape = (dimension, _PROBES)
    return generator.uniform(1, 2, shape) * generator.choice([-1.0, 1.0], shape)


def apply(matrix: csc_array, vectors: np.ndarray, magnitudes: bool = False) -> np.ndarray:
    """matrix·vectors, or |matrix|·vectors, in double precision and without a wide copy of the matrix."""
    if vectors.dtype.kind == "c" and matrix.dtype.kind != "c":
        return apply(matrix, np.ascontiguousarray(vectors).view(np.float64)).view(np.complex128)
    dtype = np.float64 if magnitudes else np.result_type(matrix.dtype, vectors.dtype)
    result = np.zeros((matrix.shape[0], vectors.shape[1]), dtype)
    for first, last in column_chunks(matrix):
        pointers = matrix.indptr[first : last + 1]
        span = slice(pointers[0], pointers[-1])
        values = np.abs(matrix.data[span]) if magnitudes else matrix.data[span]
        parts = (values.astype(dtype), matrix.indices[span], pointers - pointers[0])
        result += csc_array(parts, shape=(matrix.shape[0], last - first)) @ vectors[first:last]
    return result


class Verdict(NamedTuple):
    """Whether a product P passed its check, and its `image` P·x of the probes."""

    ok: bool
    image: np.ndarray


class ProductCheck:
    """Holds P·x against A(B·x), row by row, for products that share their B."""

    def __init__(self, b: csc_array, probes: np.ndarray) -> None:
        self.probes = probes
        # A finfo cannot be pickled, and this check travels to Dask's workers.
        limits = np.finfo(b.dtype)
        self.epsilon, self._smallest = float(limits.eps), float(limits.smallest_subnormal)
        self.longest_sum = int(np.diff(b.indptr).max())
        self._longest_row = int(row_lengths(b).max()) if Number.of(b).is_widest else 0
        self._image = apply(b, probes)
        self._magnitude = apply(b, np.abs(probes), magnitudes=True)

    def judge(self, a: csc_array, product: csc_array) -> Verdict:
        """Check one product. `a` and `product` may be the same block of rows of each."""
        with np.errstate(all="ignore"):
            image, expected = apply(product, self.probes), apply(a, self._image)
            magnitude = apply(a, self._magnitude, magnitudes=True)
            underflow = 4 * len(self.probes) * self._smallest
            bound = (self.longest_sum + 2 + self._own_roundings(a)) * (self.epsilon * magnitude + underflow)
            return Verdict(bool(np.all(np.abs(image - expected) <= bound)), image)

    def against_exact_operands(self, a: csr_array, b: csr_array, image: np.ndarray) -> tuple[float, bool]:
        """The relative error of P·x against the unrounded A and B, and whether rounding explains it.

        `judge` forgives underflow. This catches a result that lost its largest entries to it.
        """
        with np.errstate(all="ignore"):
            expected = a @ (b @ self.probes)
            magnitude = np.linalg.norm(abs(a) @ (abs(b) @ np.abs(self.probes)))
            difference = np.linalg.norm(image - expected)
            error = float(difference / (np.linalg.norm(expected) or magnitude or 1.0))
        return error, bool(difference <= self.rounding(a) * magnitude)

    def rounding(self, a: csr_array) -> float:
        """The most that rounding A, B and their sums can change, relative to the size of all terms."""
        return (self.longest_sum + 4 + self._own_roundings(a)) * self.epsilon

    def _own_roundings(self, a: csr_array | csc_array) -> int:
        """The roundings in the check's own sums along B, A and P, if the chip is as precise as it."""
        if not self._longest_row:
            return 0
        of_a = int((np.diff(a.indptr) if a.format == "csr" else row_lengths(a)).max(initial=0))
        return self._longest_row + of_a + min(of_a * self._longest_row, len(self.probes))


class StateProductCheck:
    """Holds every element of H·ψ against the same product in float64."""

    def __init__(self, h: csr_array) -> None:
        self.longest_sum = int(np.diff(h.indptr).max())
        values = h.data.astype(complex) if h.data.imag.any() else h.data.real.astype(float)
        self._wide = csr_array((values, h.indices, h.indptr), shape=h.shape)
        self._limits = np.finfo(h.dtype)

    @cached_property
    def _diagonal(self) -> np.ndarray:
        return np.asarray(np.abs(self._wide.diagonal()).astype(self._limits.dtype))

    @cached_property
    def _magnitudes(self) -> csr_array:
        h = self._wide
        return csr_array((np.abs(h.data).astype(self._limits.dtype), h.indices, h.indptr), shape=h.shape)

    def judge(self, states: np.ndarray, product: np.ndarray) -> tuple[bool, float]:
        """Whether rounding explains every element, and the largest relative error of a column."""
        verdicts, errors = zip(*map(self._judge_one, states.T, product.T), strict=True)
        return all(verdicts), float(np.max(errors))

    def _judge_one(self, state: np.ndarray, product: np.ndarray) -> tuple[bool, float]:
        allowed = (self.longest_sum + 2) * float(self._limits.eps)
        with np.errstate(all="ignore"):
            exact = times_vector(self._wide, state)
            # The chip's precision is enough for the sizes, and halves the work on them.
            sizes = _made_absolute(exact.astype(product.dtype))
            exact -= product
            errors = _made_absolute(exact.astype(product.dtype))
            largest = float(sizes.max())
            error = float(errors.max()) / (largest or 1.0)
            if not math.isfinite(error + largest):
                return False, error
            # |H·ψ| is at most |H|·|ψ|, so only rows whose terms cancel need that second product.
            sizes *= allowed
            [rows] = (errors > sizes).nonzero()
            # Nor is any one term larger than that sum.
            rows = rows[errors.take(rows) > allowed * self._diagonal.take(rows) * np.abs(state.take(rows))]
            bound = allowed * self._sums_of_magnitudes(rows, state)
            bound += (self.longest_sum + 2) * self._limits.tiny
            return bool((errors[rows] <= bound).all()), error

    def _sums_of_magnitudes(self, rows: np.ndarray, state: np.ndarray) -> np.ndarray:
        """These rows of |H|·|ψ|. For a few rows, SciPy's indexing would take longer than the sums."""
        h = self._wide
        if len(rows) > _FEW_ROWS * len(state):
            return np.asarray((self._magnitudes @ np.abs(state))[rows])
        starts = h.indptr.take(rows)
        lengths = h.indptr.take(rows + 1) - starts
        owners = np.arange(len(rows)).repeat(lengths)
        entries = np.arange(len(owners)) + (starts - lengths.cumsum() + lengths).take(owners)
        terms = h.data.take(entries) * state.take(h.indices.take(entries))
        return np.bincount(owners, np.abs(terms), len(rows))


def _made_absolute(values: np.ndarray) -> np.ndarray:
    """The magnitudes. Real values are overwritten, since a new array costs more than the arithmetic."""
    return np.asarray(np.abs(values, out=None if values.dtype.kind == "c" else values))
