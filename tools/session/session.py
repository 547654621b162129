"""A session: products on one chip, each rounded, checked, labelled and logged."""

import weakref
from collections.abc import Callable, Container, Iterator, Sequence
from contextlib import contextmanager
from dataclasses import replace
from types import TracebackType
from typing import Any, NamedTuple, Self

import numpy as np
from scipy.sparse import csr_array

from diamond_sim.components.config.capacity import dram_room
from diamond_sim.components.monitors.tally import ProductCounts
from diamond_sim.components.schedule.geometry import GridShape
from diamond_sim.components.schedule.jobs import Job, Outcome
from diamond_sim.components.schedule.windows import window_job
from diamond_sim.components.storage.diaq import DiaQ, Layout
from diamond_sim.components.storage.formats import Format
from diamond_sim.components.storage.handles import Handle
from diamond_sim.components.storage.states import States
from diamond_sim.tlm.wires import counts_in
from diamond_sim.tools.session.checks import ProductCheck, StateProductCheck, make_probes
from diamond_sim.tools.session.chip import Chip
from diamond_sim.tools.session.estimates import require_room_for_product
from diamond_sim.tools.session.ledger import Itemized, Ledger, Summary
from diamond_sim.tools.session.log import GIVEN, RETURNED, Entry, Log
from diamond_sim.tools.session.pace import Effort, skips, warn_if_long
from diamond_sim.tools.session.platform import Platform
from diamond_sim.tools.session.rehearsal import new_name, power_labels, state_entry
from diamond_sim.tools.session.residency import held_bytes
from diamond_sim.tools.session.scaling import scaled
from diamond_sim.tools.session.window_check import WindowCheck

# Checks by one matrix are made some at a time, which keeps that matrix in the host's cache.
_MOST_UNCHECKED, _MOST_UNCHECKED_BYTES = 8, 1 << 22


class _Unchecked(NamedTuple):
    """A product of states that awaits its check, with its number in each ledger."""

    check: StateProductCheck
    states: np.ndarray
    product: np.ndarray
    numbers: list[tuple[Ledger, int]]


class ChipSession:
    """The chip is powered on for the first product, and keeps the grid that it got then.

    `summary` has the costs of all products, and of the flush at the end.
    """

    def __init__(self, platform: Platform) -> None:
        self.platform, self.config = platform, platform.config
        self.summary = Summary()
        self._ledgers: list[Ledger] = [self.summary]
        self.is_closed = False
        # A job that raises leaves the simulation halfway.
        self.is_broken = False
        # The most terms in one sum, for the latest product of matrices with each label.
        self.longest_sums: dict[str, int] = {}
        self.worst_state_error = 0.0
        self._unchecked: list[_Unchecked] = []
        self._chip: Chip | None = None
        self._expired: list[str] = []
        # The bytes of each matrix that is still in use, by its name.
        self._resident: dict[str, int] = {}
        self._checks = weakref.WeakKeyDictionary[DiaQ, ProductCheck]()
        self._state_checks = weakref.WeakKeyDictionary[DiaQ, StateProductCheck]()
        self._window_checks = weakref.WeakKeyDictionary[DiaQ, WindowCheck]()
        self._images = weakref.WeakKeyDictionary[DiaQ, np.ndarray]()

    def __enter__(self) -> Self:
        return self

    def __exit__(self, kind: type | None, error: BaseException | None, trace: TracebackType | None) -> None:
        self.is_broken |= error is not None
        self.close()

    @property
    def chip(self) -> Chip:
        assert self._chip, "the chip has not been powered on"
        return self._chip

    @property
    def is_on(self) -> bool:
        return self._chip is not None

    def grid(self, wanted: GridShape) -> GridShape:
        """The grid that products will run on, if they would like this one."""
        return self._chip.shape if self._chip else wanted

    def power_on(self, shape: GridShape) -> None:
        """Power the chip on, unless it is on already."""
        if self._chip is None:
            self._chip = Chip(self.platform, shape)
            for attach in self.platform.observers.attach:
                attach(self._chip.accelerator)

    @contextmanager
    def run(
        self, rehearsed: Log, *on_the_host: Effort, hint: Callable[[], str] = str, has_values: bool = True
    ) -> Iterator[Itemized]:
        """Give a rehearsed run a ledger of its own. If it will be long, a warning says so, with the hint."""
        shape, observers = self.grid(rehearsed.grid(self.config)), self.platform.observers
        others = self._resident_beside(rehearsed)
        dram_room(self.config, others + held_bytes(rehearsed))
        if observers.foresee:
            observers.foresee(entry.operands for entry in rehearsed)
        # Without values the stock chip plays a few periods, however long the run is.
        if has_values or not skips(self.platform):
            warn_if_long(self.platform, shape, rehearsed.operands(), on_the_host if has_values else (), hint)
        self.power_on(shape)
        self.chip.progress.expect(len(rehearsed))
        self._ledgers[1:] = [ledger := Itemized(rehearsed.sizing)]
        ledger.counts_before = counts_in(self.chip.accelerator) if self.summary.products else {}
        try:
            yield ledger
            # Diagonals that cancel make the run smaller than its rehearsal.
            ledger.log.held_bytes = rehearsed.held_bytes
            self._hold(others + held_bytes(ledger.log))
        finally:
            del self._ledgers[1:]

    def close(self) -> None:
        """Flush the cache and power the chip off."""
        if self.is_closed:
            return
        self.is_closed = True
        self.finish_checks()
        try:
            if self._chip and not self.is_broken:
                self._chip.flush()
                for ledger in self._ledgers:
                    ledger.charge(self._chip.tally.flush)
        finally:
            if self._chip:
                self._chip.close()

    def put(
        self, matrix: Any, name: str, format: Format, exponent: int = 0, is_complex: bool = False
    ) -> Handle:
        """The matrix × 2^exponent, rounded to the chip's precision. Putting it there costs nothing."""
        exact = scaled(csr_array(matrix), exponent) if exponent else matrix
        held = self._held(new_name(name), DiaQ.rounded(exact, self.config.number(is_complex), format))
        return replace(held, is_real=matrix.dtype.kind != "c")

    def multiply(self, a: Handle, b: Handle, label: str, is_power: bool = False) -> Handle:
        left, right = matrix_in(a).values, matrix_in(b).values
        require_room_for_product(self.platform.host, left, right, self.summary.products + 1)
        job = Job(a, b, (new_name(label),))
        dram_room(self.config, self._resident_with(job.sums))
        self._show(job)
        [(product, counts)] = self._matrices(job)
        self._hold(self._resident_with())
        self._check_and_book(Entry(label, a, b, product, is_power), counts)
        return product

    def powers(self, hamiltonian: Handle, products: int) -> Iterator[Handle]:
        """H², H³, …, one after another or through the pipeline."""
        power, labels = hamiltonian, power_labels(products)
        if not self.config.pipeline:
            for label in labels:
                yield (power := self.multiply(power, hamiltonian, label, is_power=True))
            return
        for chain in self.chip.chains(hamiltonian.layout, products):
            names = tuple(map(new_name, labels[chain]))
            made = self._matrices(Job(hamiltonian, power, names, len(names)))
            for label, (product, counts) in zip(labels[chain], made, strict=True):
                self._show(Job(power, hamiltonian, (product.name,)))
                self._check_and_book(Entry(label, power, hamiltonian, product, is_power=True), counts)
                yield (power := product)

    def times_states(self, a: Handle, states: np.ndarray, label: str) -> np.ndarray:
        """A times an N × S array, which is rounded first.

        Outside a run its check may wait for `finish_checks`, so the caller must not change the result.
        """
        number, check = a.layout.number.or_complex(states.dtype.kind == "c"), self.state_check_of(a)
        given = States(np.array(states, number.dtype, order="C", copy=None if self._is_in_a_run else True))
        job = Job(a, Handle(GIVEN, given.layout, given), (RETURNED,))
        self._hold(self._resident_with(given.layout, given.layout))
        self._show(job)
        [(outcome, counts)] = self._execute(job)
        assert outcome.matrix
        product = np.asarray(outcome.matrix.values)
        self._book(state_entry(a, given.layout, label), counts, passed=True)
        numbers = [(ledger, ledger.products) for ledger in self._ledgers]
        self._unchecked.append(_Unchecked(check, given.values, product, numbers))
        is_full = len(self._unchecked) >= min(_MOST_UNCHECKED, _MOST_UNCHECKED_BYTES // product.nbytes)
        if is_full or self._is_in_a_run or check is not self._unchecked[0].check:
            self.finish_checks()
        return product

    def finish_checks(self) -> None:
        """Check the products of states that are waiting. Call it before reading a verdict."""
        for check, states, product, numbers in self._unchecked:
            passed, error = check.judge(states, product)
            self.worst_state_error = float(np.maximum(self.worst_state_error, error))
            for ledger, number in () if passed else numbers:
                ledger.fail(number)
        self._unchecked.clear()

    def admit(self, log: Log, owner: object) -> None:
        """Get ready for products of windows outside a run. Their matrices are dropped with their `owner`."""
        self._hold(self._resident_with() + held_bytes(log))
        self.power_on(log.grid(self.config))
        weakref.finalize(owner, self._expired.extend, [entry.left.name for entry in log.entries])

    def times_window(
        self, entry: Entry, g: DiaQ, states: np.ndarray, start: np.ndarray | None = None, sign: int = 1
    ) -> np.ndarray:
        """The entry's product, sign × start + G·ψ. The states are N × S, in the entry's type."""
        left, right = replace(entry.left, values=g), replace(entry.right, values=States(states))
        first = None if start is None else replace(entry.right, values=States(start))
        job = window_job(left, right, entry.qubits, RETURNED, first, sign, entry.is_scalar)
        [(outcome, counts)] = self._execute(job)
        assert outcome.matrix
        if g not in self._window_checks:
            self._window_checks[g] = WindowCheck(g.by_rows)
        passed, error = self._window_checks[g].judge(entry.qubits, states, start, sign, outcome.matrix.values)
        self.worst_state_error = float(np.maximum(self.worst_state_error, error))
        self._book(entry, counts, passed)
        return np.asarray(outcome.matrix.values)

    def play(self, log: Log, failed: Container[int] = ()) -> None:
        """Time a log's products without their values. `failed` has the places of those found wrong."""
        for _ in self.playing(log, failed):
            pass

    def playing(self, log: Log, failed: Container[int] = ()) -> Iterator[None]:
        """Do as `play` does, with a pause after each job or each stretch of alike jobs."""
        if not self._is_in_a_run:
            self._hold(held_bytes(log))
        powers = sum(entry.is_power for entry in log.entries) if self.config.pipeline else 0
        for chain in self.chip.chains(log[0].right.layout, powers) if powers else ():
            first, places = log[chain.start], range(powers)[chain]
            known = tuple(Outcome(log[place].output.layout, log.useful[place]) for place in places)
            names = tuple(log[place].output.name for place in places)
            self._time(Job(first.right, first.left, names, len(places), known), log, places, failed)
            yield
        place = powers
        while place < len(log):
            may_skip = log[place].qubits and self.chip.accelerator.skips and not failed
            length, times = log.period_at(place) if may_skip else (1, 1)
            self._time_periods(log, range(place, place + length), times, failed)
            place += length * times
            yield

    def check_of(self, b: Handle) -> ProductCheck:
        """The check of the products that have this matrix on their right."""
        if (matrix := matrix_in(b)) not in self._checks:
            self._checks[matrix] = ProductCheck(matrix.values, make_probes(b.layout.dimension))
        return self._checks[matrix]

    def state_check_of(self, a: Handle) -> StateProductCheck:
        if (matrix := matrix_in(a)) not in self._state_checks:
            self._state_checks[matrix] = StateProductCheck(matrix.by_rows)
        return self._state_checks[matrix]

    def image_of(self, product: Handle) -> np.ndarray:
        """A product times the probes, as its check computed it."""
        return self._images[matrix_in(product)]

    @property
    def _is_in_a_run(self) -> bool:
        return len(self._ledgers) > 1

    def _resident_beside(self, log: Log) -> int:
        named = {handle.name for entry in log.entries for handle in (entry.left, entry.right)}
        return sum(size for name, size in self._resident.copy().items() if name not in named)

    def _resident_with(self, *layouts: Layout) -> int:
        """The bytes for which a product must ask. Within a run that is 0, since the run has asked for all."""
        if self._is_in_a_run:
            return 0
        return sum(self._resident.copy().values()) + sum(layout.stored_bytes for layout in layouts)

    def _hold(self, size: int) -> None:
        dram_room(self.config, size)
        for ledger in self._ledgers:
            ledger.held_bytes = max(ledger.held_bytes, size)

    def _held(self, name: str, values: DiaQ) -> Handle:
        self._resident[name] = values.layout.stored_bytes
        weakref.finalize(values, self._resident.pop, name)
        weakref.finalize(values, self._expired.append, name)
        return Handle(name, values.layout, values, values.values.nnz)

    def _show(self, job: Job) -> None:
        if (on_product := self.platform.observers.on_product) and job.operands:
            on_product(*job.operands)

    def _matrices(self, job: Job) -> list[tuple[Handle, ProductCounts]]:
        made = []
        for name, (outcome, counts) in zip(job.outputs, self._execute(job), strict=True):
            assert isinstance(outcome.matrix, DiaQ)
            made.append((self._held(name, outcome.matrix), counts))
        return made

    def _check_and_book(self, entry: Entry, counts: ProductCounts) -> None:
        product = matrix_in(entry.output)
        check = self.check_of(entry.right)
        verdict = check.judge(matrix_in(entry.left).values, product.values)
        self.longest_sums[entry.label] = check.longest_sum
        self._images[product] = verdict.image
        self._book(entry, counts, verdict.ok)

    def _time(self, job: Job, log: Log, places: Sequence[int], failed: Container[int]) -> list[ProductCounts]:
        made = [counts for _, counts in self._execute(job)]
        for place, counts in zip(places, made, strict=True):
            self._book(log[place], counts, place not in failed)
        return made

    def _time_periods(self, log: Log, period: range, times: int, failed: Container[int]) -> None:
        """Play a period until it leaves the chip as it found it, and then let the chip repeat it."""
        for left in reversed(range(times)):
            made = [(log[at], self._time(log[at].job(log.useful[at]), log, [at], failed)[0]) for at in period]
            if left and self.chip.accelerator.repeat(len(period), left):
                for ledger in self._ledgers:
                    ledger.repeat(made, left)
                return

    def _execute(self, job: Job) -> list[tuple[Outcome, ProductCounts]]:
        chip = self.chip
        # A refusal must come before the job starts, so that the session can go on.
        chip.accelerator.controller.schedule(job)
        self._expired += [GIVEN, RETURNED]
        while self._expired:
            chip.accelerator.controller.forget(self._expired.pop())
        self.is_broken = True
        outcomes = chip.execute(job)
        self.is_broken = False
        return list(zip(outcomes, chip.tally.latest, strict=True))

    def _book(self, entry: Entry, counts: ProductCounts, passed: bool) -> None:
        for ledger in self._ledgers:
            ledger.add(entry, counts, passed)


def matrix_in(handle: Handle) -> DiaQ:
    assert isinstance(handle.values, DiaQ), "this handle holds no matrix"
    return handle.values
