"""A pass: the diagonals that flow through the grid together, over one range of the index k."""

from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from diamond_sim.components.schedule.lines import Burst

# k is A's column and B's row, so A's diagonal d covers the same k as B's diagonal −d.
A_SIDE, B_SIDE = 1, -1
_DPES_AT_ONCE = 1 << 16


class Streams:
    """The diagonals that enter one edge of the grid, in feed order, with the k that each covers.

    Diagonal `offsets[i]` runs from `starts[i]` up to `ends[i]`. Those that miss the tile drop out.
    """

    def __init__(self, offsets: Iterable[int], side: int, dimension: int, tile: tuple[int, int]) -> None:
        every = np.fromiter(offsets, dtype=np.int64)
        starts = np.maximum(side * every, tile[0])
        ends = np.minimum(dimension + side * every, tile[1])
        reaching = starts < ends
        self.side = side
        self.offset_array, self.start_array, self.end_array = (
            every[reaching],
            starts[reaching],
            ends[reaching],
        )
        self.offsets: tuple[int, ...] = tuple(self.offset_array.tolist())
        self.starts: list[int] = self.start_array.tolist()
        self.ends: list[int] = self.end_array.tolist()
        self.values = sum(self.ends) - sum(self.starts)

    def __len__(self) -> int:
        return len(self.offsets)

    @cached_property
    def last_entry(self) -> int:
        """The highest end, with each stream delayed by its place on the edge."""
        return max(end + place for place, end in enumerate(self.ends))


@dataclass(frozen=True)
class Pass:
    """A's diagonals enter the columns from the top, and B's the rows from the left.

    In a `chained` pass every column gets A's one diagonal, and each DPE hands its product to the
    right in place of its operand from the left.
    """

    tile: tuple[int, int]
    columns: Streams
    rows: Streams
    reads: tuple[Burst, ...] = ()
    chained: bool = False

    @cached_property
    def first_index(self) -> int:
        return min(min(self.columns.starts), min(self.rows.starts))

    @property
    def preload_cycles(self) -> int:
        return len(self.rows) + len(self.columns) - 1

    def overlaps(self) -> Iterator[tuple[slice, np.ndarray]]:
        """For each DPE, how many k its two diagonals share. A vast grid comes some rows at a time."""
        yield self._top_band
        height = self._top_band[0].stop
        for top in range(height, len(self.rows), height):
            yield self._band(top)

    @cached_property
    def products_due(self) -> int:
        return sum(int(shared.sum()) for _, shared in self.overlaps())

    @cached_property
    def _top_band(self) -> tuple[slice, np.ndarray]:
        return self._band(0)

    def _band(self, top: int) -> tuple[slice, np.ndarray]:
        band = slice(top, top + max(1, _DPES_AT_ONCE // len(self.columns)))
        shared = np.minimum(self.rows.end_array[band, None], self.columns.end_array)
        shared -= np.maximum(self.rows.start_array[band, None], self.columns.start_array)
        return band, np.maximum(shared, 0, out=shared)
