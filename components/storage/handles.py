"""A handle: how a job names an operand."""

from dataclasses import dataclass

from diamond_sim.components.storage.diaq import Layout, Stored


@dataclass(frozen=True)
class Handle:
    """A matrix, or some states, in the accelerator's memory.

    The cache knows it by its `name` alone. Without `values` it can be timed, but not multiplied.
    A matrix has so many `nonzeros`, and `is_real` if it was real before it was stored as complex.
    """

    name: str
    layout: Layout
    values: Stored | None = None
    nonzeros: int = 0
    is_real: bool = False
