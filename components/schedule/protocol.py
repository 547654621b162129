"""What the controller asks of a schedule."""

from collections.abc import Iterator
from typing import Protocol

from diamond_sim.components.schedule.lines import Burst
from diamond_sim.components.schedule.passes import Pass
from diamond_sim.components.storage.diaq import Layout


class Schedule(Protocol):
    """One job, cut into passes that fit the grid. It works from keys alone, never from values."""

    @property
    def tile_length(self) -> int:
        """The longest range of k in a pass, which is also the length of a block of sums."""

    @property
    def most_passes(self) -> int:
        """The number of passes if every group is full and no pass is skipped."""

    @property
    def held_sums(self) -> tuple[int, int]:
        """How many diagonals or states ideal accumulators hold the sums of at once, and their bytes."""

    def passes(self, first_round: int = 0) -> Iterator[Pass]:
        """The passes in order. Only a schedule whose passes open rounds is asked to start at a later one."""

    def writes(self, name: str, output: Layout) -> Iterator[Burst]:
        """The lines in which an output goes through the cache after the last pass."""
