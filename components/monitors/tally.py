"""Counting a run, from the analysis ports."""

from collections import defaultdict, deque
from dataclasses import dataclass, replace

from diamond_sim.components.config.devices import DramDevice
from diamond_sim.components.interfaces import events
from diamond_sim.components.monitors.counters import Counters, add_repeats, combine, with_repeats
from diamond_sim.components.monitors.timeline import Timeline
from diamond_sim.components.schedule.lines import Burst
from diamond_sim.components.storage.diaq import Layout


@dataclass
class ProductCounts:
    """One product's counters. A pipelined pass is counted with the first of the products that it makes."""

    output: Layout
    counters: Counters


class Tally:
    """Counts a run and its products. All time comes from when events happened.

    It keeps the products of the latest job alone, so it does not grow. Read it between jobs.
    """

    def __init__(self, device: DramDevice) -> None:
        self.device = device
        self._flush = Counters()
        self.timeline = Timeline()
        self._rows: list[ProductCounts] = []
        # The total before the present job or flush, and the counters since. The last of those is counting.
        self._before = Counters()
        self._current = Counters()
        self._open = [self._current]
        self._first_product = self._value_bytes = self._grid_start = 0
        # The bytes of the present read, which count as reused until it misses.
        self._thought_reused = 0
        self._is_complex = self._writing = False
        # Short tiles make many transfers and few kinds: (is a line, write, bytes, pieces) → how many.
        self._transfers: dict[tuple[bool, bool, int, int], int] = defaultdict(int)
        # What may be repeated: the counts when a round started, and those of the latest jobs of windows.
        self._round_start = Counters(), dict(self._transfers)
        self._windows: deque[Counters] = deque(maxlen=events.LONGEST_PERIOD)

    @property
    def total(self) -> Counters:
        self._settle()
        return combine([self._before, *self._open])

    @property
    def latest(self) -> list[ProductCounts]:
        """The products of the latest job."""
        self._settle()
        return self._rows

    @property
    def flush(self) -> Counters:
        self._settle()
        return self._flush

    def on_controller(self, event: events.ControllerEvent) -> None:
        if isinstance(event, events.PassFinished):
            self._count_pass(event)
        elif isinstance(event, events.GridStarted):
            self._grid_start = event.cycle
        elif isinstance(event, events.JobStarted):
            self._start_afresh()
            self._first_product, self._is_complex = event.product, event.job.number.is_complex
            self._value_bytes, self._writing = event.job.number.bytes, False
            if event.job.is_windowed:
                self._windows.append(self._current)
        elif isinstance(event, events.WriteStarted):
            self._add_product(event)
        elif isinstance(event, events.FlushStarted):
            self._start_afresh()
            self._flush = self._current
        else:
            self._on_skip(event)

    def on_burst(self, burst: Burst) -> None:
        counters, length_bytes = self._current, burst.length_bytes
        self._thought_reused = 0 if self._writing else length_bytes
        counters.reused_bytes += self._thought_reused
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
            self._current.reused_bytes -= self._thought_reused
            self._thought_reused = 0

    def on_dram(self, event: events.DramTransfer) -> None:
        _, line, write, length_bytes, _, transfer_cycles, pieces = event
        self._transfers[line >= 0, write, length_bytes, pieces] += 1
        if transfer_cycles:
            self.timeline.on_dram(event)

    def on_memory_fault(self, _: str) -> None:
        self._current.memory_faults += 1

    def on_spill(self, event: events.Spill) -> None:
        if event.refill:
            self._current.refills += event.blocks
        else:
            self._current.spills += event.blocks

    def on_drain(self, event: events.BankDrained) -> None:
        counters = self._current
        counters.peak_accumulators, counters.peak_accumulator_bytes, counters.peak_fan_in = event

    def _on_skip(self, event: events.ControllerEvent) -> None:
        if isinstance(event, events.RoundStarted):
            self._charge_time()
            self._round_start = replace(self._current), dict(self._transfers)
        elif isinstance(event, events.RoundRepeated):
            self._charge_time()
            counters, transfers = self._round_start
            add_repeats(self._current, counters, event.times)
            # Transfers are priced later, by their number, so their energy rounds as in a full run.
            for kind, count in self._transfers.items():
                self._transfers[kind] += (count - transfers.get(kind, 0)) * event.times
        elif isinstance(event, events.JobsRepeated):
            self._before = with_repeats(self.total, list(self._windows)[-event.jobs :], event.times)
            self._current = Counters()
            self._open = [self._current]

    def _charge_time(self) -> None:
        for name, cycles in self.timeline.take().items():
            setattr(self._current, name, getattr(self._current, name) + cycles)

    def _settle(self) -> None:
        """Charge the time and the transfers so far to the product, or the flush, that is being counted."""
        self._charge_time()
        while self._transfers:
            kind, count = self._transfers.popitem()
            self._count_transfers(*kind, count)

    def _start_afresh(self) -> None:
        self._before, self._current = self.total, Counters()
        self._open, self._rows = [self._current], []

    def _add_product(self, event: events.WriteStarted) -> None:
        if event.product != self._first_product:
            self._settle()
            self._current = Counters()
            self._open.append(self._current)
        self._writing = True
        self._count_useful(event)
        self._rows.append(ProductCounts(event.outcome.layout, self._current))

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
        counters.streamed_bytes += (streamed := event.work.streamed_values * self._value_bytes)
        counters.fed_bytes += streamed
        start, end = event.work.tile
        counters.peak_tile_bytes = max(counters.peak_tile_bytes, (end - start) * self._value_bytes)
        if self._is_complex:
            counters.complex_dpe_cycles += dpes * cycles
            counters.complex_multiplies += counts.multiplies
            counters.complex_fifo_writes += counts.forwards + counts.multiplies

    def _count_useful(self, event: events.WriteStarted) -> None:
        """A deferred bank counts a whole product, so its figure replaces that of any stepped passes."""
        if event.outcome.useful is None:
            return
        if event.product == self._first_product:
            self._current.useful_multiplies = event.outcome.useful
        else:
            self._open[0].useful_multiplies += event.outcome.useful
