"""The whole platform: controller, grid, accumulator bank, cache and DRAM, bound together."""

from collections.abc import Container
from types import TracebackType
from typing import Self

import numpy as np

from diamond_sim.components.accumulators.bank import AccumulatorBank
from diamond_sim.components.config.hardware import Config
from diamond_sim.components.controller import Controller
from diamond_sim.components.errors import ConfigError
from diamond_sim.components.grid.signal_level import SignalGrid
from diamond_sim.components.grid.transaction_level import TransactionGrid
from diamond_sim.components.interfaces.grid import Grid
from diamond_sim.components.memory.cache import Cache
from diamond_sim.components.memory.dram import Dram
from diamond_sim.components.monitors.counters import Tally
from diamond_sim.components.schedule.blocking import Schedule
from diamond_sim.components.schedule.geometry import GridShape
from diamond_sim.components.schedule.jobs import Job, Outcome
from diamond_sim.components.storage.diaq import DiaQ
from diamond_sim.tlm.module import Top
from diamond_sim.tlm.sockets import Router


class Accelerator(Top):
    """One run of the hardware. Use it in a `with` block, whose end flushes the cache.

    At the tlm level, the passes whose numbers are in `stepped_passes` go through the signal-level grid,
    so that its DPEs can be watched. That changes no counter and no value.
    """

    def __init__(
        self, config: Config, shape: GridShape, stepped_passes: Container[int] | None = None
    ) -> None:
        super().__init__("diamond")
        self.config = config
        self.shape = shape
        self.controller = Controller("controller", self, Schedule(config, shape))
        self.cache = Cache("cache", self, config)
        self.dram = Dram("dram", self, config)
        self.bank = self._add_bank("accumulators", config.level)
        self.controller.memory.bind(self.cache.target)
        self.controller.bank.bind(self.bank.control)
        self.cache.memory.bind(self.dram.target)
        if config.level == "tlm" and stepped_passes is not None:
            self.grid = self._add_grid("grid", "signal")
            targets = [self._add_grid("fast_grid", "tlm").target, self.grid.target]
            router = Router("router", self, targets, lambda order: order.number in stepped_passes)
            self.controller.grid.bind(router.target)
        else:
            self.grid = self._add_grid("grid", config.level)
            self.controller.grid.bind(self.grid.target)
        self.tally = Tally(config.cache_hit_cycles, config.cache_miss_cycles)
        self.controller.progress.subscribe(self.tally.on_controller)
        self.cache.accesses.subscribe(self.tally.on_cache)
        self.dram.transfers.subscribe(self.tally.on_dram)
        self.bank.drains.subscribe(self.tally.on_drain)
        # The jobs so far without their values. `execute` times them again on other hardware.
        self.history: list[Job] = []

    def _add_bank(self, name: str, level: str) -> AccumulatorBank:
        if level == "rtl":
            from diamond_sim.components.rtl.bank import VerilogBank

            return VerilogBank(name, self)
        return AccumulatorBank(name, self, deferred=level == "tlm")

    def _add_grid(self, name: str, level: str) -> Grid:
        grid: Grid
        if level == "rtl":
            from diamond_sim.components.rtl.grid import VerilogGrid

            grid = VerilogGrid(name, self, self.config)
        else:
            grid = (SignalGrid if level == "signal" else TransactionGrid)(name, self, self.config)
        grid.bank.bind(self.bank.inputs)
        return grid

    def multiply(self, a: DiaQ, b: DiaQ) -> DiaQ:
        return self._compute(a, b)[0]

    def pipeline(self, hamiltonian: DiaQ, products: int) -> list[DiaQ]:
        """H², H³, … of a one-diagonal H, with as many products in each pass as the grid has columns."""
        powers = [hamiltonian]
        for chain in self.pipeline_lengths(hamiltonian.layout.offsets, products):
            powers += self._compute(hamiltonian, powers[-1], chain)
        return powers[1:]

    def pipeline_lengths(self, offsets: tuple[int, ...], products: int) -> list[int]:
        """How many products each pipelined job makes."""
        if offsets not in ((), (0,)):
            raise ConfigError(
                f"the pipeline needs a diagonal Hamiltonian, but this has {len(offsets)} diagonals"
            )
        return [min(self.shape.columns, products - done) for done in range(0, products, self.shape.columns)]

    def execute(self, job: Job) -> tuple[Outcome, ...]:
        # Overflow and underflow are the hardware's behaviour; the run's own check judges the result.
        with np.errstate(all="ignore"):
            outcomes = self.run(self.controller.execute(job))
        known = tuple(outcome._replace(matrix=None) for outcome in outcomes)
        self.history.append(Job(job.a, job.b, job.chain, known=known))
        return outcomes

    def _compute(self, a: DiaQ, b: DiaQ, chain: int = 0) -> list[DiaQ]:
        outcomes = self.execute(Job(a.layout, b.layout, chain, operands=(a, b)))
        return [outcome.matrix for outcome in outcomes if outcome.matrix]

    def __enter__(self) -> Self:
        return self

    def __exit__(
        self, kind: type[BaseException] | None, error: BaseException | None, traceback: TracebackType | None
    ) -> None:
        self.grid.close()
        self.bank.close()
        if error is None:
            self.run(self.controller.flush())
