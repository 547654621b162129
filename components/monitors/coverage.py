"""Proof that a product's passes did all of its work, and none of it twice."""

from collections import Counter, defaultdict
from collections.abc import Iterable
from itertools import chain

from diamond_sim.components.errors import ScheduleError
from diamond_sim.components.schedule.jobs import Job
from diamond_sim.components.schedule.passes import Pass

_Offsets = tuple[int, ...]


class Coverage:
    """Each (A diagonal, B diagonal, k) must be in exactly one pass.

    That holds if the tiles ascend without overlap, no work lies outside them, and in each tile A's groups
    part A's diagonals and the groups of B that meet each of them part B's.
    """

    def __init__(self, job: Job) -> None:
        self._job = job
        self._tile = (0, 0)
        self._met: dict[_Offsets, list[_Offsets]] = defaultdict(list)

    def add(self, work: Pass) -> None:
        if work.tile != self._tile:
            self._close_tile(next_start=work.tile[0])
            self._tile = work.tile
        self._met[work.columns.offsets].append(work.rows.offsets)

    def verify(self) -> None:
        self._close_tile(next_start=self._job.a.dimension)

    def _close_tile(self, next_start: int) -> None:
        start, end = self._tile
        if next_start < end:
            raise ScheduleError(f"index {next_start} comes again, or out of turn")
        if self._met:
            self._verify_tile(start, end)
            self._met.clear()
        self._verify_no_work(end, next_start)

    def _due(self, start: int, end: int) -> tuple[list[int], list[int]]:
        dimension = self._job.a.dimension
        a_due = [d for d in self._job.a.offsets if d < end and dimension + d > start]
        b_due = [d for d in self._job.b.offsets if -d < end and dimension - d > start]
        return a_due, b_due

    def _verify_no_work(self, start: int, end: int) -> None:
        if start == end:
            return
        a_due, b_due = self._due(start, end)
        dimension = self._job.a.dimension
        # Two diagonals that both reach into the range share a k in it, unless they share none at all.
        if any(abs(a + b) < dimension for a in a_due for b in b_due):
            raise ScheduleError(f"no pass covers indices {start} to {end - 1}")

    def _verify_tile(self, start: int, end: int) -> None:
        a_due, b_due = self._due(start, end)
        where = f"for indices {start} to {end - 1}"
        _verify_parts(self._met, a_due * self._job.products, "A", where)
        for a_group, b_groups in self._met.items():
            _verify_parts(b_groups, b_due, "B", f"with A's diagonal {a_group[0]} {where}")


def _verify_parts(groups: Iterable[_Offsets], due: list[int], matrix: str, where: str) -> None:
    given = sorted(chain.from_iterable(groups))
    if given == due:
        return
    if missing := Counter(due) - Counter(given):
        raise ScheduleError(f"no pass covers {matrix}'s diagonal {min(missing)} {where}")
    raise ScheduleError(
        f"a surplus pass covers {matrix}'s diagonal {min(Counter(given) - Counter(due))} {where}"
    )
