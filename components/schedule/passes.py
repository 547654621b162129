"""A pass: the diagonals that flow through the grid together, over one range of the index k."""

from collections import Counter
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Any, ClassVar, NamedTuple

import numpy as np

from diamond_sim.components.schedule.jobs import Job
from diamond_sim.components.schedule.lines import Burst
from diamond_sim.components.storage.formats import OFFSETS, Format

_DPES_AT_ONCE = 1 << 16


class Streams:
    """The diagonals that enter one edge of the grid, in feed order, with the k that each covers.

    Diagonal `keys[i]` runs from `starts[i]` up to `ends[i]`. Those that miss the tile drop out.
    """

    key_array: np.ndarray
    start_array: np.ndarray
    end_array: np.ndarray
    values: int
    lowest_start: int
    highest_start: int
    # The highest end, with each stream delayed by its place on the edge.
    last_entry: int

    def __init__(
        self,
        keys: Sequence[int] | np.ndarray,
        side: int,
        dimension: int,
        tile: tuple[int, int],
        format: Format = OFFSETS,
    ) -> None:
        self.side, self.format = side, format
        every = np.asarray(keys, dtype=np.int64)
        self._clip(every, *format.span(self.wired(every), side, dimension), tile)

    def within(self, tile: tuple[int, int]) -> "Streams":
        part = object.__new__(type(self))
        part.side, part.format = self.side, self.format
        start, end = tile
        if self.highest_start <= start and end <= self._lowest_end:
            # Most short tiles lie within every diagonal of a group.
            count = len(self.key_array)
            part.key_array, part.values = self.key_array, count * (end - start)
            part.start_array, part.end_array = np.array(tile).repeat(count).reshape(2, count)
            part.lowest_start, part.highest_start, part.last_entry = start, start, end + count - 1
        else:
            part._clip(self.key_array, self.start_array, self.end_array, tile)
        return part

    def excerpt(self, count: int, first: int) -> "Streams":
        """The first `count` streams from the index `first` on. One that is over by then keeps its place."""
        part = object.__new__(type(self))
        part.side, part.format, part.key_array = self.side, self.format, self.key_array[:count]
        part.start_array, part.end_array = np.maximum(self.start_array[:count], first), self.end_array[:count]
        part.values = part.values_between(first, self.last_entry)
        # The feeders are paced as they are for all streams.
        part.lowest_start, part.highest_start = first, self.highest_start
        part.last_entry = self.last_entry
        return part

    @cached_property
    def _lowest_end(self) -> int:
        return min(self.ends)

    def _clip(self, keys: np.ndarray, starts: np.ndarray, ends: np.ndarray, tile: tuple[int, int]) -> None:
        starts, ends = np.maximum(starts, tile[0]), np.minimum(ends, tile[1])
        reaching = starts < ends
        if np.count_nonzero(reaching) < len(keys):
            keys, starts, ends = keys[reaching], starts[reaching], ends[reaching]
        self.key_array, self.start_array, self.end_array = keys, starts, ends
        self.values = int(np.add.reduce(ends - starts))
        self.lowest_start = self.highest_start = self.last_entry = 0
        if self.values:
            self.lowest_start = starts.item(starts.argmin())
            self.highest_start = starts.item(starts.argmax())
            delayed = ends + np.arange(len(ends))
            self.last_entry = delayed.item(delayed.argmax())

    def __len__(self) -> int:
        return len(self.key_array)

    @cached_property
    def keys(self) -> tuple[int, ...]:
        return tuple(self.key_array.tolist())

    @cached_property
    def starts(self) -> list[int]:
        return list(self.start_array.tolist())

    @cached_property
    def ends(self) -> list[int]:
        return list(self.end_array.tolist())

    @cached_property
    def distinct_ranges(self) -> Counter[tuple[int, int]]:
        return Counter(zip(self.starts, self.ends, strict=True))

    def wired(self, keys: Any) -> Any:
        """The keys that the feeders' hardware is given for these streams."""
        return keys

    def outer(self, keys: Any, k: Any) -> Any:
        """The index at k that is not compared: A's row, or B's column."""
        return self.format.outer(keys, self.side, k)

    def wired_outer(self, keys: Any, k: Any) -> Any:
        """The outer index as the hardware counts it."""
        return self.format.outer(self.wired(keys), self.side, k)

    def unwired(self, places: Any, outers: Any) -> Any:
        """The true outer indices, from those that the hardware gives at these places on the edge."""
        return outers

    def addresses(self, key: int, k: Any) -> Any:
        """The places of these operands among the stored values of their stream."""
        return self.format.address_at(self.wired(key), self.side, k)

    def values_between(self, start: int, end: int) -> int:
        """How many operands have a k in this range."""
        shared = np.minimum(self.end_array, end) - np.maximum(self.start_array, start)
        return int(np.add.reduce(np.maximum(shared, 0)))


class Round(NamedTuple):
    """Some passes that recur. `alike` rounds in a row, from this one on, do what the one before it did."""

    number: int
    alike: int


@dataclass(frozen=True)
class Pass:
    """A's diagonals enter the columns from the top, and B's the rows from the left.

    Where the products go is for the pass to say, so a schedule with other sums has a subclass.
    Fields:
        reads        the bursts that bring its operands through the cache
        interleave   the banks that each output diagonal is spread over, or None for the usual rule
        loads        the bytes of each read past the cache that comes before it
        stores       the bytes of each write past the cache that comes after it
        opens        the round that starts with it
    """

    tile: tuple[int, int]
    columns: Streams
    rows: Streams
    reads: tuple[Burst, ...] = ()
    interleave: int | None = None
    loads: tuple[int, ...] = ()
    stores: tuple[int, ...] = ()
    opens: Round | None = None
    chained: ClassVar[bool] = False

    @property
    def first_index(self) -> int:
        return min(self.columns.lowest_start, self.rows.lowest_start)

    @property
    def preload_cycles(self) -> int:
        return len(self.rows) + len(self.columns) - 1

    def meetings(self) -> Iterator[tuple[slice, np.ndarray, np.ndarray]]:
        """For each DPE, the first k that its two diagonals share and the one after the last.

        A DPE whose start is not below its end multiplies nothing. A vast grid comes some rows at a time.
        """
        rows, columns = self.rows, self.columns
        height = max(1, _DPES_AT_ONCE // len(columns))
        for top in range(0, len(rows), height):
            band = slice(top, top + height)
            starts = np.maximum(rows.start_array[band, None], columns.start_array)
            yield band, starts, np.minimum(rows.end_array[band, None], columns.end_array)

    @cached_property
    def multiplying(self) -> tuple[np.ndarray, ...]:
        """The row, the column, and the start and the end of the shared k, of each DPE that multiplies."""
        bands = []
        for band, starts, ends in self.meetings():
            rows, columns = (busy := starts < ends).nonzero()
            bands.append((rows + band.start, columns, starts[busy], ends[busy]))
        return bands[0] if len(bands) == 1 else tuple(map(np.concatenate, zip(*bands, strict=True)))

    def product_keys(self, a_keys: Any, b_keys: Any) -> Any:
        """The output diagonals that the products of these streams go to."""
        return self.rows.format.product_key(a_keys, b_keys)

    def key_of(self, rows: Any, columns: Any) -> Any:
        """The output diagonals that hold these elements."""
        return self.rows.format.key_of(rows, columns)

    def routes(self, band: slice = slice(None)) -> np.ndarray:
        """For each DPE in these rows, the key of its output diagonal."""
        return np.asarray(self.product_keys(self.columns.key_array, self.rows.key_array[band, None]))

    def ranks(self, job: Job, keys: np.ndarray) -> np.ndarray:
        """The order in which these output diagonals get their banks."""
        return job.ranks(keys).astype(np.int64)

    def places(self, job: Job, keys: np.ndarray, rows: np.ndarray) -> np.ndarray:
        """The banks of products in these output diagonals and rows, if there were banks without end."""
        ranks = self.ranks(job, keys)
        return ranks * self.interleave + rows % self.interleave if self.interleave else ranks

    def period(self, banks: int | None) -> int | None:
        """After how many steps the same DPEs share a bank again, or None if that is not known."""
        spread = self.interleave or 1
        if self.columns.format.counts_up:
            # Unless the banks wrap round within a diagonal, each step only renames them.
            return spread if banks and banks % spread else 1
        return power_of_two(spread)

    @property
    def streamed_values(self) -> int:
        """How many of the operands that it feeds have come past the cache."""
        return 0

    @property
    def pattern(self) -> tuple[object, ...] | None:
        """All that its load on the banks depends on, if passes with the same are to be expected."""
        return None

    @property
    def fan_in(self) -> int:
        """The most DPEs that send their products to one output diagonal."""
        return most_repeats([self.routes(band)[starts < ends] for band, starts, ends in self.meetings()])

    @cached_property
    def products_due(self) -> int:
        if self.rows.values == len(self.rows) * (self.tile[1] - self.tile[0]):
            return len(self.rows) * self.columns.values
        # Rows share few ranges in a short tile, and a run with short tiles has many passes.
        if len(ranges := self.rows.distinct_ranges) <= 4:
            return sum(count * self.columns.values_between(*span) for span, count in ranges.items())
        return sum(int(np.maximum(ends - starts, 0).sum()) for _, starts, ends in self.meetings())


def power_of_two(number: int | None) -> int | None:
    """The number, if it is a power of two. Only then does (k xor m) mod it depend on k mod it alone."""
    return number if number and number.bit_count() == 1 else None


def most_repeats(keys: list[np.ndarray]) -> int:
    return int(np.unique(np.concatenate(keys), return_counts=True)[1].max(initial=0))
