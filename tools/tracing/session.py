"""Running a simulation with `--trace`."""

import gc
import shlex
import sys
import tempfile
from collections.abc import Iterable, Iterator
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import IO

from diamond_sim.components.accelerator import Accelerator
from diamond_sim.components.schedule.geometry import GridShape
from diamond_sim.components.storage.diaq import Layout
from diamond_sim.tools.host.errors import UsageError
from diamond_sim.tools.host.files import check_apart, whole_file, write_errors
from diamond_sim.tools.host.resources import parse_memory
from diamond_sim.tools.host.units import counted
from diamond_sim.tools.session.platform import Platform
from diamond_sim.tools.tracing.grid import GridRecorder
from diamond_sim.tools.tracing.memory import CacheRecorder, DramRecorder
from diamond_sim.tools.tracing.scope import Scope, range_text
from diamond_sim.tools.tracing.settings import TRACE_LIMIT
from diamond_sim.tools.tracing.stepping import Stepping
from diamond_sim.tools.tracing.survey import Survey
from diamond_sim.tools.tracing.waits import WaitRecorder
from diamond_sim.tools.tracing.wires import WireRecorder
from diamond_sim.traces.errors import TraceTooLargeError
from diamond_sim.traces.format import Description, Extent
from diamond_sim.traces.gtkwave import write_save_file
from diamond_sim.traces.reader import Trace
from diamond_sim.traces.spool import Spool
from diamond_sim.traces.writer import TraceWriter
from diamond_sim.workloads.memory import format_bytes

_ALLOCATIONS_BETWEEN_COLLECTIONS = 100_000
_LONGEST_NAME = 500


class Tracing:
    """Checks the flags and both files' names at once. `inputs` are the files that the run reads."""

    def __init__(self, path: Path, scope: Scope, limit: str | None, inputs: Iterable[str]) -> None:
        if path.suffix.lower() != ".vcd":
            raise UsageError(f"--trace {path}: the name must end in .vcd")
        self._limit_bytes = parse_memory(TRACE_LIMIT if limit is None else limit, "--trace-limit") or 0
        self._path, self._save_path = path, path.with_suffix(".gtkw")
        self._scope = scope
        # A save file has no quoting, so the rest of such a name would be read as a directive.
        if {"\n", "\r"} & set(str(path.absolute())):
            raise UsageError(
                f"--trace {path}: a GTKWave save file cannot name a path with a line break in it"
            )
        check_apart([("--trace", self._path), ("--trace", self._save_path)], inputs)

    def start(self, name: str, platform: Platform, has_one_size: bool) -> Platform:
        """The platform, watched by this trace. Run on it within `running`, then `finish` and `close`."""
        # Beside the trace, since the temporary folder may be small or held in memory.
        with write_errors(self._path):
            self._scratch = tempfile.TemporaryFile(dir=self._path.resolve().parent)  # noqa: SIM115
        self._recording = _Recording(name, self._scope, Spool(self._scratch, self._limit_bytes), has_one_size)
        return platform.watched(
            stepped_passes=self._recording.stepped_passes if self._scope.has_dpes else (),
            foresee=self._recording.foresee,
            attach=(*platform.observers.attach, self._recording.attach),
        )

    @contextmanager
    def running(self) -> Iterator[None]:
        try:
            with write_errors(self._path), _rare_collections():
                yield
        except TraceTooLargeError:
            raise self._recording.survey.refusal() from None

    def finish(self) -> None:
        """Write the trace and its save file, both or neither."""
        with whole_file(self._save_path) as save_partial, whole_file(self._path) as partial:
            with self.running(), partial.open("wb") as vcd:
                self._recording.write(vcd)
            with (
                Trace(partial, trusted=True) as trace,
                save_partial.open(
                    "w", encoding=sys.getfilesystemencoding(), errors="surrogateescape"
                ) as file,
            ):
                write_save_file(file, trace, self._path, self._save_path)

    def close(self) -> None:
        # After a failed write there is no room for the rest of the buffer either.
        with suppress(OSError):
            self._scratch.close()

    def summary(self) -> str:
        vcd, save = (shlex.quote(str(path)) for path in (self._path, self._save_path))
        size = format_bytes(self._path.stat().st_size)
        size += self._recording.held_cycles()
        return f"Wrote a trace of {size}. Open it with: diamond-sim replay {vcd}, or gtkwave {save}"


@contextmanager
def _rare_collections() -> Iterator[None]:
    """A cycle's values live until the next cycle: long enough to set off collections that free nothing."""
    thresholds = gc.get_threshold()
    gc.set_threshold(_ALLOCATIONS_BETWEEN_COLLECTIONS)
    try:
        yield
    finally:
        gc.set_threshold(*thresholds)


class _Recording:
    """The writer and its recorders, which are made when the run powers its accelerator on."""

    def __init__(self, name: str, scope: Scope, spool: Spool, has_one_size: bool) -> None:
        self.stepped_passes: set[int] = set()
        self._name = name
        self._scope = scope
        self._has_one_size = has_one_size
        self._spool = spool
        self._foreseen: Iterable[tuple[Layout, Layout]] = ()

    def write(self, file: IO[bytes]) -> None:
        _require_pass(self._scope.traced_pass, self._grid.passes)
        _require_cycles(self._scope.traced_cycles, self._simulator.cycle)
        self.survey.finish(self._cache.slots, self._simulator.cycle)
        self.survey.writer.finish(self._simulator.cycle, file)

    def held_cycles(self) -> str:
        """For the summary, if the trace holds only some."""
        if not (cycles := self.survey.writer.description.traced_cycles):
            return ""
        words, busy = f", with cycles {cycles[0]:,} to {cycles[1] - 1:,}", self._grid.first_busy_cycle
        if busy is not None and busy < cycles[1]:
            return words
        return f"{words}. The grid is idle in them{f', and next works in cycle {busy:,}' if busy else ''}"

    def foresee(self, products: Iterable[tuple[Layout, Layout]]) -> None:
        self._foreseen = products

    def attach(self, accelerator: Accelerator) -> None:
        self._simulator = accelerator.simulator
        config = accelerator.config
        _require_dpes(self._scope, accelerator.shape)
        description = Description(
            workload=self._name[:_LONGEST_NAME],
            dimension=1,
            is_complex=False,
            level=config.level,
            feed=config.feed,
            clock_mhz=float(config.clock_mhz),
            rows=accelerator.shape.rows,
            columns=accelerator.shape.columns,
            cache_sets=config.cache[0],
            cache_ways=config.cache[1],
            extent=Extent(1, 1, 1),
            multiplier_stages=config.multiplier_stages,
            precision=config.number().precision,
            **self._scope._asdict(),
        )
        writer = TraceWriter(self._spool, description)
        self.survey = Survey(writer, config, self._has_one_size)
        self.survey.foresee(self._foreseen)
        accelerator.controller.progress.subscribe(self.survey.on_controller)
        stepping = Stepping(accelerator, self._scope, self.stepped_passes)
        self._grid = GridRecorder(writer, accelerator, WaitRecorder(writer, accelerator).stalls, stepping)
        self._cache = CacheRecorder(writer, accelerator)
        DramRecorder(writer, accelerator)
        WireRecorder(writer, accelerator)


def _require_pass(traced_pass: int, passes: int) -> None:
    if traced_pass > passes:
        choice = f"; choose from 1 to {passes:,}" if passes > 1 else ""
        raise UsageError(
            f"--trace-pass {traced_pass}: this run has {counted(passes, 'pass', 'passes')}{choice}"
        )


def _require_cycles(traced: tuple[int, ...], cycles: int) -> None:
    if traced and traced[0] >= cycles:
        raise UsageError(
            f"--trace-cycles {range_text(traced)}: the range is past the end of this run, which has "
            f"{counted(cycles, 'cycle')}"
        )


def _require_dpes(scope: Scope, grid: GridShape) -> None:
    if (dpes := scope.traced_dpes) and (dpes[0] >= grid.rows or dpes[2] >= grid.columns):
        raise UsageError(
            f"--trace-dpes {range_text(dpes)}: that is outside this run's {grid.rows}x{grid.columns} grid"
        )
