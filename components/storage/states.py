"""States as the right-hand side of a product."""

from dataclasses import dataclass
from functools import cached_property, lru_cache
from typing import Any

import numpy as np

from diamond_sim.components.config.numbers import Number
from diamond_sim.components.storage.diaq import DiaQ, Layout


@dataclass(frozen=True)
class StateLayout(Layout):
    """The layout of states, which its keys number. Each is stored as a main diagonal is, in any format."""

    kind = "states"

    @cached_property
    def stored_values(self) -> int:
        return self.dimension * len(self.keys)

    def span(self, side: int) -> tuple[np.ndarray, np.ndarray]:
        return np.zeros(len(self.keys), np.int64), np.full(len(self.keys), self.dimension, np.int64)

    def rank(self, keys: Any) -> Any:
        return keys

    def place(self, rows: Any, columns: Any) -> Any:
        return columns * np.int64(self.dimension) + rows

    def premultiplied(self, a: Layout) -> Layout:
        return self


@lru_cache(maxsize=16)
def states_layout(dimension: int, count: int, number: Number) -> Layout:
    return StateLayout(dimension, tuple(range(count)), number)


class States:
    """N × S values in the chip's precision. A state that is zero keeps its row of the grid."""

    def __init__(self, values: np.ndarray) -> None:
        self.values = values
        self.layout = states_layout(values.shape[0], values.shape[1], Number.of(values))

    @property
    def as_complex(self) -> "States":
        return States(self.layout.number.or_complex(True).rounded(self.values))

    def diagonal(self, key: int) -> np.ndarray:
        return self.values[:, key]

    def premultiplied(self, a: DiaQ) -> tuple["States", int]:
        useful = a.values.nnz * self.values.shape[1]
        if not (nonzero := self.values != 0).all():
            useful = np.einsum("k,ks->", np.diff(a.values.indptr), nonzero, dtype=np.int64)
        return States(a.by_rows @ self.values), int(useful)

    def like(self, rows: np.ndarray, columns: np.ndarray, entries: np.ndarray) -> "States":
        values = np.zeros_like(self.values)
        values[rows, columns] = entries
        return States(values)
