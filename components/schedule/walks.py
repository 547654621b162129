"""A walk: the grouping and the order of a job's passes. It is the part of a schedule that users replace."""

import operator
from collections import defaultdict
from collections.abc import Callable, Iterable, Iterator, Sequence
from itertools import product
from typing import Any, NamedTuple, TypeAlias

from diamond_sim.components.errors import ConfigError


class Tiling(NamedTuple):
    """What a walk knows of a job and of the chip. Keys ascend, and `sum_keys` are the output's.

    A pass takes at most `rows` keys of B and `columns` keys of A, in one of `tiles` ranges of k. Those are
    `tile_length` long, but for the last. The accumulators have `slots` for blocks of as many sums.
    """

    a_keys: tuple[int, ...]
    b_keys: tuple[int, ...]
    sum_keys: tuple[int, ...]
    diagonals: str
    rows: int
    columns: int
    tiles: int
    tile_length: int
    slots: float


# A pass as a walk gives it: the number of its tile, some keys of A, and some keys of B.
Choice: TypeAlias = tuple[int, tuple[int, ...], tuple[int, ...]]
Walk: TypeAlias = Callable[[Tiling], Iterable[Choice]]


def in_groups(keys: Sequence[int], size: int) -> list[tuple[int, ...]]:
    return [tuple(keys[first : first + size]) for first in range(0, len(keys), size)]


def by_tiles(tiling: Tiling) -> Iterator[Choice]:
    """Tiles, then A's groups upwards, then B's groups downwards: so each element sums in ascending k."""
    a_groups, b_groups = in_groups(tiling.a_keys, tiling.columns), in_groups(tiling.b_keys[::-1], tiling.rows)
    for tile in range(tiling.tiles):
        yield from product((tile,), a_groups, b_groups)


def by_rows(tiling: Tiling) -> Iterator[Choice]:
    """Finishes one band of output rows at a time. The keys must be masks.

    A band is as many tiles as the slots hold all the sums of. Masks with the same bits above the band
    may share a group, so the wider it is, the fuller are the groups.
    """
    tiles_held = int(min(tiling.tiles, tiling.slots / max(1, len(tiling.sum_keys))))
    band = 1 << max(1, tiles_held).bit_length() - 1
    by_high_bits = defaultdict(list)
    for mask in tiling.a_keys:
        by_high_bits[mask // (band * tiling.tile_length) * band].append(mask)
    a_groups = {high: in_groups(masks, tiling.columns) for high, masks in by_high_bits.items()}
    b_groups = in_groups(tiling.b_keys[::-1], tiling.rows)
    for tile in range(tiling.tiles):
        for high, groups in a_groups.items():
            yield from product((tile ^ high,), groups, b_groups)


WALKS: dict[str, Walk] = {"tiles": by_tiles, "rows": by_rows}


def checked(walk: Callable[[Tiling], Any]) -> Walk:
    """A user's walk, each of whose passes must fit the grid. Its coverage is the monitor's to judge."""

    def checked_walk(tiling: Tiling) -> Iterator[Choice]:
        if not isinstance(choices := walk(tiling), Iterable):
            raise ConfigError(f"the schedule must yield its passes, but it returned {choices!r:.60}")
        a_keys, b_keys = set(tiling.a_keys), set(tiling.b_keys)
        for number, choice in enumerate(choices, start=1):
            place, (tile, a, b) = f"pass {number} of the schedule", _in_whole_numbers(choice, number)
            if not 0 <= tile < tiling.tiles:
                raise ConfigError(f"{place} is in tile {tile}, but the tiles are 0 to {tiling.tiles - 1}")
            for side, keys, known, room in (("A", a, a_keys, tiling.columns), ("B", b, b_keys, tiling.rows)):
                if len(keys) > room:
                    raise ConfigError(f"{place} has {len(keys)} keys of {side}, but the grid takes {room}")
                if not known.issuperset(keys):
                    raise ConfigError(f"{place} has the key {min(set(keys) - known)}, which {side} lacks")
            if a and b:
                yield tile, a, b

    return checked_walk


def _in_whole_numbers(choice: Any, number: int) -> Choice:
    # Reading the groups first leaves an error in a user's own generator as it is.
    parts: list[Any] = (
        [tuple(p) if isinstance(p, Iterator) else p for p in choice] if isinstance(choice, Iterable) else []
    )
    try:
        tile, a, b = parts
        return operator.index(tile), tuple(map(operator.index, a)), tuple(map(operator.index, b))
    except (TypeError, ValueError):
        raise ConfigError(
            f"pass {number} of the schedule must be (tile, keys of A, keys of B) in whole numbers, "
            f"not {choice!r:.60}"
        ) from None
