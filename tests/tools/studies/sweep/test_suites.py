"""Sweeps over a suite, held against single runs."""

import math
from pathlib import Path

import pytest

import diamond_sim

pytestmark = pytest.mark.usefixtures("tasks")

SUITE = """
[quench]
workload = "heisenberg-4"
state = "0101"
time = 2
method = "vector"

["powers $x$"]
workload = "model.txt"
products = 2
diagonals = "xor"
"""
GRIDS = ("1x2", "2x4", "8x8")
SWEEP = ("sweep", "--suite", "jobs/suite.toml", "--vary", f"grid={','.join(GRIDS)}")


@pytest.fixture(autouse=True)
def suite(in_an_empty_folder):
    Path("jobs").mkdir()
    Path("jobs/model.txt").write_text("1.0 X0 X1\n0.5 Z1 Z2\n0.25 X2\n")
    (path := Path("jobs/suite.toml")).write_text(SUITE)
    return path


def alone(grid):
    config = diamond_sim.Config(grid=grid)
    quench = diamond_sim.evolve("heisenberg-4", 2, config, state="0101", method="vector")
    powers = diamond_sim.evolve(
        "jobs/model.txt", None, config.with_settings({"diagonals": "xor"}), products=2
    )
    return quench.report, powers.report


@pytest.mark.slow
def test_a_design_has_the_geometric_mean_of_its_jobs_and_there_is_one_front(cli):
    rows = cli(*SWEEP, "--json", "--plot", "front.svg").json["rows"]
    assert [row["jobs"] for row in rows] == [2] * 3 + [None] * 6
    for design, grid in zip(rows, GRIDS, strict=False):
        first, second = alone(grid)
        assert design["cycles"] == round(math.sqrt(first["cycles"]["total"] * second["cycles"]["total"]))
        joules = math.sqrt(first["energy"]["total"] * second["energy"]["total"])
        assert design["energy_joules"] == pytest.approx(joules, rel=1e-9, abs=0)
        assert design["area_um2"] == max(first["area"]["total"], second["area"]["total"])
    assert rows[0]["pareto"] and not any(row["pareto"] for row in rows[3:])
    assert cli(*SWEEP).out.count("designs on the Pareto front") == 1
    assert Path("front.svg").read_text().count("geometric mean of 2 jobs") == 1
    assert diamond_sim.sweep(vary={"grid": GRIDS}, suite="jobs/suite.toml") == rows


@pytest.mark.slow
def test_a_design_is_past_a_limit_if_one_job_is(cli):
    low, high = sorted(report["energy"]["total"] for report in alone("2x4"))
    limit = ("--limit", f"energy={(math.sqrt(low * high) + high) / 2 * 1e12:f}pJ")
    design = cli(*SWEEP, *limit, "--json").json["rows"][1]
    assert (design["past_limits"], design["pareto"]) == ("energy", False)
    assert "in some job" in cli(*SWEEP, *limit).out


def test_a_design_fails_if_one_job_does():
    jobs = {"flips": {"workload": "tfim-3"}, "cut": {"workload": "Z0 Z1 + Z1 Z2"}}
    plain, pipelined, *_ = diamond_sim.sweep(vary={"pipeline": [False, True]}, suite=jobs)
    assert plain["pareto"] and not pipelined["pareto"]
    assert pipelined["error"].startswith("flips: the pipeline needs a diagonal")


def test_it_resumes_and_a_changed_job_alone_runs_again(cli, suite):
    cli(*SWEEP, "--out", "table.csv")
    first = Path("table.csv").read_bytes()
    assert cli(*SWEEP, "--out", "table.csv", "--json").json["resumed"] == 6
    assert Path("table.csv").read_bytes() == first
    suite.write_text(SUITE.replace("time = 2", "time = 1"))
    changed = cli(*SWEEP, "--out", "table.csv", "--json").json
    assert changed["resumed"] == 3 and changed["rows"] == cli(*SWEEP, "--json").json["rows"]


@pytest.mark.parametrize(
    ("text", "words"),
    [
        ("# nothing", "suite.toml: it has no job"),
        ('workload = "tfim-3"', "'workload' is no job"),
        ('[[job]]\nworkload = "tfim-3"', "'job' is no job"),
        ("[a]\ntime = 1", "job 'a': it has no workload"),
        ('[a]\nworkload = "tfim-3"\ntme = 1', "job 'a': unknown setting 'tme'; the nearest is 'time'"),
        ('[a]\nworkload = "tfim-3"\ngrid = "2x2"', "a job sets no hardware"),
        ('[a]\nworkload = "tfim-3"\nsteps = -1', "job 'a': steps must be"),
        ('[a]\nworkload = "tfim-3"\nmethod = "vector"', "job 'a': --method vector needs a --state"),
        ('[a]\nworkload = "tfim-3"\nstate = "01010"', "job 'a': "),
        ('[a]\nworkload = "absent.txt"', "job 'a': "),
        ('[a]\nworkload = "tfim-3"\nqubits = "many"', "job 'a': "),
        ('[a]\nworkload = "tfim-3"\ntol = 0.1', "job 'a': it sets tol, which is varied too"),
        ("[a", "not valid TOML"),
    ],
)
def test_a_bad_suite_gets_one_message(cli, suite, text, words):
    suite.write_text(text)
    assert words in cli(*SWEEP, "--vary", "tol=0.01").refusal()


def test_a_suite_takes_the_place_of_workloads(cli):
    assert "either it or workloads" in cli("sweep", "tfim-3", *SWEEP[1:]).refusal()
    assert "at least one workload, or --suite" in cli("sweep").refusal()
