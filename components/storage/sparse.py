"""Helpers on the SciPy matrices in which the host keeps the values."""

from collections.abc import Iterator
from itertools import pairwise

import numpy as np
from scipy.sparse import csc_array

# Small enough that temporaries stay in the host's cache.
_CHUNK_ENTRIES = 1 << 18


def column_chunks(matrix: csc_array) -> Iterator[tuple[int, int]]:
    """Ranges of columns that hold about equally many entries, and together all of them."""
    marks = np.arange(0, matrix.nnz, _CHUNK_ENTRIES, dtype=matrix.indptr.dtype)
    edges = [*np.unique(np.searchsorted(matrix.indptr, marks, side="right") - 1).tolist(), matrix.shape[1]]
    return pairwise(edges)


def ordered_product(a: csc_array, b: csc_array) -> csc_array:
    """A·B with each element summed in ascending k, and exact zeros dropped."""
    b.sort_indices()
    return a @ b


def row_lengths(matrix: csc_array) -> np.ndarray:
    return np.bincount(matrix.indices, minlength=matrix.shape[0])


def useful_multiplies(a: csc_array, b_row_lengths: np.ndarray) -> int:
    """How many multiplies of A·B have two non-zero operands."""
    return int(np.einsum("k,k->", np.diff(a.indptr), b_row_lengths, dtype=np.int64))
