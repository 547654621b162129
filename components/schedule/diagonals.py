"""The schedule of a product of two matrices: passes of some diagonals of each, within one tile."""

import math
from collections.abc import Iterator
from functools import lru_cache
from typing import Any, NamedTuple

import numpy as np

from diamond_sim.components.config.hardware import Config
from diamond_sim.components.schedule.geometry import GridShape, tile_length
from diamond_sim.components.schedule.jobs import Job
from diamond_sim.components.schedule.lines import Burst, Line
from diamond_sim.components.schedule.passes import Pass, Streams
from diamond_sim.components.schedule.walks import Tiling, Walk, in_groups
from diamond_sim.components.storage.diaq import Layout
from diamond_sim.components.storage.formats import A_SIDE, B_SIDE, Format


class DiagonalSchedule:
    """Makes a pass of each choice of the walk, unless one of its sides has nothing in the tile."""

    row_streams: type[Streams] = Streams
    pass_type: type[Pass] = Pass

    def __init__(self, job: Job, config: Config, grid: GridShape, walk: Walk) -> None:
        self.job = job
        self.tile_length = length = tile_length(config, grid, job.a)
        self._tiles = -(-job.a.dimension // length)
        self._config, self._grid, self._walk = config, grid, walk

    @property
    def most_passes(self) -> int:
        rows, columns = self._grid
        return self._tiles * -(-len(self.job.a.keys) // columns) * -(-len(self.job.b.keys) // rows)

    @property
    def held_sums(self) -> tuple[int, int]:
        # A matrix without diagonals sends nothing, even to states.
        sums, products = self.job.sums, self.job.products if self.job.a.keys else 0
        return len(sums.keys) * products, sums.stored_values * sums.value_bytes * products

    def passes(self, first_round: int = 0) -> Iterator[Pass]:
        job = self.job
        a_descends, b_descends = (way == "down" for way in self._config.order.split("-"))
        top = Edge(job.left.name, job.a, A_SIDE, Streams, a_descends)
        left = Edge(job.right.name, job.b, B_SIDE, self.row_streams, b_descends)
        for number, a_keys, b_keys in self._walk(self._tiling()):
            tile = self._tile(number)
            if (a := top.feed(a_keys, number, tile)) and (b := left.feed(b_keys, number, tile)):
                yield self.make_pass(tile, a.streams, b.streams, (a.read, b.read))

    def make_pass(
        self, tile: tuple[int, int], columns: Streams, rows: Streams, reads: tuple[Burst, ...]
    ) -> Pass:
        return self.pass_type(tile, columns, rows, reads, self._config.accumulator_interleave)

    def writes(self, name: str, output: Layout) -> Iterator[Burst]:
        """The bursts that write the output, which is laid out as if it were the next A."""
        firsts = np.arange(0, len(output.keys), self._grid.columns)
        groups = [_members(group) for group in in_groups(output.keys, self._grid.columns)]
        starts, ends = output.span(A_SIDE)
        for number in range(self._tiles if groups else 0):
            tile = self._tile(number)
            lengths = np.maximum(np.minimum(ends, tile[1]) - np.maximum(starts, tile[0]), 0)
            counts = np.add.reduceat(lengths > 0, firsts, dtype=np.int64).tolist()
            sizes = (np.add.reduceat(lengths, firsts) * output.value_bytes).tolist()
            for group, count, length_bytes in zip(groups, counts, sizes, strict=True):
                if count:
                    yield Burst(Line(name, output, group, tile, number), count, length_bytes)

    def _tiling(self) -> Tiling:
        job, length, room = self.job, self.tile_length, self._config.accumulator_bytes
        slots = room // (length * job.number.bytes) if room else math.inf
        keys = job.a.keys, job.b.keys, job.sums.keys
        return Tiling(*keys, job.a.format.name, *self._grid, self._tiles, length, slots)

    def _tile(self, number: int) -> tuple[int, int]:
        return tile_range(number, self.tile_length, self.job.a.dimension)


def tile_range(number: int, length: int, dimension: int) -> tuple[int, int]:
    return number * length, min((number + 1) * length, dimension)


class _Group(NamedTuple):
    """Some diagonals, none of which has a value outside the range of k that is their `reach`."""

    whole: Streams
    members: frozenset[int]
    reach: tuple[int, int]


class Side(NamedTuple):
    streams: Streams
    read: Burst


class Edge:
    """One operand at its edge of the grid. It keeps each group, and each side of the present tile."""

    def __init__(self, name: str, matrix: Layout, side: int, kind: type[Streams], descending: bool) -> None:
        self._name, self._matrix, self._side = name, matrix, side
        self._kind: Any = kind  # To mypy a class is not hashable.
        self._descending = descending
        self._groups: dict[tuple[int, ...], _Group] = {}
        # A walk gives the same long tuples for each tile, and their identity is quicker to hash.
        self._by_identity: dict[int, _Group] = {}
        self._sides: dict[int, Side | None] = {}
        self._number = -1

    def feed(self, keys: tuple[int, ...], number: int, tile: tuple[int, int]) -> Side | None:
        if number != self._number:
            self._number, self._sides = number, {}
        group = self._by_identity.get(id(keys)) or self._group(keys)
        if (known := id(group)) not in self._sides:
            self._sides[known] = self._within(group, tile)
        return self._sides[known]

    def _within(self, group: _Group, tile: tuple[int, int]) -> Side | None:
        whole, members, (low, high) = group
        if low >= tile[1] or high <= tile[0]:
            return None
        if not (streams := whole if tile[0] <= low and high <= tile[1] else whole.within(tile)):
            return None
        line = Line(self._name, self._matrix, members, tile, self._number)
        return Side(streams, Burst(line, len(streams), streams.values * self._matrix.value_bytes))

    def _group(self, keys: tuple[int, ...]) -> _Group:
        if not (group := self._groups.get(keys)):
            matrix = self._matrix
            # `_groups` keeps this tuple alive, so that no other can take its identity.
            group = self._groups[keys] = self._by_identity[id(keys)] = _group_of(
                self._kind, keys, self._descending, self._side, matrix.dimension, matrix.format
            )
        return group


# A series multiplies by the same matrix again and again.
@lru_cache(maxsize=64)
def _group_of(
    kind: type[Streams], keys: tuple[int, ...], descending: bool, side: int, dimension: int, format: Format
) -> _Group:
    whole = kind(sorted(keys, reverse=descending), side, dimension, (0, dimension), format)
    return _Group(whole, _members(tuple(sorted(whole.keys))), (whole.lowest_start, max(whole.ends)))


@lru_cache(maxsize=64)
def _members(keys: tuple[int, ...]) -> frozenset[int]:
    """Equal groups share one set, so that finding a line need not compare their keys."""
    return frozenset(keys)
