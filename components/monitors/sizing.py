"""What ideal accumulators and their network would need for each job."""

import numpy as np

from diamond_sim.components.interfaces.events import BankDrained
from diamond_sim.components.monitors.bank_monitor import BankMonitor
from diamond_sim.components.schedule.jobs import Job
from diamond_sim.components.schedule.passes import Pass
from diamond_sim.tlm.analysis import AnalysisPort


class Sizing(BankMonitor):
    """Writes a `BankDrained` to `drains` for each job."""

    def __init__(self) -> None:
        self.drains = AnalysisPort[BankDrained]()

    def _start(self, job: Job) -> None:
        self._job, self._fan_in = job, 0
        self._ceilings: dict[tuple[frozenset[int], ...], int] = {}

    def _finish(self) -> None:
        job, output = self._job, self._job.b
        length_bytes = int(output.format.lengths(job.routes, output.dimension).sum()) * output.value_bytes
        self.drains.write(
            BankDrained(len(job.routes) * job.products, length_bytes * job.products, self._fan_in)
        )

    def _add(self, work: Pass) -> None:
        if work.chained:
            self._fan_in = max(self._fan_in, min(1, work.products_due))
        elif self._ceiling(work) > self._fan_in:
            routes = [work.routes(band)[starts < ends] for band, starts, ends in work.meetings()]
            self._fan_in = max(self._fan_in, _most_repeats(routes))

    def _ceiling(self, work: Pass) -> int:
        """No tile of two groups has more than all their pairs. Short tiles bring the same groups often."""
        if not work.reads or work.tile == (0, self._job.a.dimension):
            return len(work.rows) * len(work.columns)
        groups = tuple(burst.line.diagonals for burst in work.reads)
        if groups not in self._ceilings:
            a_keys, b_keys = (np.fromiter(group, np.int64) for group in groups)
            pairs = [work.rows.format.product_key(a_keys, key) for key in b_keys]
            self._ceilings[groups] = _most_repeats(pairs)
        return self._ceilings[groups]


def _most_repeats(keys: list[np.ndarray]) -> int:
    return int(np.unique(np.concatenate(keys), return_counts=True)[1].max(initial=0))
