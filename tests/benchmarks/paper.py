"""The paper's whole evaluation, and a comparison at a size on which its baselines did not finish."""

import json
import tempfile
from collections.abc import Iterator

from benchmarks.harness import Measurement, time_command


def measure() -> Iterator[Measurement]:
    with tempfile.TemporaryDirectory() as folder:
        paper = time_command("paper", "--out", folder, "--json")
    workloads = len(json.loads(paper.output)["speedups"])
    yield Measurement("paper: workloads with all three baselines", workloads, "", at_least=16)
    yield Measurement("paper: time", paper.seconds, "s", at_most=120)
    yield Measurement("paper: peak memory", paper.peak_bytes / 1e9, "GB", at_most=2)
    compare = time_command("compare", "heisenberg-14", repeats=3)
    yield Measurement("compare heisenberg-14: time", compare.seconds, "s", at_most=10)
    yield Measurement("compare heisenberg-14: peak memory", compare.peak_bytes / 1e9, "GB")
