"""A job: the products that the controller is given at once, and what comes of them."""

from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np

from diamond_sim.components.storage.diaq import DiaQ, Layout, Stored


class Outcome(NamedTuple):
    """A product's result. `useful` is None where the DPEs counted the useful multiplies themselves."""

    layout: Layout
    useful: int | None
    matrix: Stored | None = None


@dataclass(frozen=True)
class Job:
    """The product A·B, or with `chain` = K the K products A·B, A²·B, … of a pipeline.

    It carries its `operands`, or else the `known` outcomes of an earlier run, which are only timed.
    """

    a: Layout
    b: Layout
    chain: int = 0
    operands: tuple[DiaQ, Stored] | None = None
    known: tuple[Outcome, ...] = ()

    @property
    def products(self) -> int:
        return self.chain or 1

    @cached_property
    def routes(self) -> np.ndarray:
        """The ascending keys of the output diagonals that get a product, whether or not they end up zero."""
        return self.b.format.routes(self.a.key_array, self.b.key_array, self.a.dimension)

    def ranks(self, keys: np.ndarray) -> np.ndarray:
        """The places of these among the `routes`."""
        return np.asarray(self._rank_table[keys])

    @cached_property
    def _rank_table(self) -> np.ndarray:
        # A negative key counts from the end.
        table = np.zeros(2 * max(self.a.dimension, len(self.routes)), np.int32)
        table[self.routes] = np.arange(len(self.routes))
        return table
