"""Proof that a product's passes did all of its work, and none of it twice."""

from collections import Counter, defaultdict

import numpy as np

from diamond_sim.components.errors import ScheduleError
from diamond_sim.components.monitors.bank_monitor import BankMonitor
from diamond_sim.components.schedule.jobs import Job
from diamond_sim.components.schedule.passes import Pass
from diamond_sim.components.storage.formats import A_SIDE, B_SIDE

# The bytes of an array of keys.
_Group = bytes


class Coverage(BankMonitor):
    """Each (A diagonal, B diagonal, k) must be in exactly one pass.

    That holds if the tiles ascend without overlap, no work lies outside them, and in each tile A's groups
    part A's diagonals and the groups of B that meet each of them part B's.
    """

    def _start(self, job: Job) -> None:
        self._job = job
        self._tile = (0, 0)
        self._met: dict[_Group, list[_Group]] = defaultdict(list)
        self._spans = [
            (matrix.key_array, *matrix.format.span(matrix.key_array, side, matrix.dimension))
            for matrix, side in ((job.a, A_SIDE), (job.b, B_SIDE))
        ]

    def _add(self, work: Pass) -> None:
        if work.tile != self._tile:
            self._close_tile(next_start=work.tile[0])
            self._tile = work.tile
        self._met[work.columns.key_array.tobytes()].append(work.rows.key_array.tobytes())

    def _finish(self) -> None:
        self._close_tile(next_start=self._job.a.dimension)

    def _close_tile(self, next_start: int) -> None:
        start, end = self._tile
        if next_start < end:
            raise ScheduleError(f"index {next_start} comes again, or out of turn")
        if self._met:
            self._verify_tile(start, end)
            self._met.clear()
        self._verify_no_work(end, next_start)

    def _due(self, start: int, end: int) -> list[np.ndarray]:
        return [keys[(starts < end) & (ends > start)] for keys, starts, ends in self._spans]

    def _verify_no_work(self, start: int, end: int) -> None:
        if start == end:
            return
        a_due, b_due = self._due(start, end)
        # Two diagonals that both reach into the range share a k in it, unless they share none at all.
        if self._job.b.format.routes(a_due, b_due, self._job.a.dimension).size:
            raise ScheduleError(f"no pass covers indices {start} to {end - 1}")

    def _verify_tile(self, start: int, end: int) -> None:
        a_due, b_due = self._due(start, end)
        where = f"for indices {start} to {end - 1}"
        _verify_parts(list(self._met), a_due.repeat(self._job.products), "A", where)
        verified = None
        for a_group, b_groups in self._met.items():
            if b_groups != verified:
                _verify_parts(b_groups, b_due, "B", f"with A's diagonal {_keys([a_group])[0]} {where}")
                verified = b_groups


def _keys(groups: list[_Group]) -> np.ndarray:
    return np.frombuffer(b"".join(groups), np.int64)


def _verify_parts(groups: list[_Group], due: np.ndarray, matrix: str, where: str) -> None:
    keys = np.sort(_keys(groups), kind="stable")
    if keys.tobytes() == due.tobytes():
        return
    given, wanted = Counter(keys.tolist()), Counter(due.tolist())
    if missing := wanted - given:
        raise ScheduleError(f"no pass covers {matrix}'s diagonal {min(missing)} {where}")
    raise ScheduleError(f"a surplus pass covers {matrix}'s diagonal {min(given - wanted)} {where}")
