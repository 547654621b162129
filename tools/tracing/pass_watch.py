"""Recording one pass DPE by DPE."""

from collections import Counter, defaultdict
from collections.abc import Callable
from dataclasses import replace
from typing import Any

from diamond_sim.components.interfaces import events
from diamond_sim.components.interfaces.events import Action
from diamond_sim.components.interfaces.words import Operand, Product, Value, make_operand
from diamond_sim.components.monitors.losses import Loss
from diamond_sim.components.schedule.jobs import Job
from diamond_sim.components.schedule.passes import Pass
from diamond_sim.tlm.clock import Clock
from diamond_sim.tlm.kernel import ProcessSimulator
from diamond_sim.tools.tracing.waits import Stretches
from diamond_sim.traces.format import Phase
from diamond_sim.traces.writer import TraceWriter

_NO_OPERAND = make_operand(0, 0, 0.0, live=False)
# A DPE's signals from `multiply` to `product_key`.
_NO_ACTION = (0,) * 6
_BOTH_READY = (True, True)


def phase_of(work: Pass, step: int, all_fed: bool) -> Phase:
    if all_fed:
        return Phase.POPOUT
    return Phase.PRELOAD if step < work.preload_cycles else Phase.COMPUTE


class PassWatch:
    """Writes each step of the grid's clock when it ends, from the events that were added during it.

    A stall stretches a step over several cycles. The DPEs hold their operands in all, and act in the last.
    `sum_after` replaces the bank's sums, where the bank has not seen all terms.
    """

    def __init__(
        self,
        work: Pass,
        clock: Clock,
        *,
        job: Job,
        writer: TraceWriter,
        simulator: ProcessSimulator,
        stalls: Stretches,
        sum_after: Callable[[Product], Value] | None,
    ) -> None:
        self.activity: list[events.DpeCycle] = []
        self.losses: dict[tuple[int, int], Loss] = {}
        # What has entered the totals.
        self.counted: Counter[str] = Counter()
        self._writer = writer
        self._work = work
        self._first_sums = job.first_sums
        self._sum_after = sum_after
        self._accumulations: defaultdict[int, list[events.Accumulation]] = defaultdict(list)
        self._simulator = simulator
        self._stalls = stalls
        self._routes = work.routes().tolist()
        # A float has the same two parts, and is much quicker to make from a NumPy scalar.
        self._number = complex if writer.description.is_complex else float
        self._start = self._cycle = simulator.cycle
        self._step = 0
        self.is_over = False
        self._unfed = work.columns.values + work.rows.values
        # What the cycle that is being written adds to the totals.
        self._due: Counter[str] = Counter()
        # Each product's DPE and the cycle of its multiply. Products compare by k, so they are known by
        # identity, which the entry keeps from being reused.
        self._in_flight: dict[int, tuple[tuple[int, int], int, Product]] = {}
        writer.keep_open(self, self._cycle)
        clock.ticks.subscribe(self._on_tick)

    def on_accumulation(self, event: events.Accumulation) -> None:
        cycle = self._simulator.cycle
        if self._sum_after and self._is_shown(event.product, cycle):
            event = event._replace(total=self._sum_after(event.product))
        self._accumulations[cycle].append(event)

    def stop(self) -> None:
        """The bank may have stalled on the last step's products."""
        if self.is_over:
            return
        self.is_over = True
        self._freeze_until(self._simulator.cycle)
        self._write_counts(self._write_sums())
        self._writer.set(self._cycle, {"accumulators.pending": 0})
        self._writer.keep_open(self, None)

    def _is_shown(self, product: Product, cycle: int) -> bool:
        arrived = self._in_flight.get(id(product))
        return arrived is not None and cycle in self._writer.held and arrived[0] in self._writer.lanes

    def _on_tick(self, steps: int) -> None:
        if self.is_over:
            return
        self._freeze_until(self._simulator.cycle - 1)
        writer, cycle, multiplies, by_zeros = self._writer, self._cycle, 0, 0
        driven, shown = writer.bundles.driven_in(cycle), writer.dpes if cycle in writer.held else {}
        for event in self.activity:
            _, row, column, a, b, _, product = event
            bundle = shown.get(place := (row, column))
            if product is None:
                action = self._move(event)
                if bundle:
                    driven[bundle] = action + _readiness(event) + self._contents(a, b, 0)
                continue
            by_zero = not (a and b and a.value and b.value)
            multiplies += 1
            by_zeros += by_zero
            self._unfed -= (row == 0) + (column == 0)
            self._in_flight[id(product)] = place, cycle, product
            if bundle:
                action = True, False, False, False, by_zero, self._routes[row][column]
                driven[bundle] = action + _BOTH_READY + self._contents(a, b, product.value)
        if lost := {place: loss.element for place, loss in self.losses.items() if place in shown}:
            if not writer.description.has_losses:
                writer.describe(replace(writer.description, has_losses=True))
            driven |= {writer.losses[place]: element for place, element in lost.items()}
        self._due.update(multiplies=multiplies, by_zero=by_zeros, lost=len(self.losses))
        self._end_cycle()
        self.activity.clear()
        self.losses, self._step = {}, steps
        # Nothing after the recorded cycles is written, and the totals are completed at the end of the pass.
        if self._cycle > writer.held.stop:
            self.stop()

    def _freeze_until(self, cycle: int) -> None:
        writer = self._writer
        if self._cycle >= cycle:
            return
        self._stalls.add(self._cycle, cycle - self._cycle)
        self.counted["stalls"] += cycle - self._cycle
        is_shown = self._cycle < writer.held.stop and cycle > writer.held.start
        frozen = {
            bundle: _NO_ACTION + _readiness(event) + self._contents(event.a, event.b, 0)
            for event in (self.activity if is_shown else ())
            if (bundle := writer.dpes.get((event.row, event.column)))
        }
        while self._cycle < cycle:
            if self._cycle in writer.held:
                writer.bundles.driven_in(self._cycle).update(frozen)
            self._end_cycle()

    def _contents(self, a: Operand | None, b: Operand | None, product: Any) -> tuple[Any, ...]:
        """A DPE's signals after `b_ready`."""
        left, right, number = a or _NO_OPERAND, b or _NO_OPERAND, self._number
        # Adding 0 takes the sign off a zero, whose change a comparison would not see.
        x, y, z = number(left.value) + 0, number(right.value) + 0, number(product) + 0
        a_slot = a is not None, left.live, left - 1, left.outer if left.live else 0
        b_slot = b is not None, right.live, right - 1, right.outer if right.live else 0
        return a_slot + b_slot + (x.real, y.real, z.real, x.imag, y.imag, z.imag)

    def _move(self, event: events.DpeCycle) -> tuple[Any, ...]:
        """Count a cycle without a multiply, and give what stands in place of `_NO_ACTION`."""
        _, row, column, a, b, action, _ = event
        a_leaves, b_leaves = event.leaving
        self._unfed -= bool(row == 0 and a_leaves and a and a.live)
        self._unfed -= bool(column == 0 and b_leaves and b and b.live)
        self._due["holds"] += action is Action.HOLD
        return False, action is Action.HOLD, action is Action.BLOCKED, (row, column) in self.losses, False, 0

    def _end_cycle(self) -> None:
        self._write_phase()
        self._write_counts(self._write_sums())
        self._cycle += 1
        self._writer.keep_open(self, self._cycle)
        self._writer.advance(self._cycle)

    def _write_phase(self) -> None:
        phase, pass_cycle = phase_of(self._work, self._step, not self._unfed), self._cycle - self._start
        self._writer.set(self._cycle, {"controller.phase": phase.code, "controller.pass_cycle": pass_cycle})

    def _write_sums(self) -> list[int]:
        """It gives the key of each product that is added in this cycle."""
        writer, cycle, keys = self._writer, self._cycle, []
        driven, lanes = writer.bundles.driven_in(cycle), writer.lanes if cycle in writer.held else {}
        key_of, number, first = self._work.key_of, self._number, self._first_sums
        for _, product, total in self._accumulations.pop(cycle, ()):
            keys.append(key_of(product.row, product.column))
            # A bank may add a product of its own making, which came down no lane.
            if (arrived := self._in_flight.pop(id(product), None)) and (lane := lanes.get(arrived[0])):
                total = number(total) + 0
                driven[lane] = True, cycle - arrived[1], total.real, total.imag
                if first is not None:
                    start = number(first[product.row, product.column]) + 0
                    driven[writer.starts[arrived[0]]] = start.real, start.imag
        return keys

    def _write_counts(self, keys: list[int]) -> None:
        writer, cycle, due = self._writer, self._cycle, self._due
        # With overlap, the last products of a pass arrive in the first cycle of the next, which has none.
        if keys:
            # Each column of a chained pass adds into a product of its own.
            busy = len(keys if self._work.chained else set(keys))
            writer.pulse(cycle, {"accumulators.adds": len(keys), "accumulators.busy": busy})
        multiplies = due["multiplies"]
        writer.set(cycle, {"grid.multiplying": multiplies, "grid.useful": multiplies - due["by_zero"]})
        writer.set(cycle, {"accumulators.pending": len(self._in_flight) - multiplies})
        for name, count in due.items():
            if count:
                writer.add(cycle, f"totals.{name}", count)
                self.counted[name] += count
        due.clear()


class ExcerptWatch(PassWatch):
    """Writes only the DPEs and their lanes, since some of them say nothing of the whole grid."""

    def _write_phase(self) -> None:
        pass

    def _write_counts(self, keys: list[int]) -> None:
        pass


def _readiness(event: events.DpeCycle) -> tuple[bool, bool]:
    a_leaves, b_leaves = event.leaving
    return a_leaves or not event.a, b_leaves or not event.b
