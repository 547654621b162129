"""The accumulators' finite room: which blocks of sums are held, and their spills and refills."""

from collections import deque
from collections.abc import Iterator

import numpy as np

from diamond_sim.components.config.hardware import Config
from diamond_sim.components.interfaces.bank import Drain
from diamond_sim.components.interfaces.events import Spill
from diamond_sim.components.schedule.jobs import Job
from diamond_sim.components.schedule.passes import Pass
from diamond_sim.components.schedule.stock import Scheduler
from diamond_sim.tlm.analysis import AnalysisPort
from diamond_sim.tlm.kernel import Process
from diamond_sim.tlm.module import Module
from diamond_sim.tlm.payload import Command, Payload
from diamond_sim.tlm.sockets import InitiatorSocket, TargetSocket


class Slots(Module):
    """One pool of slots for all banks. A block holds one output diagonal's sums for a tile's length of rows.

    It models where the sums are, and leaves their values to the bank.
    Ports:
        target   a `Job` empties the slots, a `Pass` gets room, and a `Drain` ends the job. Each is
                 answered with whether the job has spilled.
        memory   to DRAM, past the cache. Every transfer has a negative address of its own.
        spills   a `Spill` at the start of each transfer
    Timing:
        A pass's spills are one write, and then its refills one read. A job that has spilled ends with one
        write of all that is held.
    """

    def __init__(
        self, name: str, parent: Module, config: Config, schedule: Scheduler, addresses: Iterator[int]
    ) -> None:
        super().__init__(name, parent)
        self.target = TargetSocket[Job | Pass | Drain, bool]("target", self, self._serve)
        self.memory = InitiatorSocket[Payload, None]("memory", self)
        self.spills = AnalysisPort[Spill]()
        self._config = config
        self._schedule = schedule
        self._addresses = addresses

    def _serve(self, request: Job | Pass | Drain) -> Process[bool]:
        if isinstance(request, Job):
            self._start(request)
        elif isinstance(request, Pass):
            spills, refills = self._held.touch(self._blocks_of(request))
            self._has_spilled |= spills > 0
            yield from self._move(Command.WRITE, spills)
            yield from self._move(Command.READ, refills)
        elif self._has_spilled:
            yield from self._move(Command.WRITE, self._held.count)
        return self._has_spilled

    def _start(self, job: Job) -> None:
        assert self._config.accumulator_bytes
        self._job, self._has_spilled = job, False
        self._length = self._schedule(job).tile_length
        self._block_bytes = self._length * job.number.bytes
        self._blocks_per_diagonal = -(-job.a.dimension // self._length)
        slots = self._config.accumulator_bytes // self._block_bytes
        self._held = _RecentBlocks(slots, len(job.routes) * self._blocks_per_diagonal)

    def _blocks_of(self, work: Pass) -> np.ndarray:
        """The ascending numbers of the blocks that a pass's products fall in."""
        job, (rows, columns, starts, ends) = self._job, work.multiplying
        a_keys = work.columns.key_array[columns]
        ranks = job.ranks(work.product_keys(a_keys, work.rows.key_array[rows]))
        outermost = work.columns.outer(a_keys, np.array((starts, ends - 1)))
        blocks = (ranks * np.int64(self._blocks_per_diagonal) + outermost // self._length).ravel()
        blocks.sort()
        is_first = np.ones(len(blocks), dtype=bool)
        is_first[1:] = blocks[1:] != blocks[:-1]
        return np.asarray(blocks[is_first])

    def _move(self, command: Command, blocks: int) -> Process[None]:
        if blocks:
            length_bytes = blocks * self._block_bytes
            self.spills.write(Spill(self.simulator.cycle, command is Command.READ, blocks, length_bytes))
            yield from self.memory.transport(
                Payload(command, next(self._addresses), length_bytes, pieces=blocks)
            )


class _RecentBlocks:
    """Least-recently-used order, a pass at a time.

    Touches are numbered from 1, and a block is held if its latest is `_oldest` or later.
    """

    def __init__(self, slots: int, blocks: int) -> None:
        self.count = 0
        self._slots = slots
        self._may_spill = blocks > slots
        self._latest = np.zeros(blocks, np.int64)
        self._oldest = self._next = 1
        # The blocks of the touches from `_oldest` on.
        self._touches: deque[np.ndarray] = deque()

    def touch(self, blocks: np.ndarray) -> tuple[int, int]:
        """Hold these blocks, and give how many others are spilled and how many of these are refilled."""
        before = self._latest[blocks]
        absent = int(np.count_nonzero(before < self._oldest))
        new = len(before) - int(np.count_nonzero(before))
        self._latest[blocks] = np.arange(self._next, self._next + len(blocks))
        self._next += len(blocks)
        if self._may_spill:
            self._touches.append(blocks)
        spills = max(0, self.count + absent - self._slots)
        self.count += absent - spills
        self._spill(spills)
        return spills, absent - new

    def _spill(self, count: int) -> None:
        while count:
            blocks = self._touches.popleft()
            [held] = (self._latest[blocks] == np.arange(self._oldest, self._oldest + len(blocks))).nonzero()
            passed = int(held[count]) if len(held) > count else len(blocks)
            if passed < len(blocks):
                self._touches.appendleft(blocks[passed:])
            self._oldest += passed
            count -= min(count, len(held))
