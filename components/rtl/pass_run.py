"""One pass through the Verilog core, a stretch of steps at a time."""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from diamond_sim.components.config.hardware import Config
from diamond_sim.components.grid.stepped import cycle_cap
from diamond_sim.components.interfaces.events import PassCounts
from diamond_sim.components.interfaces.grid import PassOrder
from diamond_sim.components.rtl.bank import Terms, stall_cycles
from diamond_sim.components.rtl.core_bench import stimulus
from diamond_sim.components.rtl.encoding import from_port
from diamond_sim.components.rtl.own import OwnVerilog
from diamond_sim.components.rtl.records import Flag
from diamond_sim.components.rtl.referee import Referee, fault_at
from diamond_sim.components.rtl.session import CoreSession
from diamond_sim.tlm.errors import DeadlockError

_EVERY_FLAGS = np.arange(2 * max(Flag))


def _has(flags: np.ndarray, wanted: Flag) -> np.ndarray:
    return np.asarray(flags & wanted.value == wanted.value)


# How much a DPE-cycle with these flags adds to each counter.
_FORWARDS = _has(_EVERY_FLAGS, Flag.A_LEAVES).astype(int) + _has(_EVERY_FLAGS, Flag.B_LEAVES)
_COMPARES = _has(_EVERY_FLAGS, Flag.A_FULL | Flag.B_FULL) & (_FORWARDS > 0)
_HOLDS = _has(_EVERY_FLAGS, Flag.HOLD)


class SampleBatch(NamedTuple):
    """The samples up to `last_step`, and the products in them, each step's in ascending k."""

    last_step: int
    samples: np.ndarray
    terms: Terms


class PassRun:
    """Fills in `counts` as its stretches are taken. Its last step is the first in which the core is idle."""

    def __init__(
        self, name: str, session: CoreSession, order: PassOrder, config: Config, own: OwnVerilog | None
    ) -> None:
        self._name = name
        self._session = session
        self._order = order
        self._config = config
        self._referee = Referee(order, own) if own else None
        self._in_flight = np.empty(0)
        self.counts = PassCounts()

    def stretches(self) -> Iterator[SampleBatch]:
        """With finite ports the bank sees each step's products, and raises `stall`, before the next edge."""
        session, order, cap = self._session, self._order, cycle_cap(self._order.work)
        cap += self._config.multiplier_stages
        assert order.job.operands, "a stepped pass needs values"
        first = session.start(stimulus(order.work, *order.job.operands, self._config.feed, session.design))
        self._in_flight = first[:0]
        yield (stretch := self._read(first))
        in_lockstep = self._config.accumulator_ports is not None
        while session.busy:
            if session.step >= cap:
                last = stretch.samples[stretch.samples["step"] == session.step][["row", "column"]].tolist()
                held = ", ".join(f"dpe_{row}_{column}" for row, column in sorted(last)) or "no DPE"
                raise DeadlockError(
                    f"deadlock in pass {order.number}: {self._name} is still busy after {cap} cycles, "
                    f"with operands in {held}"
                )
            for samples in session.run(1 if in_lockstep else cap):
                stretch = self._read(samples)
                if in_lockstep:
                    self._stall(stretch)
                yield stretch
        self._finish()

    def _finish(self) -> None:
        self._session.show_printed()
        self.counts.cycles = self._session.step
        if len(self._in_flight):
            raise fault_at(self._order, self._in_flight[0], "multiplies, but `busy` falls before its product")
        if self._referee and self._config.feed != "literal":
            self._referee.check_numbers()

    def _stall(self, stretch: SampleBatch) -> None:
        if cycles := stall_cycles(self._order.job, self._order.work, self._config, stretch.terms):
            self.counts.stalls += cycles
            after = self._with_k(self._session.stall(cycles))
            if after.tobytes() != stretch.samples.tobytes():
                as_bytes = f"V{after.itemsize}"
                changed = np.setxor1d(after.view(as_bytes), stretch.samples.view(as_bytes)).view(after.dtype)
                raise fault_at(self._order, changed[_moments(changed).argmin()], "moves during a stall")

    def _with_k(self, samples: np.ndarray) -> np.ndarray:
        """A lean DPE carries no k, which follows from the step, and has no enable.

        So operands that drift on beyond the DPEs in use, in this pass or into the next, are not counted.
        """
        if not self._config.lean:
            return samples
        work, rows, columns = self._order.work, samples["row"], samples["column"]
        ages = samples["step"].astype(np.int64) - 1 - rows - columns
        is_in_use = (ages >= 0) & (rows < len(work.rows)) & (columns < len(work.columns))
        kept = is_in_use | _has(samples["flags"], Flag.PRODUCT)
        samples = samples.compress(kept)
        samples["a_j"] = samples["b_i"] = work.first_index + ages[kept]
        return samples

    def _read(self, samples: np.ndarray) -> SampleBatch:
        samples = self._with_k(samples)
        flags, number = samples["flags"].astype(np.intp), self._order.job.number
        multiplies = samples.compress(_has(flags, Flag.MULTIPLY))
        self._count(samples, flags, multiplies)
        products = samples.compress(_has(flags, Flag.PRODUCT))
        causes = self._causes(multiplies, products)
        if self._referee:
            self._referee.check(causes, products)
        rows, columns = products["product_i"].astype(np.intp), products["product_j"].astype(np.intp)
        columns = self._order.work.rows.unwired(products["row"], columns)
        terms = Terms(rows, columns, from_port(products["product_value"], number))
        turns = products["step"].astype(np.int64) << 32 | causes["a_j"]
        if (turns[1:] < turns[:-1]).any():
            in_turn = turns.argsort(kind="stable")
            terms = Terms(*(field[in_turn] for field in terms))
        return SampleBatch(self._session.step, samples, terms)

    def _count(self, samples: np.ndarray, flags: np.ndarray, multiplies: np.ndarray) -> None:
        counts, number = self.counts, self._order.job.number
        kinds = np.bincount(flags, minlength=len(_EVERY_FLAGS))
        counts.forwards += int(kinds @ _FORWARDS)
        counts.compares += int(kinds @ _COMPARES)
        counts.holds += int(kinds @ _HOLDS)
        counts.multiplies += len(multiplies)
        a, b = (from_port(multiplies[port], number) for port in ("a_value", "b_value"))
        counts.useful += int(np.count_nonzero((a != 0) & (b != 0)))
        fed = (samples["row"] == 0) & _has(flags, Flag.A_LEAVES | Flag.A_LIVE)
        fed |= (samples["column"] == 0) & _has(flags, Flag.B_LEAVES | Flag.B_LIVE)
        if fed.any():
            counts.feed_end = int(samples["step"][fed.nonzero()[0][-1]])

    def _causes(self, multiplies: np.ndarray, products: np.ndarray) -> np.ndarray:
        """The multiply that each product comes from. A product carries no k."""
        stages = self._config.multiplier_stages
        waiting = _joined(self._in_flight, multiplies)
        due = int(np.count_nonzero(waiting["step"] + stages <= self._session.step))
        causes, self._in_flight = waiting[:due], waiting[due:]
        expected, seen = _moments(causes) + (stages << 32), _moments(products)
        if not np.array_equal(expected, seen):
            first = np.setxor1d(expected, seen)[0]
            if first in seen:
                fault = products[seen == first][0], "gives a product that it did not multiply"
            else:
                fault = causes[expected == first][0], "multiplies, but its product does not come in time"
            raise fault_at(self._order, *fault)
        return causes


def _joined(first: np.ndarray, second: np.ndarray) -> np.ndarray:
    # NumPy would copy records field by field.
    return np.concatenate((first.view(np.uint64), second.view(np.uint64))).view(first.dtype)


def _moments(samples: np.ndarray) -> np.ndarray:
    """The step, the row and the column in one number."""
    return np.asarray(
        samples["step"].astype(np.int64) << 32 | samples["row"].astype(np.int64) << 16 | samples["column"]
    )
