"""Counting a run, from the analysis ports."""

from collections import defaultdict
from dataclasses import dataclass, field

from diamond_sim.components.config.devices import DramDevice
from diamond_sim.components.interfaces import events
from diamond_sim.components.monitors.counters import Counters, combine
from diamond_sim.components.monitors.timeline import Timeline
from diamond_sim.components.schedule.lines import Burst
from diamond_sim.components.storage.diaq import Layout


@dataclass
class ProductCounts:
    """A pipelined pass is counted with the first of the products that it makes."""

    output: Layout
    counters: Counters


@dataclass
class Tally:
    """Keeps counters for each product and for the final flush. All time comes from when events happened."""

    device: DramDevice
    products: list[ProductCounts] = field(default_factory=list)
    flush: Counters = field(default_factory=Counters)
    timeline: Timeline = field(default_factory=Timeline)
    _current: Counters = field(default_factory=Counters)
    _first_product: int = 0
    _is_complex: bool = False
    _value_bytes: int = 0
    _writing: bool = False
    _grid_start: int = 0
    # Short tiles make many transfers and few kinds: (is a line, write, bytes, pieces) → how many.
    _transfers: dict[tuple[bool, bool, int, int], int] = field(default_factory=lambda: defaultdict(int))
    _distinct: dict[tuple[object, ...], ProductCounts] = field(default_factory=dict)

    @property
    def total(self) -> Counters:
        return combine([*(product.counters for product in self.products), self.flush])

    def settle(self) -> None:
        """Charge the time and the transfers so far to the product, or the flush, that is being counted."""
        for name, cycles in self.timeline.take().items():
            setattr(self._current, name, getattr(self._current, name) + cycles)
        while self._transfers:
            kind, count = self._transfers.popitem()
            self._count_transfers(*kind, count)

    def on_controller(self, event: events.ControllerEvent) -> None:
        if isinstance(event, events.PassFinished):
            self._count_pass(event)
        elif isinstance(event, events.GridStarted):
            self._grid_start = event.cycle
        elif isinstance(event, events.JobStarted):
            self._turn_to(Counters())
            self._share_last()
            self._first_product, self._is_complex = event.product, event.job.a.is_complex
            self._value_bytes, self._writing = event.job.a.value_bytes, False
        elif isinstance(event, events.WriteStarted):
            if event.product != self._first_product:
                self._turn_to(Counters())
            self._writing = True
            self._count_useful(event)
            self.products.append(ProductCounts(event.outcome.layout, self._current))
        elif isinstance(event, events.FlushStarted):
            self._turn_to(self.flush)

    def on_burst(self, burst: Burst) -> None:
        counters, length_bytes = self._current, burst.length_bytes
        if self._writing:
            counters.cache_written_bytes += length_bytes
        else:
            counters.cache_read_bytes += length_bytes
            counters.fed_bytes += length_bytes
        if length_bytes > counters.peak_line_bytes:
            counters.peak_line_bytes = length_bytes

    def on_cache(self, event: events.CacheAccess) -> None:
        if event.hit:
            self._current.cache_hits += event.accesses
        else:
            self._current.cache_misses += event.accesses

    def on_dram(self, event: events.DramTransfer) -> None:
        _, line, write, length_bytes, _, transfer_cycles, pieces = event
        self._transfers[line >= 0, write, length_bytes, pieces] += 1
        if transfer_cycles:
            self.timeline.on_dram(event)

    def on_spill(self, event: events.Spill) -> None:
        if event.refill:
            self._current.refills += event.blocks
        else:
            self._current.spills += event.blocks

    def on_drain(self, event: events.BankDrained) -> None:
        counters = self._current
        counters.peak_accumulators, counters.peak_accumulator_bytes, counters.peak_fan_in = event

    def _turn_to(self, counters: Counters) -> None:
        self.settle()
        self._current = counters

    def _share_last(self) -> None:
        """A state's products repeat, up to a million times. Equal ones are one object, to spare memory."""
        if self.products:
            last = self.products[-1]
            figures = (last.output.keys, last.output.is_complex, *vars(last.counters).values())
            self.products[-1] = self._distinct.setdefault(figures, last)

    def _count_transfers(
        self, is_line: bool, write: bool, length_bytes: int, pieces: int, count: int
    ) -> None:
        # A line that goes to DRAM is read from the cache, and one that comes from there is written to it.
        counters, cached_bytes = self._current, is_line * count * length_bytes
        if write:
            counters.dram_writes += count
            counters.cache_read_bytes += cached_bytes
        else:
            counters.dram_reads += count
            counters.cache_written_bytes += cached_bytes
        counters.dram_bytes += count * length_bytes
        counters.dram_device_pj += count * self.device.picojoules(write, length_bytes, pieces)

    def _count_pass(self, event: events.PassFinished) -> None:
        counters, counts = self._current, event.counts
        dpes, cycles = len(event.work.rows) * len(event.work.columns), event.cycle - self._grid_start
        preload, popout = event.work.preload_cycles, counts.cycles - counts.feed_end
        counters.passes += 1
        counters.preload_cycles += preload
        counters.compute_cycles += cycles - preload - popout - counts.stalls
        counters.popout_cycles += popout
        counters.stall_cycles += counts.stalls
        counters.active_dpe_cycles += dpes * cycles
        counters.stalled_dpe_cycles += dpes * counts.stalls
        counters.multiplies += counts.multiplies
        counters.product_bytes += counts.multiplies * self._value_bytes
        counters.useful_multiplies += counts.useful
        counters.lost_multiplies += event.work.products_due - counts.multiplies
        counters.holds += counts.holds
        counters.compares += counts.compares
        counters.fifo_writes += counts.forwards + counts.multiplies
        start, end = event.work.tile
        counters.peak_tile_bytes = max(counters.peak_tile_bytes, (end - start) * self._value_bytes)
        if self._is_complex:
            counters.complex_dpe_cycles += dpes * cycles
            counters.complex_multiplies += counts.multiplies

    def _count_useful(self, event: events.WriteStarted) -> None:
        """A deferred bank counts a whole product, so its figure replaces that of any stepped passes."""
        if event.outcome.useful is None:
            return
        if event.product == self._first_product:
            self._current.useful_multiplies = event.outcome.useful
        else:
            self.products[self._first_product - 1].counters.useful_multiplies += event.outcome.useful
