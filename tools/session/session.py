"""One use of the accelerator by the host: from power-on, through its jobs, to the final flush."""

from collections.abc import Iterator
from contextlib import ExitStack, contextmanager
from weakref import WeakKeyDictionary

import numpy as np

from diamond_sim.components.accelerator import Accelerator
from diamond_sim.components.errors import ConfigError, ModelError
from diamond_sim.components.monitors.energy import priced_device
from diamond_sim.components.monitors.tally import Tally
from diamond_sim.components.schedule.geometry import GridShape
from diamond_sim.components.schedule.jobs import Job, Outcome
from diamond_sim.components.storage.diaq import DiaQ, Layout
from diamond_sim.components.storage.handles import Handle
from diamond_sim.components.storage.states import States
from diamond_sim.tools.session.estimates import require_room_for_product
from diamond_sim.tools.session.pace import PassProgress
from diamond_sim.tools.session.platform import Platform


class Session:
    def __init__(self, platform: Platform, shape: GridShape) -> None:
        self.platform = platform
        self.accelerator = Accelerator(
            platform.config, shape, platform.parts, platform.observers.stepped_passes
        )
        self.tally = _tally_of(self.accelerator)
        # The products of matrices so far, without their values. `execute` times them on other hardware.
        self.history: list[Job] = []
        self._names: WeakKeyDictionary[DiaQ, str] = WeakKeyDictionary()
        self._named = 0

    def multiply(self, a: DiaQ, b: DiaQ) -> DiaQ:
        require_room_for_product(self.platform.host, a.values, b.values, self.tally.product_count + 1)
        if on_product := self.platform.observers.on_product:
            on_product(a, b)
        return self._compute(a, b)[0]

    def multiply_states(self, a: DiaQ, b: States) -> tuple[np.ndarray, int]:
        """A·B and its useful multiplies. There can be a million of these, so the history keeps none."""
        if on_product := self.platform.observers.on_product:
            on_product(a, b)
        [outcome] = self.execute_on_states(self._handle(a), Handle("psi", b.layout, b))
        assert outcome.matrix
        return outcome.matrix.values, self.tally.last.counters.useful_multiplies

    def pipeline(self, hamiltonian: DiaQ, products: int) -> list[DiaQ]:
        """H², H³, … of a one-diagonal H, with as many products in each pass as the grid has columns."""
        powers = [hamiltonian]
        for chain in self.pipeline_lengths(hamiltonian.layout, products):
            powers += self._compute(hamiltonian, powers[-1], chain)
        if on_product := self.platform.observers.on_product:
            for power in powers[:-1]:
                on_product(power, hamiltonian)
        return powers[1:]

    def pipeline_lengths(self, hamiltonian: Layout, products: int) -> list[int]:
        """How many products each pipelined job makes."""
        if hamiltonian.keys not in ((), (0,)):
            raise ConfigError(
                f"the pipeline needs a diagonal Hamiltonian, but this has {len(hamiltonian.keys)} diagonals"
            )
        columns = self.accelerator.shape.columns
        return [min(columns, products - done) for done in range(0, products, columns)]

    def execute(self, job: Job) -> tuple[Outcome, ...]:
        # Overflow and underflow are the hardware's behaviour; the run's own check judges the result.
        with np.errstate(all="ignore"):
            return self.accelerator.run(self.accelerator.controller.execute(job))

    def execute_on_states(self, a: Handle, b: Handle, known: tuple[Outcome, ...] = ()) -> tuple[Outcome, ...]:
        """The host makes each term afresh, so neither the states nor their product is read again."""
        outcomes = self.execute(Job(a, b, ("H psi",), known=known))
        for name in (b.name, "H psi"):
            self.accelerator.controller.forget(name)
        return outcomes

    def finish(self) -> None:
        """Flush the cache, and hold the counted time against the simulator's own."""
        self.accelerator.run(self.accelerator.controller.flush())
        counted, passed = sum(self.tally.total.causes.values()), self.accelerator.simulator.cycle
        if counted != passed:
            raise ModelError(f"{passed:,} cycles have passed, but their causes add up to {counted:,}")

    def _compute(self, a: DiaQ, b: DiaQ, chain: int = 0) -> list[DiaQ]:
        left, right = self._handle(a), self._handle(b)
        outputs = tuple(self._new_name() for _ in range(chain or 1))
        outcomes = self.execute(Job(left, right, outputs, chain))
        known = tuple(outcome._replace(matrix=None) for outcome in outcomes)
        self.history.append(
            Job(Handle(left.name, a.layout), Handle(right.name, b.layout), outputs, chain, known)
        )
        products = [outcome.matrix for outcome in outcomes if isinstance(outcome.matrix, DiaQ)]
        self._names.update(zip(products, outputs, strict=True))
        return products

    def _handle(self, matrix: DiaQ) -> Handle:
        return Handle(self._names.setdefault(matrix, self._new_name()), matrix.layout, matrix)

    def _new_name(self) -> str:
        self._named += 1
        return f"matrix {self._named}"


@contextmanager
def powered_on(platform: Platform, shape: GridShape, products: int) -> Iterator[Session]:
    """`products` is how many the progress counts up to."""
    session = Session(platform, shape)
    with ExitStack() as stack:
        for module in session.accelerator.walk():
            stack.callback(module.close)
        PassProgress(session.accelerator, platform.observers, products)
        for attach in platform.observers.attach:
            attach(session.accelerator)
        yield session
        session.finish()


def _tally_of(top: Accelerator) -> Tally:
    tally = Tally(priced_device(top.config))
    top.controller.progress.subscribe(tally.on_controller)
    top.controller.bursts.subscribe(tally.on_burst)
    top.accesses.subscribe(tally.on_cache)
    top.transfers.subscribe(tally.on_dram)
    top.slots.spills.subscribe(tally.on_spill)
    top.sizing.drains.subscribe(tally.on_drain)
    targets = {
        "grid": top.grid_target,
        "bank": top.bank.control,
        "slots": top.slots.target,
        "cache": top.cache.target,
        "stream": top.streamer.target,
        "dram": top.dram.target,
    }
    for part, target in targets.items():
        target.transactions.subscribe(tally.timeline.listener(part))
    return tally
