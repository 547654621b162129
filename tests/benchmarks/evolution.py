"""A state evolved for a real length of time."""

import json
from collections.abc import Iterator

from benchmarks.harness import Measurement, Usage, time_command, time_python

_REPEATS = 3


def _quench(spins: int, time: int, *flags: str, repeats: int = 1) -> Usage:
    """The Néel state under the Heisenberg chain."""
    state = "01" * (spins // 2)
    return time_command(
        "run", f"heisenberg-{spins}", "--time", str(time), "--state", state, *flags, repeats=repeats
    )


def _bare_scipy(workload: str, time: int) -> Usage:
    """A process that only loads H and calls `expm_multiply` on the Néel state of 16 spins."""
    script = (
        "import numpy as np\n"
        "from scipy.sparse.linalg import expm_multiply\n"
        "from diamond_sim.workloads.loading import load_workload\n"
        f"h = load_workload({workload!r}).matrix\n"
        f"expm_multiply(-{time}j * h, np.eye(1, h.shape[0], 0x5555, complex)[0])"
    )
    return time_python(["-c", script], repeats=_REPEATS)


def measure() -> Iterator[Measurement]:
    what, bare = "run heisenberg-16 --time 10, Néel state", _bare_scipy("heisenberg-16", 10)
    run, points = (_quench(16, 10, *flags, repeats=_REPEATS) for flags in ([], ["--points", "50"]))
    yield Measurement(what, run.seconds, "s")
    yield Measurement(f"{what}, against bare expm_multiply", run.seconds / bare.seconds, "x", at_most=1.5)
    yield Measurement("the same with --points 50", points.seconds / bare.seconds, "x", at_most=2.5)
    growth = _quench(16, 100, "--json").peak_bytes / run.peak_bytes
    yield Measurement("peak memory to t = 100, against that to t = 10", growth, "x", at_most=1.1)

    # No conserved quantity makes this one's check cheaper.
    ising = time_command("run", "tfim-16", "--time", "2", "--state", "01" * 8, repeats=_REPEATS)
    ratio = ising.seconds / _bare_scipy("tfim-16", 2).seconds
    yield Measurement("run tfim-16 --time 2, Néel state, against bare expm_multiply", ratio, "x", at_most=1.5)

    what, large = "run heisenberg-20 --time 10, Néel state", _quench(20, 10)
    yield Measurement(what, large.seconds, "s")
    yield Measurement(f"{what}, peak memory", large.peak_bytes / 1e9, "GB", at_most=3)

    what = "run tfim-12 --time 10 --state 0 --method powers"
    stepped = time_command(*what.split())
    yield Measurement(what, stepped.seconds, "s", at_most=120)
    yield Measurement(f"{what}, peak memory", stepped.peak_bytes / 1e9, "GB")

    default, one_step = (
        json.loads(time_command("run", "heisenberg-12", "--time", "0.2", "--json", *flags).output)
        for flags in ([], ["--steps", "1"])
    )
    saving = default["cycles"]["total"] / one_step["cycles"]["total"]
    assert any("--steps 1 would take" in note for note in default["notes"])
    yield Measurement(
        "run heisenberg-12 --time 0.2, cycles against the --steps 1 that it advises", saving, "x", at_least=2
    )
