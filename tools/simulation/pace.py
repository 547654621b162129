"""Saying how long work will take: a warning before it, and progress during it."""

from collections.abc import Iterable

import numpy as np

from diamond_sim.components.accelerator import Accelerator
from diamond_sim.components.config.levels import LEVELS
from diamond_sim.components.interfaces import events
from diamond_sim.components.storage.diaq import Layout
from diamond_sim.components.storage.formats import A_SIDE, B_SIDE
from diamond_sim.tools.simulation.platform import Observers, Platform

# Round figures for a desktop core; docs/performance.md has measured ones.
_PASSES_PER_SECOND = 8e3
_DIAGONAL_PAIRS_PER_SECOND = 1e8
_MULTIPLIES_PER_SECOND = 1.2e8
_STEPPED_ENTRIES_PER_SECOND = 3e8
_LONG_SECONDS = 300


def duration(seconds: float) -> str:
    return f"{seconds / 3600:,.1f} hours" if seconds >= 3600 else f"{seconds / 60:.0f} minutes"


def warn_if_slow_to_step(platform: Platform, products: Iterable[tuple[Layout, Layout]]) -> None:
    """From the diagonals that each product's A and B are expected to have. Nothing is simulated for it."""
    name = platform.config.level
    if not (level := LEVELS[name]).stepped:
        return
    dpe_cycles = sum(multiplies_due(a, b) for a, b in products)
    if (seconds := dpe_cycles / level.dpe_cycles_per_second) > _LONG_SECONDS:
        platform.observers.warn(
            f"at the {name} level this run will take about {duration(seconds)} "
            f"({dpe_cycles:.2g} multiplies); --level tlm is far faster and gives the same numbers"
        )


def multiplies_due(a: Layout, b: Layout) -> float:
    """At each k, every diagonal of A that covers it meets every one of B that does."""
    return float(np.sum(_covering(a, A_SIDE) * _covering(b, B_SIDE), dtype=float))


def _covering(matrix: Layout, side: int) -> np.ndarray:
    starts, ends = matrix.format.span(matrix.key_array, side, matrix.dimension)
    size = matrix.dimension + 1
    return np.cumsum(np.bincount(starts, minlength=size) - np.bincount(ends, minlength=size))


def warn_if_slow_to_multiply(observers: Observers, useful_multiplies: float) -> None:
    seconds = useful_multiplies / _MULTIPLIES_PER_SECOND
    if seconds > _LONG_SECONDS:
        observers.warn(
            f"the powers take about {useful_multiplies:.2g} multiplies, or {duration(seconds)} on one core"
        )


def warn_if_slow_to_carry(observers: Observers, entries: int, steps: int) -> None:
    seconds = entries * steps / _STEPPED_ENTRIES_PER_SECOND
    if seconds > _LONG_SECONDS:
        observers.warn(f"stepping the state {steps:,} times will take about {duration(seconds)}")


class PassProgress:
    """Tells the observers how far the accelerator is."""

    def __init__(self, accelerator: Accelerator, observers: Observers, products: int) -> None:
        self._schedule = accelerator.controller.schedule
        self._observers = observers
        self._products = products
        self._doing = ""
        self._done = self._due = 0
        accelerator.controller.progress.subscribe(self._on_event)

    def _on_event(self, event: events.ControllerEvent) -> None:
        if isinstance(event, events.JobStarted):
            self._start(event.product, event.job.a, event.job.b)
        elif isinstance(event, events.PassFinished):
            self._done += 1
            self._observers.progress(self._doing, self._done / self._due)

    def _start(self, product: int, a: Layout, b: Layout) -> None:
        self._doing = f"product {product} of {self._products}"
        self._done, self._due = 0, self._schedule.most_passes(a, b)
        seconds = self._due / _PASSES_PER_SECOND + len(a.keys) * len(b.keys) / _DIAGONAL_PAIRS_PER_SECOND
        if seconds > _LONG_SECONDS:
            self._observers.warn(
                f"product {product}, of {len(a.keys):,} by {len(b.keys):,} diagonals in up to "
                f"{self._due:,} passes, will take about {duration(seconds)}"
            )
        self._observers.progress(self._doing, 0.0)
