"""Sizing a trace as its run goes: which signals it needs, and whether it is sure to pass its limit."""

import math
from collections.abc import Collection, Iterable
from dataclasses import replace
from itertools import accumulate

from diamond_sim.components.config.hardware import Config
from diamond_sim.components.interfaces import events
from diamond_sim.components.schedule.jobs import Job
from diamond_sim.components.schedule.passes import Pass
from diamond_sim.components.schedule.stock import Scheduler
from diamond_sim.components.storage.diaq import Layout
from diamond_sim.components.storage.states import StateLayout
from diamond_sim.tools.session.pace import multiplies_due
from diamond_sim.traces.errors import TraceTooLargeError
from diamond_sim.traces.format import Extent
from diamond_sim.traces.writer import TraceWriter

# Up to these sizes every DPE and cache slot has signals, even one that the run never uses.
_WHOLE_GRID_DPES = 2048
_WHOLE_CACHE_SLOTS = 256
_LEAST_PASS_BYTES = 300
_LEAST_CYCLE_BYTES = 25
# Diagonals that cancel make the products smaller than foreseen.
_FORESEEN_SHARE = 0.5


class Survey:
    """Widens the writer's description ahead of the recorders. Its bounds come from keys, not from values.

    `products` are A and B of the run's products, as far as they are known. `sample` is the first recorded
    pass, or until then the run's first. `least_bytes` is the last bound that was put to the limit.
    """

    def __init__(self, writer: TraceWriter, schedule: Scheduler, config: Config) -> None:
        self.products: list[tuple[Layout, Layout]] = []
        self.sample: Pass | None = None
        self.least_bytes = 0.0
        self.writer = writer
        self.schedule = schedule
        self.config = config
        # For each foreseen product, its bound and those of all later ones.
        self._foreseen_from: list[float] = [0]
        given = writer.description
        if given.rows * given.columns <= _WHOLE_GRID_DPES:
            writer.description = replace(given, extent=Extent(given.rows, given.columns, 1))

    def foresee(self, products: Iterable[tuple[Layout, Layout]]) -> None:
        for a, b in products:
            self.products.append((a, b))
            self.sample = self.sample or next(self.schedule(Job.of(a, b)).passes(), None)
        # A state's evolution has the same operands a great many times.
        bounds = {pair: self._least_bytes(*pair) for pair in set(self.products)}
        self._foreseen_from = [*accumulate((bounds[pair] for pair in self.products[::-1]), initial=0.0)][::-1]
        self._require(_FORESEEN_SHARE * self._foreseen_from[0])

    def on_controller(self, event: events.ControllerEvent) -> None:
        so_far = self.writer.description
        if isinstance(event, events.JobStarted):
            a, b = self._operands = event.job.a, event.job.b
            self.products[event.product - 1 : event.product] = [(a, b)]
            self.sample = self.sample or next(self.schedule(event.job).passes(), None)
            self._require(self._least_bytes_from(event.product, self._least_bytes(a, b)))
            widened = replace(
                so_far,
                dimension=max(so_far.dimension, a.dimension),
                is_complex=so_far.is_complex or a.is_complex,
                diagonals=a.format.name,
                states=max(so_far.states, len(b.keys) if isinstance(b, StateLayout) else 0),
            )
            if event.product == 1 or widened != so_far:
                self.writer.describe(widened)
        # The passes before the recorded one count too, since their offsets are written.
        elif isinstance(event, events.PassStarted) and not 0 < so_far.traced_pass < event.number:
            work = event.work
            if event.number == so_far.traced_pass:
                self.sample = work
                self._require(work.products_due * self._least_multiply_bytes(*self._operands))
            extent = Extent(*map(max, so_far.extent, (len(work.rows), len(work.columns), 1)))
            if extent != so_far.extent:
                self.writer.describe(replace(so_far, extent=extent))

    def finish(self, slots: Collection[tuple[int, int]]) -> None:
        """`slots` are the sets and ways that the cache used, which need not be those of the config."""
        so_far = self.writer.description
        sets = max([so_far.cache_sets, *(set_index + 1 for set_index, _ in slots)])
        ways = max([so_far.cache_ways, *(way + 1 for _, way in slots)])
        used = max((way * sets + set_index + 1 for set_index, way in slots), default=1)
        extent = so_far.extent._replace(
            cache_slots=sets * ways if sets * ways <= _WHOLE_CACHE_SLOTS else used
        )
        self.writer.describe(replace(so_far, cache_sets=sets, cache_ways=ways, extent=extent))

    def _least_bytes(self, a: Layout, b: Layout) -> float:
        description, multiplies = self.writer.description, multiplies_due(a, b)
        passes = multiplies / (
            description.rows * description.columns * self.schedule(Job.of(a, b)).tile_length
        )
        detail = 0 if description.traced_pass else multiplies * self._least_multiply_bytes(a, b)
        return passes * _LEAST_PASS_BYTES + detail

    def _least_multiply_bytes(self, a: Layout, b: Layout) -> float:
        """Whatever the values are, a multiply changes four indices, or three if B's column is a state's.

        It also has a share of the cycles that the banks need.
        """
        indices = 3 if isinstance(b, StateLayout) else 4
        adders = (self.config.accumulator_banks or math.inf) * (self.config.accumulator_ports or math.inf)
        return indices * (a.dimension.bit_length() + 2) + _LEAST_CYCLE_BYTES / adders

    def _least_bytes_from(self, product: int, own_bytes: float) -> float:
        """From the second product on, A shows how much cancels. Later ones are taken to lose that again."""
        from_this, later, *_ = [*self._foreseen_from[product - 1 : product + 1], 0, 0]
        foreseen = from_this - later
        share = min(1, own_bytes / foreseen) ** 2 if product > 1 and foreseen else 0
        return own_bytes + share * later

    def _require(self, more_bytes: float) -> None:
        self.least_bytes = self.writer.spool.length_bytes + more_bytes
        if self.least_bytes > self.writer.spool.limit_bytes:
            raise TraceTooLargeError
