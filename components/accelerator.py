"""The whole platform: controller, grid, accumulator bank, cache and DRAM, bound together."""

from collections.abc import Container
from dataclasses import replace
from itertools import count

from diamond_sim.components.accumulators.slots import Slots
from diamond_sim.components.config.hardware import Config
from diamond_sim.components.config.levels import LEVELS
from diamond_sim.components.controller import Controller
from diamond_sim.components.errors import ConfigError
from diamond_sim.components.interfaces import events
from diamond_sim.components.memory.streamer import Streamer
from diamond_sim.components.monitors.coverage import Coverage
from diamond_sim.components.monitors.losses import Losses
from diamond_sim.components.monitors.memory import MemoryMonitor
from diamond_sim.components.monitors.sizing import Sizing
from diamond_sim.components.monitors.transfers import transfers_at
from diamond_sim.components.parts import Parts, analysis_port, build, own_walk, swapped
from diamond_sim.components.schedule.geometry import GridShape
from diamond_sim.components.schedule.stock import Scheduler
from diamond_sim.tlm.analysis import AnalysisPort
from diamond_sim.tlm.module import Top
from diamond_sim.tlm.sockets import Router

_STOCK = Parts()


class Accelerator(Top):
    """Wiring only. Monitors subscribe to the ports here, which are there whatever the parts are.

    At the tlm level, the passes whose numbers are in `stepped_passes` go through the signal-level grid,
    so that its DPEs can be watched. That changes no counter and no value.

    A chip that `skips` simulates a window's alike passes only until they are steady, and scales the rest.
    That takes the stock parts at the tlm level, no stepped pass, and not `in_full`.
    """

    def __init__(
        self,
        config: Config,
        shape: GridShape,
        parts: Parts = _STOCK,
        stepped_passes: Container[int] | None = None,
        in_full: bool = False,
    ) -> None:
        super().__init__("diamond")
        self.config = config
        self.shape = shape
        schedule = Scheduler(config, shape, own_walk(parts, config))
        self.controller = Controller("controller", self, schedule, config.overlap)
        self.cache = build(parts, "cache", "cache", self, config)
        self.dram = build(parts, "dram", "dram", self, config)
        self.bank = build(parts, "bank", "accumulators", self, config)
        self._add_grid(parts, None if LEVELS[config.level].stepped else stepped_passes)
        self.controller.memory.bind(self.cache.target)
        self.controller.bank.bind(self.bank.control)
        self.controller.grid.bind(self.grid_target)
        self.cache.memory.bind(self.dram.target)
        self.grid.bank.bind(self.bank.inputs)
        past_the_cache = count(-1, -1)
        self.streamer = Streamer("streamer", self, past_the_cache)
        self.controller.stream.bind(self.streamer.target)
        self.streamer.memory.bind(self.dram.target)
        self.slots = Slots("slots", self, config, schedule, past_the_cache)
        if config.accumulator_bytes is not None:
            self.controller.slots.bind(self.slots.target)
            self.slots.memory.bind(self.dram.target)

        if not (accesses := analysis_port(self.cache, "accesses")):
            raise ConfigError(
                f"the cache {type(self.cache).__name__} lacks its AnalysisPort `accesses`, on which hits and "
                "misses are counted"
            )
        self.accesses: AnalysisPort[events.CacheAccess] = accesses
        self.transfers = analysis_port(self.dram, "transfers") or transfers_at(self.dram.target)
        self.activity = analysis_port(self.grid, "activity") or AnalysisPort[events.DpeCycle]()
        self.accumulations = analysis_port(self.bank, "accumulations") or AnalysisPort[events.Accumulation]()
        self.stalls = analysis_port(self.bank, "stalls") or AnalysisPort[events.BankFull]()
        self.losses = Losses(
            self.simulator, self.controller.progress, self.bank.inputs.transactions, self.activity
        )
        if config.feed == "literal":
            self.losses.watch()
        self.memory_monitor = MemoryMonitor()
        self.cache.target.transactions.subscribe(self.memory_monitor.on_cache)
        self.dram.target.transactions.subscribe(self.memory_monitor.on_dram)
        self.sizing, coverage = Sizing(schedule, config.accumulator_interleave), Coverage()
        for monitor in (coverage, self.sizing):
            self.bank.control.transactions.subscribe(monitor.on_bank)
            self.bank.inputs.transactions.subscribe(monitor.on_bank)
        self.skips = (
            not (in_full or swapped(parts) or LEVELS[config.level].stepped) and stepped_passes is None
        )
        if self.skips:
            # Of the stock parts, only the cache remembers anything that a window's timing depends on.
            self.controller.state = self.cache.contents
            self.controller.progress.subscribe(coverage.on_controller)

    def repeat(self, jobs: int, times: int) -> bool:
        """Advance the chip as if its last `jobs` jobs came so many more `times`, without their values.

        It does nothing, and says False, unless it `skips` and they were windows that left it as it was.
        """
        return self.run(self.controller.repeat(jobs, times))

    def _add_grid(self, parts: Parts, stepped_passes: Container[int] | None) -> None:
        if stepped_passes is None or stepped_passes == ():
            self.grid = build(parts, "grid", "grid", self, self.config)
            self.grid_target = self.grid.target
            return
        if parts.grid:
            raise ConfigError(
                "a trace at the tlm level would put the stock DPEs in place of this grid; add --level signal"
            )
        self.grid = build(parts, "grid", "grid", self, replace(self.config, level="signal"))
        fast = build(parts, "grid", "fast_grid", self, self.config)
        fast.bank.bind(self.bank.inputs)
        router = Router(
            "router", self, [fast.target, self.grid.target], lambda order: order.number in stepped_passes
        )
        self.grid_target = router.target
