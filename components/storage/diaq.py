"""DiaQ: a matrix as the accelerator stores it, with a key and the unpadded values of each diagonal."""

from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any, ClassVar, Protocol

import numpy as np
from scipy.sparse import csc_array, csr_array

from diamond_sim.components.config.numbers import Number
from diamond_sim.components.storage.formats import A_SIDE, OFFSETS, Format
from diamond_sim.components.storage.sparse import ordered_product, row_lengths, useful_multiplies

INDEX_BYTES = 4


@dataclass(frozen=True)
class Layout:
    """What the schedule knows of a matrix: the ascending keys of its non-zero diagonals."""

    dimension: int
    keys: tuple[int, ...]
    number: Number
    format: Format = OFFSETS
    # Names the schedule of a product that has this as its B.
    kind: ClassVar[str] = "diagonals"

    @property
    def is_complex(self) -> bool:
        return self.number.is_complex

    def in_type(self, number: Number) -> "Layout":
        return self if number == self.number else replace(self, number=number)

    @cached_property
    def key_array(self) -> np.ndarray:
        return np.array(self.keys, dtype=np.int64)

    @cached_property
    def value_bytes(self) -> int:
        return self.number.bytes

    @cached_property
    def stored_values(self) -> int:
        return int(self.format.lengths(self.key_array, self.dimension).sum())

    @property
    def stored_bytes(self) -> int:
        return self.stored_values * self.value_bytes + len(self.keys) * INDEX_BYTES

    @property
    def storage_saving(self) -> float:
        return 1 - self.stored_values / self.dimension**2

    def span(self, side: int) -> tuple[np.ndarray, np.ndarray]:
        """The first k that each diagonal covers as this side of a product, and the one after its last."""
        return self.format.span(self.key_array, side, self.dimension)

    def rank(self, keys: Any) -> Any:
        """The places of these keys among its own."""
        return self._ranks[keys]

    def place(self, rows: Any, columns: Any) -> Any:
        """Where entries are among the stored values, with the diagonals one after another."""
        return self._firsts[self.rank(self.format.key_of(rows, columns))] + self.format.address(rows, columns)

    def premultiplied(self, a: "Layout") -> "Layout":
        """The layout of A times this, if no diagonal cancels."""
        return replace(
            self, keys=tuple(self.format.routes(a.key_array, self.key_array, a.dimension).tolist())
        )

    @cached_property
    def _ranks(self) -> np.ndarray:
        # A negative key counts from the end.
        table = np.zeros(2 * max(self.dimension, len(self.keys)), np.int32)
        table[self.key_array] = np.arange(len(self.keys))
        return table

    @cached_property
    def _firsts(self) -> np.ndarray:
        starts, ends = self.span(A_SIDE)
        return np.asarray((ends - starts).cumsum() - (ends - starts))


class Stored(Protocol):
    """What the grid's rows can be fed, and so what a product is: a matrix, or some states."""

    layout: Layout

    @property
    def values(self) -> Any:
        """A SciPy matrix, or an array with a column for each state."""

    def diagonal(self, key: int) -> np.ndarray:
        """Its stored values, zeros included, by address."""

    @property
    def as_complex(self) -> "Stored":
        """The same values, for a product whose other operand is complex."""

    def premultiplied(self, a: "DiaQ") -> tuple["Stored", int]:
        """A times this in ascending k, and how many of its multiplies have two non-zero operands."""

    def like(self, rows: np.ndarray, columns: np.ndarray, entries: np.ndarray) -> "Stored":
        """An operand of this size and format with other entries, each given once."""


class DiaQ:
    """A square matrix in the chip's precision, seen by diagonals.

    The host keeps only the non-zeros, since on large benchmarks most of what DiaQ stores is zeros.
    It keeps them by column: SciPy's product of such matrices sums in ascending k, as the grid does,
    once the right-hand side alone is sorted, so the large powers on the left never need sorting.
    """

    def __init__(self, values: csc_array, format: Format = OFFSETS) -> None:
        self.values: csc_array = values
        keys = tuple(format.keys_in(values).tolist())
        self.layout = Layout(values.shape[0], keys, Number.of(values), format)

    @classmethod
    def rounded(cls, matrix: Any, number: Number, format: Format = OFFSETS) -> "DiaQ":
        """Round a SciPy matrix to this type. A complex matrix stays complex."""
        values = csc_array(matrix.astype(number.or_complex(matrix.dtype.kind == "c").dtype))
        values.eliminate_zeros()
        return cls(values, format)

    @cached_property
    def by_rows(self) -> csr_array:
        """The values by rows, each in ascending k."""
        return csr_array(self.values)

    @cached_property
    def as_complex(self) -> "DiaQ":
        return DiaQ.rounded(self.values, self.layout.number.or_complex(True), self.layout.format)

    def diagonal(self, key: int) -> np.ndarray:
        return self.layout.format.diagonal(self.values, key)

    def premultiplied(self, a: "DiaQ") -> tuple["DiaQ", int]:
        useful = useful_multiplies(a.values, row_lengths(self.values))
        return DiaQ(ordered_product(a.values, self.values), self.layout.format), useful

    def like(self, rows: np.ndarray, columns: np.ndarray, entries: np.ndarray) -> "DiaQ":
        values = csc_array((entries, (rows, columns)), shape=self.values.shape)
        values.eliminate_zeros()
        return DiaQ(values, self.layout.format)
