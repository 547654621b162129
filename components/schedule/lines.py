"""Cache lines, and their addresses."""

from array import array
from collections import defaultdict
from functools import partial
from typing import NamedTuple

from diamond_sim.components.storage.diaq import Layout


class Line(NamedTuple):
    """What a cache line holds: one group's diagonals of one matrix, within one tile."""

    name: str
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
        self._by_name: dict[str, dict[object, array[int]]] = defaultdict(
            lambda: defaultdict(partial(array, "q"))
        )
        self._lines = 0

    def forget(self, name: str) -> None:
        self._by_name.pop(name, None)

    def of(self, line: Line) -> int:
        name, matrix, diagonals, (start, end), number = line
        # A matrix that is cut into other tiles, or is widened to complex values, has other lines.
        addresses = self._by_name[name][diagonals, start // number if number else end, matrix.value_bytes]
        if number == len(addresses):
            addresses.append(_UNTOUCHED)
        elif number > len(addresses):
            addresses.extend([_UNTOUCHED] * (number + 1 - len(addresses)))
        if addresses[number] == _UNTOUCHED:
            addresses[number] = self._lines
            self._lines += 1
        return addresses[number]
