"""A job: the products that the controller is given at once, and what comes of them."""

from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np

from diamond_sim.components.config.numbers import Number
from diamond_sim.components.storage.diaq import DiaQ, Layout, Stored
from diamond_sim.components.storage.handles import Handle


class Outcome(NamedTuple):
    """A product's result. `useful` is None where the DPEs counted the useful multiplies themselves."""

    layout: Layout
    useful: int | None
    matrix: Stored | None = None


@dataclass(frozen=True)
class Job:
    """The product A·B, or with `chain` = K the K products A·B, A²·B, … of a pipeline.

    `outputs` has a name for each product. A job whose handles have no values is only timed, and comes
    with the `known` outcomes of an earlier run.
    """

    left: Handle
    right: Handle
    outputs: tuple[str, ...]
    chain: int = 0
    known: tuple[Outcome, ...] = ()
    # Only a window's sums can start from other states, and only its A can be a scalar that is not read.
    start: Handle | None = None
    is_scalar: bool = False

    @classmethod
    def of(cls, a: Layout | Stored, b: Layout | Stored) -> "Job":
        """A lone product of two matrices that nothing else names, with values or without."""
        left, right = (
            Handle(name, operand) if isinstance(operand, Layout) else Handle(name, operand.layout, operand)
            for name, operand in (("A", a), ("B", b))
        )
        return cls(left, right, ("A x B",))

    @cached_property
    def number(self) -> Number:
        """The job's type. If either operand is complex then both are, in the memory as on the grid."""
        others = (self.right, self.start or self.right)
        return self.left.layout.number.or_complex(any(other.layout.is_complex for other in others))

    @cached_property
    def a(self) -> Layout:
        return self.left.layout.in_type(self.number)

    @cached_property
    def b(self) -> Layout:
        return self.right.layout.in_type(self.number)

    @cached_property
    def operands(self) -> tuple[DiaQ, Stored] | None:
        """The values of A and B, in the job's type."""
        if self.left.values is None or self.right.values is None:
            return None
        a, b = (
            values if values.layout.number == self.number else values.as_complex
            for values in (self.left.values, self.right.values)
        )
        assert isinstance(a, DiaQ), "only a matrix can enter the columns"
        return a, b

    @property
    def first_sums(self) -> np.ndarray | None:
        """What the sums start from, by their row and column, or None for zero."""
        return None

    def evaluated(self) -> tuple[Outcome, ...]:
        """The outcomes, as SciPy computes them from the `operands`."""
        assert self.operands
        (a, b), outcomes = self.operands, []
        for _ in range(self.products):
            b, useful = b.premultiplied(a)
            outcomes.append(Outcome(b.layout, useful, b))
        return tuple(outcomes)

    @property
    def is_windowed(self) -> bool:
        """Whether B and the output go past the cache, a round of short states at a time."""
        return self.kind == "windows"

    @property
    def products(self) -> int:
        return self.chain or 1

    @property
    def kind(self) -> str:
        """Names the job's schedule."""
        return "pipeline" if self.chain else self.b.kind

    @cached_property
    def sums(self) -> Layout:
        """The output diagonals that get a product, whether or not they end up zero."""
        return self.b.premultiplied(self.a)

    @property
    def routes(self) -> np.ndarray:
        """The ascending keys of the `sums`."""
        return self.sums.key_array

    def ranks(self, keys: np.ndarray) -> np.ndarray:
        """The places of these keys among the `routes`."""
        return np.asarray(self.sums.rank(keys))
