"""What a sweep's rows say, against single runs."""

import io
import json
from pathlib import Path

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

import diamond_sim
from diamond_sim import Config
from diamond_sim.components.config import hardware
from diamond_sim.tools.session.session import ChipSession
from diamond_sim.tools.studies.sweep import pareto
from diamond_sim.tools.studies.sweep import tasks as sweep_tasks

pytestmark = pytest.mark.usefixtures("tasks")


def assert_is_the_run(row, report):
    assert row["status"] == "ok"
    assert (row["cycles"], row["seconds"]) == (report["cycles"]["total"], report["seconds"])
    assert (row["energy_joules"], row["area_um2"]) == (report["energy"]["total"], report["area"]["total"])
    assert row["activity_energy_joules"] == report["energy"]["activity"]["total"]
    bank = {
        "count": row["accumulators"],
        "bytes": row["accumulator_bytes"],
        "fan_in": row["accumulator_fan_in"],
    }
    assert bank == {key: report["accumulators"][key] for key in ("count", "bytes", "fan_in")}
    assert {cause: row[f"cycles_{cause}"] for cause in report["causes"]} == report["causes"]
    assert {"total": row["multiplies"], "useful": row["useful_multiplies"]} == report["multiplies"]
    assert (row["bound_by"], row["dram_bytes"]) == (report["bound_by"], report["dram"]["bytes"])
    assert {"rows": row["grid_rows"], "columns": row["grid_columns"]} == report["grid"]
    assert (row["sram_bytes"], row["cut"]) == (report["sram"]["total"], report["workload"]["cut"])
    assert (row["spills"], row["hidden_cycles"]) == (
        report["accumulators"]["spills"],
        report["cycles"]["hidden"],
    )
    assert row["floor_cycles"] == report["cycles"]["floor"]
    assert row["check_error"] == pytest.approx(report["check"]["error"], rel=0.06, abs=1e-12)


@pytest.mark.parametrize(
    ("workload", "vary", "request_"),
    [
        (
            "heisenberg-6",
            {"grid": ["2x3", "auto"], "cache": ["1x1", "4x4"], "dram_bandwidth": [0.7, None]},
            {},
        ),
        ("tfim-5", {"line_bytes": [256, "auto"], "order": ["up-up", "down-up"], "feed": ["aligned"]}, {}),
        ("tfim-3", {"dpe_budget": [4, 30], "tile": [5, "auto"], "clock_mhz": [250]}, {"time": 1.5}),
        ("maxcut-6", {"pipeline": [False, True], "grid": ["1x2", "auto"]}, {"state": 3}),
        ("maxcut-4", {"pipeline": [False, True]}, {"time": 3}),
        ("tfim-4", {"preset": ["buildable"], "grid": ["2x2"], "accumulator_bytes": [512]}, {}),
        (
            "heisenberg-4",
            {"preset": ["paper", "buildable"], "grid": ["1x2", "auto"], "cache": ["1x1", "8x8"]},
            {"state": [3, "0101"], "time": 2},
        ),
        ("tfim-4", {"diagonals": ["xor"], "tile": [4, None]}, {"state": 3, "method": "vector"}),
        ("tfim-3", {"grid": ["2x2"]}, {"products": 0}),
    ],
)
def test_each_row_is_what_a_run_of_that_point_reports(tasks, workload, vary, request_):
    rows = diamond_sim.sweep(workload, vary, **request_)
    assert tasks == ["Evaluate", *["Retiming"] * np.prod([len(values) for values in vary.values()])]
    for row in rows:
        settings = row | {"accumulator_bytes": row["accumulator_capacity"]}
        config = Config(**{key: settings[key] for key in vary})
        assert_is_the_run(row, diamond_sim.evolve(workload, config=config, **request_).report)


def test_values_are_computed_once_for_each_workload_and_evolution(tasks):
    vary = {"time": [-0.1, "auto"], "grid": ["2x2", "4x4", (4, 4)], "products": np.arange(1, 3)}
    rows = diamond_sim.sweep(["tfim-3", "tfim-4", "tfim-3"], vary)
    assert (tasks.count("Evaluate"), tasks.count("Retiming"), len(rows)) == (8, 16, 16)
    assert [rows[1][key] for key in ("workload", *vary)] == ["tfim-3", -0.1, "2x2", 2]
    assert_is_the_run(rows[1], diamond_sim.evolve("tfim-3", -0.1, Config(grid="2x2"), products=2).report)


def test_the_signal_level_runs_in_full_and_agrees(tasks):
    fast, stepped = diamond_sim.sweep("heisenberg-3", {"level": ["tlm", "signal"]}, Config(grid="2x2"))
    assert sorted(tasks) == ["Evaluate", "FullRun", "Retiming"]
    assert stepped == fast | {"level": "signal"}


def test_varied_values_go_on_top_of_flags_and_flags_on_top_of_the_config(cli):
    Path("base.toml").write_text('dpe_budget = 9\ncache = "1x1"\ntile = 4\n[costs]\ndram_byte_pj = 2\n')
    flags = ("--config", "base.toml", "--cache", "4x1", "--json")
    rows = cli("sweep", "tfim-4", *flags, "--vary", "grid=auto, 2X2", "--vary", "costs.multiplier-mw=3").json[
        "rows"
    ]
    assert [(row["grid"], row["dpe_budget"]) for row in rows] == [("auto", 9), ("2x2", "auto")]
    costs = {"dram_byte_pj": 2, "multiplier_mw": 3}
    for row, size in zip(rows, [{"dpe_budget": 9}, {"grid": "2x2"}], strict=True):
        config = Config(**size, cache="4x1", tile=4, costs=costs)
        assert_is_the_run(row, diamond_sim.evolve("tfim-4", config=config).report)


def test_failed_points_are_recorded_and_stop_no_other(cli, read_table):
    Path("skew.txt").write_text("1j [X0]")
    varied = ("--vary", "line_bytes=4,auto", "--vary", "feed=literal,paced")
    outcome = cli("sweep", "missing.txt", "skew.txt", "tfim-3", *varied, "--out", "table.csv")
    assert (outcome.status, outcome.err) == (1, "")
    rows = read_table("table.csv")
    assert [row["status"] for row in rows] == ["failed"] * 11 + ["ok"]
    reasons = ["no such file"] * 4 + ["literal feed", "Hermitian"] * 2 + ["literal", "too small", "literal"]
    for row, reason in zip(rows, reasons, strict=False):
        assert reason in row["error"] and (row["cycles"], row["pareto"]) == ("", "false")
    assert "FAILED missing.txt line_bytes=4 feed=literal and 3 more: missing.txt: no such file" in outcome.out
    assert "12 points: 1 passed, 11 failed." in outcome.out


def test_a_failed_check_keeps_its_figures_but_is_not_on_the_front(cli):
    arguments = ("heisenberg-4", "--order", "up-up", "--feed", "literal", "--vary", "level=tlm,signal")
    outcome = cli("sweep", *arguments, "--json")
    row = outcome.json["rows"][1]
    assert (outcome.status, row["status"], row["pareto"]) == (1, "failed", False)
    assert row["cycles"] > 0 and row["error"].startswith("the check failed: the feed lost")


def test_a_fault_of_the_model_fails_only_its_point(monkeypatch):
    real = ChipSession.play
    monkeypatch.setattr(ChipSession, "play", lambda s, log: 1 / 0 if s.config.tile else real(s, log))
    broken, whole = diamond_sim.sweep("tfim-3", {"tile": [2, None]})
    assert (broken["error"], whole["status"]) == ("ZeroDivisionError: division by zero", "ok")


def test_the_memory_cap_reaches_the_workers(cli):
    assert (
        "under --memory 1 MB" in cli("sweep", "tfim-3", "--memory", "1MB", "--json").json["rows"][0]["error"]
    )


def test_a_state_that_fits_some_workloads_fails_only_the_others():
    rows = diamond_sim.sweep({"tfim-4", "tfim-3"}, {}, state="0101")
    assert [(row["workload"], row["status"]) for row in rows] == [("tfim-3", "failed"), ("tfim-4", "ok")]


def test_matrices_and_standard_input_are_workloads(cli, monkeypatch):
    x, z = np.array([[0, 1], [1, 0]]), np.diag([1, -1])
    first, second = diamond_sim.sweep([x, z], {})
    assert second["workload"] == first["workload"] + " (2)" and first["cycles"] != second["cycles"]
    assert diamond_sim.sweep(x.tolist(), {}) == diamond_sim.sweep(list(x), {}) == [first]
    for both in ([x.tolist(), z.tolist()], {"x": x, "z": z}.values()):
        assert diamond_sim.sweep(both, {}) == [first, second]
    [named] = diamond_sim.sweep({"flip": x}, {})
    assert named == first | {"workload": "flip"}
    monkeypatch.setattr("sys.stdin", io.TextIOWrapper(io.BytesIO(b"1.0 [X0]")))
    assert cli("sweep", "-", "--json").json["rows"] == [first | {"workload": "-"}]


def test_json_and_python_give_the_same_rows(cli):
    printed = cli("sweep", "tfim-3", "--vary", "grid=2x2,3x3", "--json").json
    rows = json.loads(json.dumps(diamond_sim.sweep("tfim-3", {"grid": ["2x2", "3x3"]})))
    head = {"format": 1, "version": diamond_sim.__version__, "varied": ["grid"], "resumed": 0}
    assert printed == head | {"rows": rows}


@given(st.lists(st.tuples(*[st.integers(0, 3)] * 3, st.sampled_from(["ok", "ok", "failed"])), max_size=12))
def test_the_front_is_what_its_definition_says(points):
    rows = [dict(zip(("cycles", "energy_joules", "area_um2", "status"), p, strict=True)) for p in points]
    pareto.mark_front(rows)
    passed = [point[:3] for point in points if point[3] == "ok"]
    for row, (*mine, status) in zip(rows, points, strict=True):
        beaten = any(all(np.less_equal(other, mine)) and any(np.less(other, mine)) for other in passed)
        assert row["pareto"] is (status == "ok" and not beaten)


def test_each_workload_and_evolution_has_a_front_of_its_own(cli):
    varied = ("--vary", "products=1,3", "--vary", "dram_bandwidth=1,4")
    outcome = cli("sweep", "tfim-3", "tfim-5", *varied)
    assert outcome.status == 0 and outcome.out.count("1 of 2 points on the Pareto front") == 4
    lines = outcome.out.partition("tfim-5 products=3:")[2].splitlines()
    cycles = diamond_sim.evolve("tfim-5", config=Config(dram_bandwidth=4), products=3).report["cycles"][
        "total"
    ]
    assert lines[4].split()[:2] == ["4", f"{cycles:,}"]


def test_ties_do_not_crowd_a_long_front_out(cli, monkeypatch):
    monkeypatch.setattr("diamond_sim.tools.cli.summaries.sweep._MOST_FRONT_ROWS", 3)
    printed = cli("sweep", "tfim-3", "--vary", "grid=1x1,4x4", "--vary", "clock_mhz=1,2,3").out.splitlines()
    assert [line.split()[:2] for line in printed[4:7]] == [["4x4", "1"], ["1x1", "1"], ["and", "4"]]


@pytest.mark.parametrize(
    ("flags", "message"),
    [
        ("--vary grid", "--vary takes KEY=VALUE"),
        ("--vary =1", "--vary takes KEY=VALUE"),
        ("--vary gird=2x2", "unknown setting 'gird'; the nearest is 'grid'"),
        ("--vary grid=2x2,8", "cannot vary grid: grid must be ROWSxCOLUMNS"),
        ("--vary grid=2x2,", "not ''"),
        ("--vary costs.fifos_mw=-1", "must be a number from 0"),
        ("--vary time=soon", "cannot vary time: time must be a finite real number, not 'soon'"),
        ("--vary time=nan", "finite"),
        ("--vary steps=1.5", "whole number"),
        ("--vary dpe-budget=4 --vary dpe_budget=9", "dpe_budget is varied twice"),
        ("--grid 2x2 --dpe-budget 4 --vary cache=1x1", "decide the same thing"),
        ("--vary grid=2x2,4x4 --vary dpe_budget=4,16", "decide the same thing"),
        ("--vary tile=4,8 --vary line_bytes=64,128", "decide the same thing"),
        ("--qubits -3", "--qubits must be a whole number"),
        ("--state 010x", "is not a bit string"),
        ("--state 0101", "has 4 bits"),
        ("--method vector", "--method vector needs a --state"),
        ("--method vector --state 0 --vary steps=1,2", "cannot go with --steps"),
        ("--vary method=powers,fast", "cannot vary method: method must be auto, powers, vector or trotter"),
        ("--workers 0", "workers must be a whole number from 1"),
        ("--workers 2 --scheduler 127.0.0.1:1", "give only one"),
        ("--plot front.gif", "must end in one of .png, .svg, .pdf"),
        ("--plot nowhere/front.png", "does not exist"),
        ("--out table.json", "must end in .csv"),
        ("--out nowhere/table.csv", "does not exist"),
        ("--plot front.png --vary products=" + ",".join(map(str, range(25))), "at most 24 Pareto fronts"),
        (
            " ".join(
                f"--vary {key}=" + ",".join(map(str, range(1, 51))) for key in ("tile", "steps", "time")
            ),
            "125,000 points, past the limit of 100,000",
        ),
    ],
    ids=lambda text: text[:30],
)
def test_bad_input_is_refused_before_any_work(cli, tasks, tmp_path, flags, message):
    assert message in cli("sweep", "tfim-3", "--out", "table.csv", *flags.split()).refusal()
    assert not tasks and not list(tmp_path.iterdir())


@pytest.mark.parametrize(
    ("workloads", "vary", "message"),
    [
        ([], {}, "at least one workload"),
        ("tfim-3", ["grid=2x2"], "vary must be a dict"),
        ("tfim-3", {"grid": "2x2"}, r"must be a list, such as \['2x2'\]"),
        ("tfim-3", {"tile": []}, "has no values"),
        ("tfim-3", {"tile": range(1, 10**11)}, "more values than the limit"),
    ],
)
def test_python_raises_value_errors(monkeypatch, workloads, vary, message):
    monkeypatch.setattr("diamond_sim.tools.studies.sweep.space.MOST_POINTS", 100)
    with pytest.raises(ValueError, match=message):
        diamond_sim.sweep(workloads, vary)


def test_values_are_computed_once_for_each_choice_of_the_settings_that_change_them(cli, tasks, monkeypatch):
    marked = hardware.SETTINGS["order"]._replace(changes_values=True)
    monkeypatch.setitem(hardware.SETTINGS, "order", marked)
    real, evaluated = sweep_tasks.simulate_evolution, []

    def simulate(workload, request, platform):
        evaluated.append((platform.config.order, platform.config.diagonals))
        return real(workload, request, platform)

    monkeypatch.setattr(sweep_tasks, "simulate_evolution", simulate)
    varied = ("--vary=order=up-up,down-up", "--vary=diagonals=offset,xor,auto", "--vary=cache=1x1,2x2")
    assert cli("sweep", "tfim-3", *varied).status == 0 and tasks.count("Retiming") == 12
    assert sorted(evaluated) == [(order, cut) for order in ("down-up", "up-up") for cut in ("offset", "xor")]
