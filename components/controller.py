"""The controller: walks the schedule, and moves operands and results through the cache."""

from collections import deque
from collections.abc import Callable, Iterator
from typing import NamedTuple

from diamond_sim.components.interfaces import events
from diamond_sim.components.interfaces.bank import Drain
from diamond_sim.components.interfaces.grid import PassOrder
from diamond_sim.components.schedule.jobs import Job, Outcome
from diamond_sim.components.schedule.lines import AddressMap, Burst
from diamond_sim.components.schedule.passes import Pass, Round
from diamond_sim.components.schedule.protocol import Schedule
from diamond_sim.components.schedule.stock import Scheduler
from diamond_sim.tlm.analysis import AnalysisPort
from diamond_sim.tlm.kernel import Process, side_by_side, wait_cycles
from diamond_sim.tlm.module import Module
from diamond_sim.tlm.payload import Command, Payload
from diamond_sim.tlm.sockets import InitiatorSocket


class _Moment(NamedTuple):
    """A time at which no part is busy, with the passes done by then and the state of the memories."""

    cycle: int
    passes: int
    state: object


class Controller(Module):
    """Runs one job at a time.

    Ports:
        memory     bursts to the cache
        grid       a `PassOrder` for each pass
        bank       the job, and at its end a `Drain`
        slots      the same, and between them each pass; bound only if the accumulators' room is finite
        stream     a window's reads and writes past the cache
        progress   a `ControllerEvent` at each change of phase
        bursts     each `Burst` as it is sent, since its payload does not say what the line holds
    Timing:
        A pass reads A's diagonals, then B's, then gets room for its sums, and then runs on the grid. With
        `overlap`, all but the last happens while the pass before it runs. After the last pass the
        output is written. A window's sums leave after their last pass, or beside the next one.
    Skipping:
        `state` gives all that the other parts' timing depends on, and is None if that is not known. Once a
        round of passes or a period of jobs has left it as it was, more of the same only move the clock.
    """

    def __init__(self, name: str, parent: Module, schedule: Scheduler, overlap: bool) -> None:
        super().__init__(name, parent)
        self.memory = InitiatorSocket[Payload, None]("memory", self)
        self.grid = InitiatorSocket[PassOrder, events.PassCounts]("grid", self)
        self.bank = InitiatorSocket[Job | Drain, tuple[Outcome, ...]]("bank", self)
        self.slots = InitiatorSocket[Job | Pass | Drain, bool]("slots", self)
        self.stream = InitiatorSocket[Payload, None]("stream", self)
        self.progress = AnalysisPort[events.ControllerEvent]()
        self.bursts = AnalysisPort[Burst]()
        self.schedule = schedule
        self.state: Callable[[], object] | None = None
        self._overlap = overlap
        self._addresses = AddressMap()
        self._products = 0
        self._passes = 0
        self._uses_slots = False
        self._round_start: _Moment | None = None
        # Of the latest jobs in a row that were windows.
        self._job_starts: deque[_Moment] = deque(maxlen=events.LONGEST_PERIOD)

    def execute(self, job: Job) -> Process[tuple[Outcome, ...]]:
        schedule = self.schedule(job)
        self._uses_slots, self._round_start = self.slots.is_bound and not job.is_windowed, None
        if job.is_windowed and self.state:
            self._job_starts.append(_Moment(self.simulator.cycle, self._passes, self.state()))
        else:
            self._job_starts.clear()
        self.progress.write(events.JobStarted(self.simulator.cycle, self._products + 1, job))
        yield from self.bank.transport(job)
        yield from self._ask_slots(job)
        yield from self._run_passes(job, schedule)
        outcomes = yield from self.bank.transport(Drain())
        for name, outcome in zip(job.outputs, outcomes, strict=True):
            self._products += 1
            self.progress.write(events.WriteStarted(self.simulator.cycle, self._products, outcome))
            if not (yield from self._ask_slots(Drain())):
                for burst in schedule.writes(name, outcome.layout):
                    yield from self._access(Command.WRITE, burst)
        return outcomes

    def repeat(self, jobs: int, times: int) -> Process[bool]:
        """Let the last `jobs` jobs happen so many more `times`, if they were windows in a steady state."""
        if not (self.state and 0 < jobs <= len(self._job_starts)):
            return False
        if (since := self._job_starts[-jobs]).state != self.state():
            return False
        if times > 0:
            self._job_starts.clear()
            self._products += jobs * times
            self._passes += (self._passes - since.passes) * times
            self.progress.write(events.JobsRepeated(self.simulator.cycle, jobs, times))
            yield wait_cycles((self.simulator.cycle - since.cycle) * times)
        return True

    def forget(self, name: str) -> None:
        """Drop the addresses of an operand that no later job will name. It takes no time."""
        self._addresses.forget(name)

    def flush(self) -> Process[None]:
        self._job_starts.clear()
        self.progress.write(events.FlushStarted(self.simulator.cycle))
        yield from self.memory.transport(Payload(Command.FLUSH))

    def _orders(self, job: Job, passes: Iterator[Pass]) -> Iterator[PassOrder]:
        for work in passes:
            self._passes += 1
            yield PassOrder(self._passes, job, work)

    def _run_passes(self, job: Job, schedule: Schedule) -> Process[None]:
        orders = self._orders(job, schedule.passes())
        ready, stores = next(orders, None), tuple[int, ...]()
        if self._overlap:
            yield from self._move((), ready)
        while ready:
            if (opens := ready.work.opens) and (skipped := (yield from self._skip(opens))):
                # Whatever has been read for this pass stands for the same reads of its later equal.
                self._passes -= 1
                orders = self._orders(job, schedule.passes(opens.number + skipped))
                ready = next(orders)
            if self._overlap:
                following = next(orders, None)
                if following or stores:
                    yield side_by_side(self._enter(ready), self._move(stores, following))
                else:
                    yield from self._enter(ready)
                stores = ready.work.stores
                ready = following
            else:
                yield from self._move((), ready)
                yield from self._enter(ready)
                if ready.work.stores:
                    yield from self._move(ready.work.stores, None)
                ready = next(orders, None)
        yield from self._move(stores, None)

    def _skip(self, opening: Round) -> Process[int]:
        """Skip the rounds that are like the last one, if that was steady. It gives their number."""
        if not self.state or opening.alike <= 0:
            return 0
        since, now = self._round_start, _Moment(self.simulator.cycle, self._passes, self.state())
        if not since or since.state != now.state:
            self._round_start = now
            self.progress.write(events.RoundStarted(now.cycle))
            return 0
        self._passes += (now.passes - since.passes) * opening.alike
        self.progress.write(events.RoundRepeated(now.cycle, opening.alike))
        yield wait_cycles((now.cycle - since.cycle) * opening.alike)
        return opening.alike

    def _move(self, stores: tuple[int, ...], order: PassOrder | None) -> Process[None]:
        """Do the memory work between two passes: the writes after one, and then all that the next needs."""
        for length_bytes in stores:
            yield from self.stream.transport(Payload(Command.WRITE, length_bytes=length_bytes))
        if order is None:
            return
        self.progress.write(events.PassStarted(self.simulator.cycle, order.number, order.work))
        for burst in order.work.reads:
            yield from self._access(Command.READ, burst)
        for length_bytes in order.work.loads:
            yield from self.stream.transport(Payload(Command.READ, length_bytes=length_bytes))
        if self._uses_slots:
            yield from self.slots.transport(order.work)

    def _enter(self, order: PassOrder) -> Process[None]:
        self.progress.write(events.GridStarted(self.simulator.cycle, order.number))
        counts = yield from self.grid.transport(order)
        self.progress.write(events.PassFinished(self.simulator.cycle, order.number, order.work, counts))

    def _ask_slots(self, request: Job | Drain) -> Process[bool]:
        """Tell the slots, if they are in use, and give whether the job's sums have gone to DRAM."""
        return self._uses_slots and (yield from self.slots.transport(request))

    def _access(self, command: Command, burst: Burst) -> Process[None]:
        address = self._addresses.of(burst.line)
        self.bursts.write(burst)
        return self.memory.transport(Payload(command, address, burst.length_bytes, burst.accesses))
