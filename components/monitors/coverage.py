"""Proof that a product's passes did all of its work, and none of it twice."""

from collections import Counter, defaultdict
from typing import NamedTuple

import numpy as np

from diamond_sim.components.errors import ScheduleError
from diamond_sim.components.interfaces.events import ControllerEvent, RoundRepeated
from diamond_sim.components.monitors.bank_monitor import BankMonitor
from diamond_sim.components.schedule.jobs import Job
from diamond_sim.components.schedule.passes import Pass
from diamond_sim.components.storage.formats import A_SIDE, B_SIDE

# The bytes of an array of keys.
_Group = bytes
# For each group of A, the groups of B that it has met.
_Met = dict[_Group, list[_Group]]


class _Due(NamedTuple):
    """The diagonals of one operand that reach into a range of k, and the k that each covers."""

    keys: np.ndarray
    starts: np.ndarray
    ends: np.ndarray


class Coverage(BankMonitor):
    """Each (A diagonal, B diagonal, k) must be in exactly one pass."""

    def on_controller(self, event: ControllerEvent) -> None:
        if isinstance(event, RoundRepeated) and isinstance(self._proof, _Rounds):
            self._proof.repeat(event.times)

    def _start(self, job: Job) -> None:
        self._proof = (
            _Rounds(job) if job.is_windowed else _Pairs(job, _Due(job.b.key_array, *job.b.span(B_SIDE)))
        )

    def _add(self, work: Pass) -> None:
        self._proof.add(work)

    def _finish(self) -> None:
        self._proof.finish()


class _Rounds:
    """A window has too many short states to list. They must come in turn, a round of them at a time."""

    def __init__(self, job: Job) -> None:
        self._job = job
        self._round: _Pairs | None = None
        self._keys = b""
        self._next = self._count = 0

    def add(self, work: Pass) -> None:
        keys = work.rows.key_array
        if not self._round or keys.tobytes() != self._keys:
            self._close()
            self._keys, self._count = keys.tobytes(), len(keys)
            if (first := int(keys.min())) != self._next:
                self._refuse(first)
            due = np.arange(first, first + len(keys))
            self._round = _Pairs(
                self._job, _Due(due, np.zeros_like(due), np.full_like(due, self._job.b.dimension))
            )
            self._next += len(keys)
        self._round.add(work)

    def repeat(self, times: int) -> None:
        """The last round stands for so many more."""
        self._close()
        self._next += times * self._count

    def finish(self) -> None:
        self._close()
        if self._next != len(self._job.b.keys):
            self._refuse(len(self._job.b.keys))

    def _close(self) -> None:
        if self._round:
            self._round.finish()
        self._round = None

    def _refuse(self, due: int) -> None:
        if due < self._next:
            raise ScheduleError(f"a surplus pass covers short state {due}")
        raise ScheduleError(f"no pass covers short states {self._next} to {due - 1}")


class _Pairs:
    """Holds passes in any order to all of A's diagonals and these of B.

    They cover them if no two tiles overlap, no work lies outside them, and in each tile every two diagonals
    that share a k meet once. A tile is verified and forgotten as soon as it has seen enough pairs.
    """

    def __init__(self, job: Job, b: _Due) -> None:
        self._job = job
        self._spans = [_Due(job.a.key_array, *job.a.span(A_SIDE)), b]
        self._is_verified = np.zeros(job.a.dimension, bool)
        self._met: dict[tuple[int, int], _Met] = {}
        self._due_in: dict[tuple[int, int], list[_Due]] = {}
        self._pairs_left: dict[tuple[int, int], int] = {}
        # Many tiles may be open at once, and they share their groups.
        self._groups: dict[_Group, _Group] = {}

    def add(self, work: Pass) -> None:
        tile, groups = work.tile, self._groups
        if tile not in self._met:
            a, b = self._due_in[tile] = self._due(*tile)
            self._met[tile] = defaultdict(list)
            self._pairs_left[tile] = len(a.keys) * len(b.keys) * self._job.products
        a_group, b_group = work.columns.key_array.tobytes(), work.rows.key_array.tobytes()
        self._met[tile][groups.setdefault(a_group, a_group)].append(groups.setdefault(b_group, b_group))
        self._pairs_left[tile] -= len(work.rows) * len(work.columns)
        if self._pairs_left[tile] <= 0:
            self._close(*tile)

    def finish(self) -> None:
        for tile in list(self._met):
            self._close(*tile)
        if self._is_verified.all():
            return
        edges = np.flatnonzero(np.diff(self._is_verified, prepend=True, append=True))
        for start, end in edges.reshape(-1, 2).tolist():
            a, b = self._due(start, end)
            if any(_partners(b, *span).size for span in zip(a.starts, a.ends, strict=True)):
                raise ScheduleError(f"no pass covers indices {start} to {end - 1}")

    def _due(self, start: int, end: int) -> list[_Due]:
        if end - start == len(self._is_verified):
            return self._spans
        due = []
        for keys, starts, ends in self._spans:
            reaching = (starts < end) & (ends > start)
            due.append(_Due(keys[reaching], starts[reaching], ends[reaching]))
        return due

    def _close(self, start: int, end: int) -> None:
        met, (a, b) = self._met.pop((start, end)), self._due_in.pop((start, end))
        del self._pairs_left[start, end]
        if not self._met:
            self._groups.clear()
        where = f"for indices {start} to {end - 1}"
        if self._is_verified[start:end].any():
            raise ScheduleError(f"a surplus pass comes {where}, which are done")
        self._is_verified[start:end] = True
        if not _are_parts_of_both(met, a.keys.repeat(self._job.products), b.keys):
            _verify_each_diagonal(met, a, b, self._job.products, where)


def _keys(groups: list[_Group]) -> np.ndarray:
    return np.frombuffer(b"".join(groups), np.int64)


def _are_parts(groups: list[_Group], due: np.ndarray) -> bool:
    if len(groups) == 1 and groups[0] == due.tobytes():
        return True
    return np.sort(_keys(groups), kind="stable").tobytes() == due.tobytes()


def _are_parts_of_both(met: _Met, a_due: np.ndarray, b_due: np.ndarray) -> bool:
    """The usual case, which is quick: A's groups part A's diagonals, and those that each has met part B's."""
    partners = set(map(tuple, met.values()))
    return _are_parts(list(met), a_due) and all(_are_parts(list(groups), b_due) for groups in partners)


def _partners(b: _Due, start: int, end: int) -> np.ndarray:
    """Two diagonals that both reach into a range share a k in it, unless they share none at all."""
    return np.asarray(b.keys[(b.starts < end) & (b.ends > start)])


def _verify_each_diagonal(met: _Met, a: _Due, b: _Due, times: int, where: str) -> None:
    by_key: dict[int, list[_Group]] = defaultdict(list)
    for a_group, b_groups in met.items():
        for key in _keys([a_group]).tolist():
            by_key[key] += b_groups
    allowed = Counter(b.keys.repeat(times).tolist())
    given = {key: Counter(_keys(groups).tolist()) for key, groups in by_key.items()}
    for key, counts in given.items():
        if surplus := counts - allowed if key in a.keys else counts:
            raise ScheduleError(f"a surplus pass covers A's diagonal {key} with B's {min(surplus)} {where}")
    for key, start, end in zip(a.keys.tolist(), a.starts, a.ends, strict=True):
        wanted = Counter(_partners(b, start, end).repeat(times).tolist())
        if missing := wanted - given.get(key, Counter()):
            raise ScheduleError(f"no pass covers A's diagonal {key} with B's {min(missing)} {where}")
