"""Sweeps of jobs in windows, held against single runs."""

from pathlib import Path

import pytest

import diamond_sim
from diamond_sim.tools.studies.sweep.rows import results_of

pytestmark = pytest.mark.usefixtures("tasks")

QUENCH = {"time": 0.5, "state": "neel"}
GRIDS = ["2x2", "2x8", "4x8"]


def assert_as_in_runs(rows, workload, varied, config, **job):
    for row in rows:
        own = config.with_settings({key: row[key.replace("bytes", "capacity")] for key in varied})
        expected = results_of(diamond_sim.evolve(workload, config=own, **job).report)
        assert {column: row[column] for column in expected} == expected


def test_points_that_differ_in_hardware_alone_share_one_check(tasks):
    vary = {"window": [3, 4], "grid": GRIDS[1:]}
    rows = diamond_sim.sweep("heisenberg-6", vary, **QUENCH)
    assert sorted(tasks) == ["Cost"] * 4 + ["FullRun"] * 2
    assert [row["window_used"] for row in rows] == [3, 3, 4, 4]
    assert_as_in_runs(rows, "heisenberg-6", vary, diamond_sim.Config(), **QUENCH)


@pytest.mark.slow
def test_the_hardware_decides_which_gates_fuse_and_each_row_has_its_own_error(tasks):
    job, config = QUENCH | {"method": "trotter", "steps": 2}, diamond_sim.Config(diagonals="xor")
    rows = diamond_sim.sweep("heisenberg-5", {"grid": GRIDS}, config, **job)
    assert rows[0]["vector_products"] > rows[1]["vector_products"] and rows[0]["trotter_error"] > 1e-3
    assert_as_in_runs(rows, "heisenberg-5", ["grid"], config, **job)


@pytest.mark.parametrize(
    ("workload", "vary"),
    [
        ("X0 X1 X2 + 0.5 Z1", {"grid": GRIDS[:2]}),
        ("Z0 Z1 + 0.5 Z1 Z2", {"pipeline": [False, True], "window": ["off", "auto"]}),
        ("X0 X1 X2 X3 X4 + Z5", {"accumulator_bytes": [64], "grid": ["1x2"]}),
    ],
)
@pytest.mark.slow
def test_a_point_that_cannot_be_costed_in_windows_is_as_in_a_run(workload, vary):
    config = diamond_sim.Config(window="auto")
    rows = diamond_sim.sweep(workload, vary, config, **QUENCH)
    assert not rows[0]["window_used"]
    assert_as_in_runs(rows, workload, vary, config, **QUENCH)


def test_without_values_no_matrix_is_built_and_the_table_resumes(cli, tasks):
    command = ("sweep", "heisenberg-32", "--state", "neel", "--time", 0.1, "--window", 8, "--no-values")
    command += ("--vary", "grid=8x8,16x8", "--out", "table.csv", "--json")
    outcome, table = cli(*command), Path("table.csv").read_bytes()
    assert outcome.status == 0 and tasks == ["Cost"] * 2
    assert [(row["check_error"], row["useful_multiplies"]) for row in outcome.json["rows"]] == [
        (None, None)
    ] * 2
    assert cli(*command).json["resumed"] == 2 and Path("table.csv").read_bytes() == table
    assert (
        "another matrix or --state"
        in cli(*("plus" if word == "neel" else word for word in command)).refusal()
    )
    assert (
        "holds results for values false"
        in cli(*(word for word in command if word != "--no-values")).refusal()
    )


def test_a_table_without_windows_can_gain_them_and_lose_them(cli):
    command = ("sweep", "heisenberg-4", "--state", "neel", "--out", "table.csv", "--json", "--vary")
    resumed = [cli(*command, f"window={each}").json["resumed"] for each in ("off", "off,3", "off")]
    assert resumed == [0, 1, 1]


def test_no_values_outside_windows_is_refused(cli):
    assert "works only in windows" in cli("sweep", "tfim-4", "--no-values").refusal()


def test_a_suite_can_mix_jobs_with_and_without_values():
    large = {"workload": "tfim-30", "state": "plus", "time": 0.1, "window": 8, "values": False}
    design, first, second = diamond_sim.sweep(suite={"large": large, "small": {"workload": "tfim-3"}})
    assert design["pareto"] and first["check_error"] is None and second["check_error"] > 0
