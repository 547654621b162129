"""What ideal accumulators and their network would need for each job."""

import numpy as np

from diamond_sim.components.interfaces.events import BankDrained
from diamond_sim.components.monitors.bank_monitor import BankMonitor
from diamond_sim.components.schedule.jobs import Job
from diamond_sim.components.schedule.passes import Pass, most_repeats
from diamond_sim.components.schedule.stock import Scheduler
from diamond_sim.tlm.analysis import AnalysisPort


class Sizing(BankMonitor):
    """Writes a `BankDrained` to `drains` for each job."""

    def __init__(self, schedule: Scheduler, interleave: int | None) -> None:
        self._schedule, self._interleave = schedule, interleave or 1
        self.drains = AnalysisPort[BankDrained]()

    def _start(self, job: Job) -> None:
        self._job, self._fan_in = job, 0
        self._ceilings: dict[tuple[frozenset[int], ...], int] = {}

    def _finish(self) -> None:
        diagonals, length_bytes = self._schedule(self._job).held_sums
        accumulators = diagonals * min(self._interleave, self._job.a.dimension)
        self.drains.write(BankDrained(accumulators, length_bytes, self._fan_in))

    def _add(self, work: Pass) -> None:
        if self._ceiling(work) > self._fan_in:
            self._fan_in = max(self._fan_in, work.fan_in)

    def _ceiling(self, work: Pass) -> int:
        """No tile of two groups has more than all their pairs. Short tiles bring the same groups often."""
        if len(work.reads) < 2 or work.tile == (0, self._job.a.dimension):
            return len(work.rows) * len(work.columns)
        groups = tuple(burst.line.diagonals for burst in work.reads)
        if groups not in self._ceilings:
            a_keys, b_keys = (np.fromiter(group, np.int64) for group in groups)
            pairs = [work.product_keys(a_keys, key) for key in b_keys]
            self._ceilings[groups] = most_repeats(pairs)
        return self._ceilings[groups]
