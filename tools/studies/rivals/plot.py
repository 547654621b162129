"""The roofline plot of a run: its products, the chip's roofs and the rivals'."""

import math
from collections.abc import Callable, Sequence
from pathlib import Path
from typing import Any

import numpy as np

from diamond_sim.tools.host.plotting import plain_log_axis, saved_figure
from diamond_sim.tools.host.terminal import printable
from diamond_sim.tools.host.units import with_prefix
from diamond_sim.tools.session.demands import Demand
from diamond_sim.tools.studies.rivals.contest import Contest
from diamond_sim.tools.studies.rivals.roofline import RivalMachine

_OURS = "#C85200"
_THEIRS = ("#006BA4", "#595959", "#5F9ED1", "#2CA02C", "#9467BD", "#8C564B")
_MARKERS = "s^Dv<>Pph*Xd"
_MOST_LABELS = 8
_LONGEST_LABEL = 40
_GIGA = 1e9
_KEY = "Lines are roofs of DRAM and\narithmetic. Marks are products;\none above its roof is in a cache."


def draw_roofline(path: Path, contest: Contest) -> None:
    # A pipeline's later products take no cycles of their own.
    demands = [each for each in contest.demands if each.operations and each.moved_bytes and each.cycles]
    with saved_figure(path, 9, 5) as figure:
        if not demands:
            figure.text(0.5, 0.5, "The run made no useful multiply.", ha="center")
            return
        axes = figure.subplots()
        axes.set(xscale="log", yscale="log", title=_title(contest))
        axes.set_xlabel("useful operations for each byte that must move")
        axes.set_ylabel("useful operations a second, in billions")
        _draw(axes, contest, demands)
        axes.grid()
        plain_log_axis(axes.xaxis)
        plain_log_axis(axes.yaxis)


def _draw(axes: Any, contest: Contest, demands: list[Demand]) -> None:
    hertz, chip = contest.run["config"]["clock_mhz"] * 1e6, contest.chip
    machines = [chip, *contest.machines.values()]
    ridges = [_peak(each, demands) / each.bytes_per_second for each in machines]
    marks = [*map(_intensity, demands), *filter(None, ridges)]
    across = np.geomspace(min(marks) / 4, max(marks) * 4, 400)
    axes.set_xlim(across[0], across[-1])

    def roof(machine: RivalMachine, **style: Any) -> Any:
        return axes.plot(
            across, np.minimum(across * machine.bytes_per_second, _peak(machine, demands)) / _GIGA, **style
        )[0]

    ours = _dots(axes, demands, lambda demand: demand.cycles / hertz, color=_OURS, zorder=4)
    _label(axes, demands, hertz)
    entries = [
        ((roof(chip, color=_OURS, lw=2), ours), f"DIAMOND, {with_prefix(contest.run['seconds'], 's')}")
    ]
    for number, (name, machine) in enumerate(contest.machines.items()):
        colour = _OURS if machine is chip else _THEIRS[number % len(_THEIRS)]
        drawn = [] if machine is chip else [roof(machine, color=colour, lw=1.2)]
        remark = "does not fit"
        if contest.fits(machine):
            style = {"marker": _MARKERS[number], "facecolors": "none", "edgecolors": colour, "zorder": 3}
            drawn.append(_dots(axes, demands, lambda demand, its=machine: its.cost(demand).seconds, **style))
            remark = with_prefix(sum(machine.cost(demand).seconds for demand in contest.demands), "s")
        if drawn:
            entries.append((tuple(drawn), f"{printable(name)}, {remark}"))
    # The labels are given, since Matplotlib would hide one that starts with an underscore.
    legend = axes.legend(
        [drawn for drawn, _ in entries],
        [" "] * len(entries),
        title=_KEY,
        loc="upper left",
        bbox_to_anchor=(1.01, 1),
        alignment="left",
    )
    for text, (_, words) in zip(legend.get_texts(), entries, strict=True):
        text.set_text(words)


def _dots(axes: Any, demands: Sequence[Demand], seconds: Callable[..., float], **style: Any) -> Any:
    """A mark's area grows with its products' share of DIAMOND's time."""
    most = max(demand.cycles for demand in demands)
    sizes = [14 + 60 * demand.cycles / most for demand in demands]
    rates = [demand.operations / seconds(demand) / _GIGA for demand in demands]
    return axes.scatter(list(map(_intensity, demands)), rates, sizes, **style)


def _label(axes: Any, demands: list[Demand], hertz: float) -> None:
    """Name the products that take longest, where there is room."""
    taken: dict[str, tuple[float, float]] = {}
    for demand in sorted(demands, key=lambda each: -each.cycles):
        x, y = _intensity(demand), demand.operations * hertz / demand.cycles / _GIGA
        is_clear = all(
            abs(math.log10(x / a)) > 0.5 or abs(math.log10(y / b)) > 0.12 for a, b in taken.values()
        )
        if is_clear and demand.label not in taken and len(taken) < _MOST_LABELS:
            taken[demand.label] = x, y
            words = printable(demand.label[:_LONGEST_LABEL])
            axes.annotate(words, (x, y), xytext=(7, -7), textcoords="offset points", size=8, color=_OURS)


def _intensity(demand: Demand) -> float:
    return demand.operations / demand.moved_bytes


def _peak(machine: RivalMachine, demands: Sequence[Demand]) -> float:
    return max(map(machine.operations_per_second, demands))


def _title(contest: Contest) -> str:
    run = contest.run
    names = " x ".join(each["name"] for each in run.get("operands", [run["workload"]]))
    name = "A session" if "session" in run else printable(names[: 2 * _LONGEST_LABEL])
    return f"{name} on {run['grid']['rows']}x{run['grid']['columns']} DPEs, beside each rival's best case"
