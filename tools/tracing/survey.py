"""A fast rehearsal of a run that is to be traced: which signals it needs, and how large its trace gets."""

import math
from collections.abc import Callable
from dataclasses import dataclass, replace

from diamond_sim.components.accelerator import Accelerator
from diamond_sim.components.config.hardware import Config
from diamond_sim.components.grid.transaction_level import closed_form
from diamond_sim.components.interfaces import events
from diamond_sim.components.schedule.jobs import Job
from diamond_sim.components.schedule.passes import Pass
from diamond_sim.components.storage.diaq import DiaQ
from diamond_sim.tools.host.errors import UsageError
from diamond_sim.tools.host.resources import Host
from diamond_sim.tools.host.units import counted
from diamond_sim.tools.simulation.platform import Observers, Platform
from diamond_sim.tools.simulation.result import Simulation
from diamond_sim.traces.format import Description, Extent
from diamond_sim.traces.writer import bytes_between_dumps
from diamond_sim.workloads.memory import format_bytes

# Up to these sizes every DPE and cache slot has signals, even one that the run never uses.
_WHOLE_GRID_DPES = 2048
_WHOLE_CACHE_SLOTS = 256
_LONGEST_NAME = 500

# Typical lengths of VCD text.
_LINE_BYTES = 5
_REAL_DIGITS = 18
_CYCLE_BYTES = 45
_GRID_CYCLE_BYTES = 35
_ACCESS_BYTES = 20
_BURST_BYTES = 140
_TRANSFER_BYTES = 170
_PASS_BYTES = 730
_DECLARATION_BYTES = {"platform": 3500, "dpe": 650, "offset": 40, "slot": 160}
_DUMP_SHARE_OF_DECLARATIONS = 0.2

# Once the trace is known to be too large, the rehearsal goes on only while it is cheap.
_CHEAP_MULTIPLIES = 2e8
_CHEAP_PASSES = 5000


@dataclass(frozen=True, kw_only=True)
class _RehearsalHost(Host):
    """Lets the survey put off a lack of memory, since a trace that is too large is the better reason."""

    on_shortage: Callable[[UsageError], None]

    def require_room(self, needed_bytes: float, what: str, hint: str = "") -> None:
        try:
            super().require_room(needed_bytes, what, hint)
        except UsageError as shortage:
            self.on_shortage(shortage)


class Survey:
    """Refuses a trace that would pass `limit_bytes`, and a `traced_pass` (0 for all) that does not exist."""

    def __init__(self, config: Config, traced_pass: int, limit_bytes: int) -> None:
        self._config = config
        self._traced_pass = traced_pass
        self._limit_bytes = limit_bytes
        self._accelerator: Accelerator | None = None
        self._shortage: UsageError | None = None
        self._used = Extent(1, 1, 1)
        self._dimension, self._is_complex = 1, False
        self._passes = self._multiplies = 0
        self._in_traced_pass = False
        # What every trace of this run holds, and what the clock and the DPEs add to that.
        self._event_bytes = self._detail_bytes = 0.0
        # The first pass that is traced: its bytes, and the length of its range of k.
        self._sample = (0.0, 1)

    def describe(self, name: str, simulation: Simulation, platform: Platform) -> Description:
        feed = "paced" if self._config.feed == "literal" else self._config.feed
        host = _RehearsalHost(memory_bytes=platform.host.memory_bytes, on_shortage=self._on_shortage)
        observers = Observers(
            # As in the traced run, which therefore also starts its first pass before any long work.
            stepped_passes=(),
            attach=(self._attach,),
            progress=lambda doing, fraction: platform.observers.progress(
                f"sizing the trace: {doing}", fraction
            ),
            warn=lambda message: None,
        )
        simulation(Platform(replace(self._config, level="tlm", feed=feed), host=host, observers=observers))
        require_pass(self._traced_pass, self._passes)
        if self.estimate_bytes > self._limit_bytes:
            raise self._refusal(whole=True)
        return self._description(name)

    @property
    def estimate_bytes(self) -> float:
        extent, each = self._extent(), _DECLARATION_BYTES
        header: float = each["platform"] + extent.cache_slots * each["slot"]
        header += (extent.rows + extent.columns) * each["offset"]
        header += extent.rows * extent.columns * each["dpe"] * (1.25 if self._is_complex else 1)
        dump = header * _DUMP_SHARE_OF_DECLARATIONS
        # About half of a dump would have been written anyway, as that cycle's changes.
        return header + (self._event_bytes + self._detail_bytes) * (1 + dump / bytes_between_dumps(dump) / 2)

    def _attach(self, accelerator: Accelerator) -> None:
        self._accelerator = accelerator
        accelerator.controller.progress.subscribe(self._on_controller)
        accelerator.accesses.subscribe(self._on_cache)
        accelerator.transfers.subscribe(self._on_dram)

    def _on_shortage(self, shortage: UsageError) -> None:
        # Between the accelerator's start and its first job's first pass, nothing large is allocated.
        if self._accelerator and not self._passes:
            self._shortage = self._shortage or shortage
        else:
            self._stop_if_hopeless(expensive=True)
            raise shortage

    def _on_controller(self, event: events.ControllerEvent) -> None:
        if isinstance(event, events.JobStarted):
            self._size_job(event.job)
        elif isinstance(event, events.PassStarted):
            self._in_traced_pass = event.number == self._traced_pass
        elif isinstance(event, events.PassFinished):
            self._in_traced_pass = False

    def _on_cache(self, event: events.CacheAccess) -> None:
        config = self._config
        self._use(Extent(0, 0, min(event.line + 1, config.cache[0] * config.cache[1])))
        # A pass's reads have been counted with the pass.
        self._event_bytes += _BURST_BYTES * (event.write or not event.hit)
        if config.cache_hit_cycles > 1:
            self._event_bytes += event.accesses * 2 * _CYCLE_BYTES
        elif self._in_traced_pass or not self._traced_pass:
            self._detail_bytes += event.accesses * _ACCESS_BYTES
        self._tick(event.accesses * config.cache_hit_cycles + (0 if event.hit else config.cache_miss_cycles))
        self._stop_if_hopeless(expensive=self._passes > _CHEAP_PASSES)

    def _on_dram(self, event: events.DramTransfer) -> None:
        self._event_bytes += _TRANSFER_BYTES
        self._tick(event.latency_cycles + event.transfer_cycles)

    def _tick(self, cycles: int) -> None:
        if self._in_traced_pass or not self._traced_pass:
            self._detail_bytes += cycles * _CYCLE_BYTES

    def _use(self, extent: Extent) -> None:
        self._used = Extent(*map(max, self._used, extent))

    def _size_job(self, job: Job) -> None:
        """From the schedule alone, so that a refusal comes before the product is worked out."""
        assert self._accelerator and job.operands
        self._dimension = job.a.dimension
        self._is_complex |= job.a.is_complex
        operand_bytes, product_bytes = _text_bytes(*job.operands)
        self._multiplies += job.a.stored_values * len(job.b.keys)
        for work in self._accelerator.controller.schedule.passes(job):
            self._size_pass(work, operand_bytes, product_bytes)
            if self._passes % _CHEAP_PASSES == 0:
                self._stop_if_hopeless(expensive=True)
        self._stop_if_hopeless(expensive=self._multiplies > _CHEAP_MULTIPLIES or bool(self._shortage))
        if self._shortage:
            raise self._shortage

    def _size_pass(self, work: Pass, operand_bytes: float, product_bytes: float) -> None:
        assert self._accelerator
        self._passes += 1
        size = len(work.rows), len(work.columns)
        offsets = sum(map(min, size, self._extent()))
        self._event_bytes += _PASS_BYTES + offsets * (_LINE_BYTES + self._dimension.bit_length())
        if self._traced_pass in (0, self._passes):
            self._use(Extent(*size, 0))
            counts = closed_form(work, self._accelerator.config.feed)
            text = counts.forwards * operand_bytes + counts.multiplies * product_bytes
            text += counts.cycles * (_CYCLE_BYTES + _GRID_CYCLE_BYTES) + size[0] * size[1] * 12 * _LINE_BYTES
            self._detail_bytes += text
            if self._passes == max(1, self._traced_pass):
                self._sample = (text, work.tile[1] - work.tile[0])

    def _stop_if_hopeless(self, expensive: bool) -> None:
        if expensive and self._accelerator and self.estimate_bytes > self._limit_bytes:
            raise self._refusal(whole=False)

    def _extent(self) -> Extent:
        assert self._accelerator
        (rows, columns), (sets, ways), extent = self._accelerator.shape, self._config.cache, self._used
        if rows * columns <= _WHOLE_GRID_DPES:
            extent = Extent(rows, columns, extent.cache_slots)
        return extent._replace(cache_slots=sets * ways) if sets * ways <= _WHOLE_CACHE_SLOTS else extent

    def _description(self, name: str) -> Description:
        assert self._accelerator
        config = self._config
        return Description(
            workload=name[:_LONGEST_NAME],
            dimension=self._dimension,
            is_complex=self._is_complex,
            level=config.level,
            feed=config.feed,
            clock_mhz=float(config.clock_mhz),
            rows=self._accelerator.shape.rows,
            columns=self._accelerator.shape.columns,
            cache_sets=config.cache[0],
            cache_ways=config.cache[1],
            traced_pass=self._traced_pass,
            extent=self._extent(),
        )

    def _refusal(self, whole: bool) -> UsageError:
        size = f"{'about' if whole else 'more than'} {format_bytes(self.estimate_bytes)}"
        ways = [*self._ways_to_fit(whole), "raise the limit with --trace-limit SIZE"]
        return UsageError(
            f"the trace would take {size}, past the limit of {format_bytes(self._limit_bytes)}; "
            + ", or ".join(ways)
        )

    def _ways_to_fit(self, whole: bool) -> list[str]:
        (sample_bytes, length), number = self._sample, max(1, self._traced_pass)
        # The dumps add up to a third.
        sample_bytes *= 4 / 3
        room = self._limit_bytes - self._event_bytes * 4 / 3
        if room < self._limit_bytes / 2:
            return ["make fewer passes with a larger --tile or --grid, or with fewer --products"]
        if sample_bytes > room:
            tile = 2 ** int(math.log2(max(1, length * room / sample_bytes / 2)))
            return [f"trace one shorter pass with --tile {tile} --trace-pass {number}"]
        if self._traced_pass:
            return []
        passes = f"of the {counted(self._passes, 'pass', 'passes')}" if whole else "pass"
        return [
            f"trace one {passes} with --trace-pass K (--trace-pass 1 takes about "
            f"{format_bytes(sample_bytes + self._event_bytes)})"
        ]


def require_pass(traced_pass: int, passes: int) -> None:
    if traced_pass > passes:
        choice = f"; choose from 1 to {passes:,}" if passes > 1 else ""
        raise UsageError(
            f"--trace-pass {traced_pass}: this run has {counted(passes, 'pass', 'passes')}{choice}"
        )


def widened(description: Description, needed: Extent) -> Description:
    """With room for `needed` and to spare, so that a run which keeps growing seldom starts over."""
    most = Extent(description.rows, description.columns, description.cache_sets * description.cache_ways)
    sizes = zip(description.extent, needed, most, strict=True)
    extent = Extent(*(have if need <= have else min(2 * need, cap) for have, need, cap in sizes))
    return replace(description, extent=extent)


def _text_bytes(a: DiaQ, b: DiaQ) -> tuple[float, float]:
    """The VCD text for an operand's stay in one DPE, and for a product with its sum."""
    (a_fill, a_digits), (b_fill, b_digits) = _fill_and_digits(a), _fill_and_digits(b)
    parts = 2 if a.layout.is_complex else 1

    def value_bytes(fill: float, digits: float) -> float:
        # A value that is not zero takes a line, and so does a zero that follows it.
        return parts * fill * (_LINE_BYTES + digits + (1 - fill) * (_LINE_BYTES + 1))

    index_bytes = 2 * (_LINE_BYTES + max(1, a.layout.dimension.bit_length() - 1.5))
    operand = index_bytes + (value_bytes(a_fill, a_digits) + value_bytes(b_fill, b_digits)) / 2
    digits = min(_REAL_DIGITS, a_digits + b_digits)
    return operand, value_bytes(a_fill * b_fill, digits) + value_bytes(max(a_fill, b_fill), digits)


def _fill_and_digits(matrix: DiaQ) -> tuple[float, float]:
    """The share of the stored values that are not zero, and the mean length of such a value as text."""
    values = matrix.values.data
    if not values.size:
        return 0.0, 0.0
    sample = values[:: max(1, values.size // 101)].tolist()
    digits = sum(len(f"{value.real or value.imag:.16g}") for value in sample) / len(sample)
    return values.size / matrix.layout.stored_values, digits
