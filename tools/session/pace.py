"""Saying how long work will take: one warning before it, and progress during it.

The estimate counts passes from the diagonals that each product is expected to have. Nothing is simulated.
"""

from collections.abc import Callable, Iterable, Mapping
from typing import NamedTuple

import numpy as np

from diamond_sim.components.accelerator import Accelerator
from diamond_sim.components.config.hardware import Config
from diamond_sim.components.config.levels import LEVELS
from diamond_sim.components.errors import ConfigError
from diamond_sim.components.interfaces import events
from diamond_sim.components.parts import swapped
from diamond_sim.components.rtl.speed import multiplies_per_second
from diamond_sim.components.schedule.geometry import GridShape, tile_in_lines, tile_length
from diamond_sim.components.schedule.jobs import Job
from diamond_sim.components.storage.diaq import Layout
from diamond_sim.components.storage.formats import A_SIDE, B_SIDE
from diamond_sim.components.storage.short_states import ShortLayout
from diamond_sim.tools.host.units import counted
from diamond_sim.tools.session.log import Log
from diamond_sim.tools.session.platform import Platform

LONG_SECONDS = 300
LONGEST_SECONDS = 3600
# Past this many products, progress is that of the whole run and not that of each product.
_FEW_PRODUCTS = 20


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
_ROUNDS_PLAYED = 4
_DIAGONAL_PAIRS_PER_SECOND = 1e8
_MULTIPLIES_PER_SECOND = 1.2e8
_STEPPED_ENTRIES_PER_SECOND = 3e8


class Effort(NamedTuple):
    """Seconds of one core, and what they are for."""

    seconds: float
    purpose: str


def multiplying(multiplies: float) -> Effort:
    """The effort of the values and their check, from the multiplies of non-zeros, counted as real ones."""
    return Effort(multiplies / _MULTIPLIES_PER_SECOND, f"{multiplies:.2g} multiplies of non-zeros")


def carrying(entries: float, steps: int) -> Effort:
    return Effort(entries * steps / _STEPPED_ENTRIES_PER_SECOND, f"{steps:,} steps of the state on the host")


def simulating(
    config: Config, grid: GridShape, products: Mapping[tuple[Layout, Layout], int], skips: bool = True
) -> list[Effort]:
    """The efforts of simulating some products.

    `products` says how often each A meets each B. A chip that `skips` plays few rounds of a window.
    """
    level = LEVELS[config.level]
    count = passes = busy_dpes = pairs = multiplies = 0.0
    for (a, b), times in products.items():
        count += times
        multiplies += times * multiplies_due(a, b) if level.stepped else 0
        typed = a.in_type(a.number.or_complex(b.is_complex))
        if isinstance(b, ShortLayout):
            rounds = -(-len(b.keys) // grid.rows)
            played = min(rounds, _ROUNDS_PLAYED) if skips and not level.stepped else rounds
            tiles = -(-a.dimension // tile_in_lines(config, grid, typed, grid.columns))
            passes += times * played * tiles * -(-len(a.keys) // grid.columns)
            continue
        tile = tile_length(config, grid, typed)
        passes += times * _meetings(a, b, tile, grid)
        busy_dpes += times * _meetings(a, b, tile)
        pairs += times * len(a.keys) * len(b.keys)
    costs = [_PLAIN_PASS, *(cost for key, cost in _FURTHER_WITH.items() if getattr(config, key))]
    if level.stepped:
        costs.append(_FURTHER_IF_STEPPED)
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
    platform: Platform,
    grid: GridShape,
    products: Mapping[tuple[Layout, Layout], int],
    on_the_host: Iterable[Effort],
    hint: Callable[[], str],
) -> None:
    """Warn of a whole run, before it starts. The `hint` may name a quicker way."""
    efforts = [*simulating(platform.config, grid, products, skips(platform)), *on_the_host]
    if (seconds := sum(effort.seconds for effort in efforts)) > LONG_SECONDS:
        platform.observers.warn(
            f"this run will take about {duration(seconds)}, above all for {max(efforts).purpose}{hint()}"
        )


def skips(platform: Platform) -> bool:
    return not swapped(platform.parts) and platform.observers.stepped_passes is None


def duration(seconds: float) -> str:
    if seconds < 90:
        return counted(max(1, round(seconds)), "second")
    return f"{seconds / 3600:,.1f} hours" if seconds >= 3600 else f"{seconds / 60:.0f} minutes"


def seconds_to_play(log: Log, config: Config) -> float:
    return sum(effort.seconds for effort in simulating(config, log.grid(config), log.operands()))


def seconds_on_each(log: Log, configs: list[Config]) -> list[float]:
    """The time to play a log on each design. One that cannot run it takes none."""
    known: dict[tuple[object, ...], float] = {}
    seconds = []
    for config in configs:
        try:
            sizes = (log.grid(config), config.tile, config.line_bytes, config.accumulator_bytes)
            if (alike := (*sizes, config.overlap, config.accumulator_ports is None)) not in known:
                known[alike] = seconds_to_play(log, config)
            seconds.append(known[alike])
        except ConfigError:
            seconds.append(0.0)
    return seconds


def multiplies_due(a: Layout, b: Layout) -> float:
    """At each k, every diagonal of A that covers it meets every one of B that does."""
    return a.stored_values * len(b.keys) if isinstance(b, ShortLayout) else _meetings(a, b, tile=1)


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

    def __init__(self, accelerator: Accelerator, tell: Callable[[str, float], None]) -> None:
        self._schedule = accelerator.controller.schedule
        self._tell = tell
        self._started = self._before = self._expected = 0
        self._doing = ""
        self._done = self._due = 0
        accelerator.controller.progress.subscribe(self._on_event)

    def expect(self, products: int) -> None:
        """Count the products from here on, up to this many."""
        self._before, self._expected = self._started, products

    def _on_event(self, event: events.ControllerEvent) -> None:
        if isinstance(event, events.JobStarted):
            self._start(event.product, event.job)
        elif isinstance(event, events.PassFinished):
            self._done += 1
            self._report(min(1.0, self._done / self._due))

    def _start(self, product: int, job: Job) -> None:
        self._started = product
        self._doing = f"product {product - self._before} of {self._expected}"
        self._done, self._due = 0, self._schedule(job).most_passes
        self._report(0.0)

    def _report(self, share: float) -> None:
        if self._expected <= _FEW_PRODUCTS:
            self._tell(self._doing, share)
        else:
            self._tell(self._doing, (self._started - self._before - 1 + share) / self._expected)
