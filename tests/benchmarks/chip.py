"""Finite accumulators, short tiles and XOR diagonals, against the plain run."""

from collections.abc import Iterator

from benchmarks.harness import Measurement, time_command


def measure() -> Iterator[Measurement]:
    plain = time_command("run", "heisenberg-14", repeats=3)
    yield Measurement("run heisenberg-14", plain.seconds, "s")
    for flags, limit in (("--preset buildable", 15), ("--preset silicon", 15), ("--tile 8", 8)):
        seconds = time_command("run", "heisenberg-14", *flags.split(), repeats=3).seconds
        yield Measurement(f"with {flags}, over that", seconds / plain.seconds, "x", at_most=limit)
    large = time_command("run", "heisenberg-16", "--preset", "buildable")
    yield Measurement("run heisenberg-16 --preset buildable", large.seconds, "s", at_most=180)
    yield Measurement("its peak memory", large.peak_bytes / 1e9, "GB", at_most=1)
    offsets, masks = (time_command("run", "heisenberg-18", "--diagonals", cut) for cut in ("offset", "xor"))
    for what, ratio in (
        ("time", masks.seconds / offsets.seconds),
        ("memory", masks.peak_bytes / offsets.peak_bytes),
    ):
        yield Measurement(f"run heisenberg-18, {what} by masks over that by offsets", ratio, "x", at_most=1.2)
