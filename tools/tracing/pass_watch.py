"""Recording one pass DPE by DPE."""

from collections import Counter, defaultdict
from typing import Any

from diamond_sim.components.interfaces import events
from diamond_sim.components.interfaces.events import Action
from diamond_sim.components.interfaces.words import Operand, Product, make_operand
from diamond_sim.components.schedule.passes import Pass
from diamond_sim.tlm.clock import Clock
from diamond_sim.tlm.kernel import Simulator
from diamond_sim.traces.format import Phase
from diamond_sim.traces.writer import Bundle, TraceWriter

_NO_OPERAND = make_operand(0, 0, 0.0, live=False)
_NO_FLAGS = (False,) * 4
_MULTIPLY_FLAGS = (True, False, False, False)


def phase_of(work: Pass, step: int, all_fed: bool) -> Phase:
    if all_fed:
        return Phase.POPOUT
    return Phase.PRELOAD if step < work.preload_cycles else Phase.COMPUTE


class PassWatch:
    """Writes each step of the grid's clock when it ends, from the events that were added during it.

    A stall stretches a step over several cycles. The DPEs hold their operands in all, and act in the last.
    """

    def __init__(self, writer: TraceWriter, work: Pass, clock: Clock, simulator: Simulator) -> None:
        self.activity: list[events.DpeCycle] = []
        self.accumulations: defaultdict[int, list[events.Accumulation]] = defaultdict(list)
        # What has entered the totals.
        self.counted: Counter[str] = Counter()
        self._writer = writer
        self._work = work
        self._simulator = simulator
        # A float has the same two parts, and is much quicker to make from a NumPy scalar.
        self._number = complex if writer.description.is_complex else float
        self._start = writer.cycle
        self._step = 0
        self._unfed = work.columns.values + work.rows.values
        # What the open cycle adds to the totals.
        self._due: Counter[str] = Counter()
        # Products compare by k, so they are known by identity. The entry keeps that from being reused.
        self._in_flight: dict[int, tuple[Bundle, Product]] = {}
        self._partnerless: set[tuple[int, int, int]] = set()
        clock.ticks.subscribe(self._on_tick)

    def stop(self) -> None:
        """The bank may have stalled on the last step's products."""
        self._freeze_until(self._simulator.cycle)
        self._write_counts()

    def _on_tick(self, steps: int) -> None:
        self._freeze_until(self._simulator.cycle - 1)
        writer, multiplies = self._writer, 0
        for event in self.activity:
            _, row, column, a, b, action, product = event
            if product is None:
                flags = (False, action is Action.HOLD, action is Action.BLOCKED, self._move(event))
                values = flags + self._contents(a, b, 0)
            else:
                values = _MULTIPLY_FLAGS + self._contents(a, b, product.value)
                multiplies += 1
                self._unfed -= (row == 0) + (column == 0)
                self._in_flight[id(product)] = writer.lanes[row, column], product
            writer.drive(writer.dpes[row, column], values)
        self._due["multiplies"] = multiplies
        self._end_cycle()
        self.activity, self._step = [], steps

    def _freeze_until(self, cycle: int) -> None:
        writer = self._writer
        if writer.cycle >= cycle:
            return
        held = [
            (writer.dpes[event.row, event.column], _NO_FLAGS + self._contents(event.a, event.b, 0))
            for event in self.activity
        ]
        while writer.cycle < cycle:
            for bundle, values in held:
                writer.drive(bundle, values)
            self._end_cycle()

    def _contents(self, a: Operand | None, b: Operand | None, product: Any) -> tuple[Any, ...]:
        """A DPE's signals after its flags."""
        left, right, number = a or _NO_OPERAND, b or _NO_OPERAND, self._number
        # Adding 0 takes the sign off a zero, whose change a comparison would not see.
        x, y, z = number(left.value) + 0, number(right.value) + 0, number(product) + 0
        a_slot = a is not None, left.live, left - 1, left.outer if left.live else 0
        b_slot = b is not None, right.live, right - 1, right.outer if right.live else 0
        return a_slot + b_slot + (x.real, y.real, z.real, x.imag, y.imag, z.imag)

    def _move(self, event: events.DpeCycle) -> bool:
        """Count a cycle without a multiply. True if a product is lost in it."""
        _, row, column, a, b, action, _ = event
        if action is Action.BLOCKED:
            return False
        self._due["holds"] += action is Action.HOLD
        lost = False
        if a and a.live and (not b or a <= b):
            self._unfed -= row == 0
            lost |= self._loses(row, column, a)
        if b and b.live and (not a or b <= a):
            self._unfed -= column == 0
            lost |= self._loses(row, column, b)
        self._due["lost"] += lost
        return lost

    def _loses(self, row: int, column: int, leaving: Operand) -> bool:
        """Whether this is the first to leave of two operands that were due to meet here."""
        rows, columns, k = self._work.rows, self._work.columns, leaving.index
        if not (
            rows.starts[row] <= k < rows.ends[row] and columns.starts[column] <= k < columns.ends[column]
        ):
            return False
        self._partnerless ^= {(row, column, k)}
        return (row, column, k) in self._partnerless

    def _end_cycle(self) -> None:
        writer = self._writer
        phase, pass_cycle = phase_of(self._work, self._step, not self._unfed), writer.cycle - self._start
        writer.set(writer.cycle, {"controller.phase": phase.code, "controller.pass_cycle": pass_cycle})
        self._write_counts()
        writer.advance(writer.cycle + 1)

    def _write_counts(self) -> None:
        writer, due, diagonals = self._writer, self._due, []
        for _, product, total in self.accumulations.pop(writer.cycle, ()):
            diagonals.append(product.column - product.row)
            # A bank may add a product of its own making, which came down no lane.
            if arrived := self._in_flight.pop(id(product), None):
                total = self._number(total) + 0
                writer.drive(arrived[0], (True, total.real, total.imag))
        # Each column of a chained pass adds into a product of its own.
        busy = len(diagonals if self._work.chained else set(diagonals))
        writer.pulse(writer.cycle, {"accumulators.adds": len(diagonals), "accumulators.busy": busy})
        writer.set(writer.cycle, {"grid.multiplying": due["multiplies"]})
        for name, count in due.items():
            writer.add(writer.cycle, f"totals.{name}", count)
            self.counted[name] += count
        due.clear()
