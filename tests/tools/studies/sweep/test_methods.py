"""Sweeps of a state, which the accelerator evolves wholly or in part."""

from pathlib import Path

import pytest

import diamond_sim
from diamond_sim import Config
from diamond_sim.tools.studies.sweep import run

pytestmark = pytest.mark.usefixtures("tasks")
SWEEP = ("sweep", "tfim-4", "--state", "3", "--out", "table.csv")


@pytest.fixture(autouse=True)
def too_large_to_square(monkeypatch):
    monkeypatch.setattr("diamond_sim.tools.evolution.powers.plan.SQUARING_LIMIT", 0)


def test_a_point_that_the_host_steps_says_so_and_stays_off_the_front(cli):
    flags = (*SWEEP, "--time", "2", "--vary", "method=auto,powers,vector")
    auto, powers, vector = cli(*flags, "--json").json["rows"]
    assert auto == vector | {"method": "auto"}
    assert (vector["method_used"], vector["host_steps"], vector["pareto"]) == ("vector", 0, True)
    assert (powers["status"], powers["method_used"], powers["pareto"]) == ("ok", "stepped", False)
    steps = diamond_sim.evolve("tfim-4", 2, state=3, method="powers").report["evolution"]["steps"]
    printed = cli(*flags).out
    assert powers["host_steps"] == steps and f"the host steps {steps} times" in printed
    assert printed.count("partial cost") == 1


def test_a_pipeline_keeps_the_powers_as_in_a_run():
    rows = diamond_sim.sweep("maxcut-4", {"pipeline": [False, True]}, time=3, state=1)
    assert [row["method_used"] for row in rows] == ["vector", "stepped"]
    for row in rows:
        report = diamond_sim.evolve("maxcut-4", 3, Config(pipeline=row["pipeline"]), state=1).report
        assert row["cycles"] == report["cycles"]["total"]
    _, refused = diamond_sim.sweep("maxcut-4", {"pipeline": [False, True]}, time=3, state=["1", "2"])
    assert "cannot go with pipeline=True" in refused["error"]


def test_a_stored_row_that_hid_the_host_s_steps_is_computed_again(cli, monkeypatch, tasks):
    flags, all_columns = (*SWEEP, "--vary", "time=0.01,2", "--json"), run.columns
    fresh = cli(*flags).json["rows"]
    Path("table.csv").unlink()
    with monkeypatch.context() as older:
        later = ("method", "method_used", "host_steps", "vector_products")
        older.setattr(run, "columns", lambda varied: [c for c in all_columns(varied) if c not in later])
        older.setattr(run.pareto, "contests", lambda *_: [])
        assert cli(*flags, "--method", "powers").json["rows"][1]["cycles"] != fresh[1]["cycles"]
    tasks.clear()
    assert cli(*flags).json["rows"] == [fresh[0] | {"method_used": None}, fresh[1]]
    assert tasks == ["Evaluate", "Retiming"]


def test_a_series_costs_what_it_does_in_a_run(cli):
    flags = ("tfim-4", "--state", "3", "--time", "40", "--points", "3", "--json")
    assert cli("sweep", *flags).json["rows"][0]["cycles"] == cli("run", *flags).json["cycles"]["total"]


def test_other_states_are_another_experiment(cli):
    cli(*SWEEP, "--state", "5")
    assert "another matrix or --state" in cli(*SWEEP, "--state", "6").refusal()
