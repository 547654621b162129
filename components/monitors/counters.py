"""Counting a run, from the analysis ports."""

from collections.abc import Iterable
from dataclasses import dataclass, field, fields

from diamond_sim.components.interfaces import events
from diamond_sim.components.storage.diaq import Layout


@dataclass
class Counters:
    """Sums over a product or a run; docs/report.md defines them. `peak_` fields are maxima."""

    passes: int = 0
    preload_cycles: int = 0
    compute_cycles: int = 0
    popout_cycles: int = 0
    active_dpe_cycles: int = 0
    complex_dpe_cycles: int = 0
    multiplies: int = 0
    complex_multiplies: int = 0
    useful_multiplies: int = 0
    lost_multiplies: int = 0
    holds: int = 0
    compares: int = 0
    fifo_writes: int = 0
    cache_hits: int = 0
    cache_misses: int = 0
    dram_reads: int = 0
    dram_writes: int = 0
    dram_bytes: int = 0
    cache_cycles: int = 0
    dram_latency_cycles: int = 0
    dram_transfer_cycles: int = 0
    peak_line_bytes: int = 0
    peak_accumulators: int = 0
    peak_accumulator_bytes: int = 0
    peak_fan_in: int = 0

    @property
    def grid_cycles(self) -> int:
        return self.preload_cycles + self.compute_cycles + self.popout_cycles

    @property
    def memory_cycles(self) -> int:
        return self.cache_cycles + self.dram_latency_cycles + self.dram_transfer_cycles

    @property
    def cache_accesses(self) -> int:
        return self.cache_hits + self.cache_misses

    @property
    def fifo_reads(self) -> int:
        """A pass ends with every FIFO empty."""
        return self.fifo_writes


def combine(parts: Iterable[Counters]) -> Counters:
    total = Counters()
    for part in parts:
        for name in (counter.name for counter in fields(Counters)):
            both = getattr(total, name), getattr(part, name)
            setattr(total, name, max(both) if name.startswith("peak_") else sum(both))
    return total


@dataclass
class ProductCounts:
    """A pipelined pass is counted with the first of the products that it makes."""

    output: Layout
    counters: Counters


@dataclass
class Tally:
    """Subscribes to the components, and keeps counters for each product and for the final flush."""

    hit_cycles: int
    miss_cycles: int
    products: list[ProductCounts] = field(default_factory=list)
    flush: Counters = field(default_factory=Counters)
    _current: Counters = field(default_factory=Counters)
    _first_product: int = 0
    _is_complex: bool = False

    @property
    def total(self) -> Counters:
        return combine([*(product.counters for product in self.products), self.flush])

    def on_controller(self, event: events.ControllerEvent) -> None:
        if isinstance(event, events.PassFinished):
            self._count_pass(event)
        elif isinstance(event, events.JobStarted):
            self._current = Counters()
            self._first_product, self._is_complex = event.product, event.job.a.is_complex
        elif isinstance(event, events.WriteStarted):
            if event.product != self._first_product:
                self._current = Counters()
            self._count_useful(event)
            self.products.append(ProductCounts(event.outcome.layout, self._current))
        elif isinstance(event, events.FlushStarted):
            self._current = self.flush

    def on_cache(self, event: events.CacheAccess) -> None:
        self._current.cache_cycles += event.accesses * self.hit_cycles
        if event.hit:
            self._current.cache_hits += event.accesses
        else:
            self._current.cache_misses += 1
            self._current.cache_cycles += self.miss_cycles

    def on_dram(self, event: events.DramTransfer) -> None:
        counters = self._current
        counters.dram_writes += event.write
        counters.dram_reads += not event.write
        counters.dram_bytes += event.length_bytes
        counters.dram_latency_cycles += event.latency_cycles
        counters.dram_transfer_cycles += event.transfer_cycles
        counters.peak_line_bytes = max(counters.peak_line_bytes, event.length_bytes)

    def on_drain(self, event: events.BankDrained) -> None:
        counters = self._current
        counters.peak_accumulators, counters.peak_accumulator_bytes, counters.peak_fan_in = event

    def _count_pass(self, event: events.PassFinished) -> None:
        counters, counts = self._current, event.counts
        rows, columns = len(event.work.rows), len(event.work.columns)
        preload = event.work.preload_cycles
        counters.passes += 1
        counters.preload_cycles += preload
        counters.compute_cycles += counts.feed_end - preload
        counters.popout_cycles += counts.cycles - counts.feed_end
        counters.active_dpe_cycles += rows * columns * counts.cycles
        counters.multiplies += counts.multiplies
        counters.useful_multiplies += counts.useful
        counters.lost_multiplies += event.work.products_due - counts.multiplies
        counters.holds += counts.holds
        counters.compares += counts.compares
        counters.fifo_writes += counts.forwards + counts.multiplies
        if self._is_complex:
            counters.complex_dpe_cycles += rows * columns * counts.cycles
            counters.complex_multiplies += counts.multiplies

    def _count_useful(self, event: events.WriteStarted) -> None:
        """A deferred bank counts a whole product, so its figure replaces that of any stepped passes."""
        if event.outcome.useful is None:
            return
        if event.product == self._first_product:
            self._current.useful_multiplies = event.outcome.useful
        else:
            self.products[self._first_product - 1].counters.useful_multiplies += event.outcome.useful
