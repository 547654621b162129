"""A sweep of 200 points against one run, one of 100 over finite accumulators, and one at 30 qubits."""

import json
import tempfile
from collections.abc import Iterator

from benchmarks.harness import Measurement, time_command

_WORKLOAD = "heisenberg-12"
_VARIED = (
    "--vary=grid=8x8,8x16,16x16,16x32,23x44,32x32,16x64,32x64,64x64,128x128",
    "--vary=cache=1x2,2x2,4x4,8x8",
    "--vary=dram_bandwidth=16,64,256,1024,unlimited",
)
_ACCUMULATORS = (
    "--preset=buildable",
    "--vary=accumulator_banks=32,64,128,256,512",
    "--vary=accumulator_ports=1,2,4,8",
    "--vary=accumulator_bytes=1MiB,2MiB,4MiB,8MiB,16MiB",
)
_IN_WINDOWS = (
    *("heisenberg-30", "--state=neel", "--time=10", "--preset=silicon", "--no-values"),
    "--vary=grid=16x16,32x16,64x16,32x32,128x16",
    "--vary=dram_stacks=4,6,8,16",
)


def measure() -> Iterator[Measurement]:
    one_run = time_command("run", _WORKLOAD, repeats=3).seconds
    yield Measurement(f"run {_WORKLOAD}", one_run, "s")
    with tempfile.TemporaryDirectory() as folder:
        command = ("sweep", _WORKLOAD, *_VARIED, "--json", "--out", f"{folder}/table.csv")
        fresh, resumed = time_command(*command), time_command(*command)
    what = f"sweep {_WORKLOAD}, {len(json.loads(fresh.output)['rows'])} points"
    yield Measurement(what, fresh.seconds, "s")
    yield Measurement(f"{what} ÷ one run", fresh.seconds / one_run, "×", at_most=30)
    yield Measurement(f"{what}, memory of all processes", fresh.peak_bytes / 1e6, "MB")
    yield Measurement(f"{what}, on its finished table", resumed.seconds, "s")
    finite = time_command("sweep", _WORKLOAD, *_ACCUMULATORS, "--json")
    points = len(json.loads(finite.output)["rows"])
    what = f"sweep {_WORKLOAD} --preset buildable, {points} points of banks, ports and bytes"
    yield Measurement(what, finite.seconds, "s", at_most=120)
    large = time_command("sweep", *_IN_WINDOWS, "--json")
    what = f"sweep heisenberg-30 --no-values, {len(json.loads(large.output)['rows'])} points"
    yield Measurement(what, large.seconds, "s", at_most=60)
