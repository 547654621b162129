"""A report's series as a table and as a plot."""

from pathlib import Path
from typing import Any

import numpy as np

from diamond_sim.tools.evolution.request import RESERVED_NAMES
from diamond_sim.tools.host.csv_files import write_csv
from diamond_sim.tools.host.plotting import saved_figure
from diamond_sim.tools.host.terminal import printable

_MOST_PANELS = 6
_MOST_LEGEND_ENTRIES = 24
_MOST_MARKED_TIMES = 60
_LONGEST_LABEL = 40
_DASHES = ("-", "--", ":", "-.")
_COLOURS = 10


def write_table(path: Path, series: dict[str, list[Any]]) -> None:
    """Write a CSV with a row for each time, or for each time of each state in turn."""
    if not isinstance(first := series["norm"][0], list):
        write_csv(path, list(series), zip(*series.values(), strict=True))
        return
    rows = (
        [time, state, *(entry[state] for entry in entries)]
        for state in range(len(first))
        for time, *entries in zip(*series.values(), strict=True)
    )
    write_csv(path, ["time", "state", *list(series)[1:]], rows)


def draw(path: Path, title: str, series: dict[str, list[Any]]) -> None:
    """A panel for each observable, or one for all of many. Then the return probability, and the drift."""
    times = np.array(series["time"])
    order = np.argsort(times, kind="stable")
    curves = {name: np.array(values, float).reshape(len(times), -1)[order] for name, values in series.items()}
    observed = {name: values for name, values in curves.items() if name not in RESERVED_NAMES}
    panels = [(name, {"": values}) for name, values in observed.items()]
    if len(panels) > _MOST_PANELS:
        panels = [("expectation value", observed)]
    start = int(np.abs(times[order]).argmin())
    panels.append(("return probability", {"": curves["return_probability"]}))
    panels.append(("drift", {name: curves[name] - curves[name][start] for name in ("norm", "energy")}))
    heights = [2.0] * (len(panels) - 1) + [1.1]
    with saved_figure(path, 7.5, 0.6 + 0.9 * sum(heights)) as figure:
        all_axes = figure.subplots(len(panels), sharex=True, height_ratios=heights)
        for axes, (label, lines) in zip(all_axes, panels, strict=True):
            _draw_panel(axes, times[order], lines)
            axes.set_ylabel(_short(label))
        all_axes[0].set_title(printable(title)[-2 * _LONGEST_LABEL :], loc="left")
        all_axes[-1].set_xlabel("time")


def _draw_panel(axes: Any, times: np.ndarray, lines: dict[str, np.ndarray]) -> None:
    """A state has the same colour in every panel."""
    labels, marker = [], "." if len(times) <= _MOST_MARKED_TIMES else ""
    for number, (name, values) in enumerate(lines.items()):
        several = values.shape[1] > 1
        for state, curve in enumerate(values.T):
            colour, dashes = (state, number) if several else (number, number // _COLOURS)
            style = _DASHES[dashes % len(_DASHES)]
            axes.plot(
                times, curve, style, color=f"C{colour % _COLOURS}", marker=marker, markersize=4, linewidth=1.2
            )
            labels.append(", ".join(filter(None, [_short(name), f"state {state}" if several else ""])))
    axes.grid()
    if 1 < len(labels) <= _MOST_LEGEND_ENTRIES:
        # Given with their lines, labels that start with _ are drawn like any other.
        axes.legend(
            axes.lines,
            labels,
            loc="upper left",
            bbox_to_anchor=(1, 1),
            ncols=1 + (len(labels) - 1) // 8,
            fontsize=7,
        )


def _short(name: str) -> str:
    text = printable(name)
    return text if len(text) <= _LONGEST_LABEL else text[: _LONGEST_LABEL - 1] + "…"
