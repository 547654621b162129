"""What the accumulator bank looks like from outside, at any level."""

from abc import ABC, abstractmethod
from typing import NamedTuple

from diamond_sim.components.config.hardware import Config
from diamond_sim.components.interfaces.events import Accumulation, BankFull
from diamond_sim.components.schedule.jobs import Job, Outcome
from diamond_sim.components.schedule.passes import Pass
from diamond_sim.tlm.analysis import AnalysisPort
from diamond_sim.tlm.channel import Channel
from diamond_sim.tlm.clock import Clock
from diamond_sim.tlm.kernel import Process
from diamond_sim.tlm.module import Module
from diamond_sim.tlm.sockets import TargetSocket


class Delivery(NamedTuple):
    """A pass for the bank. A stepped grid adds its clock and its product channels, by row and column."""

    work: Pass
    clock: Clock | None = None
    products: list[list[Channel]] | None = None


class Drain:
    """Asks for the outcomes of the job that the bank was last given."""


class Bank(Module, ABC):
    """Adds up the products of a job.

    Ports:
        control         a `Job` clears the bank; a `Drain` is answered with the job's outcomes
        inputs          a `Delivery` for each pass
        accumulations   an `Accumulation` for each product that arrives on a channel
        stalls          a `BankFull` for each cycle in which those products freeze the grid
    Timing:
        All time that a bank takes is a stall. Without a clock, the pass starts when its `Delivery` is
        answered. With one, the bank raises the clock's `stall`, and answers when the clock has stopped.
    """

    def __init__(self, name: str, parent: Module, config: Config) -> None:
        super().__init__(name, parent)
        self.config = config
        self.control = TargetSocket[Job | Drain, tuple[Outcome, ...]]("control", self, self._control)
        self.inputs = TargetSocket[Delivery, None]("inputs", self, self._deliver)
        self.accumulations = AnalysisPort[Accumulation]()
        self.stalls = AnalysisPort[BankFull]()

    @abstractmethod
    def clear(self, job: Job) -> None: ...

    def accept(self, work: Pass) -> Process[None] | None:
        """Runs before each pass, at every level. One that takes no time may be a plain function."""
        return None

    def finish_product(self) -> Process[None] | None:
        """Runs after a product's last pass, before the sums are read. It may be a plain function."""
        return None

    @abstractmethod
    def receive(self, delivery: Delivery) -> Process[None]: ...

    @abstractmethod
    def drain(self) -> tuple[Outcome, ...]: ...

    def _control(self, request: Job | Drain) -> Process[tuple[Outcome, ...]]:
        if isinstance(request, Drain):
            yield from self.finish_product() or ()
            return self.drain()
        self.clear(request)
        return ()

    def _deliver(self, delivery: Delivery) -> Process[None]:
        if accepting := self.accept(delivery.work):
            yield from delivery.clock.stalled_for(accepting) if delivery.clock else accepting
        yield from self.receive(delivery)
