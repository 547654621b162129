"""The transaction level against bare SciPy, the signal level's rate, and start-up."""

import time
from collections.abc import Iterator

import diamond_sim
from benchmarks.harness import Measurement, time_bare_products, time_command


def measure() -> Iterator[Measurement]:
    bare, run = (
        time_bare_products("heisenberg-16", repeats=3),
        time_command("run", "heisenberg-16", repeats=3),
    )
    yield Measurement("load heisenberg-16 and four bare SciPy products", bare.seconds, "s")
    yield Measurement("run heisenberg-16", run.seconds, "s")
    yield Measurement("run heisenberg-16 over the bare products", run.seconds / bare.seconds, "x", at_most=2)
    yield Measurement("run heisenberg-16, peak memory", run.peak_bytes / 1e9, "GB", at_most=1.5)

    hamiltonian, config = diamond_sim.load("heisenberg-8"), diamond_sim.Config(level="signal")
    start = time.perf_counter()
    dpe_cycles = diamond_sim.evolve(hamiltonian, config=config).ledger.total.active_dpe_cycles
    rate = dpe_cycles / (time.perf_counter() - start)
    yield Measurement("heisenberg-8 at the signal level, cycles of DPEs in use", rate, "/s", at_least=100_000)
    yield Measurement("--help", time_command("--help", repeats=5).seconds, "s", at_most=0.3)
