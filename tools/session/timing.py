"""Timing a log on a chip of its own, for a sweep or for advice."""

from contextlib import closing
from dataclasses import replace
from typing import Any

from diamond_sim.components.config.hardware import Config
from diamond_sim.components.parts import swapped
from diamond_sim.components.schedule.geometry import GridShape
from diamond_sim.tools.session.chip import Chip
from diamond_sim.tools.session.log import Log
from diamond_sim.tools.session.platform import Platform
from diamond_sim.tools.session.report import hardware_report
from diamond_sim.tools.session.session import ChipSession

# Products with states are all alike. The cache has settled after the first few, and repeats itself within
# the next dozen.
_SETTLING, _SAMPLED = 4, 12


def can_advise(platform: Platform) -> bool:
    """Whether other plans can be timed. A user's parts would run again, and the literal feed needs values."""
    return not swapped(platform.parts) and platform.config.feed != "literal"


def played(log: Log, platform: Platform) -> dict[str, Any]:
    """The part of a report that follows from the counters."""
    with ChipSession(platform) as session:
        session.power_on(log.grid(platform.config))
        session.play(log)
    return hardware_report(session, session.summary)


def cycles_within(log: Log, platform: Platform, most_cycles: float) -> float | None:
    """The cycles of the log's products, or None as soon as they are past `most_cycles`."""
    cycles: list[int] = []
    with ChipSession(platform) as session:
        session.power_on(log.grid(platform.config))
        for _ in session.playing(log):
            cycles.append(session.chip.cycle)
            if cycles[-1] > most_cycles:
                return None
            if log.states and len(cycles) == _SETTLING + _SAMPLED:
                break
    total: float = session.chip.cycle
    if log.states and len(cycles) < len(log):
        total += (len(log) - len(cycles)) * (cycles[-1] - cycles[_SETTLING - 1]) / _SAMPLED
    return total if total <= most_cycles else None


def sampled_share(log: Log) -> float:
    """The share of its products that `cycles_within` plays."""
    return min(1.0, (_SETTLING + _SAMPLED) / len(log)) if log.states else 1.0


def sampled_cycles(log: Log, config: Config, grid: GridShape) -> int:
    """The cycles of a log of windows on the stock chip, from two rounds of its distinct products.

    The first round finds the cache cold, and the second stands for all later ones.
    """
    chip = Chip(Platform(replace(config, level="tlm", feed="aligned")), grid)
    counts, total = log.counted(), 0
    with closing(chip):
        for weights in (dict.fromkeys(counts, 1), {entry: times - 1 for entry, times in counts.items()}):
            for entry, weight in weights.items():
                if weight:
                    start = chip.cycle
                    chip.execute(entry.job())
                    total += weight * (chip.cycle - start)
    return total
