"""Converting to Verilog, and running it."""

import tempfile
from collections.abc import Iterator

from benchmarks.harness import Measurement, time_command


def measure() -> Iterator[Measurement]:
    with tempfile.TemporaryDirectory() as folder:
        for flags in (("--grid", "8x8"), ("--grid", "8x8", "--complex", "--vhdl")):
            usage = time_command("verilog", "--out", folder, *flags)
            yield Measurement(f"verilog {' '.join(flags)}", usage.seconds, "s", at_most=30)
    usage = time_command("run", "heisenberg-4", "--level", "rtl")
    yield Measurement("run heisenberg-4 --level rtl", usage.seconds, "s", at_most=60)
    yield Measurement("cosim, 10,000 cycles", time_command("cosim", "--cycles", "10000").seconds, "s")
