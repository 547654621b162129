"""Blocking: cutting a product into passes that fit the grid, and its output into cache lines."""

from collections.abc import Iterator, Sequence
from typing import NamedTuple

from diamond_sim.components.config.hardware import Config
from diamond_sim.components.schedule.geometry import GridShape, tile_length
from diamond_sim.components.schedule.jobs import Job
from diamond_sim.components.schedule.lines import Burst, Line
from diamond_sim.components.schedule.passes import A_SIDE, B_SIDE, Pass, Streams
from diamond_sim.components.storage.diaq import Layout


class _Group(NamedTuple):
    in_feed_order: list[int]
    members: frozenset[int]


class _Tile(NamedTuple):
    number: int
    indices: tuple[int, int]


class Schedule:
    """Works from offsets alone, never from values."""

    def __init__(self, config: Config, grid: GridShape) -> None:
        self._config = config
        self._grid = grid
        self._a_descends, self._b_descends = (way == "down" for way in config.order.split("-"))

    def passes(self, job: Job) -> Iterator[Pass]:
        """Tiles, then A's groups upwards, then B's groups downwards: so each element sums in ascending k."""
        a_groups = _groups(job.a.offsets, self._grid.columns, self._a_descends)
        b_groups = _groups(job.b.offsets[::-1], self._grid.rows, self._b_descends)
        for tile in self._tiles(job.a):
            b_sides = list(_sides(job.b, b_groups, B_SIDE, tile))
            for columns, a_read in _sides(job.a, a_groups, A_SIDE, tile):
                if job.chain:
                    columns = Streams(columns.offsets * job.chain, A_SIDE, job.a.dimension, tile.indices)
                for rows, b_read in b_sides:
                    yield Pass(tile.indices, columns, rows, (a_read, b_read), chained=bool(job.chain))

    def most_passes(self, a: Layout, b: Layout) -> int:
        """The number of passes if none is skipped."""
        a_groups = -(-len(a.offsets) // self._grid.columns)
        return len(self._tile_starts(a)) * a_groups * -(-len(b.offsets) // self._grid.rows)

    def writes(self, output: Layout) -> Iterator[Burst]:
        """The output is laid out as if it were the next A."""
        groups = _groups(output.offsets, self._grid.columns, descending=False)
        for tile in self._tiles(output):
            for _, burst in _sides(output, groups, A_SIDE, tile):
                yield burst

    def _tile_starts(self, matrix: Layout) -> range:
        return range(0, matrix.dimension, tile_length(self._config, self._grid, matrix))

    def _tiles(self, matrix: Layout) -> Iterator[_Tile]:
        starts = self._tile_starts(matrix)
        for number, start in enumerate(starts):
            yield _Tile(number, (start, min(start + starts.step, matrix.dimension)))


def _groups(offsets: Sequence[int], size: int, descending: bool) -> list[_Group]:
    cuts = (offsets[at : at + size] for at in range(0, len(offsets), size))
    return [_Group(sorted(cut, reverse=descending), frozenset(cut)) for cut in cuts]


def _sides(matrix: Layout, groups: list[_Group], side: int, tile: _Tile) -> Iterator[tuple[Streams, Burst]]:
    for group in groups:
        if streams := Streams(group.in_feed_order, side, matrix.dimension, tile.indices):
            line = Line(matrix, group.members, tile.indices, tile.number)
            yield streams, Burst(line, len(streams), streams.values * matrix.value_bytes)
