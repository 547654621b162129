"""Holds each product of a user's Verilog against the matrices, to name the first place that is wrong."""

from typing import Any

import numpy as np

from diamond_sim.components.errors import ModelError
from diamond_sim.components.interfaces.grid import PassOrder
from diamond_sim.components.rtl.encoding import differ, from_port, shown
from diamond_sim.components.rtl.own import OwnVerilog
from diamond_sim.components.schedule.passes import Streams
from diamond_sim.components.storage.diaq import Stored


def fault_at(order: PassOrder, sample: Any, what: str) -> ModelError:
    """For a fault after which the run cannot go on."""
    return ModelError(f"in the Verilog, {_place(order, sample)} {what}")


def _place(order: PassOrder, sample: Any) -> str:
    return f"in step {sample['step']} of pass {order.number}, dpe_{sample['row']}_{sample['column']}"


class Referee:
    """A wrong value is noted and the run goes on, so that its error can be seen. A wrong index ends it."""

    def __init__(self, order: PassOrder, own: OwnVerilog) -> None:
        assert order.job.operands
        self._order, self._own, work = order, own, order.work
        self._tables = [
            _by_k(edge, matrix, work.tile)
            for edge, matrix in zip((work.columns, work.rows), order.job.operands, strict=True)
        ]
        _, self._starts, self._ends = next(work.meetings())
        self._made = np.zeros_like(self._starts)

    def check(self, causes: np.ndarray, products: np.ndarray) -> None:
        """Each product, beside the sample of its multiply."""
        self._check_indices(causes, products)
        np.add.at(self._made, (causes["row"], causes["column"]), 1)
        number, places = self._order.job.number, causes["a_j"] - self._order.work.tile[0]
        a, b = self._tables[0][causes["column"], places], self._tables[1][causes["row"], places]
        made, due = from_port(products["product_value"], number), _times(a, b)
        for n in differ(made, due).nonzero()[0][:1]:
            held = [from_port(causes[port], number)[n] for port in ("a_value", "b_value")]
            what = f"multiplies {shown(held[0])} by {shown(held[1])}"
            if differ(np.array(held), np.array([a[n], b[n]])).any():
                what += f", which were fed as {shown(a[n])} and {shown(b[n])},"
            self._own.note(
                f"{_place(self._order, causes[n])} {what} and gives {shown(made[n])}, not {shown(due[n])}"
            )

    def check_numbers(self) -> None:
        """At the end of a pass that should lose nothing."""
        due = np.maximum(self._ends - self._starts, 0)
        for row, column in np.argwhere(self._made != due)[:1]:
            self._own.note(
                f"in pass {self._order.number}, dpe_{row}_{column} makes {self._made[row, column]} products, "
                f"not {due[row, column]}"
            )

    def _check_indices(self, causes: np.ndarray, products: np.ndarray) -> None:
        work, rows, columns, k = self._order.work, causes["row"], causes["column"], causes["a_j"].astype(int)
        self._refuse(
            causes, (rows >= len(work.rows)) | (columns >= len(work.columns)), "works while switched off"
        )
        outside = (k < self._starts[rows, columns]) | (k >= self._ends[rows, columns]) | (k != causes["b_i"])
        self._refuse(causes, outside, "multiplies operands that have no index in common")
        i = work.columns.wired_outer(work.columns.key_array[columns], k)
        j = work.rows.wired_outer(work.rows.key_array[rows], k)
        for n in ((products["product_i"] != i) | (products["product_j"] != j)).nonzero()[0][:1]:
            element = f"({products['product_i'][n]}, {products['product_j'][n]})"
            raise fault_at(self._order, products[n], f"gives a product for {element}, not ({i[n]}, {j[n]})")

    def _refuse(self, samples: np.ndarray, wrong: np.ndarray, what: str) -> None:
        if wrong.any():
            raise fault_at(self._order, samples[wrong][0], what)


def _by_k(edge: Streams, matrix: Stored, tile: tuple[int, int]) -> np.ndarray:
    """A row for each stream, with its value at each k of the tile."""
    table = np.zeros((len(edge), tile[1] - tile[0]), matrix.values.dtype)
    for row, key, start, end in zip(table, edge.keys, edge.starts, edge.ends, strict=True):
        addresses = edge.addresses(key, np.arange(start, end))
        row[start - tile[0] : end - tile[0]] = matrix.diagonal(key)[addresses]
    return table


def _times(a: np.ndarray, b: np.ndarray) -> np.ndarray:
    """NumPy's own multiply of complex arrays may fuse operations."""
    if a.dtype.kind != "c":
        return np.asarray(a * b)
    product = np.empty_like(a)
    product.real, product.imag = a.real * b.real - a.imag * b.imag, a.real * b.imag + a.imag * b.real
    return product
