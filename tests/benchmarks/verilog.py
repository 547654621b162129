"""Converting to Verilog, and running it."""

import json
import os
import tempfile
from collections.abc import Iterator
from unittest.mock import patch

from scipy.sparse import load_npz

from benchmarks.harness import Measurement, time_command


def measure() -> Iterator[Measurement]:
    with tempfile.TemporaryDirectory() as folder:
        for flags in (("--grid", "8x8"), ("--grid", "8x8", "--complex", "--vhdl")):
            usage = time_command("verilog", "--out", folder, *flags)
            yield Measurement(f"verilog {' '.join(flags)}", usage.seconds, "s", at_most=30)
    usage = time_command("run", "heisenberg-4", "--level", "rtl")
    yield Measurement("run heisenberg-4 --level rtl", usage.seconds, "s", at_most=60)
    yield from _verilator()
    yield Measurement("cosim, 10,000 cycles", time_command("cosim", "--cycles", "10000").seconds, "s")


def _verilator() -> Iterator[Measurement]:
    """The first run builds, in a cache of its own. A DPE-cycle is one cycle of one DPE of the whole grid."""
    command = "run heisenberg-10 --level rtl --simulator verilator"
    with tempfile.TemporaryDirectory() as folder, patch.dict(os.environ, XDG_CACHE_HOME=folder):
        first, built = (time_command(*command.split(), "--json") for _ in range(2))
        time_command(*command.split(), "--out", f"{folder}/rtl.npz")
        plain = time_command("run", "heisenberg-10", "--json", "--out", f"{folder}/tlm.npz")
        matrices = {load_npz(f"{folder}/{level}.npz").toarray().tobytes() for level in ("rtl", "tlm")}
    report, expected = json.loads(built.output), json.loads(plain.output)
    differing = sum(report[key] != expected[key] for key in expected.keys() - {"level", "config"})
    dpe_cycles = report["grid"]["rows"] * report["grid"]["columns"] * report["cycles"]["grid"]
    yield Measurement(f"{command}, its builds", first.seconds - built.seconds, "s")
    yield Measurement(
        f"{command}, once built", dpe_cycles / built.seconds / 1e6, "million DPE-cycles/s", at_least=1
    )
    yield Measurement(
        "its report keys and U that differ from tlm's", differing + len(matrices) - 1, "", at_most=0
    )
