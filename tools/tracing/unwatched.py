"""What the DPEs that nobody watched have done to a product's values, worked out from its operands."""

from bisect import bisect_right
from collections import defaultdict
from functools import cached_property, lru_cache
from itertools import accumulate
from typing import Any
from weakref import WeakKeyDictionary

import numpy as np

from diamond_sim.components.interfaces.words import Product, Value, multiply_complex
from diamond_sim.components.schedule.jobs import Job
from diamond_sim.components.schedule.passes import Pass
from diamond_sim.components.storage.diaq import DiaQ
from diamond_sim.components.storage.formats import A_SIDE, B_SIDE

# A term's pass, its step in that pass, and its k. An element's terms are added in this order.
_Turn = tuple[int, int, int]
_REMEMBERED_LINES = 4096
_entry_codes = {side: WeakKeyDictionary[DiaQ, np.ndarray]() for side in (A_SIDE, B_SIDE)}


class Unwatched:
    """Of a job that has values and one product. It must `enter` each pass as that starts on the grid."""

    def __init__(self, job: Job, tile_length: int) -> None:
        assert job.operands
        self._job, (self._a, self._b) = job, job.operands
        self._tile_length = tile_length
        self._passes = 0
        self._entered: list[tuple[int, int, np.ndarray, np.ndarray]] = []
        # By tile and key of A: the pass, that diagonal's column, and the row of each key of B.
        self._placed: dict[tuple[int, int], list[tuple[int, int, dict[int, int]]]] = defaultdict(list)
        self._sums: dict[tuple[int, int], tuple[list[_Turn], list[Value]]] = {}
        self._line = lru_cache(_REMEMBERED_LINES)(lambda side, index: _line(job, side, index))

    def enter(self, work: Pass) -> None:
        # A window's rounds share no sums.
        if work.opens:
            self._entered.clear()
            self._placed.clear()
        self._work, self._passes = work, self._passes + 1
        tile = work.tile[0] // self._tile_length
        self._entered.append((self._passes, tile, work.columns.key_array, work.rows.key_array))
        self._sums.clear()

    def useful_multiplies(self) -> int:
        """Of the latest pass."""
        work, b = self._work, self._b
        if isinstance(b, DiaQ):
            of_b = _non_zeros(b, B_SIDE, work.rows.key_array, work.tile)
        else:
            of_b = np.count_nonzero(b.values[slice(*work.tile), work.rows.key_array], axis=1)
        return int(_non_zeros(self._a, A_SIDE, work.columns.key_array, work.tile) @ of_b)

    def sum_after(self, product: Product) -> Value:
        """The sum of its element, once this product of the latest pass has been added."""
        element = row, column = product.row, product.column
        if element not in self._sums:
            first = self._job.first_sums
            start = self._zero if first is None else first[element]
            if not (terms := self._terms(row, column)):
                return start
            sums = accumulate((value for _, value in terms), initial=start)
            self._sums[element] = [turn for turn, _ in terms], list(sums)
        turns, totals = self._sums[element]
        turn = self._turn(row, product - 1, column)
        assert turn
        return totals[bisect_right(turns, turn)]

    @cached_property
    def _zero(self) -> Value:
        return self._job.number.dtype.type(0)

    @cached_property
    def _is_finite(self) -> bool:
        b = self._b.values.data if isinstance(self._b, DiaQ) else self._b.values
        return bool(np.isfinite(self._a.values.data).all() and np.isfinite(b).all())

    def _terms(self, row: int, column: int) -> list[tuple[_Turn, Value]]:
        """Those of the passes so far that can change the sum. Zero times infinity is one of them."""
        a, zero = self._line(A_SIDE, row), self._zero
        if isinstance(self._b, DiaQ):
            b = self._line(B_SIDE, column)
        else:
            state = self._b.diagonal(column)
            b = {k: state[k] for k in (a if self._is_finite else range(len(state)))}
        times: Any = multiply_complex if self._job.number.is_complex else np.multiply
        return sorted(
            (turn, times(a.get(k, zero), b.get(k, zero)))
            for k in (a.keys() & b.keys() if self._is_finite else a.keys() | b.keys())
            if (turn := self._turn(row, k, column))
        )

    def _turn(self, row: int, k: int, column: int) -> _Turn | None:
        for number, tile, a_keys, b_keys in self._entered:
            rows = {key: place for place, key in enumerate(b_keys.tolist())}
            for place, key in enumerate(a_keys.tolist()):
                self._placed[tile, key].append((number, place, rows))
        self._entered.clear()
        a_key, b_key = self._job.a.format.key_of(row, k), self._work.key_of(k, column)
        for number, place, rows in self._placed.get((k // self._tile_length, a_key), ()):
            if b_key in rows:
                return number, k + rows[b_key] + place, k
        return None


def _line(job: Job, side: int, index: int) -> dict[int, Value]:
    """The non-zeros in a row of A or a column of B, by k."""
    assert job.operands
    lines = job.operands[0].by_rows if side == A_SIDE else job.operands[1].values
    own = slice(*lines.indptr[index : index + 2])
    return dict(zip(lines.indices[own].tolist(), lines.data[own], strict=True))


def _non_zeros(matrix: DiaQ, side: int, keys: np.ndarray, tile: tuple[int, int]) -> np.ndarray:
    """For each k of the tile, how many of these diagonals are not zero there."""
    dimension = matrix.layout.dimension
    if (codes := _entry_codes[side].get(matrix)) is None:
        rows, columns = matrix.values.tocoo(copy=False).coords
        codes = matrix.layout.format.key_of(rows, columns).astype(np.int64) * dimension
        codes += columns if side == A_SIDE else rows
        codes.sort()
        _entry_codes[side][matrix] = codes
    starts, ends = (np.searchsorted(codes, keys * dimension + bound) for bound in tile)
    counts = ends - starts
    places = np.arange(counts.sum()) + np.repeat(ends - counts.cumsum(), counts)
    return np.bincount(codes[places] % dimension - tile[0], minlength=tile[1] - tile[0])
