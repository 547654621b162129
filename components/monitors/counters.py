"""What is counted of a run."""

from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass, fields
from operator import add, attrgetter, call
from typing import Any


@dataclass
class Counters:
    """Sums over a product or a run; docs/report.md defines them. `peak_` fields are maxima."""

    passes: int = 0
    preload_cycles: int = 0
    compute_cycles: int = 0
    popout_cycles: int = 0
    stall_cycles: int = 0
    active_dpe_cycles: int = 0
    stalled_dpe_cycles: int = 0
    complex_dpe_cycles: int = 0
    multiplies: int = 0
    complex_multiplies: int = 0
    product_bytes: int = 0
    useful_multiplies: int = 0
    lost_multiplies: int = 0
    memory_faults: int = 0
    holds: int = 0
    compares: int = 0
    fifo_writes: int = 0
    complex_fifo_writes: int = 0
    cache_hits: int = 0
    cache_misses: int = 0
    fed_bytes: int = 0
    streamed_bytes: int = 0
    reused_bytes: int = 0
    cache_read_bytes: int = 0
    cache_written_bytes: int = 0
    dram_reads: int = 0
    dram_writes: int = 0
    dram_bytes: int = 0
    dram_device_pj: float = 0.0
    cache_cycles: int = 0
    dram_latency_cycles: int = 0
    dram_transfer_cycles: int = 0
    spill_cycles: int = 0
    hidden_cycles: int = 0
    spills: int = 0
    refills: int = 0
    peak_line_bytes: int = 0
    peak_tile_bytes: int = 0
    peak_accumulators: int = 0
    peak_accumulator_bytes: int = 0
    peak_fan_in: int = 0

    @property
    def grid_cycles(self) -> int:
        return self.preload_cycles + self.compute_cycles + self.popout_cycles + self.stall_cycles

    @property
    def memory_cycles(self) -> int:
        return self.cache_cycles + self.dram_latency_cycles + self.dram_transfer_cycles + self.spill_cycles

    @property
    def causes(self) -> dict[str, int]:
        """Each cycle of the run has exactly one of these causes."""
        return {
            "grid": self.grid_cycles - self.stall_cycles,
            "stalls": self.stall_cycles,
            "cache": self.cache_cycles,
            "dram_latency": self.dram_latency_cycles,
            "dram_bandwidth": self.dram_transfer_cycles,
            "spills": self.spill_cycles,
        }

    @property
    def cache_accesses(self) -> int:
        return self.cache_hits + self.cache_misses

    @property
    def fifo_reads(self) -> int:
        """A pass ends with every FIFO empty."""
        return self.fifo_writes


_FOLDS: list[Callable[..., Any]] = [
    max if counter.name.startswith("peak_") else add for counter in fields(Counters)
]
_VALUES = attrgetter(*(counter.name for counter in fields(Counters)))
_ZEROS = _VALUES(Counters())


def combine(parts: Iterable[Counters]) -> Counters:
    each = map(_VALUES, parts)
    values = next(each, _ZEROS)
    for more in each:
        values = tuple(map(call, _FOLDS, values, more))
    return Counters(*values)


def add_repeats(counters: Counters, since: Counters, times: int) -> None:
    """Add so many `times` more what the counters have gained since they were as in `since`."""
    for counter, fold, now, then in zip(
        fields(Counters), _FOLDS, _VALUES(counters), _VALUES(since), strict=True
    ):
        if fold is add:
            setattr(counters, counter.name, now + (now - then) * times)


def with_repeats(total: Counters, period: Sequence[Counters], times: int) -> Counters:
    """The total after the period has been added to it so many `times`, to the last bit."""
    combined = combine([total, *period] if times else [total])
    add_repeats(combined, total, max(0, times - 1))
    combined.dram_device_pj = total.dram_device_pj
    # Floats round at each addition.
    for _ in range(times):
        for counters in period:
            combined.dram_device_pj += counters.dram_device_pj
    return combined
