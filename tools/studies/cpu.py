"""`compare --cpu`: SciPy's time for the same job on this machine. docs/baselines.md defines the keys."""

import platform as system
import time
from collections.abc import Callable
from contextlib import suppress
from dataclasses import replace
from itertools import pairwise
from pathlib import Path
from typing import Any

import numpy as np
import scipy
from scipy.sparse import csr_array, issparse

from diamond_sim.components.storage.diaq import DiaQ, Stored
from diamond_sim.tools.evolution.initial_states import load_states
from diamond_sim.tools.session.platform import Platform
from diamond_sim.tools.session.result import Result, Simulation

_MOST_TRIES = 3
_ENOUGH_SECONDS = 0.2
_MOST_HELD_BYTES = 250e6


def timed_on_cpu(simulation: Simulation, matrix: csr_array, state: Any, platform: Platform) -> Result:
    """The job is the state's evolution under `matrix` if there is one, and else DIAMOND's products."""
    product_seconds, others = 0.0, platform.observers.on_product

    def on_product(a: DiaQ, b: Stored) -> None:
        nonlocal product_seconds
        if others:
            others(a, b)
        is_matrix = issparse(b.values)
        left = a.values if is_matrix else a.by_rows
        # The many products of a state even out by themselves.
        product_seconds += _fastest(lambda: left @ b.values, _MOST_TRIES if is_matrix else 1)

    result = simulation(platform.watched(on_product=on_product))
    report, seconds = result.report, product_seconds
    if state is not None:
        platform.observers.progress("timing SciPy", 0.0)
        times = report["series"]["time"] if "series" in report else [report["evolution"]["time"]]
        seconds = _evolution_seconds(matrix, load_states(state, matrix.shape[0]).columns, times)
    cpu = {
        "job": "products" if state is None else "state",
        "seconds": seconds,
        "product_seconds": product_seconds,
        "speedup": seconds / report["seconds"] if report["seconds"] else None,
        "processor": _processor(),
        "scipy": scipy.__version__,
    }
    return replace(result, report=report | {"cpu": cpu})


def _evolution_seconds(hamiltonian: csr_array, states: np.ndarray, times: list[float]) -> float:
    from scipy.sparse.linalg import expm_multiply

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
        return min(_fastest(way, _MOST_TRIES) for way in ways)
    finally:
        np.random.set_state(drawn)


def _fastest(work: Callable[[], object], tries: int) -> float:
    taken: list[float] = []
    while len(taken) < tries and sum(taken) < _ENOUGH_SECONDS:
        start = time.perf_counter()
        work()
        taken.append(time.perf_counter() - start)
    return min(taken)


def _processor() -> str:
    with suppress(OSError):
        for line in Path("/proc/cpuinfo").read_text(errors="replace").splitlines():
            if line.startswith("model name"):
                return " ".join(line.partition(":")[2].split())
    return system.processor() or system.machine() or "an unknown processor"
