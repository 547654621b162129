"""Sizing a trace as its run goes: which signals it needs, and whether it is sure to pass its limit."""

import math
from collections.abc import Collection, Iterable
from dataclasses import replace
from itertools import accumulate

from diamond_sim.components.config.hardware import Config
from diamond_sim.components.interfaces import events
from diamond_sim.components.schedule.jobs import Job
from diamond_sim.components.storage.diaq import Layout
from diamond_sim.components.storage.states import StateLayout
from diamond_sim.tools.host.errors import UsageError
from diamond_sim.tools.session.pace import multiplies_due
from diamond_sim.traces.errors import TraceTooLargeError
from diamond_sim.traces.format import NUMBER_BITS, Extent, index_bits_for
from diamond_sim.traces.writer import TraceWriter
from diamond_sim.workloads.memory import format_bytes

# Up to these sizes every DPE and cache slot has signals, even one that the run never uses.
_WHOLE_GRID_DPES = 2048
_WHOLE_CACHE_SLOTS = 256
_LEAST_CYCLE_BYTES = 25
# Diagonals that cancel make the products smaller than foreseen.
_FORESEEN_SHARE = 0.5


class Survey:
    """Widens the writer's description ahead of the recorders. Its bounds come from keys, not from values."""

    def __init__(self, writer: TraceWriter, config: Config, has_one_size: bool) -> None:
        self.writer = writer
        self._config = config
        self._has_one_size = has_one_size
        self._least_bytes = 0.0
        # For each foreseen product, its bound and those of all later ones.
        self._foreseen_from: list[float] = [0]
        given = writer.description
        _, bottom, _, right = given.traced_dpes or (0, given.rows, 0, given.columns)
        self._largest = max(1, min(bottom, given.rows)), max(1, min(right, given.columns))
        if given.traced_dpes or given.rows * given.columns <= _WHOLE_GRID_DPES:
            writer.description = replace(given, extent=Extent(*self._largest, 1))

    def foresee(self, products: Iterable[tuple[Layout, Layout]]) -> None:
        pairs = list(products) if self.writer.description.is_whole else []
        # A state's evolution has the same operands a great many times.
        bounds = {pair: self._product_bytes(*pair) for pair in set(pairs)}
        self._foreseen_from = [*accumulate((bounds[pair] for pair in pairs[::-1]), initial=0.0)][::-1]
        self._require(_FORESEEN_SHARE * self._foreseen_from[0])

    def on_controller(self, event: events.ControllerEvent) -> None:
        so_far = self.writer.description
        if isinstance(event, events.JobStarted):
            self._start_job(event.product, event.job)
        # The passes before the recorded ones count too, since their offsets are written.
        elif isinstance(event, events.PassStarted):
            if 0 < so_far.traced_pass < event.number or event.cycle >= self.writer.held.stop:
                return
            work = event.work
            if event.number == so_far.traced_pass and not so_far.traced_dpes:
                self._require(work.products_due * self._multiply_bytes(*self._operands))
            used = map(min, self._largest, (len(work.rows), len(work.columns)))
            extent = Extent(*map(max, so_far.extent, (*used, 1)))
            if extent != so_far.extent:
                self.writer.describe(replace(so_far, extent=extent))

    def finish(self, slots: Collection[tuple[int, int]], cycles: int) -> None:
        """`slots` are the sets and ways that the cache used, which need not be those of the config."""
        so_far = self.writer.description
        sets = max([so_far.cache_sets, *(set_index + 1 for set_index, _ in slots)])
        ways = max([so_far.cache_ways, *(way + 1 for _, way in slots)])
        used = max((way * sets + set_index + 1 for set_index, way in slots), default=1)
        extent = so_far.extent._replace(
            cache_slots=sets * ways if sets * ways <= _WHOLE_CACHE_SLOTS else used
        )
        held = tuple(min(bound, cycles + 1) for bound in so_far.traced_cycles)
        self.writer.describe(
            replace(so_far, cache_sets=sets, cache_ways=ways, extent=extent, traced_cycles=held)
        )

    def refusal(self) -> UsageError:
        limit, described = self.writer.spool.limit_bytes, self.writer.description
        size = f"more than the limit of {format_bytes(limit)}"
        if self._least_bytes > limit:
            size = f"more than {format_bytes(self._least_bytes)}, past the limit of {format_bytes(limit)}"
        ways = ["record fewer cycles with --trace-cycles A:B"]
        if described.traced_pass:
            ways[0] += " in place of the pass"
        if described.has_dpes:
            ways.append("fewer DPEs with --trace-dpes R0:R1,C0:C1")
        ways.append("raise the limit with --trace-limit SIZE")
        return UsageError(f"the trace would take {size}; {', or '.join(ways)}")

    def _start_job(self, product: int, job: Job) -> None:
        so_far = self.writer.description
        self._operands = job.a, job.b
        if so_far.is_whole:
            self._require(self._bytes_from(product, self._product_bytes(job.a, job.b)))
        dimension, states = job.right.layout.dimension, states_of(job)
        widened = replace(
            so_far,
            dimension=max(so_far.dimension, dimension),
            result_columns=max(so_far.result_columns, states or dimension),
            is_complex=so_far.is_complex or job.a.is_complex,
            states=max(so_far.states, states),
            has_starts=so_far.has_starts or job.start is not None,
        )
        if product == 1:
            # A wire cannot grow once a negative key has been written. Short states number up to N × S.
            bits = index_bits_for(dimension * max(1, states)) if self._has_one_size else NUMBER_BITS
            widened = replace(widened, index_bits=bits, diagonals=job.a.format.name)
        if product == 1 or widened != so_far:
            self.writer.describe(widened)

    def _product_bytes(self, a: Layout, b: Layout) -> float:
        if isinstance(b, StateLayout):
            return a.stored_values * (b.stored_values // a.dimension) * self._multiply_bytes(a, b)
        return multiplies_due(a, b) * self._multiply_bytes(a, b)

    def _multiply_bytes(self, a: Layout, b: Layout) -> float:
        """Whatever the values are, a multiply changes four indices, or three if B's column is a state's.

        It also has a share of the cycles that the banks need.
        """
        indices, config = 3 if isinstance(b, StateLayout) else 4, self._config
        adders = (config.accumulator_banks or math.inf) * (config.accumulator_ports or math.inf)
        return indices * (a.dimension.bit_length() + 2) + _LEAST_CYCLE_BYTES / adders

    def _bytes_from(self, product: int, own_bytes: float) -> float:
        """From the second product on, A shows how much cancels. Later ones are taken to lose that again."""
        from_this, later, *_ = [*self._foreseen_from[product - 1 : product + 1], 0, 0]
        foreseen = from_this - later
        share = min(1, own_bytes / foreseen) ** 2 if product > 1 and foreseen else 0
        return own_bytes + share * later

    def _require(self, more_bytes: float) -> None:
        self._least_bytes = self.writer.spool.length_bytes + more_bytes
        if self._least_bytes > self.writer.spool.limit_bytes:
            raise TraceTooLargeError


def states_of(job: Job) -> int:
    """How many whole states B is, or 0 if it is a matrix."""
    return len(job.right.layout.keys) if isinstance(job.right.layout, StateLayout) else 0
