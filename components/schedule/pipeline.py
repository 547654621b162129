"""The schedule of a pipeline: the powers of a diagonal matrix, one on each column of the grid."""

from diamond_sim.components.schedule.diagonals import DiagonalSchedule
from diamond_sim.components.schedule.lines import Burst
from diamond_sim.components.schedule.passes import Pass, Streams
from diamond_sim.components.storage.formats import A_SIDE


class ChainedPass(Pass):
    """A pass in which every column gets A's one diagonal, and each product goes right in place of B."""

    chained = True

    @property
    def fan_in(self) -> int:
        """At most one, since each column adds into a product of its own."""
        return min(1, self.products_due)


class PipelineSchedule(DiagonalSchedule):
    def make_pass(
        self, tile: tuple[int, int], columns: Streams, rows: Streams, reads: tuple[Burst, ...]
    ) -> Pass:
        a = self.job.a
        repeated = Streams(columns.keys * self.job.chain, A_SIDE, a.dimension, tile, a.format)
        return ChainedPass(tile, repeated, rows, reads)
