"""The controller: walks the schedule, and moves operands and results through the cache."""

from diamond_sim.components.interfaces import events
from diamond_sim.components.interfaces.bank import Drain
from diamond_sim.components.interfaces.grid import PassOrder
from diamond_sim.components.schedule.blocking import Schedule
from diamond_sim.components.schedule.jobs import Job, Outcome
from diamond_sim.components.schedule.lines import AddressMap, Burst
from diamond_sim.components.schedule.passes import Pass
from diamond_sim.tlm.analysis import AnalysisPort
from diamond_sim.tlm.kernel import Process
from diamond_sim.tlm.module import Module
from diamond_sim.tlm.payload import Command, Payload
from diamond_sim.tlm.sockets import InitiatorSocket


class Controller(Module):
    """Runs one job at a time.

    Ports:
        memory     bursts to the cache
        grid       a `PassOrder` for each pass
        bank       the job, and at its end a `Drain`
        progress   a `ControllerEvent` at each change of phase
        bursts     each `Burst` as it is sent, since its payload does not say what the line holds
    Timing:
        A pass reads A's diagonals, then B's, and then runs on the grid. After the last pass the
        output is written. Nothing overlaps.
    """

    def __init__(self, name: str, parent: Module, schedule: Schedule) -> None:
        super().__init__(name, parent)
        self.memory = InitiatorSocket[Payload, None]("memory", self)
        self.grid = InitiatorSocket[PassOrder, events.PassCounts]("grid", self)
        self.bank = InitiatorSocket[Job | Drain, tuple[Outcome, ...]]("bank", self)
        self.progress = AnalysisPort[events.ControllerEvent]()
        self.bursts = AnalysisPort[Burst]()
        self.schedule = schedule
        self._addresses = AddressMap()
        self._products = 0
        self._passes = 0

    def execute(self, job: Job) -> Process[tuple[Outcome, ...]]:
        self.progress.write(events.JobStarted(self.simulator.cycle, self._products + 1, job))
        yield from self.bank.transport(job)
        for work in self.schedule.passes(job):
            yield from self._run_pass(job, work)
        outcomes = yield from self.bank.transport(Drain())
        for outcome in outcomes:
            self._products += 1
            self.progress.write(events.WriteStarted(self.simulator.cycle, self._products, outcome))
            for burst in self.schedule.writes(outcome.layout):
                yield from self._access(Command.WRITE, burst)
        return outcomes

    def flush(self) -> Process[None]:
        self.progress.write(events.FlushStarted(self.simulator.cycle))
        yield from self.memory.transport(Payload(Command.FLUSH))

    def _run_pass(self, job: Job, work: Pass) -> Process[None]:
        self._passes += 1
        self.progress.write(events.PassStarted(self.simulator.cycle, self._passes, work))
        for burst in work.reads:
            yield from self._access(Command.READ, burst)
        self.progress.write(events.GridStarted(self.simulator.cycle, self._passes))
        counts = yield from self.grid.transport(PassOrder(self._passes, job, work))
        self.progress.write(events.PassFinished(self.simulator.cycle, self._passes, work, counts))

    def _access(self, command: Command, burst: Burst) -> Process[None]:
        address = self._addresses.of(burst.line)
        self.bursts.write(burst)
        return self.memory.transport(Payload(command, address, burst.length_bytes, burst.accesses))
