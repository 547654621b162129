"""Cache lines, and their addresses."""

from array import array
from collections import defaultdict
from typing import NamedTuple

from diamond_sim.components.storage.diaq import Layout


class Line(NamedTuple):
    """What a cache line holds: one group's diagonals of one matrix, within one tile."""

    matrix: Layout
    diagonals: frozenset[int]
    tile: tuple[int, int]
    tile_number: int


class Burst(NamedTuple):
    """One access to `line` for each of `accesses` diagonals."""

    line: Line
    accesses: int
    length_bytes: int


_UNTOUCHED = -1


class AddressMap:
    """Numbers lines by first touch. Short tiles make millions of lines, so each takes one array entry."""

    def __init__(self) -> None:
        self._by_tile: dict[tuple[Layout, frozenset[int]], array[int]] = defaultdict(lambda: array("q"))
        self._lines = 0

    def of(self, line: Line) -> int:
        addresses = self._by_tile[line.matrix, line.diagonals]
        if line.tile_number >= len(addresses):
            addresses.extend([_UNTOUCHED] * (line.tile_number + 1 - len(addresses)))
        if addresses[line.tile_number] == _UNTOUCHED:
            addresses[line.tile_number] = self._lines
            self._lines += 1
        return addresses[line.tile_number]
