"""A walk: the grouping and the order of a job's passes. It is the part of a schedule that users replace."""

from collections.abc import Callable, Iterable, Iterator, Sequence
from itertools import product
from typing import NamedTuple, TypeAlias

from diamond_sim.components.schedule.jobs import Job


class Tiling(NamedTuple):
    """What a walk knows of the chip.

    A pass takes at most `rows` keys of B and `columns` keys of A, in one of `tiles` ranges of k. Those are
    `tile_length` long, but for the last. The accumulators have `slots` for blocks of as many sums.
    """

    rows: int
    columns: int
    tiles: int
    tile_length: int
    slots: float


# A pass as a walk gives it: the number of its tile, some keys of A, and some keys of B.
Choice: TypeAlias = tuple[int, tuple[int, ...], tuple[int, ...]]
Walk: TypeAlias = Callable[[Job, Tiling], Iterable[Choice]]


def in_groups(keys: Sequence[int], size: int) -> list[tuple[int, ...]]:
    return [tuple(keys[first : first + size]) for first in range(0, len(keys), size)]


def by_tiles(job: Job, tiling: Tiling) -> Iterator[Choice]:
    """Tiles, then A's groups upwards, then B's groups downwards: so each element sums in ascending k."""
    a_groups, b_groups = in_groups(job.a.keys, tiling.columns), in_groups(job.b.keys[::-1], tiling.rows)
    for tile in range(tiling.tiles):
        yield from product((tile,), a_groups, b_groups)
