"""What tracing costs, and how fast the viewer is on a large trace."""

import os
import pty
import statistics
import subprocess
import sys
import tempfile
import termios
import time
from collections.abc import Iterator
from pathlib import Path

import numpy as np
import psutil
from scipy.sparse import diags_array, save_npz

from benchmarks.harness import Measurement, time_command

_GRID = (19, 53)
_WINDOW = (50, 200)
# With this dimension the trace has about 100 MB.
_DIMENSION = 610
_REPEATS = 2
_BUSY_CYCLE = 3_002_000
_STEPS = 40
_LAST_WORDS = b"g go to"


def measure() -> Iterator[Measurement]:
    with tempfile.TemporaryDirectory() as scratch:
        folder = Path(scratch)
        trace = folder / "trace.vcd"
        yield _cost("heisenberg-8, 2 products", ["run", "heisenberg-8", "--products", "2"], trace)
        yield _cost("complex bands", _banded_product(folder, _DIMENSION // 3, is_complex=True), trace)
        yield _cost("real bands", _banded_product(folder, _DIMENSION, is_complex=False), trace)
        yield Measurement("that trace, of a 19x53 grid", trace.stat().st_size / 1e6, "MB")
        yield from _viewing(trace)
        yield from _late_cycles(trace)


def _late_cycles(trace: Path) -> Iterator[Measurement]:
    """The target's cycle is in a refill. Busy cycles are measured too: they cost stepping one whole pass."""
    command, tracing = ["run", "heisenberg-14", "--preset", "buildable"], ["--trace", str(trace)]
    untraced = time_command(*command).seconds
    for first, limit in ((3_000_000, 4), (_BUSY_CYCLE, None)):
        traced = time_command(*command, *tracing, "--trace-cycles", f"{first}:{first + 200}")
        what = f"heisenberg-14, buildable, 200 cycles from {first:,}"
        yield Measurement(f"{what}: traced / untraced", traced.seconds / untraced, "x", at_most=limit)
        yield Measurement(f"{what}: the trace", trace.stat().st_size / 1e6, "MB", at_most=40)
    # On the default grid, the run is over after 266,584 cycles.
    corner = ["--trace-cycles", "200000:200200", "--trace-dpes", "0:8,0:8"]
    seconds = time_command("run", "heisenberg-14", *tracing, *corner).seconds
    yield Measurement(
        "heisenberg-14, default grid, 8x8 DPEs in 200 cycles from 200,000", seconds, "s", at_most=60
    )


def _banded_product(folder: Path, dimension: int, is_complex: bool) -> list[str]:
    """The worst case: every DPE is busy, and every value changes in every cycle and has all its digits."""
    random = np.random.default_rng(0)
    paths = [folder / "a.npz", folder / "b.npz"]
    for path, count in zip(paths, reversed(_GRID), strict=True):
        offsets = range(-(count // 2), count // 2 + 1)
        values = [
            random.standard_normal(dimension - abs(d)) * (1 + 0.3j if is_complex else 1) for d in offsets
        ]
        save_npz(path, diags_array(values, offsets=list(offsets), format="csr"))
    return ["multiply", *map(str, paths), "--grid", "{}x{}".format(*_GRID)]


def _cost(what: str, command: list[str], trace: Path) -> Measurement:
    untraced = time_command(*command, "--level", "signal", repeats=_REPEATS)
    traced = time_command(*command, "--level", "signal", "--trace", str(trace), repeats=_REPEATS)
    return Measurement(
        f"traced / untraced signal level: {what}", traced.seconds / untraced.seconds, "x", at_most=5
    )


def _viewing(trace: Path) -> Iterator[Measurement]:
    """Through a pseudo-terminal, from the key press to the last line of the frame."""
    ours, theirs = pty.openpty()
    termios.tcsetwinsize(theirs, _WINDOW)
    environment = {name: value for name, value in os.environ.items() if name not in ("COLUMNS", "LINES")}
    start = time.perf_counter()
    viewer = subprocess.Popen(
        [sys.executable, "-m", "diamond_sim", "replay", str(trace)],
        stdin=theirs,
        stdout=theirs,
        env=environment | {"TERM": "xterm-256color"},
    )
    os.close(theirs)
    try:
        _frame_seconds(ours, b"")
        yield Measurement("viewer at 200x50: first frame", time.perf_counter() - start, "s", at_most=2)
        for _ in range(_DIMENSION // 20):
            _frame_seconds(ours, b"\x1b[6~")
        for way, key in (("back", b","), ("forward", b".")):
            steps = [1000 * _frame_seconds(ours, key) for _ in range(_STEPS)]
            yield Measurement(f"a step {way}, median", statistics.median(steps), "ms", at_most=50)
            yield Measurement(f"a step {way}, slowest of {_STEPS}", max(steps), "ms", at_most=50)
        resident = psutil.Process(viewer.pid).memory_info().rss
        yield Measurement("viewer's memory / file", resident / trace.stat().st_size, "x", at_most=5)
    finally:
        viewer.kill()
        viewer.wait()
        os.close(ours)


def _frame_seconds(terminal: int, keys: bytes) -> float:
    start, seen = time.perf_counter(), b""
    os.write(terminal, keys)
    while _LAST_WORDS not in seen:
        more = os.read(terminal, 1 << 16)
        if not more:
            raise RuntimeError("the viewer ended early")
        seen += more
    return time.perf_counter() - start
