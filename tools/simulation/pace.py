"""Saying how long work will take: a warning before it, and progress during it."""

from dataclasses import replace

import numpy as np

from diamond_sim.components.accelerator import Accelerator
from diamond_sim.components.config.hardware import Config
from diamond_sim.components.interfaces import events
from diamond_sim.components.schedule.jobs import Job
from diamond_sim.components.storage.diaq import Layout
from diamond_sim.tools.simulation.host import Host, rehearsal
from diamond_sim.tools.simulation.result import Simulation

# Round figures for a desktop core; docs/performance.md has measured ones.
_DPE_CYCLES_PER_SECOND = {"signal": 150e3, "rtl": 25e3}
_PASSES_PER_SECOND = 8e3
_DIAGONAL_PAIRS_PER_SECOND = 1e8
_MULTIPLIES_PER_SECOND = 1.2e8
_STEPPED_ENTRIES_PER_SECOND = 3e8
_LONG_SECONDS = 300


def duration(seconds: float) -> str:
    return f"{seconds / 3600:,.1f} hours" if seconds >= 3600 else f"{seconds / 60:.0f} minutes"


class _HoursAheadError(Exception):
    """Ends a rehearsal that has shown enough. Its argument is the DPE-cycles so far expected."""


def warn_if_slow_to_step(host: Host, config: Config, first: Job, products: int, simulate: Simulation) -> None:
    """Rehearse a stepped run at the tlm level, to its end or until it is known to take over an hour."""
    if config.level == "tlm":
        return
    rate = _DPE_CYCLES_PER_SECOND[config.level]

    def look_ahead(event: events.ControllerEvent) -> None:
        if isinstance(event, events.JobStarted):
            if_none_grows = (products + 1 - event.product) * _multiplies(event.job.a, event.job.b)
            if if_none_grows > 3600 * rate:
                raise _HoursAheadError(if_none_grows)

    fast_config, fast_host = rehearsal(config, host)
    watched = replace(fast_host, attach=(lambda top: top.controller.progress.subscribe(look_ahead),))
    try:
        # A run in blocks of rows starts its first job only after all its arithmetic.
        look_ahead(events.JobStarted(0, 1, first))
        dpe_cycles, how = simulate(fast_config, watched).tally.total.active_dpe_cycles, "about"
    except _HoursAheadError as ahead:
        dpe_cycles, how = ahead.args[0], "probably more than"
    if dpe_cycles > _LONG_SECONDS * rate:
        host.warn(
            f"at the {config.level} level this run will take {how} {duration(dpe_cycles / rate)} "
            f"({dpe_cycles:.2g} DPE-cycles); --level tlm is far faster and gives the same numbers"
        )


def _multiplies(a: Layout, b: Layout) -> float:
    """At each k, every diagonal of A that covers it meets every one of B that does."""
    k = np.arange(a.dimension)
    a_count = np.searchsorted(a.offsets, k, "right") - np.searchsorted(a.offsets, k - a.dimension, "right")
    b_count = np.searchsorted(b.offsets, a.dimension - k) - np.searchsorted(b.offsets, -k)
    return float(np.sum(a_count * b_count, dtype=float))


def warn_if_slow_to_multiply(host: Host, useful_multiplies: float) -> None:
    seconds = useful_multiplies / _MULTIPLIES_PER_SECOND
    if seconds > _LONG_SECONDS:
        host.warn(
            f"the powers take about {useful_multiplies:.2g} multiplies, or {duration(seconds)} on one core"
        )


def warn_if_slow_to_carry(host: Host, entries: int, steps: int) -> None:
    seconds = entries * steps / _STEPPED_ENTRIES_PER_SECOND
    if seconds > _LONG_SECONDS:
        host.warn(f"stepping the state {steps:,} times will take about {duration(seconds)}")


class PassProgress:
    """Tells the host how far the accelerator is."""

    def __init__(self, accelerator: Accelerator, host: Host, products: int) -> None:
        self._schedule = accelerator.controller.schedule
        self._host = host
        self._products = products
        self._doing = ""
        self._done = self._due = 0
        accelerator.controller.progress.subscribe(self._on_event)

    def _on_event(self, event: events.ControllerEvent) -> None:
        if isinstance(event, events.JobStarted):
            self._start(event.product, event.job.a, event.job.b)
        elif isinstance(event, events.PassFinished):
            self._done += 1
            self._host.progress(self._doing, self._done / self._due)

    def _start(self, product: int, a: Layout, b: Layout) -> None:
        self._doing = f"product {product} of {self._products}"
        self._done, self._due = 0, self._schedule.most_passes(a, b)
        seconds = (
            self._due / _PASSES_PER_SECOND + len(a.offsets) * len(b.offsets) / _DIAGONAL_PAIRS_PER_SECOND
        )
        if seconds > _LONG_SECONDS:
            self._host.warn(
                f"product {product}, of {len(a.offsets):,} by {len(b.offsets):,} diagonals in up to "
                f"{self._due:,} passes, will take about {duration(seconds)}"
            )
        self._host.progress(self._doing, 0.0)
