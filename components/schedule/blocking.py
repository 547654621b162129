"""Blocking: cutting a product into passes that fit the grid, and its output into cache lines."""

from collections.abc import Iterator, Sequence
from typing import NamedTuple

import numpy as np

from diamond_sim.components.config.hardware import Config
from diamond_sim.components.schedule.geometry import GridShape, tile_length
from diamond_sim.components.schedule.jobs import Job
from diamond_sim.components.schedule.lines import Burst, Line
from diamond_sim.components.schedule.passes import Pass, Streams
from diamond_sim.components.storage.diaq import Layout
from diamond_sim.components.storage.formats import A_SIDE, B_SIDE


class _Group(NamedTuple):
    """`reach` is the range of k outside which none of its diagonals has a value."""

    streams: Streams
    members: frozenset[int]
    reach: tuple[int, int]


class _Tile(NamedTuple):
    number: int
    indices: tuple[int, int]


class Schedule:
    """Works from keys alone, never from values."""

    def __init__(self, config: Config, grid: GridShape) -> None:
        self._config = config
        self._grid = grid
        self._a_descends, self._b_descends = (way == "down" for way in config.order.split("-"))

    def passes(self, job: Job) -> Iterator[Pass]:
        """Tiles, then A's groups upwards, then B's groups downwards: so each element sums in ascending k."""
        a_groups = _groups(job.a, job.a.keys, self._grid.columns, A_SIDE, self._a_descends)
        b_groups = _groups(job.b, job.b.keys[::-1], self._grid.rows, B_SIDE, self._b_descends)
        for tile in self._tiles(job.a):
            b_sides = list(_sides(job.right.name, job.b, b_groups, tile))
            for columns, a_read in _sides(job.left.name, job.a, a_groups, tile):
                if job.chain:
                    columns = Streams(
                        columns.keys * job.chain, A_SIDE, job.a.dimension, tile.indices, job.a.format
                    )
                for rows, b_read in b_sides:
                    yield Pass(tile.indices, columns, rows, (a_read, b_read), chained=bool(job.chain))

    def most_passes(self, a: Layout, b: Layout) -> int:
        """The number of passes if none is skipped."""
        a_groups = -(-len(a.keys) // self._grid.columns)
        return len(self._tile_starts(a)) * a_groups * -(-len(b.keys) // self._grid.rows)

    def writes(self, job: Job, name: str, output: Layout) -> Iterator[Burst]:
        """The output is laid out as if it were the next A."""
        firsts = np.arange(0, len(output.keys), self._grid.columns)
        groups = [frozenset(output.keys[first : first + self._grid.columns]) for first in firsts]
        starts, ends = output.format.span(output.key_array, A_SIDE, output.dimension)
        for number, indices in self._tiles(job.a) if groups else ():
            lengths = np.maximum(np.minimum(ends, indices[1]) - np.maximum(starts, indices[0]), 0)
            counts = np.add.reduceat(lengths > 0, firsts, dtype=np.int64).tolist()
            for group, count, values in zip(
                groups, counts, np.add.reduceat(lengths, firsts).tolist(), strict=True
            ):
                if count:
                    yield Burst(
                        Line(name, output, group, indices, number), count, values * output.value_bytes
                    )

    def tile_length(self, matrix: Layout) -> int:
        return tile_length(self._config, self._grid, matrix)

    def _tile_starts(self, matrix: Layout) -> range:
        return range(0, matrix.dimension, self.tile_length(matrix))

    def _tiles(self, matrix: Layout) -> Iterator[_Tile]:
        starts = self._tile_starts(matrix)
        for number, start in enumerate(starts):
            yield _Tile(number, (start, min(start + starts.step, matrix.dimension)))


def _groups(matrix: Layout, keys: Sequence[int], size: int, side: int, descending: bool) -> list[_Group]:
    groups = []
    for cut in (keys[at : at + size] for at in range(0, len(keys), size)):
        whole = Streams(
            sorted(cut, reverse=descending), side, matrix.dimension, (0, matrix.dimension), matrix.format
        )
        groups.append(_Group(whole, frozenset(cut), (whole.lowest_start, max(whole.ends))))
    return groups


def _sides(name: str, matrix: Layout, groups: list[_Group], tile: _Tile) -> Iterator[tuple[Streams, Burst]]:
    start, end = tile.indices
    for whole, members, (low, high) in groups:
        if low < end and high > start and (streams := whole.within(tile.indices)):
            line = Line(name, matrix, members, tile.indices, tile.number)
            yield streams, Burst(line, len(streams), streams.values * matrix.value_bytes)
