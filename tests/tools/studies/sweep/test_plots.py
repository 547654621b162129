from contextlib import contextmanager
from pathlib import Path

import pytest

import diamond_sim
from diamond_sim.tools.host import plotting
from diamond_sim.tools.studies.sweep import plot

pytestmark = pytest.mark.usefixtures("tasks")


@pytest.fixture
def figures(monkeypatch):
    drawn = []

    @contextmanager
    def keep(*arguments):
        with plotting.saved_figure(*arguments) as figure:
            drawn.append(figure)
            yield figure

    monkeypatch.setattr(plot, "saved_figure", keep)
    return drawn


def test_the_plot_shows_the_rows(figures):
    vary = {"grid": ["1x1", "2x2", "8x8"], "dram_bandwidth": [1, None]}
    rows = diamond_sim.sweep({r"$\broken{$ 漢": "tfim-4", "gone": "gone.txt"}, vary, plot="front.png")[:6]
    assert Path("front.png").read_bytes().startswith(b"\x89PNG")
    [panel] = figures[0].subfigs
    axes = {axes.get_label(): axes for axes in panel.axes}
    for name, column, scale in (("area", "area_um2", 1e-6), ("energy", "energy_joules", 1e6)):
        for dots, on_front in zip(axes[name].collections, (False, True), strict=True):
            expected = [[row["cycles"], row[column] * scale] for row in rows if row["pareto"] is on_front]
            assert expected and dots.get_offsets().tolist() == expected
    bar_ends = [bar.get_x() + bar.get_width() for bar in axes["bars"].containers[-1]]
    assert bar_ends == [row["cycles"] for row in rows]


def test_a_large_sweep_gets_bars_for_its_front_only(figures, monkeypatch):
    monkeypatch.setattr(plot, "_MOST_BARS", 2)
    rows = diamond_sim.sweep("tfim-4", {"grid": ["1x1", "2x2", "3x3", "4x4"]}, plot="front.svg")
    assert all(row["pareto"] for row in rows)
    [bars] = [axes for axes in figures[0].axes if axes.get_label() == "bars"]
    assert [label.get_text() for label in bars.get_yticklabels()] == ["4x4  (1)", "1x1  (2)"]


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize("arguments", [["gone.txt"], ["tfim-3", "--products", "0"]])
def test_no_point_and_no_cycles_still_give_a_plot(cli, arguments):
    assert cli("sweep", *arguments, "--plot", "front.PDF").err == ""
    assert Path("front.PDF").read_bytes().startswith(b"%PDF")


@pytest.mark.parametrize("most_bars", [1, 24])
def test_the_plot_marks_the_points_past_each_limit(figures, monkeypatch, most_bars):
    monkeypatch.setattr(plot, "_MOST_BARS", most_bars + 1)
    limits = {"area": "0.1mm2", "sram": "1kB"}
    rows = diamond_sim.sweep("tfim-4", {"grid": ["1x1", "2x2", "4x4"]}, limits=limits, plot="front.svg")
    [area] = [axes for axes in figures[0].axes if axes.get_label() == "area"]
    assert {dots.get_label(): dots.get_offsets()[:, 0].tolist() for dots in area.collections} == {
        "past sram": [rows[0]["cycles"], rows[1]["cycles"]],
        "past area, sram": [rows[2]["cycles"]],
    }
    assert area.lines[0].get_ydata()[0] == pytest.approx(0.1)
