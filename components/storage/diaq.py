"""DiaQ: a matrix as the accelerator stores it, with a key and the unpadded values of each diagonal."""

from dataclasses import dataclass
from functools import cached_property
from typing import Any, Protocol

import numpy as np
from scipy.sparse import csc_array, csr_array

from diamond_sim.components.storage.formats import OFFSETS, Format
from diamond_sim.components.storage.sparse import ordered_product, row_lengths, useful_multiplies

INDEX_BYTES = 4


def value_type(is_complex: bool) -> np.dtype[Any]:
    return np.dtype(np.complex64 if is_complex else np.float32)


@dataclass(frozen=True, eq=False)
class Layout:
    """What the schedule knows of a matrix: the ascending keys of its non-zero diagonals.

    Two layouts are the same matrix to the cache only if they are the same object.
    """

    dimension: int
    keys: tuple[int, ...]
    is_complex: bool
    format: Format = OFFSETS

    @cached_property
    def key_array(self) -> np.ndarray:
        return np.array(self.keys, dtype=np.int64)

    @cached_property
    def value_bytes(self) -> int:
        return value_type(self.is_complex).itemsize

    @cached_property
    def stored_values(self) -> int:
        return int(self.format.lengths(self.key_array, self.dimension).sum())

    @property
    def stored_bytes(self) -> int:
        return self.stored_values * self.value_bytes + len(self.keys) * INDEX_BYTES

    @property
    def storage_saving(self) -> float:
        return 1 - self.stored_values / self.dimension**2


class Stored(Protocol):
    """What the grid's rows can be fed, and so what a product is: a matrix, or some states."""

    layout: Layout
    values: Any

    def diagonal(self, key: int) -> np.ndarray:
        """Its stored values, zeros included, by address."""

    def premultiplied(self, a: "DiaQ") -> tuple["Stored", int]:
        """A times this in ascending k, and how many of its multiplies have two non-zero operands."""

    def like(self, rows: np.ndarray, columns: np.ndarray, entries: np.ndarray) -> "Stored":
        """One of this size and format with other entries, each given once."""


class DiaQ:
    """A square matrix in float32 or complex64, seen by diagonals.

    The host keeps only the non-zeros, since on large benchmarks most of what DiaQ stores is zeros.
    It keeps them by column: SciPy's product of such matrices sums in ascending k, as the grid does,
    once the right-hand side alone is sorted, so the large powers on the left never need sorting.
    """

    def __init__(self, values: csc_array, format: Format = OFFSETS) -> None:
        self.values: csc_array = values
        keys = tuple(format.keys_in(values).tolist())
        self.layout = Layout(values.shape[0], keys, values.dtype.kind == "c", format)

    @classmethod
    def rounded(cls, matrix: Any, is_complex: bool = False, format: Format = OFFSETS) -> "DiaQ":
        """Round a SciPy matrix to the accelerator's precision."""
        values = csc_array(matrix.astype(value_type(is_complex or matrix.dtype.kind == "c")))
        values.eliminate_zeros()
        return cls(values, format)

    @cached_property
    def by_rows(self) -> csr_array:
        """With each row in ascending k."""
        return csr_array(self.values)

    def diagonal(self, key: int) -> np.ndarray:
        return self.layout.format.diagonal(self.values, key)

    def premultiplied(self, a: "DiaQ") -> tuple["DiaQ", int]:
        useful = useful_multiplies(a.values, row_lengths(self.values))
        return DiaQ(ordered_product(a.values, self.values), self.layout.format), useful

    def like(self, rows: np.ndarray, columns: np.ndarray, entries: np.ndarray) -> "DiaQ":
        values = csc_array((entries, (rows, columns)), shape=self.values.shape)
        values.eliminate_zeros()
        return DiaQ(values, self.layout.format)
