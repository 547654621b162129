"""The picture of a sweep: each front from two sides, and what its points spend their cycles on."""

import math
from collections.abc import Sequence
from pathlib import Path
from typing import Any

from diamond_sim.tools.evolution.request import STORED_FIELDS
from diamond_sim.tools.host.errors import UsageError
from diamond_sim.tools.host.plotting import check_plot_path, plain_log_axis, saved_figure
from diamond_sim.tools.studies.sweep.pareto import contests, front_of, hardware_keys, without_ties
from diamond_sim.tools.studies.sweep.rows import Row, setting_text
from diamond_sim.tools.studies.sweep.space import Space

MOST_FRONTS = 24
_MOST_BARS = 24
_LONGEST_LABEL = 60
_FRONT_COLOUR = "#C85200"
_REMARKS = {"grid": "", "stalls": ", stall-bound"}
_CAUSES = {
    "cycles_grid": ("grid", "#006BA4"),
    "cycles_stalls": ("stalls", "#FFBC79"),
    "cycles_cache": ("cache", "#A2C8EC"),
    "cycles_dram_latency": ("DRAM latency", "#595959"),
    "cycles_dram_bandwidth": ("DRAM bandwidth", "#FF800E"),
    "cycles_spills": ("spills", "#C85200"),
}


def check_plot(path: Path, workloads: int, space: Space) -> None:
    check_plot_path(path)
    fronts = workloads * math.prod(len(space.varied[key]) for key in STORED_FIELDS if key in space.varied)
    if fronts > MOST_FRONTS:
        raise UsageError(f"--plot draws at most {MOST_FRONTS} Pareto fronts, and this sweep has {fronts:,}")


def draw_fronts(path: Path, rows: Sequence[Row], varied: Sequence[str]) -> None:
    groups = contests([row for row in rows if row["status"] == "ok"], varied)
    with saved_figure(path, 11, 5.2 * len(groups) or 1) as figure:
        if not groups:
            figure.text(0.5, 0.5, "Every point failed.", ha="center")
            return
        panels = figure.subfigures(len(groups), 1, squeeze=False)[:, 0]
        for panel, (title, rivals) in zip(panels, groups, strict=True):
            panel.suptitle(_shortened(title), fontweight="bold")
            _draw_contest(panel, rivals, hardware_keys(varied))


def _draw_contest(panel: Any, rows: list[Row], keys: list[str]) -> None:
    axes = panel.subplot_mosaic([["area", "bars"], ["energy", "bars"]], width_ratios=[1, 1.1])
    axes["energy"].sharex(axes["area"])
    if len(rows) <= _MOST_BARS:
        numbered, title = rows, "The points that passed"
    else:
        front = front_of(rows)
        numbered = front if len(front) <= _MOST_BARS else _spread(without_ties(front), _MOST_BARS)
        title = "The Pareto front" if len(numbered) == len(front) else f"{len(numbered)} points of the front"
    _scatter(axes["area"], rows, numbered, "area_um2", 1e-6, "area (mm²)")
    _scatter(axes["energy"], rows, numbered, "energy_joules", 1e6, "energy (µJ)")
    axes["area"].legend(loc="lower left", bbox_to_anchor=(0, 1), ncols=2, borderaxespad=0)
    axes["energy"].set_xlabel("cycles")
    _bars(axes["bars"], numbered, keys)
    axes["bars"].set_title(
        f"{title}, by {_shortened(', '.join(keys))}" if keys else title, loc="right", size=9
    )


def _scatter(axes: Any, rows: list[Row], numbered: list[Row], column: str, scale: float, name: str) -> None:
    def place(row: Row) -> tuple[float, float]:
        return row["cycles"], row[column] * scale

    for on_front, style in (
        (False, {"label": "beaten", "facecolors": "none", "edgecolors": "0.55", "s": 18}),
        (True, {"label": "Pareto front over cycles, energy and area", "color": _FRONT_COLOUR, "s": 26}),
    ):
        places = [place(row) for row in rows if row["pareto"] is on_front]
        axes.scatter([x for x, _ in places], [y for _, y in places], **style)
    axes.set_ylabel(name)
    axes.grid()
    axes.margins(0.08, 0.14)
    across, up = zip(*map(place, rows), strict=True)
    _fit_axis(axes.xaxis, axes.set_xscale, across)
    _fit_axis(axes.yaxis, axes.set_yscale, up)
    _number(axes, [place(row) for row in numbered])


def _fit_axis(axis: Any, set_scale: Any, values: Sequence[float]) -> None:
    from matplotlib.ticker import EngFormatter, MaxNLocator

    if 0 < 10 * min(values) < max(values):
        set_scale("log")
        axis.axes.autoscale_view()
        plain_log_axis(axis)
    elif axis.axis_name == "x":
        axis.set_major_locator(MaxNLocator(6, integer=True))
        axis.set_major_formatter(EngFormatter(sep=""))
    else:
        axis.get_major_formatter().set_useOffset(False)


def _number(axes: Any, places: list[tuple[float, float]]) -> None:
    """Number the points as the bars are. Points too close to tell apart share a label."""
    axes.autoscale_view()
    to_fractions = axes.transScale + axes.transLimits
    clusters: list[tuple[Any, tuple[float, float], list[int]]] = []
    for number, place in enumerate(places, start=1):
        spot = to_fractions.transform(place)
        for other, _, numbers in clusters:
            if abs(spot[0] - other[0]) < 0.04 and abs(spot[1] - other[1]) < 0.07:
                numbers.append(number)
                break
        else:
            clusters.append((spot, place, [number]))
    for _, place, numbers in clusters:
        axes.annotate(_runs(numbers), place, xytext=(0, 5), textcoords="offset points", ha="center", size=7)


def _runs(numbers: list[int]) -> str:
    """Such as 1-3,7."""
    firsts = [number for number in numbers if number - 1 not in numbers]
    lasts = [number for number in numbers if number + 1 not in numbers]
    return ",".join(str(a) if a == b else f"{a}-{b}" for a, b in zip(firsts, lasts, strict=True))


def _bars(axes: Any, rows: list[Row], keys: list[str]) -> None:
    places, ends = range(len(rows)), [0.0] * len(rows)
    for column, (name, colour) in _CAUSES.items():
        lengths = [float(row[column]) for row in rows]
        if column in ("cycles_stalls", "cycles_spills") and not any(lengths):  # The paper's machine has none.
            continue
        axes.barh(places, lengths, 0.7, left=ends, color=colour, label=name)
        ends = [end + length for end, length in zip(ends, lengths, strict=True)]
    labels = [_shortened(", ".join(setting_text(row[key]) for key in keys)) for row in rows]
    axes.set_yticks(places, [f"{text}  ({number})" for number, text in enumerate(labels, start=1)])
    for place, row, tick in zip(places, rows, axes.get_yticklabels(), strict=True):
        if row["pareto"]:
            tick.set(color=_FRONT_COLOUR, fontweight="bold")
        remark = f"{row['cycles']:,}" + _REMARKS.get(row["bound_by"], ", memory-bound")
        axes.annotate(
            remark, (ends[place], place), xytext=(3, 0), textcoords="offset points", va="center", size=7
        )
    axes.set_xlim(0, 1.4 * max(*ends, 1))
    axes.set_ylim(max(len(rows), 6) - 0.4, -0.6)
    _fit_axis(axes.xaxis, axes.set_xscale, [0, *ends])
    axes.set_xlabel("cycles, by cause")
    axes.legend(loc="upper center", bbox_to_anchor=(0.5, -0.1), ncols=5, columnspacing=1, handlelength=1)


def _spread(rows: list[Row], most: int) -> list[Row]:
    """At even steps, with the first and the last."""
    if len(rows) <= most:
        return rows
    return [rows[round(step * (len(rows) - 1) / (most - 1))] for step in range(most)]


def _shortened(text: str) -> str:
    half = _LONGEST_LABEL // 2
    return text if len(text) <= _LONGEST_LABEL else f"{text[:half]}…{text[-half:]}"
