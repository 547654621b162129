"""States in windows, as whole processes with their checks."""

from collections.abc import Iterator

from benchmarks.harness import Measurement, time_command, time_python

_CHIP = [
    "--state",
    "neel",
    "--preset",
    "buildable",
    "--grid",
    "32x32",
    "--diagonals",
    "xor",
    "--window",
    "13",
]
_BARE = (
    "import numpy as np\n"
    "from scipy.sparse.linalg import expm_multiply\n"
    "from diamond_sim import load\n"
    "expm_multiply(-10j * load('heisenberg-18'), np.eye(1, 1 << 18, 0x15555, complex)[0])"
)


def measure() -> Iterator[Measurement]:
    what, run = "heisenberg-18 to t = 10", time_command("run", "heisenberg-18", "--time", "10", *_CHIP)
    yield Measurement(what, run.seconds, "s")
    ratio = run.seconds / time_python(["-c", _BARE]).seconds
    yield Measurement(f"{what}, against bare expm_multiply", ratio, "x", at_most=0.5)

    what, run = "heisenberg-24 to t = 1", time_command("run", "heisenberg-24", "--time", "1", *_CHIP)
    yield Measurement(what, run.seconds, "s", at_most=240)
    yield Measurement(f"{what}, peak memory", run.peak_bytes / 1e9, "GB", at_most=3)

    for window in ("13", "auto"):
        what = f"heisenberg-40 to t = 10 without values, --window {window}"
        run = time_command("run", "heisenberg-40", "--time", "10", "--no-values", *_CHIP[:-1], window)
        yield Measurement(what, run.seconds, "s", at_most=10)
        yield Measurement("the same, peak memory", run.peak_bytes / 1e6, "MB", at_most=300)
