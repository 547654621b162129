"""Timing whole processes, and holding a figure against its target."""

import subprocess
import sys
import tempfile
import time
from collections.abc import Sequence
from contextlib import suppress
from dataclasses import dataclass

import psutil

_SAMPLE_SECONDS = 0.02


@dataclass(frozen=True)
class Measurement:
    what: str
    value: float
    unit: str
    at_most: float | None = None
    at_least: float | None = None

    @property
    def met(self) -> bool:
        too_high = self.at_most is not None and self.value > self.at_most
        too_low = self.at_least is not None and self.value < self.at_least
        return not (too_high or too_low)


@dataclass(frozen=True)
class Usage:
    seconds: float
    peak_bytes: int
    output: str


def time_python(arguments: Sequence[str], status: int = 0, repeats: int = 1) -> Usage:
    """The fastest of `repeats` Python processes, with the peak resident memory of it and its children."""
    runs = [_time_once([sys.executable, *arguments], status) for _ in range(repeats)]
    return min(runs, key=lambda usage: usage.seconds)


def time_command(*arguments: str, status: int = 0, repeats: int = 1) -> Usage:
    """As `time_python`, for `diamond-sim ARGUMENTS`."""
    return time_python(["-m", "diamond_sim", *arguments], status, repeats)


def time_bare_products(workload: str, repeats: int = 1) -> Usage:
    """A process that only loads H and makes H² to H⁵ with SciPy's float32 CSR product, unsorted."""
    script = (
        "from diamond_sim.workloads.loading import load_workload\n"
        f"power = h = load_workload({workload!r}).matrix.astype('float32')\n"
        "for _ in range(4): power = power @ h"
    )
    return time_python(["-c", script], repeats=repeats)


def _time_once(command: list[str], status: int) -> Usage:
    with tempfile.TemporaryFile("w+") as output, tempfile.TemporaryFile("w+") as errors:
        start = time.perf_counter()
        process = psutil.Popen(command, stdin=subprocess.DEVNULL, stdout=output, stderr=errors)
        peak = 0
        while process.poll() is None:
            with suppress(psutil.Error):
                family = [process, *process.children(recursive=True)]
                peak = max(peak, sum(member.memory_info().rss for member in family))
            time.sleep(_SAMPLE_SECONDS)
        seconds = time.perf_counter() - start
        if process.returncode != status:
            errors.seek(0)
            raise RuntimeError(f"{' '.join(command)} exited with {process.returncode}: {errors.read()}")
        output.seek(0)
        return Usage(seconds, peak, output.read())
