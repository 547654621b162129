"""States as the right-hand side of a product: each is one stream, on a row of the grid."""

from typing import Any

import numpy as np

from diamond_sim.components.config.numbers import Number
from diamond_sim.components.storage.diaq import DiaQ, Layout
from diamond_sim.components.storage.formats import Format


class StateColumns(Format):
    """The key is the state's number s, which is its column. All products of its row go to its N sums."""

    name = "states"
    banks_by_row = True

    def key_of(self, row: Any, column: Any) -> Any:
        return column

    def address(self, row: Any, column: Any) -> Any:
        return row

    def span(self, keys: np.ndarray, side: int, dimension: int) -> tuple[np.ndarray, np.ndarray]:
        return np.zeros_like(keys), np.full_like(keys, dimension)

    def outer(self, key: Any, side: int, k: Any) -> Any:
        return key + 0 * k

    def product_key(self, a_key: Any, b_key: Any) -> Any:
        return b_key + 0 * a_key

    def diagonal(self, values: np.ndarray, key: int) -> np.ndarray:
        return values[:, key]

    def routes(self, a_keys: np.ndarray, b_keys: np.ndarray, dimension: int) -> np.ndarray:
        return b_keys if len(a_keys) else b_keys[:0]


STATE_COLUMNS = StateColumns()


def states_layout(dimension: int, count: int, number: Number) -> Layout:
    return Layout(dimension, tuple(range(count)), number, STATE_COLUMNS)


class States:
    """N × S values in the chip's precision. A state that is zero keeps its row of the grid."""

    def __init__(self, values: np.ndarray) -> None:
        self.values = values
        self.layout = states_layout(values.shape[0], values.shape[1], Number.of(values))

    @property
    def as_complex(self) -> "States":
        return States(self.layout.number.or_complex(True).rounded(self.values))

    def diagonal(self, key: int) -> np.ndarray:
        return STATE_COLUMNS.diagonal(self.values, key)

    def premultiplied(self, a: DiaQ) -> tuple["States", int]:
        useful = np.einsum("k,ks->", np.diff(a.values.indptr), self.values != 0, dtype=np.int64)
        return States(a.by_rows @ self.values), int(useful)

    def like(self, rows: np.ndarray, columns: np.ndarray, entries: np.ndarray) -> "States":
        values = np.zeros_like(self.values)
        values[rows, columns] = entries
        return States(values)
