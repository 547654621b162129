"""Where and when products are lost."""

from typing import NamedTuple

from diamond_sim.components.interfaces import events
from diamond_sim.components.interfaces.words import Operand
from diamond_sim.components.schedule.passes import Pass
from diamond_sim.tlm.analysis import AnalysisPort
from diamond_sim.tlm.kernel import ProcessSimulator
from diamond_sim.tlm.sockets import Transaction

# A DPE's row and column, and k.
_Meeting = tuple[int, int, int]


class Loss(NamedTuple):
    """Of two operands that were due to meet at `k` in a DPE, the first leaves it alone in this cycle.

    The `element` of the result, by row and column, then lacks a term. Losses sort by time.
    """

    cycle: int
    dpe: tuple[int, int]
    k: int
    element: tuple[int, int]
    product: int
    pass_number: int


class Losses:
    """Finds each `Loss` in what the DPEs do. It costs nothing until it is told to `watch`.

    `first_harmful` is the first whose operands are both non-zero, so that it changes a value.
    Ports:
        found   each loss, as the step of the grid that it is in ends
    """

    def __init__(
        self,
        simulator: ProcessSimulator,
        progress: AnalysisPort[events.ControllerEvent],
        deliveries: AnalysisPort[Transaction],
        activity: AnalysisPort[events.DpeCycle],
    ) -> None:
        self.first: Loss | None = None
        self.first_harmful: Loss | None = None
        self.found = AnalysisPort[Loss]()
        self._simulator = simulator
        self._ports = progress, deliveries, activity
        self._product = self._pass = 0
        self._leaving: list[tuple[_Meeting, Operand]] = []
        # With whether the operand that has left is non-zero.
        self._partnerless: dict[_Meeting, tuple[Loss, bool]] = {}

    def watch(self) -> None:
        progress, deliveries, activity = self._ports
        if self._on_dpe not in activity.subscribers:
            progress.subscribe(self._on_controller)
            deliveries.subscribe(self._on_delivery)
            activity.subscribe(self._on_dpe)

    def _on_controller(self, event: events.ControllerEvent) -> None:
        if isinstance(event, events.JobStarted):
            self._product = event.product
        elif isinstance(event, events.GridStarted):
            self._pass = event.number

    def _on_delivery(self, event: Transaction) -> None:
        work, clock, _ = event.request
        if clock and not event.done:
            self._work: Pass = work
            self._partnerless.clear()
            clock.ticks.subscribe(self._on_tick)

    def _on_dpe(self, event: events.DpeCycle) -> None:
        if event.action is events.Action.MULTIPLY:
            return
        for operand, leaves in zip((event.a, event.b), event.leaving, strict=True):
            if leaves and operand and operand.live:
                self._leaving.append(((event.row, event.column, operand.index), operand))

    def _on_tick(self, steps: int) -> None:
        """A stall stretches a step, and the operands leave in its last cycle."""
        rows, columns = self._work.rows, self._work.columns
        for meeting, operand in self._leaving:
            row, column, k = meeting
            if max(rows.starts[row], columns.starts[column]) <= k < min(rows.ends[row], columns.ends[column]):
                self._miss(meeting, bool(operand.value))
        self._leaving.clear()

    def _miss(self, meeting: _Meeting, non_zero: bool) -> None:
        if meeting in self._partnerless:
            loss, partner_non_zero = self._partnerless.pop(meeting)
            if non_zero and partner_non_zero:
                self.first_harmful = min(self.first_harmful or loss, loss)
            return
        (row, column, k), rows, columns = meeting, self._work.rows, self._work.columns
        element = (int(columns.outer(columns.keys[column], k)), int(rows.outer(rows.keys[row], k)))
        loss = Loss(self._simulator.cycle - 1, (row, column), k, element, self._product, self._pass)
        self._partnerless[meeting] = loss, non_zero
        self.first = min(self.first or loss, loss)
        self.found.write(loss)
