"""What the accumulator bank looks like from outside, at any level."""

from typing import NamedTuple

from diamond_sim.components.schedule.passes import Pass
from diamond_sim.tlm.channel import Channel
from diamond_sim.tlm.clock import Clock


class Delivery(NamedTuple):
    """A pass for the bank. A stepped grid adds its clock and its product channels, by row and column."""

    work: Pass
    clock: Clock | None = None
    products: list[list[Channel]] | None = None


class Drain:
    """Asks for the outcomes of the job that the bank was last given."""
