"""The evaluation's plots. The paper's figures are always black."""

from collections.abc import Callable, Iterable, Sequence
from pathlib import Path
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.ticker import PercentFormatter

from diamond_sim.components.baselines.designs import DESIGNS
from diamond_sim.tools.host.plotting import plain_log_axis, saved_figure
from diamond_sim.tools.studies.paper import published
from diamond_sim.tools.studies.paper.evaluation import (
    LATENCIES,
    MACHINES,
    Evaluation,
    Run,
    share_of_published,
)
from diamond_sim.tools.studies.paper.published import Span
from diamond_sim.tools.studies.paper.scales import RATIO

_INCHES = (10, 4.6)
_FAMILY_COLOURS = dict(
    zip(
        published.FAMILIES,
        ("#882255", "#cc79a7", "#0072b2", "#d55e00", "#009e73", "#e69f00", "#56b4e9"),
        strict=True,
    )
)
_FAMILY_MARKERS = dict(zip(published.FAMILIES, "PXosD^v", strict=True))
_SIZE_LINES = {8: ":", 10: "-", 12: "--", 14: "-."}


def _workload_rows(axes: Axes, runs: Sequence[Run]) -> None:
    axes.set_yticks(range(len(runs)), [run.name for run in runs])
    axes.set_ylim(len(runs) - 0.5, -0.5)
    axes.grid(True)


def _ours(axes: Axes, figures: Sequence[float], label: str, is_second: bool = False) -> None:
    style: dict[str, Any] = {"color": "C1", "markerfacecolor": "none"} if is_second else {"color": "C0"}
    axes.plot(figures, range(len(figures)), "s" if is_second else "o", label=label, zorder=3, **style)


def _papers(axes: Axes, spans: Iterable[Span | None], label: str = "paper") -> None:
    # A gap in the data ends one row's line.
    points = [(end, row) for row, span in enumerate(spans) if span for end in (*span, np.nan)]
    axes.plot(*zip(*points, strict=True), "k|-", markersize=11, markeredgewidth=1.6, label=label)


def _legend(figure: Figure, axes: Axes, columns: int = 4) -> None:
    # Shorter handles would not tell dashes from dash-dots.
    figure.legend(
        *axes.get_legend_handles_labels(),
        loc="outside lower center",
        ncols=columns,
        handlelength=3.6,
        columnspacing=1.2,
    )


def _family_style(family: str) -> dict[str, Any]:
    return {"color": _FAMILY_COLOURS[family], "marker": _FAMILY_MARKERS[family], "markersize": 4}


def _growth(figure: Figure, evaluation: Evaluation) -> None:
    counts, savings = figure.subplots(1, 2, sharex=True)
    runs = [run for run in evaluation.runs.values() if not run.is_diagonal]
    for run in runs:
        style = _family_style(run.family) | {"linestyle": _SIZE_LINES[run.qubits], "label": run.name}
        diagonals = [matrix["diagonals"] for matrix in (run.report["workload"], *run.report["products"])]
        counts.plot(range(1, len(diagonals) + 1), diagonals, **style)
        savings.plot(range(2, len(diagonals) + 1), run.storage_savings, **style)
    for (name, product), count in published.DIAGONALS.items():
        counts.plot(product + 1, count, "k+", markersize=12, markeredgewidth=1.6, label=f"paper, {name}")
    counts.set(yscale="log", title="Non-zero diagonals")
    plain_log_axis(counts.yaxis)
    savings.set(ylim=(-0.02, 1.02), title="Storage saved against a dense matrix")
    savings.yaxis.set_major_formatter(PercentFormatter(1))
    highest = max(len(run.storage_savings) for run in runs) + 1
    for axes in (counts, savings):
        axes.set_xticks(range(1, highest + 1), ["H", *(f"H^{power}" for power in range(2, highest + 1))])
        axes.grid(True)
    _legend(figure, counts)


def _speedups(figure: Figure, evaluation: Evaluation) -> None:
    runs = list(evaluation.runs.values())
    panels = figure.subplots(1, len(DESIGNS), sharex=True, sharey=True)
    for axes, (key, design) in zip(panels, DESIGNS.items(), strict=True):
        _ours(axes, [run.grid_speedup(key) for run in runs], "on DIAMOND's grid cycles")
        on_total = [run.report["baselines"][key]["speedup"] for run in runs]
        _ours(axes, on_total, "on its total, with cache and DRAM", is_second=True)
        _papers(axes, (run.published_speedup(key) for run in runs), "paper, for the family")
        axes.set(xscale="log", title=f"Speed-up over {design.title}", xlabel="times")
        _workload_rows(axes, runs)
    plain_log_axis(panels[0].xaxis)
    _legend(figure, panels[0])


def _sensitivity(figure: Figure, evaluation: Evaluation) -> None:
    panels = figure.subplots(1, len(DESIGNS), sharey=True)
    places = [latency or 1 for latency in LATENCIES]
    for axes, (key, design) in zip(panels, DESIGNS.items(), strict=True):
        for runs, suffix, line in ((evaluation.runs, "", "-"), (evaluation.pipelined, ", pipelined", "--")):
            for family in dict.fromkeys(run.family for run in runs.values()):
                shares = [share_of_published(runs.values(), family, key, latency) for latency in LATENCIES]
                label = published.FAMILIES[family] + suffix
                axes.plot(places, shares, linestyle=line, label=label, **_family_style(family))
        axes.axhspan(1 / RATIO.near_within, RATIO.near_within, color="0.92", zorder=0, label="near")
        axes.axhline(1, color="k", linewidth=1, zorder=1, label="paper")
        axes.set_xticks(places, [str(latency or "default") for latency in LATENCIES])
        axes.set(yscale="log", title=f"Over {design.title}", xlabel="the baseline's memory latency, cycles")
    panels[0].set_ylabel("our speed-up on grid cycles ÷ the paper's")
    plain_log_axis(panels[0].yaxis)
    _legend(figure, panels[0], columns=6)


def _energy(figure: Figure, evaluation: Evaluation) -> None:
    runs, axes = list(evaluation.runs.values()), figure.subplots()
    _ours(axes, [run.energy_ratio for run in runs], "ours, by the paper's method")
    stated = (published.ENERGY_RATIOS.get(run.name) for run in runs)
    _papers(axes, (None if ratio is None else Span.of(ratio) for ratio in stated))
    axes.set(xscale="log", title="SIGMA's energy ÷ DIAMOND's", xlabel="times")
    plain_log_axis(axes.xaxis)
    _workload_rows(axes, runs)
    _legend(figure, axes)


def _storage(figure: Figure, evaluation: Evaluation) -> None:
    runs = list(evaluation.runs.values())
    stated = [s for run in runs for s in published.STORAGE_SAVINGS if run.family in s.families]
    first, last = figure.subplots(1, 2, sharex=True, sharey=True)
    for axes, word, index, spans in (
        (first, "first", 0, [saving.early for saving in stated]),
        (last, "last", -1, [saving.at_convergence for saving in stated]),
    ):
        _ours(axes, [run.storage_savings[index] for run in runs], "ours")
        _papers(axes, spans, "paper, for a group of families")
        axes.set_title(f"Storage saved on the {word} product")
        axes.xaxis.set_major_formatter(PercentFormatter(1))
        _workload_rows(axes, runs)
    _legend(figure, first)


def _cache(figure: Figure, evaluation: Evaluation) -> None:
    runs, axes = list(evaluation.runs.values()), figure.subplots()
    _ours(axes, [run.hit_rate for run in runs], "ours")
    _papers(axes, (run.published_hit_rate() for run in runs))
    axes.set(xlim=(0.5, 1.01), title="Hit rate of the 2x2 cache")
    axes.xaxis.set_major_formatter(PercentFormatter(1))
    _workload_rows(axes, runs)
    _legend(figure, axes)


def _ratio_axis(axes: Axes, title: str) -> None:
    axes.axvline(1, color="0.3", linewidth=0.8)
    axes.set(xscale="log", title=title)
    plain_log_axis(axes.xaxis)


def _buildable(figure: Figure, evaluation: Evaluation) -> None:
    speed, energy = figure.subplots(1, 2, sharey=True)
    rows = range(len(evaluation.buildable))
    for (key, design), marker, colour in zip(DESIGNS.items(), "os^", ("C0", "C1", "C3"), strict=True):
        fastest = [report["baselines"][key] for report in evaluation.buildable.values()]
        style: dict[str, Any] = {"color": colour, "markerfacecolor": "none", "label": design.title}
        speed.plot([size["speedup"] for size in fastest], rows, marker, **style)
        energy.plot([size["frugal"]["energy_ratio"] for size in fastest], rows, marker, **style)
    _ratio_axis(speed, "Cycles of its fastest size ÷ DIAMOND's")
    _ratio_axis(energy, "Energy of its most frugal size ÷ DIAMOND's")
    for axes in (speed, energy):
        _workload_rows(axes, list(evaluation.runs.values()))
    figure.suptitle("The buildable preset under --fair: DIAMOND wins to the right of 1")
    _legend(figure, speed)


def _xor(figure: Figure, evaluation: Evaluation) -> None:
    panels = figure.subplots(1, 2, sharey=True, sharex=True)
    for axes, preset in zip(panels, MACHINES, strict=True):
        pairs = [evaluation.by_cut(name, preset) for name in evaluation.runs]
        for key in ("grid", "total"):
            gains = [both["offset"]["cycles"][key] / both["xor"]["cycles"][key] for both in pairs]
            _ours(axes, gains, f"{key} cycles", is_second=key == "total")
        _workload_rows(axes, list(evaluation.runs.values()))
    for axes, title in zip(panels, MACHINES.values(), strict=True):
        _ratio_axis(axes, title)
    figure.suptitle("Cycles by offsets ÷ cycles by masks")
    _legend(figure, panels[0])


PLOTS: dict[str, Callable[[Figure, Evaluation], None]] = {
    "growth": _growth,
    "speedups": _speedups,
    "sensitivity": _sensitivity,
    "energy": _energy,
    "storage": _storage,
    "cache": _cache,
    "buildable": _buildable,
    "xor": _xor,
}


def write_plot(path: Path, name: str, evaluation: Evaluation) -> None:
    with saved_figure(path, *_INCHES) as figure:
        PLOTS[name](figure, evaluation)
