"""DiaQ, the accelerator's storage format: for each non-zero diagonal, its offset and its unpadded values."""

from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
from scipy.sparse import csc_array

from diamond_sim.components.storage.sparse import nonzero_offsets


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
