"""The warning before long work."""

import re
import warnings
from collections import Counter

import pytest

import diamond_sim
from diamond_sim import Config
from diamond_sim.components.schedule.geometry import GridShape
from diamond_sim.tools.cli.entry import INTERRUPTED
from diamond_sim.tools.evolution.powers import blocks
from diamond_sim.tools.evolution.request import Request
from diamond_sim.tools.evolution.run import simulate_evolution
from diamond_sim.tools.session import pace
from diamond_sim.tools.session.chip import Chip
from diamond_sim.tools.session.platform import Platform
from diamond_sim.workloads.loading import load_workload

slow = pytest.mark.slow


@pytest.fixture
def warning_of(cli, monkeypatch):
    """What a command has said by the time that it would start on its values or its passes."""

    def start(*_):
        raise KeyboardInterrupt

    monkeypatch.setattr(Chip, "execute", start)
    monkeypatch.setattr(blocks, "evaluate_in_blocks", start)

    def run(command):
        outcome = cli(*command.split())
        assert outcome.status == INTERRUPTED
        return outcome.err.removesuffix("diamond-sim: interrupted\n")

    return run


@pytest.mark.parametrize(
    ("command", "expected"),
    [
        ("run heisenberg-16 --grid 2x2 --line-bytes 64", "hours, above all for up to .* passes"),
        pytest.param("run heisenberg-18 --tile 8", "minutes, above all .* passes", marks=slow),
        ("run heisenberg-15 --preset buildable --tile 2", "passes"),
        ("run heisenberg-12 --level signal", "at the signal level; --level tlm"),
        ("run heisenberg-10 --time 1000 --state 341 --method vector --tile 2", "passes"),
        ("run heisenberg-16 --time 3000 --state 21845", "multiplies of non-zeros"),
        ("run tfim-14 --time 10 --state 0 --steps 1000000", "1,000,000 steps of the state on the host"),
        ("multiply heisenberg-15 heisenberg-15 --grid 1x1 --tile 1", "passes"),
        ("run heisenberg-12 --time 10 --state 0 --preset buildable", "With --method vector it .* seconds?"),
        ("run tfim-12 --time 1 --points 100000 " + "--state 0 " * 4, "400,004 checks against SciPy"),
    ],
)
def test_a_long_run_warns_once_before_it_starts(warning_of, command, expected):
    assert re.fullmatch(
        f"diamond-sim: warning: this run will take about .*{expected}.*\n", warning_of(command)
    )


@pytest.mark.parametrize(
    "flags",
    ["14 --tile 8", "15 --preset buildable", "8 --level signal", "14 --time 10 --state 5461", "8 --time 50"],
)
def test_a_quick_run_does_not(warning_of, flags):
    assert warning_of(f"run heisenberg-{flags}") == ""


@pytest.mark.parametrize("config", [Config(grid="2x3", tile=5), Config(grid="3x2", tile=4, diagonals="xor")])
def test_the_passes_foreseen_are_those_made_if_no_diagonal_cancels(config):
    products = []
    platform = Platform(config).watched(foresee=products.extend)
    report = simulate_evolution(load_workload("tfim-5"), Request(state=3, method="vector"), platform).report
    passes = pace.simulating(config, GridShape(*config.grid), Counter(products))[1]
    assert f"up to {sum(product['passes'] for product in report['products']):,} passes" in passes.purpose


@slow
def test_a_sweep_warns_of_its_points_together_and_names_the_slowest(monkeypatch):
    vary = {"grid": ["8x8", "1x1"], "line_bytes": [16, None]}
    with warnings.catch_warnings(action="error"):
        diamond_sim.sweep("tfim-3", vary, workers=1)
    monkeypatch.setattr(pace, "LONG_SECONDS", 0)
    with pytest.warns(RuntimeWarning, match="4 points will take .* is tfim-3 grid=1x1 line_bytes=16") as said:
        diamond_sim.sweep("tfim-3", vary, workers=1)
    assert len(said) == 1
