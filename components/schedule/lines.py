"""Cache lines, and their addresses."""

from array import array
from collections import defaultdict
from typing import NamedTuple
from weakref import WeakKeyDictionary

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
        # A matrix that is gone is never read again.
        self._by_tile: WeakKeyDictionary[Layout, dict[frozenset[int], array[int]]] = WeakKeyDictionary()
        self._lines = 0

    def of(self, line: Line) -> int:
        if (groups := self._by_tile.get(line.matrix)) is None:
            groups = self._by_tile[line.matrix] = defaultdict(lambda: array("q"))
        addresses = groups[line.diagonals]
        number = line.tile_number
        if number == len(addresses):
            addresses.append(_UNTOUCHED)
        elif number > len(addresses):
            addresses.extend([_UNTOUCHED] * (number + 1 - len(addresses)))
        if addresses[number] == _UNTOUCHED:
            addresses[number] = self._lines
            self._lines += 1
        return addresses[number]
