"""The accumulator bank of the transaction level."""

from diamond_sim.components.accumulators.ports import StallCounter
from diamond_sim.components.accumulators.stepped import SteppedBank
from diamond_sim.components.config.hardware import Config
from diamond_sim.components.interfaces.bank import Bank, Delivery
from diamond_sim.components.schedule.jobs import Job, Outcome
from diamond_sim.tlm.kernel import Process, wait_cycles
from diamond_sim.tlm.module import Module


class DeferredBank(Bank):
    """Adds nothing until it is drained, and then evaluates the whole job with one SciPy product.

    That is right only if the passes covered the job exactly once, which the coverage monitor holds them to.
    """

    def __init__(self, name: str, parent: Module, config: Config) -> None:
        super().__init__(name, parent, config)
        # For a pass that is stepped to be watched. Its sums are shown, and not used.
        self._stepped = SteppedBank("stepped", self, config)
        self._stepped.accumulations, self._stepped.stalls = self.accumulations, self.stalls
        self._counter = StallCounter(config)

    def clear(self, job: Job) -> None:
        self._job = job
        self._stepped.clear(job)

    def receive(self, delivery: Delivery) -> Process[None]:
        if delivery.clock:
            yield from self._stepped.receive(delivery)
        elif stalls := self._counter.count(self._job, delivery.work):
            yield wait_cycles(stalls)

    def drain(self) -> tuple[Outcome, ...]:
        return self._job.known if self._job.operands is None else self._job.evaluated()
