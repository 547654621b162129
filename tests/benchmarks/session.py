"""A session's product with a vector, against SciPy's."""

import time
from collections.abc import Callable, Iterator

import numpy as np
import psutil

import diamond_sim
from benchmarks.harness import Measurement

_BATCH, _BATCHES = 100, 100


def _seconds_for_one(product: Callable[[], object]) -> float:
    start = time.process_time()
    for _ in range(_BATCH):
        product()
    return (time.process_time() - start) / _BATCH


def measure() -> Iterator[Measurement]:
    matrix = diamond_sim.load("heisenberg-16")
    vector = np.random.default_rng(0).normal(size=matrix.shape[0])
    ours, bare, resident = [], [], []
    with diamond_sim.Session() as chip:
        operator = chip.put(matrix)
        # They take turns, so that a busy machine slows both.
        for _ in range(_BATCHES):
            ours.append(_seconds_for_one(lambda: operator @ vector))
            bare.append(_seconds_for_one(lambda: matrix @ vector))
            resident.append(psutil.Process().memory_info().rss)
    assert chip.ok
    yield Measurement("heisenberg-16 times a vector in a session, checked", np.median(ours) * 1e3, "ms")
    ratio = float(np.median(np.divide(ours, bare)))
    yield Measurement("that over SciPy's float64 product", ratio, "x", at_most=6)
    growth = (max(resident) - resident[0]) / 1e6
    yield Measurement("memory after 10,000 products, less that after 100", growth, "MB", at_most=2)
