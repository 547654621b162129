"""Runs past the paper's sizes, in blocks of rows."""

from collections.abc import Iterator

from benchmarks.harness import Measurement, time_bare_products, time_command


def measure() -> Iterator[Measurement]:
    bare, run = time_bare_products("heisenberg-18"), time_command("run", "heisenberg-18")
    yield Measurement("load heisenberg-18 and four bare SciPy products", bare.seconds, "s")
    yield Measurement("the bare products, peak memory", bare.peak_bytes / 1e9, "GB")
    yield Measurement("run heisenberg-18", run.seconds, "s")
    yield Measurement("run heisenberg-18 over the bare products", run.seconds / bare.seconds, "x", at_most=1)
    yield Measurement("run heisenberg-18, peak memory", run.peak_bytes / 1e9, "GB", at_most=1)
    largest = time_command("run", "heisenberg-20")
    yield Measurement("run heisenberg-20", largest.seconds, "s")
    yield Measurement("run heisenberg-20, peak memory", largest.peak_bytes / 1e9, "GB", at_most=2)
