"""Running a simulation with `--trace`."""

import gc
import shlex
import sys
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from pathlib import Path

from diamond_sim.components.accelerator import Accelerator
from diamond_sim.tools.host.errors import UsageError
from diamond_sim.tools.host.files import check_output, whole_file
from diamond_sim.tools.host.resources import parse_memory
from diamond_sim.tools.simulation.platform import Platform
from diamond_sim.tools.simulation.result import Result, Simulation
from diamond_sim.tools.tracing.grid import GridRecorder, Outgrown
from diamond_sim.tools.tracing.memory import MemoryRecorder
from diamond_sim.tools.tracing.survey import Survey, require_pass, widened
from diamond_sim.traces.format import Description
from diamond_sim.traces.gtkwave import write_save_file
from diamond_sim.traces.reader import Trace
from diamond_sim.traces.writer import TraceWriter
from diamond_sim.workloads.memory import format_bytes

_ALLOCATIONS_BETWEEN_COLLECTIONS = 100_000


class Tracing:
    """Checks the flags and both files' names at once. `inputs` are the files that the run reads."""

    def __init__(self, path: Path, traced_pass: int | None, limit: str, inputs: Iterable[str]) -> None:
        if path.suffix.lower() != ".vcd":
            raise UsageError(f"--trace {path}: the name must end in .vcd")
        if traced_pass is not None and traced_pass < 1:
            raise UsageError(f"--trace-pass {traced_pass}: passes are counted from 1")
        try:
            self._limit_bytes = parse_memory(limit) or 0
        except UsageError:
            raise UsageError(f"--trace-limit must be a size such as 500MB or 2GB, not {limit!r}") from None
        self._path, self._save_path = path, path.with_suffix(".gtkw")
        self._traced_pass = traced_pass or 0
        # A save file has no quoting, so the rest of such a name would be read as a directive.
        if {"\n", "\r"} & set(str(path.absolute())):
            raise UsageError(
                f"--trace {path}: a GTKWave save file cannot name a path with a line break in it"
            )
        for output in (self._path, self._save_path):
            check_output("--trace", output, inputs)

    def run(self, name: str, simulation: Simulation, platform: Platform) -> Result:
        description = Survey(platform.config, self._traced_pass, self._limit_bytes).describe(
            name, simulation, platform
        )
        stepped = (self._traced_pass,) if self._traced_pass else range(1, sys.maxsize)
        platform = platform.watched(stepped_passes=stepped)
        with whole_file(self._save_path) as save_partial, whole_file(self._path) as partial:
            while True:
                try:
                    result = _record(partial, description, simulation, platform)
                    break
                except Outgrown as outgrown:
                    # Lost products, or rounding in another order, kept diagonals that cancelled in rehearsal.
                    description = widened(description, outgrown.needed)
            with (
                Trace(partial, trusted=True) as trace,
                save_partial.open(
                    "w", encoding=sys.getfilesystemencoding(), errors="surrogateescape"
                ) as file,
            ):
                write_save_file(file, trace, self._path, self._save_path)
        return result

    def summary(self) -> str:
        vcd, save = (shlex.quote(str(path)) for path in (self._path, self._save_path))
        size = format_bytes(self._path.stat().st_size)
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


def _record(path: Path, description: Description, simulation: Simulation, platform: Platform) -> Result:
    with path.open("w", encoding="ascii", newline="\n") as file, _rare_collections():
        writer = TraceWriter(file, description)
        grid = GridRecorder(writer)

        def attach(accelerator: Accelerator) -> None:
            memory = MemoryRecorder(writer, accelerator)
            accelerator.controller.progress.subscribe(grid.on_controller)
            accelerator.controller.progress.subscribe(memory.on_controller)
            accelerator.activity.subscribe(grid.on_dpe)
            accelerator.accumulations.subscribe(grid.on_accumulation)
            accelerator.accesses.subscribe(memory.on_cache)
            accelerator.transfers.subscribe(memory.on_dram)

        result = simulation(platform.watched(attach=(*platform.observers.attach, attach)))
        require_pass(description.traced_pass, grid.passes)
        writer.finish(result.report["cycles"]["total"])
    return result
