"""Following the jobs of any bank, from its sockets."""

from abc import ABC, abstractmethod

from diamond_sim.components.interfaces.bank import Delivery, Drain
from diamond_sim.components.schedule.jobs import Job
from diamond_sim.components.schedule.passes import Pass
from diamond_sim.tlm.sockets import Transaction


class BankMonitor(ABC):
    """Follows a bank's jobs. `on_bank` listens to both its sockets, and acts before the bank does."""

    def on_bank(self, event: Transaction) -> None:
        request = event.request
        if event.done:
            return
        if isinstance(request, Delivery):
            self._add(request.work)
        elif isinstance(request, Job):
            self._start(request)
        elif isinstance(request, Drain):
            self._finish()

    @abstractmethod
    def _start(self, job: Job) -> None: ...

    @abstractmethod
    def _add(self, work: Pass) -> None: ...

    @abstractmethod
    def _finish(self) -> None: ...
