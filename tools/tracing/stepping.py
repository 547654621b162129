"""Which passes a trace steps through, and stepping through only an excerpt of a long one."""

from collections.abc import Callable, Iterator
from dataclasses import replace
from enum import Enum, auto

from diamond_sim.components.accelerator import Accelerator
from diamond_sim.components.accumulators.deferred import DeferredBank
from diamond_sim.components.accumulators.ports import StallCounter
from diamond_sim.components.accumulators.stepped import SteppedBank
from diamond_sim.components.config.levels import LEVELS
from diamond_sim.components.grid.signal_level import SignalGrid
from diamond_sim.components.grid.stepped import product_channels
from diamond_sim.components.grid.transaction_level import closed_form
from diamond_sim.components.interfaces.bank import Delivery
from diamond_sim.components.interfaces.events import PassCounts
from diamond_sim.components.interfaces.grid import PassOrder
from diamond_sim.components.schedule.passes import Pass
from diamond_sim.tlm.clock import Clock
from diamond_sim.tlm.kernel import Process, make_strobe, side_by_side, wait_cycles
from diamond_sim.tlm.module import Module
from diamond_sim.tools.tracing.pass_watch import PassWatch
from diamond_sim.tools.tracing.scope import OPEN_END, Scope

# A pass with fewer takes some seconds to step through, and then gives the whole grid's counts in each cycle.
_MULTIPLIES_WORTH_AN_EXCERPT = 1_000_000


class Detail(Enum):
    """An `EXCERPT` is stepped beside the pass, which itself stays at the transaction level."""

    OUTLINE = auto()
    EXCERPT = auto()
    WHOLE = auto()


class Stepping(Module):
    """Keeps in `stepped_passes` the pass that is about to start, if the accelerator is to step through it."""

    def __init__(self, accelerator: Accelerator, scope: Scope, stepped_passes: set[int]) -> None:
        super().__init__("tracing", accelerator)
        self._config = config = accelerator.config
        self._scope, self._stepped_passes = scope, stepped_passes
        self._cycles = range(*scope.traced_cycles or (OPEN_END,))
        self._corner = scope.traced_dpes[1::2] or accelerator.shape
        # Only the stock bank's time can be known ahead.
        self._is_foreseeable = not LEVELS[config.level].stepped and type(accelerator.bank) is DeferredBank
        self._stalls = StallCounter(config)
        self._excerpts: list[Process[None]] = []
        self._excerpt_is_due = make_strobe()

    def servers(self) -> Iterator[Process[None]]:
        yield self._serve()

    def may_record(self, number: int) -> bool:
        return self._scope.has_dpes and self._scope.traced_pass in (0, number)

    def choose(self, order: PassOrder) -> Detail:
        """For the pass that starts on the grid now."""
        self._stepped_passes.clear()
        if not (self.may_record(order.number) and self._may_reach_the_cycles(order)):
            return Detail.OUTLINE
        work, (rows, columns) = order.work, self._corner
        is_narrowed = self._scope.traced_cycles or rows < len(work.rows) or columns < len(work.columns)
        # A stall depends on all DPEs, and moves all later cycles.
        can_stall = not self._is_foreseeable or self._config.accumulator_ports is not None
        if is_narrowed and work.products_due > _MULTIPLIES_WORTH_AN_EXCERPT and not can_stall:
            return Detail.EXCERPT
        self._stepped_passes.add(order.number)
        return Detail.WHOLE

    def start_excerpt(self, order: PassOrder, watch: Callable[[Pass, Clock], PassWatch]) -> None:
        self._excerpts.append(self._excerpt(order, watch))
        self._excerpt_is_due.fire()

    def _may_reach_the_cycles(self, order: PassOrder) -> bool:
        """Its last products are added in the cycle after its last."""
        now, cycles, config = self.simulator.cycle, self._cycles, self._config
        if now >= cycles.start or not self._is_foreseeable:
            return now < cycles.stop
        steps = closed_form(order.work, config.feed).cycles + config.multiplier_stages - 1
        return now + steps + self._stalls.count(order.job, order.work) >= cycles.start

    def _serve(self) -> Process[None]:
        while True:
            yield self._excerpt_is_due
            while self._excerpts:
                # A list of processes forks them, and None goes on at once.
                yield [self._excerpts.pop(), None]

    def _excerpt(self, order: PassOrder, watch: Callable[[Pass, Clock], PassWatch]) -> Process[None]:
        """Operands move down and right, a DPE a step. So a DPE depends only on the corner above it and to its
        left, and only on the operands that were fed in as many steps as it takes to cross that.
        """
        whole, config = order.work, replace(self._config, level="signal")
        rows, columns = map(min, self._corner, (len(whole.rows), len(whole.columns)))
        lead = rows + columns + config.multiplier_stages + 1
        if skipped := max(0, self._cycles.start - lead - self.simulator.cycle):
            yield wait_cycles(skipped)
        first = whole.first_index + skipped
        work = replace(
            whole, rows=whole.rows.excerpt(rows, first), columns=whole.columns.excerpt(columns, first)
        )
        # It is no part of the chip, whose monitors must not hear of it.
        aside = Module("excerpt", None)
        aside.simulator = self.simulator
        grid, bank, clock = SignalGrid("grid", aside, config), SteppedBank("bank", aside, config), Clock()
        watching, products = watch(work, clock), product_channels(work, clock)
        grid.activity.subscribe(watching.activity.append)
        bank.accumulations.subscribe(watching.on_accumulation)
        bank.clear(order.job)

        def step_and_stop() -> Process[None]:
            for wait in grid.step(order._replace(work=work), clock, products, PassCounts()):
                if self.simulator.cycle >= self._cycles.stop:
                    break
                yield wait
            clock.stop()

        yield side_by_side(step_and_stop(), bank.receive(Delivery(work, clock, products)))
        watching.stop()
