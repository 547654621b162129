"""The controller: walks the schedule, and moves operands and results through the cache."""

from collections.abc import Iterator

from diamond_sim.components.interfaces import events
from diamond_sim.components.interfaces.bank import Drain
from diamond_sim.components.interfaces.grid import PassOrder
from diamond_sim.components.schedule.jobs import Job, Outcome
from diamond_sim.components.schedule.lines import AddressMap, Burst
from diamond_sim.components.schedule.passes import Pass
from diamond_sim.components.schedule.protocol import Schedule
from diamond_sim.components.schedule.stock import Scheduler
from diamond_sim.tlm.analysis import AnalysisPort
from diamond_sim.tlm.kernel import Process, side_by_side
from diamond_sim.tlm.module import Module
from diamond_sim.tlm.payload import Command, Payload
from diamond_sim.tlm.sockets import InitiatorSocket


class Controller(Module):
    """Runs one job at a time.

    Ports:
        memory     bursts to the cache
        grid       a `PassOrder` for each pass
        bank       the job, and at its end a `Drain`
        slots      the same, and between them each pass; bound only if the accumulators' room is finite
        progress   a `ControllerEvent` at each change of phase
        bursts     each `Burst` as it is sent, since its payload does not say what the line holds
    Timing:
        A pass reads A's diagonals, then B's, then gets room for its sums, and then runs on the grid. With
        `overlap`, all but the last happens while the pass before it runs. After the last pass the
        output is written.
    """

    def __init__(self, name: str, parent: Module, schedule: Scheduler, overlap: bool) -> None:
        super().__init__(name, parent)
        self.memory = InitiatorSocket[Payload, None]("memory", self)
        self.grid = InitiatorSocket[PassOrder, events.PassCounts]("grid", self)
        self.bank = InitiatorSocket[Job | Drain, tuple[Outcome, ...]]("bank", self)
        self.slots = InitiatorSocket[Job | Pass | Drain, bool]("slots", self)
        self.progress = AnalysisPort[events.ControllerEvent]()
        self.bursts = AnalysisPort[Burst]()
        self.schedule = schedule
        self._run_passes = self._overlapped if overlap else self._in_turn
        self._addresses = AddressMap()
        self._products = 0
        self._passes = 0

    def execute(self, job: Job) -> Process[tuple[Outcome, ...]]:
        self.progress.write(events.JobStarted(self.simulator.cycle, self._products + 1, job))
        yield from self.bank.transport(job)
        yield from self._ask_slots(job)
        schedule = self.schedule(job)
        yield from self._run_passes(self._orders(job, schedule))
        outcomes = yield from self.bank.transport(Drain())
        for name, outcome in zip(job.outputs, outcomes, strict=True):
            self._products += 1
            self.progress.write(events.WriteStarted(self.simulator.cycle, self._products, outcome))
            if not (yield from self._ask_slots(Drain())):
                for burst in schedule.writes(name, outcome.layout):
                    yield from self._access(Command.WRITE, burst)
        return outcomes

    def forget(self, name: str) -> None:
        """Drop the addresses of an operand that no later job will name. It takes no time."""
        self._addresses.forget(name)

    def flush(self) -> Process[None]:
        self.progress.write(events.FlushStarted(self.simulator.cycle))
        yield from self.memory.transport(Payload(Command.FLUSH))

    def _orders(self, job: Job, schedule: Schedule) -> Iterator[PassOrder]:
        for work in schedule.passes():
            self._passes += 1
            yield PassOrder(self._passes, job, work)

    def _in_turn(self, orders: Iterator[PassOrder]) -> Process[None]:
        for order in orders:
            yield from self._prepare(order)
            yield from self._enter(order)

    def _overlapped(self, orders: Iterator[PassOrder]) -> Process[None]:
        if (ready := next(orders, None)) is None:
            return
        yield from self._prepare(ready)
        for following in orders:
            yield side_by_side(self._enter(ready), self._prepare(following))
            ready = following
        yield from self._enter(ready)

    def _prepare(self, order: PassOrder) -> Process[None]:
        self.progress.write(events.PassStarted(self.simulator.cycle, order.number, order.work))
        for burst in order.work.reads:
            yield from self._access(Command.READ, burst)
        if self.slots.is_bound:
            yield from self.slots.transport(order.work)

    def _enter(self, order: PassOrder) -> Process[None]:
        self.progress.write(events.GridStarted(self.simulator.cycle, order.number))
        counts = yield from self.grid.transport(order)
        self.progress.write(events.PassFinished(self.simulator.cycle, order.number, order.work, counts))

    def _ask_slots(self, request: Job | Drain) -> Process[bool]:
        """Whether the job's sums have gone to DRAM."""
        return self.slots.is_bound and (yield from self.slots.transport(request))

    def _access(self, command: Command, burst: Burst) -> Process[None]:
        address = self._addresses.of(burst.line)
        self.bursts.write(burst)
        return self.memory.transport(Payload(command, address, burst.length_bytes, burst.accesses))
