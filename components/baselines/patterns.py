"""What the baselines' costs depend on: where the entries of A and B are."""

from functools import cached_property
from itertools import pairwise
from typing import Any, NamedTuple

import numpy as np
from scipy.sparse import csr_array

# The product's pattern is only counted, so it is formed in blocks of about this many entries.
_BLOCK_ENTRIES = 1 << 22
_NOT_SQUARE = "STONNE confirmed square products only; a B of states follows the same rules"


class BaselineCost(NamedTuple):
    """What one product costs a baseline. `caveats` say where the model goes past what STONNE confirmed.

    `matrix_bytes` are those of A, B and C in its format, and `scratch_bytes` what it stores besides.
    """

    cycles: int
    multiplies: int
    reads: int
    writes: int
    matrix_bytes: tuple[int, ...]
    caveats: tuple[str, ...] = ()
    scratch_bytes: int = 0

    @property
    def storage_bytes(self) -> int:
        return sum(self.matrix_bytes) + self.scratch_bytes


def applying(caveats: dict[str, Any]) -> tuple[str, ...]:
    """The caveats whose condition holds."""
    return tuple(text for text, applies in caveats.items() if applies)


class Patterns:
    """The patterns of C = A·B by rows. Every stored entry counts, and C is taken without cancellation."""

    def __init__(self, a: Any, b: Any, value_bytes: int = 4) -> None:
        self.a = _pattern(a)
        self.b = self.a if b is a else _pattern(b)
        self.dimension: int = self.a.shape[0]
        self.columns: int = self.b.shape[1]
        self.value_bytes = value_bytes
        self.caveats = applying({_NOT_SQUARE: self.columns != self.dimension})

    @cached_property
    def b_lengths(self) -> np.ndarray:
        return np.diff(self.b.indptr)

    @cached_property
    def a_column_lengths(self) -> np.ndarray:
        return np.bincount(self.a.indices, minlength=self.dimension)

    @cached_property
    def c_lengths(self) -> np.ndarray:
        return self.output_lengths(self.a)

    @cached_property
    def multiplies(self) -> int:
        """The multiplies of two non-zeros."""
        return int(self.a_column_lengths @ self.b_lengths)

    @property
    def entries(self) -> tuple[int, int, int]:
        """The numbers of entries in A, B and C."""
        return int(self.a.nnz), int(self.b.nnz), int(self.c_lengths.sum())

    def output_lengths(self, rows: csr_array) -> np.ndarray:
        """For each of `rows`, how many distinct columns its product with B has."""
        if self.columns == 1:
            return np.minimum(rows @ self.b_lengths.astype(np.int64), 1)
        at_most = np.cumsum(np.minimum(rows @ self.b_lengths.astype(np.int64), self.columns))
        edges = [0, *(np.flatnonzero(np.diff(at_most // _BLOCK_ENTRIES)) + 1).tolist(), rows.shape[0]]
        blocks = [np.diff((rows[first:last] @ self.b).indptr) for first, last in pairwise(edges)]
        return np.concatenate(blocks, dtype=np.int64)


def _pattern(matrix: Any) -> csr_array:
    # Booleans add by `or`, so a product of patterns neither cancels nor overflows.
    compressed = matrix if matrix.format in ("csr", "csc") else matrix.tocsr()
    marks = np.ones(compressed.nnz, dtype=bool)
    pattern = csr_array(type(compressed)((marks, compressed.indices, compressed.indptr), shape=matrix.shape))
    return pattern if pattern.has_sorted_indices else pattern.sorted_indices()


def places_in_groups(sizes: np.ndarray) -> np.ndarray:
    """0, 1, … within each of consecutive groups of these sizes."""
    return np.arange(sizes.sum()) - np.repeat(np.cumsum(sizes) - sizes, sizes)


def cut_rows(rows: csr_array, longest: int) -> csr_array:
    """The same entries with each row cut into rows of at most `longest`. Empty rows drop out."""
    pieces = -(-np.diff(rows.indptr).astype(np.int64) // longest)
    starts = np.repeat(rows.indptr[:-1], pieces) + longest * places_in_groups(pieces)
    pointers = np.append(starts, rows.nnz).astype(rows.indptr.dtype)
    return csr_array((rows.data, rows.indices, pointers), shape=(len(starts), rows.shape[1]))
