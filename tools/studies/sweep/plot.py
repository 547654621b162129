"""The picture of a sweep: each front from two sides, and what its points spend their cycles on."""

import math
from collections import defaultdict
from collections.abc import Sequence
from pathlib import Path
from typing import Any

from diamond_sim.tools.host.errors import UsageError
from diamond_sim.tools.host.plotting import check_plot_path, plain_log_axis, saved_figure
from diamond_sim.tools.studies.sweep.limits import Limit, within
from diamond_sim.tools.studies.sweep.pareto import (
    contends,
    contests,
    costs,
    front_of,
    hardware_keys,
    why_barred,
    without_ties,
)
from diamond_sim.tools.studies.sweep.rows import Row, setting_text
from diamond_sim.tools.studies.sweep.space import EVOLUTION, Space

MOST_FRONTS = 24
_MOST_BARS = 24
_LONGEST_LABEL = 60
_FRONT_COLOUR = "#C85200"
_BEATEN = "beaten"
_FRONT = "Pareto front over cycles, energy and area"
_DOUBTFUL = "on the front if parts are free"
_DOTS: dict[str, dict[str, Any]] = {
    _BEATEN: {"facecolors": "none", "edgecolors": "0.55", "s": 18},
    _FRONT: {"color": _FRONT_COLOUR, "s": 26},
    _DOUBTFUL: {"facecolors": "none", "edgecolors": _FRONT_COLOUR, "marker": "D", "s": 22},
}
_BARRED_MARKERS = "x+1234|_"
_SIDES = {"area": ("area_um2", 1e-6, "mm²"), "energy": ("energy_joules", 1e6, "µJ")}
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
    fronts = workloads * math.prod(len(space.varied[key]) for key in EVOLUTION if key in space.varied)
    if fronts > MOST_FRONTS:
        raise UsageError(f"--plot draws at most {MOST_FRONTS} Pareto fronts, and this sweep has {fronts:,}")


def draw_fronts(path: Path, rows: Sequence[Row], varied: Sequence[str], limits: Sequence[Limit]) -> None:
    groups = contests([row for row in rows if row["status"] == "ok"], varied)
    with saved_figure(path, 11, 5.2 * len(groups) or 1) as figure:
        if not groups:
            figure.text(0.5, 0.5, "Every point failed.", ha="center")
            return
        panels = figure.subfigures(len(groups), 1, squeeze=False)[:, 0]
        for panel, (title, rivals) in zip(panels, groups, strict=True):
            panel.suptitle(_shortened(title) + within(limits), fontweight="bold")
            _draw_contest(panel, rivals, hardware_keys(varied), limits)


def _draw_contest(panel: Any, rows: list[Row], keys: list[str], limits: Sequence[Limit]) -> None:
    axes = panel.subplot_mosaic([["area", "bars"], ["energy", "bars"]], width_ratios=[1, 1.1])
    axes["energy"].sharex(axes["area"])
    if len(rows) <= _MOST_BARS:
        numbered, title = rows, "The points that passed"
    elif not (front := front_of(rows)):
        numbered, title = _spread(sorted(rows, key=costs), _MOST_BARS), "Some of the points"
    else:
        numbered = front if len(front) <= _MOST_BARS else _spread(without_ties(front), _MOST_BARS)
        title = "The Pareto front" if len(numbered) == len(front) else f"{len(numbered)} points of the front"
    for name, (column, scale, unit) in _SIDES.items():
        for limit in limits:
            if limit.column == column:
                _limit_line(axes[name], limit, scale, [row[column] for row in rows])
        _scatter(axes[name], rows, numbered, column, scale, f"{name} ({unit})")
    axes["area"].legend(loc="lower left", bbox_to_anchor=(0, 1), ncols=2, borderaxespad=0)
    axes["energy"].set_xlabel("cycles")
    _bars(axes["bars"], numbered, keys)
    axes["bars"].set_title(
        f"{title}, by {_shortened(', '.join(keys))}" if keys else title, loc="right", size=9
    )


def _kind(row: Row) -> str:
    if not contends(row):
        return why_barred(row)
    if not row["pareto"]:
        return _BEATEN
    return _DOUBTFUL if row["doubtful_limits"] else _FRONT


def _limit_line(axes: Any, limit: Limit, scale: float, figures: Sequence[float]) -> None:
    """A limit far from every point would squeeze them into a line."""
    if min(figures) / 3 <= limit.most <= 3 * max(figures):
        axes.axhline(limit.most * scale, color="0.35", linestyle="--", linewidth=0.8)


def _scatter(axes: Any, rows: list[Row], numbered: list[Row], column: str, scale: float, name: str) -> None:
    def place(row: Row) -> tuple[float, float]:
        return row["cycles"], row[column] * scale

    kinds = defaultdict(list)
    for row in rows:
        kinds[_kind(row)].append(place(row))
    for number, kind in enumerate(sorted(kinds.keys() - _DOTS.keys())):
        marker = _BARRED_MARKERS[number % len(_BARRED_MARKERS)]
        axes.scatter(*zip(*kinds[kind], strict=True), label=kind, marker=marker, color="#5F9ED1", s=22, lw=1)
    for kind, style in _DOTS.items():
        if kind in kinds:
            axes.scatter(*zip(*kinds[kind], strict=True), label=kind, **style)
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
    labels = [_shortened(", ".join(setting_text(row, key) for key in keys)) for row in rows]
    axes.set_yticks(places, [f"{text}  ({number})" for number, text in enumerate(labels, start=1)])
    for place, row, tick in zip(places, rows, axes.get_yticklabels(), strict=True):
        if row["pareto"]:
            tick.set(color=_FRONT_COLOUR, fontweight="bold")
        remark = f"{row['cycles']:,}" + _REMARKS.get(row["bound_by"], ", memory-bound")
        if not contends(row):
            remark = f"{row['cycles']:,}, {why_barred(row)}"
        axes.annotate(
            remark, (ends[place], place), xytext=(3, 0), textcoords="offset points", va="center", size=7
        )
    axes.set_xlim(0, 1.4 * max(*ends, 1))
    axes.set_ylim(max(len(rows), 6) - 0.4, -0.6)
    _fit_axis(axes.xaxis, axes.set_xscale, [0, *ends])
    axes.set_xlabel("cycles, by cause")
    axes.legend(loc="upper center", bbox_to_anchor=(0.5, -0.1), ncols=4, columnspacing=1, handlelength=1)


def _spread(rows: list[Row], most: int) -> list[Row]:
    """At even steps, with the first and the last."""
    if len(rows) <= most:
        return rows
    return [rows[round(step * (len(rows) - 1) / (most - 1))] for step in range(most)]


def _shortened(text: str) -> str:
    half = _LONGEST_LABEL // 2
    return text if len(text) <= _LONGEST_LABEL else f"{text[:half]}…{text[-half:]}"
