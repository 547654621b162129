"""What the grid looks like from outside, at any level."""

from abc import ABC, abstractmethod
from typing import NamedTuple

from diamond_sim.components.config.hardware import Config
from diamond_sim.components.errors import ConfigError
from diamond_sim.components.interfaces.bank import Delivery
from diamond_sim.components.interfaces.events import DpeCycle, PassCounts
from diamond_sim.components.schedule.jobs import Job
from diamond_sim.components.schedule.passes import Pass
from diamond_sim.tlm.analysis import AnalysisPort
from diamond_sim.tlm.kernel import Process
from diamond_sim.tlm.module import Module
from diamond_sim.tlm.sockets import InitiatorSocket, TargetSocket


class PassOrder(NamedTuple):
    number: int
    job: Job
    work: Pass


class Grid(Module, ABC):
    """Runs one pass a transaction.

    Ports:
        target     a `PassOrder`, answered with its `PassCounts` after the pass's last cycle
        bank       a `Delivery` for each pass
        activity   a `DpeCycle` for each busy DPE in each cycle, at the levels that have DPEs
    """

    def __init__(self, name: str, parent: Module, config: Config) -> None:
        super().__init__(name, parent)
        self.config = config
        self.target = TargetSocket[PassOrder, PassCounts]("target", self, self._serve)
        self.bank = InitiatorSocket[Delivery, None]("bank", self)
        self.activity = AnalysisPort[DpeCycle]()

    @abstractmethod
    def run_pass(self, order: PassOrder) -> Process[PassCounts]: ...

    def _serve(self, order: PassOrder) -> Process[PassCounts]:
        counts = yield from self.run_pass(order)
        if not isinstance(counts, PassCounts):
            raise ConfigError(
                f"{type(self).__name__}.run_pass must return the pass's counts, not a {type(counts).__name__}"
            )
        return counts
