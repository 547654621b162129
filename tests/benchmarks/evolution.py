"""A state evolved for a real length of time."""

from collections.abc import Iterator

from benchmarks.harness import Measurement, time_command


def measure() -> Iterator[Measurement]:
    run = time_command("run", "tfim-12", "--time", "10", "--state", "0")
    yield Measurement("run tfim-12 --time 10 --state 0", run.seconds, "s", at_most=120)
    yield Measurement("run tfim-12 --time 10 --state 0, peak memory", run.peak_bytes / 1e9, "GB")
