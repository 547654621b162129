"""`compare --cpu`: one core's time for the same job on this machine. docs/report.md defines the keys."""

import platform as system
from collections.abc import Callable
from contextlib import suppress
from dataclasses import replace
from functools import partial
from itertools import pairwise
from pathlib import Path
from typing import Any

import numpy as np
import scipy
from scipy.sparse import csr_array, issparse
from scipy.sparse.linalg import expm_multiply
from threadpoolctl import threadpool_limits

from diamond_sim.components.config.numbers import Number
from diamond_sim.components.storage.diaq import DiaQ, Stored
from diamond_sim.tools.evolution.chebyshev.plan import make_vector_plan
from diamond_sim.tools.evolution.initial_states import load_states
from diamond_sim.tools.evolution.request import Request
from diamond_sim.tools.session.platform import Platform
from diamond_sim.tools.session.result import Result, Simulation
from diamond_sim.tools.studies import cpu_series
from diamond_sim.tools.studies.comparison import used_windows
from diamond_sim.tools.studies.cpu_series import Stopwatch
from diamond_sim.workloads.operator import Operator

Report = dict[str, Any]

_MOST_TRIES = 3
_ENOUGH_SECONDS = 0.5
_MOST_HELD_BYTES = 250e6
_NOT_IN_WINDOWS = (
    "The CPU is left out, since SciPy's series needs the matrix of H, which windows never build; "
    "--window off has it."
)


def timed_on_cpu(simulation: Simulation, operator: Operator, state: Any, platform: Platform) -> Result:
    """The simulation's result, with `cpu` in its report. `state` is None unless `operator` evolves one."""
    products = _MatrixProducts(platform.observers.on_product)
    result = simulation(platform.watched(on_product=products.repeat))
    if used_windows(report := result.report):
        return replace(result, report=report | {"notes": [*report["notes"], _NOT_IN_WINDOWS]})
    matrix = operator.matrix
    states = None if state is None else load_states(state, operator).columns.astype(complex)
    platform.observers.progress("timing SciPy", 0.0)
    with threadpool_limits(1):  # A stopwatch counts this thread, so BLAS must not hand work to others.
        in_the_series, host_seconds = _series_seconds(report, matrix, states, products)
        product_seconds = products.seconds + in_the_series
        seconds = product_seconds if states is None else _evolution_seconds(matrix, states, _times(report))
    on_cpu, on_diamond = product_seconds + host_seconds, report["seconds"] + host_seconds
    cpu = {
        "job": "products" if state is None else "state",
        "seconds": seconds,
        "product_seconds": product_seconds,
        "speedup": seconds / report["seconds"] if report["seconds"] else None,
        "host_seconds": host_seconds,
        "same_series_seconds": on_cpu,
        "diamond_seconds": on_diamond,
        "same_series_speedup": on_cpu / on_diamond if report["seconds"] else None,
        "processor": _processor(),
        "scipy": scipy.__version__,
    }
    return replace(result, report=report | {"cpu": cpu})


class _MatrixProducts:
    """Times SciPy on each of the accelerator's products of two matrices, as the run comes to it."""

    def __init__(self, others: Callable[[DiaQ, Stored], None] | None) -> None:
        self._others = others
        self.seconds = 0.0
        # The products by the first right-hand side, which are the powers of H, and the latest of all.
        self.powers: list[Any] = []
        self.last: Any = None
        self._h: Any = None

    def repeat(self, a: DiaQ, b: Stored) -> None:
        if self._others:
            self._others(a, b)
        if not issparse(b.values):  # These are timed in the CPU's own series, whose caches are warm.
            return

        def multiply() -> None:
            self.last = a.values @ b.values

        self.seconds += _fastest(multiply)
        if self._h is None:
            self._h = b.values
        if b.values is self._h:
            self.powers.append(self.last)


def _series_seconds(
    report: Report, matrix: csr_array, states: np.ndarray | None, done: _MatrixProducts
) -> tuple[float, float]:
    """The time of the series' products with states, and that of the host's work around all products."""
    if "evolution" not in report:
        return 0.0, 0.0
    evolution, number = report["evolution"], Number(report["config"]["precision"])
    if states is None or evolution["method"] != "vector":
        powers = done.powers[: evolution["order"] - 1]
        return _fastest_parts(
            lambda _, host: cpu_series.by_powers(evolution, matrix, powers, done.last, states, number, host)
        )
    request = Request(times=tuple(_times(report)), tol=report["request"]["tol"])
    plan = make_vector_plan(matrix, report["workload"]["one_norm"], states, request, number)
    return _fastest_parts(partial(cpu_series.by_vectors, plan, states, number))


def _times(report: Report) -> list[float]:
    return list(report["series"]["time"]) if "series" in report else [report["evolution"]["time"]]


def _evolution_seconds(hamiltonian: csr_array, states: np.ndarray, times: list[float]) -> float:
    def evolve() -> None:
        # Away from 0, as the accelerator goes: the order that the times were given in is no part of the job.
        for side in (sorted({t for t in times if t > 0}), sorted({t for t in times if t < 0}, reverse=True)):
            vectors = states[:, 0] if states.shape[1] == 1 else states
            for start, end in pairwise([0.0, *side]):
                vectors = expm_multiply(-1j * (end - start) * hamiltonian, vectors)

    def evolve_at_once() -> None:
        expm_multiply(-1j * times[-1] * hamiltonian, states, start=0, stop=1, num=len(times))

    # SciPy has a call for equally spaced times, which holds the states of all.
    is_even = (
        len(times) > 2
        and times[-1]
        and np.allclose(np.divide(times, times[-1]), np.linspace(0, 1, len(times)))
    )
    ways = [evolve, evolve_at_once] if is_even and len(times) * states.nbytes < _MOST_HELD_BYTES else [evolve]
    # Its estimate of a norm draws from the user's own random numbers.
    drawn = np.random.get_state()
    try:
        return min(map(_fastest, ways))
    finally:
        np.random.set_state(drawn)


def _fastest(work: Callable[[], object]) -> float:
    def whole(watch: Stopwatch, _: Stopwatch) -> None:
        with watch:
            work()

    return _fastest_parts(whole)[0]


def _fastest_parts(work: Callable[[Stopwatch, Stopwatch], object]) -> tuple[float, float]:
    """The least time on each of two stopwatches, over a few tries of short work."""
    tries: list[tuple[Stopwatch, Stopwatch]] = []
    while len(tries) < _MOST_TRIES and sum(a.seconds + b.seconds for a, b in tries) < _ENOUGH_SECONDS:
        tries.append((Stopwatch(), Stopwatch()))
        work(*tries[-1])
    return min(first.seconds for first, _ in tries), min(second.seconds for _, second in tries)


def _processor() -> str:
    with suppress(OSError):
        for line in Path("/proc/cpuinfo").read_text(errors="replace").splitlines():
            if line.startswith("model name"):
                return " ".join(line.partition(":")[2].split())
    return system.processor() or system.machine() or "an unknown processor"
