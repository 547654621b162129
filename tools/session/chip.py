"""The accelerator with its counters, from power-on to the final flush."""

from collections.abc import Iterator
from contextlib import ExitStack

import numpy as np

from diamond_sim.components.accelerator import Accelerator
from diamond_sim.components.errors import ConfigError, ModelError
from diamond_sim.components.monitors.energy import priced_device
from diamond_sim.components.monitors.tally import Tally
from diamond_sim.components.schedule.geometry import GridShape
from diamond_sim.components.schedule.jobs import Job, Outcome
from diamond_sim.components.storage.diaq import Layout
from diamond_sim.tools.session.pace import PassProgress
from diamond_sim.tools.session.platform import Platform


class Chip:
    def __init__(self, platform: Platform, shape: GridShape) -> None:
        self.shape = shape
        self.accelerator = Accelerator(
            platform.config, shape, platform.parts, platform.observers.stepped_passes
        )
        self.tally = tally_of(self.accelerator)
        self.progress = PassProgress(self.accelerator, platform.observers.progress)

    @property
    def cycle(self) -> int:
        return self.accelerator.simulator.cycle

    def execute(self, job: Job) -> tuple[Outcome, ...]:
        # Overflow and underflow are the hardware's behaviour; the run's own check judges the result.
        with np.errstate(all="ignore"):
            return self.accelerator.run(self.accelerator.controller.execute(job))

    def chains(self, hamiltonian: Layout, products: int) -> Iterator[slice]:
        """Which of the powers each job of the pipeline makes: as many as the grid has columns."""
        require_diagonal(hamiltonian)
        return (slice(done, done + self.shape.columns) for done in range(0, products, self.shape.columns))

    def flush(self) -> None:
        """Write the cache back, and hold the counted time against the simulator's own."""
        self.accelerator.run(self.accelerator.controller.flush())
        if (counted := sum(self.tally.total.causes.values())) != self.cycle:
            raise ModelError(f"{self.cycle:,} cycles have passed, but their causes add up to {counted:,}")

    def close(self) -> None:
        with ExitStack() as stack:
            for module in self.accelerator.walk():
                stack.callback(module.close)


def require_diagonal(hamiltonian: Layout) -> None:
    if hamiltonian.keys not in ((), (0,)):
        raise ConfigError(
            f"the pipeline needs a diagonal Hamiltonian, but this has {len(hamiltonian.keys)} diagonals"
        )


def tally_of(top: Accelerator) -> Tally:
    tally = Tally(priced_device(top.config))
    top.controller.progress.subscribe(tally.on_controller)
    top.controller.bursts.subscribe(tally.on_burst)
    top.accesses.subscribe(tally.on_cache)
    top.transfers.subscribe(tally.on_dram)
    top.memory_monitor.faults.subscribe(tally.on_memory_fault)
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
