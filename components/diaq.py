"""DiaQ, the accelerator's storage format: for each non-zero diagonal, its offset and its unpadded values."""

from collections.abc import Iterator
from dataclasses import dataclass
from functools import cached_property
from itertools import pairwise
from typing import Any

import numpy as np
from scipy.sparse import csc_array

# Small enough that temporaries stay in the host's cache.
_CHUNK_ENTRIES = 1 << 18


@dataclass(frozen=True, eq=False)
class Layout:
    """What the schedule knows of a matrix. Offsets are column − row, ascending.

    Two layouts are the same matrix to the cache only if they are the same object.
    """

    dimension: int
    offsets: tuple[int, ...]
    is_complex: bool

    @property
    def value_bytes(self) -> int:
        return 8 if self.is_complex else 4

    @cached_property
    def stored_values(self) -> int:
        return self.dimension * len(self.offsets) - sum(map(abs, self.offsets))

    @property
    def storage_saving(self) -> float:
        return 1 - self.stored_values / self.dimension**2


class DiaQ:
    """A square matrix in float32 or complex64, seen by diagonals.

    The host keeps only the non-zeros, since on large benchmarks most of what DiaQ stores is zeros.
    It keeps them by column: SciPy's product of such matrices sums in ascending k, as the grid does,
    once the right-hand side alone is sorted, so the large powers on the left never need sorting.
    """

    def __init__(self, values: csc_array) -> None:
        self.values = values
        offsets = tuple(nonzero_offsets(values).tolist())
        self.layout = Layout(values.shape[0], offsets, values.dtype.kind == "c")

    @classmethod
    def rounded(cls, matrix: Any, is_complex: bool = False) -> "DiaQ":
        """Round a SciPy matrix to the accelerator's precision."""
        dtype = np.complex64 if is_complex or matrix.dtype.kind == "c" else np.float32
        values = csc_array(matrix.astype(dtype))
        values.eliminate_zeros()
        return cls(values)

    def diagonal(self, offset: int) -> np.ndarray:
        """The N − |offset| stored values, zeros included, from the top left down."""
        return np.asarray(self.values.diagonal(offset))


def column_chunks(matrix: csc_array) -> Iterator[tuple[int, int]]:
    """Ranges of columns that hold about equally many entries, and together all of them."""
    marks = np.arange(0, matrix.nnz, _CHUNK_ENTRIES, dtype=matrix.indptr.dtype)
    edges = [*np.unique(np.searchsorted(matrix.indptr, marks, side="right") - 1).tolist(), matrix.shape[1]]
    return pairwise(edges)


def nonzero_offsets(rows: csc_array, first_row: int = 0) -> np.ndarray:
    """The ascending offsets of the entries in a block of rows that starts at `first_row`."""
    height, width = rows.shape
    present = np.zeros(height + width, dtype=bool)
    for first, last in column_chunks(rows):
        pointers = rows.indptr[first : last + 1]
        places = np.repeat(np.arange(first + height, last + height), np.diff(pointers))
        places -= rows.indices[pointers[0] : pointers[-1]]
        present[places] = True
    return np.flatnonzero(present) - height - first_row


def ordered_product(a: csc_array, b: csc_array) -> csc_array:
    """A·B with each element summed in ascending k, and exact zeros dropped."""
    b.sort_indices()
    return a @ b


def row_lengths(matrix: csc_array) -> np.ndarray:
    return np.bincount(matrix.indices, minlength=matrix.shape[0])


def useful_multiplies(a: csc_array, b_row_lengths: np.ndarray) -> int:
    """How many multiplies of A·B have two non-zero operands."""
    return int(np.einsum("k,k->", np.diff(a.indptr), b_row_lengths, dtype=np.int64))
