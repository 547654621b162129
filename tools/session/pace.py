"""Saying how long work will take: one warning before it, and progress during it.

The estimate counts passes from the diagonals that each product is expected to have. Nothing is simulated.
"""

from collections.abc import Iterable
from itertools import groupby
from typing import NamedTuple

import numpy as np

from diamond_sim.components.accelerator import Accelerator
from diamond_sim.components.config.hardware import Config
from diamond_sim.components.config.levels import LEVELS
from diamond_sim.components.interfaces import events
from diamond_sim.components.rtl.speed import multiplies_per_second
from diamond_sim.components.schedule.geometry import GridShape, tile_length
from diamond_sim.components.schedule.jobs import Job
from diamond_sim.components.storage.diaq import Layout
from diamond_sim.components.storage.formats import A_SIDE, B_SIDE
from diamond_sim.tools.session.platform import Observers, Platform

LONG_SECONDS = 300


class _PassCost(NamedTuple):
    seconds: float
    seconds_a_dpe: float


# Round figures for one core, from timed runs.
_PLAIN_PASS = _PassCost(130e-6, 12e-9)
_FURTHER_IF_STEPPED = _PassCost(300e-6, 110e-6)
_FURTHER_WITH = {
    "overlap": _PassCost(20e-6, 0.0),
    "accumulator_ports": _PassCost(70e-6, 90e-9),
    "accumulator_bytes": _PassCost(50e-6, 50e-9),
}
_PRODUCT_SECONDS = 500e-6
_DIAGONAL_PAIRS_PER_SECOND = 1e8
_MULTIPLIES_PER_SECOND = 1.2e8
_STEPPED_ENTRIES_PER_SECOND = 3e8


class Effort(NamedTuple):
    """Seconds of one core, and what they are for."""

    seconds: float
    purpose: str


def multiplying(multiplies: float) -> Effort:
    """For the values and their check. These are the multiplies of non-zeros, counted as real ones."""
    return Effort(multiplies / _MULTIPLIES_PER_SECOND, f"{multiplies:.2g} multiplies of non-zeros")


def carrying(entries: float, steps: int) -> Effort:
    return Effort(entries * steps / _STEPPED_ENTRIES_PER_SECOND, f"{steps:,} steps of the state on the host")


def simulating(config: Config, grid: GridShape, products: Iterable[tuple[Layout, Layout]]) -> list[Effort]:
    """`products` has A and B of each."""
    level = LEVELS[config.level]
    count = passes = busy_dpes = pairs = multiplies = 0.0
    for (a, b), same in groupby(products):
        times, tile = sum(1 for _ in same), tile_length(config, grid, a)
        count += times
        passes += times * _meetings(a, b, tile, grid)
        busy_dpes += times * _meetings(a, b, tile)
        pairs += times * len(a.keys) * len(b.keys)
        multiplies += times * multiplies_due(a, b) if level.stepped else 0
    costs = [_PLAIN_PASS, *(cost for key, cost in _FURTHER_WITH.items() if getattr(config, key))]
    costs += [_FURTHER_IF_STEPPED] * level.stepped
    return [
        Effort(
            count * _PRODUCT_SECONDS + pairs / _DIAGONAL_PAIRS_PER_SECOND,
            f"{count:,.0f} products of {pairs:.2g} pairs of diagonals",
        ),
        Effort(
            sum(passes * cost.seconds + busy_dpes * cost.seconds_a_dpe for cost in costs),
            f"up to {passes:,.0f} passes; longer tiles and a larger grid make fewer",
        ),
        Effort(
            multiplies / multiplies_per_second(config, grid.rows * grid.columns),
            f"{multiplies:.2g} multiplies at the {config.level} level; "
            "--level tlm is far faster and gives the same numbers",
        ),
    ]


def warn_if_long(
    platform: Platform, grid: GridShape, products: Iterable[tuple[Layout, Layout]], *on_the_host: Effort
) -> None:
    """Of a whole run, before it starts."""
    efforts = [*simulating(platform.config, grid, products), *on_the_host]
    if (seconds := sum(effort.seconds for effort in efforts)) > LONG_SECONDS:
        platform.observers.warn(
            f"this run will take about {duration(seconds)}, above all for {max(efforts).purpose}"
        )


def duration(seconds: float) -> str:
    return f"{seconds / 3600:,.1f} hours" if seconds >= 3600 else f"{seconds / 60:.0f} minutes"


def multiplies_due(a: Layout, b: Layout) -> float:
    """At each k, every diagonal of A that covers it meets every one of B that does."""
    return _meetings(a, b, tile=1)


def _meetings(a: Layout, b: Layout, tile: int, grid: GridShape | None = None) -> float:
    """Over all tiles, the pairs of A's and B's diagonals that reach one; with a grid, of their groups."""
    rows, columns = grid or (1, 1)
    of_a = _reaching(a, A_SIDE, columns, tile)
    return float(np.sum(of_a * _reaching(b, B_SIDE, rows, tile), dtype=float))


def _reaching(matrix: Layout, side: int, group: int, tile: int) -> np.ndarray:
    """For each tile, how many groups of its keys have a value in it."""
    starts, ends = (bounds if side == A_SIDE else bounds[::-1] for bounds in matrix.span(side))
    firsts, size = np.arange(0, len(starts), group), -(-matrix.dimension // tile) + 1
    first_tiles = np.minimum.reduceat(starts, firsts) // tile
    end_tiles = -(-np.maximum.reduceat(ends, firsts) // tile)
    return np.cumsum(np.bincount(first_tiles, minlength=size) - np.bincount(end_tiles, minlength=size))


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
            self._start(event.product, event.job)
        elif isinstance(event, events.PassFinished):
            self._done += 1
            self._observers.progress(self._doing, min(1.0, self._done / self._due))

    def _start(self, product: int, job: Job) -> None:
        self._doing = f"product {product} of {self._products}"
        self._done, self._due = 0, self._schedule(job).most_passes
        self._observers.progress(self._doing, 0.0)
