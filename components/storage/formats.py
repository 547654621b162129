"""The storage format: how a matrix is cut into diagonals. All arithmetic on a diagonal's key is here."""

from abc import ABC, abstractmethod
from dataclasses import dataclass
from typing import Any, ClassVar

import numpy as np
from scipy.sparse import csc_array

from diamond_sim.components.storage.sparse import column_chunks

# The inner index k is A's column and B's row.
A_SIDE, B_SIDE = 1, -1
_PAIRS_AT_ONCE = 1 << 18


@dataclass(frozen=True)
class Format(ABC):
    """A cut into diagonals, each named by a *key* between −N and N. Keys and indices are ints or arrays."""

    name: ClassVar[str]
    # The blocks of sums, each as long as a tile, that one DPE's products can fall in during a pass.
    blocks_per_dpe = 2
    # Whether the outer index counts up with k.
    counts_up = True

    def fitting_length(self, length: int) -> int:
        """The longest dimension or tile, up to this length, that the format can be cut at."""
        return length

    @abstractmethod
    def key_of(self, row: Any, column: Any) -> Any:
        """The diagonal that holds an entry."""

    @abstractmethod
    def address(self, row: Any, column: Any) -> Any:
        """An entry's place among the stored values of its diagonal."""

    @abstractmethod
    def span(self, keys: np.ndarray, side: int, dimension: int) -> tuple[np.ndarray, np.ndarray]:
        """The first k that each diagonal covers, and the one after its last."""

    @abstractmethod
    def outer(self, key: Any, side: int, k: Any) -> Any:
        """The index at k that is not compared: A's row, or B's column."""

    @abstractmethod
    def product_key(self, a_key: Any, b_key: Any) -> Any:
        """The diagonal of A·B that the products of two diagonals belong to."""

    @abstractmethod
    def diagonal(self, values: csc_array, key: int) -> np.ndarray:
        """The stored values, zeros included, by address."""

    def lengths(self, keys: np.ndarray, dimension: int) -> np.ndarray:
        starts, ends = self.span(keys, A_SIDE, dimension)
        return ends - starts

    def address_at(self, key: Any, side: int, k: Any) -> Any:
        outer = self.outer(key, side, k)
        return self.address(outer, k) if side == A_SIDE else self.address(k, outer)

    def keys_in(self, rows: csc_array, first_row: int = 0) -> np.ndarray:
        """The ascending keys of the entries in a matrix, or in a block of its rows from `first_row` on."""
        dimension = rows.shape[1]
        present = np.zeros(2 * dimension, dtype=bool)
        for first, last in column_chunks(rows):
            pointers = rows.indptr[first : last + 1]
            columns = np.repeat(np.arange(first, last), np.diff(pointers))
            indices = rows.indices[pointers[0] : pointers[-1]]
            # A negative key counts from the end.
            present[self.key_of(indices + first_row if first_row else indices, columns)] = True
        return np.flatnonzero(np.roll(present, dimension)) - dimension

    def routes(self, a_keys: np.ndarray, b_keys: np.ndarray, dimension: int) -> np.ndarray:
        """The ascending keys that products of these diagonals go to, whether or not their sums are zero."""
        reached = np.zeros(4 * dimension, dtype=bool)
        height = max(1, _PAIRS_AT_ONCE // max(1, len(a_keys)))
        for top in range(0, len(b_keys), height):
            reached[self.product_key(a_keys, b_keys[top : top + height, None])] = True
        keys = np.flatnonzero(np.roll(reached, 2 * dimension)) - 2 * dimension
        # Two diagonals share a k exactly if their product's diagonal is in the matrix.
        return keys[self.lengths(keys, dimension) > 0]


class Offsets(Format):
    """The paper's DiaQ: the key is d = column − row, and a diagonal has N − |d| values."""

    name = "offset"

    def key_of(self, row: Any, column: Any) -> Any:
        return column - row

    def address(self, row: Any, column: Any) -> Any:
        return np.minimum(row, column)

    def span(self, keys: np.ndarray, side: int, dimension: int) -> tuple[np.ndarray, np.ndarray]:
        return np.maximum(side * keys, 0), np.minimum(dimension + side * keys, dimension)

    def outer(self, key: Any, side: int, k: Any) -> Any:
        return k - side * key

    def product_key(self, a_key: Any, b_key: Any) -> Any:
        return a_key + b_key

    def diagonal(self, values: csc_array, key: int) -> np.ndarray:
        return np.asarray(values.diagonal(key))


class Masks(Format):
    """XOR diagonals: the key is m = row xor column, and every diagonal has N values, by column."""

    name = "xor"
    blocks_per_dpe = 1
    counts_up = False

    def fitting_length(self, length: int) -> int:
        return 1 << length.bit_length() - 1

    def key_of(self, row: Any, column: Any) -> Any:
        return row ^ column

    def address(self, row: Any, column: Any) -> Any:
        return column

    def span(self, keys: np.ndarray, side: int, dimension: int) -> tuple[np.ndarray, np.ndarray]:
        return np.zeros_like(keys), np.full_like(keys, dimension)

    def outer(self, key: Any, side: int, k: Any) -> Any:
        return k ^ key

    def product_key(self, a_key: Any, b_key: Any) -> Any:
        return a_key ^ b_key

    def diagonal(self, values: csc_array, key: int) -> np.ndarray:
        columns = np.repeat(np.arange(values.shape[1]), np.diff(values.indptr))
        own = self.key_of(values.indices, columns) == key
        stored = np.zeros(values.shape[1], values.dtype)
        stored[columns[own]] = values.data[own]
        return stored


OFFSETS, MASKS = Offsets(), Masks()
