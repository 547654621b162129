"""A table of the first release, and columns that came after it."""

import shutil
import subprocess
import sys
from pathlib import Path

import pytest

from diamond_sim.tools.studies.sweep import run
from support.needs import ROOT

STORED = ROOT / "tests/data/stored/sweep-1.csv"
TABLE = Path("table.csv")
SWEEP = ("sweep", "heisenberg-4", "tfim-4", "--vary", "grid=2x2,3x4", "--vary", "dram_bandwidth=8,unlimited")

# Before the sweep's modules are imported, as an edit of the source would be.
WITH_PLANTED_FIELDS = """
from dataclasses import dataclass, field
from diamond_sim.components.config import hardware, rules
from diamond_sim.tools.evolution import request

@dataclass(frozen=True, kw_only=True)
class CostTable(hardware.CostTable):
    planted_pj: float = 1.5

@dataclass(frozen=True, kw_only=True)
class Config(hardware.Config):
    planted: tuple = hardware._setting((3, 5), rules.shape("AxB"), "", "")
    costs: CostTable = field(default_factory=CostTable)

@dataclass(frozen=True, kw_only=True)
class Request(request.Request):
    planted_wish: int | None = None

hardware.SETTINGS["planted"] = Config.__dataclass_fields__["planted"].metadata["setting"]
hardware._COSTS["planted_pj"] = 1.5
hardware.Config, hardware.CostTable, request.Request = Config, CostTable, Request
request.STORED_FIELDS += ("planted_wish",)

import diamond_sim
from diamond_sim.tools.studies.sweep import rows, run

rows._RESULTS += ("planted_figure",)
vary = {"grid": ["2x2", "3x4"], "dram_bandwidth": [8, None]}
run.work_locally = lambda workers, queue: (print("computed", task.label) for task in queue)
print(len(diamond_sim.sweep(["heisenberg-4", "tfim-4"], vary, out="table.csv")))
"""


@pytest.fixture(autouse=True)
def a_copy_of_the_stored_table(in_an_empty_folder):
    shutil.copyfile(STORED, TABLE)


def test_it_resumes_whole_and_agrees_with_a_fresh_sweep(cli, tasks, read_table):
    assert cli(*SWEEP, "--out", TABLE, "--plot", "front.svg", "--json").json["resumed"] == 8 and not tasks
    assert "keeps" not in cli(*SWEEP, "--out", TABLE).out and not tasks
    cli(*SWEEP, "--out", "fresh.csv")
    for stored, resumed, fresh in zip(*map(read_table, (STORED, TABLE, "fresh.csv")), strict=True):
        del stored["checksum"], resumed["checksum"]
        assert stored.items() <= resumed.items() and resumed.pop("version") == "0.1.0"
        assert {column: cell for column, cell in resumed.items() if cell}.items() <= fresh.items()
        assert resumed["cycles_stalls"] == "0"


def test_the_rows_of_the_second_release_that_have_outdated_costs_are_run_again(cli, read_table):
    shutil.copyfile(STORED.with_name("sweep-1-db02774.csv"), TABLE)
    old, varied = read_table(TABLE), ("--vary", "accumulator_ports=1,4", "--vary", "diagonals=offset,xor")
    others = ("--preset", "buildable", *varied, "--out", TABLE, "--json")
    assert cli("sweep", "tfim-4", *others).json["resumed"] == 0
    # The other workload's rows were kept, and are still known to be old.
    assert cli("sweep", "heisenberg-4", "tfim-4", *others).json["resumed"] == 4
    for before, after in zip(old, read_table(TABLE), strict=True):
        assert before["cycles"] == after["cycles"] and before["energy_joules"] != after["energy_joules"]


def test_it_takes_further_points(cli, tasks):
    assert cli(*SWEEP, "--vary", "cache=2x2,1x1", "--out", TABLE, "--json").json["resumed"] == 8
    assert tasks.count("Retiming") == 8


def test_a_missing_setting_is_its_default_and_no_other_value(cli, tasks, monkeypatch):
    all_columns = run.columns
    TABLE.unlink()
    with monkeypatch.context() as older:
        older.setattr(run, "columns", lambda varied: [c for c in all_columns(varied) if c != "clock_mhz"])
        assert cli("sweep", "tfim-3", "--out", TABLE).status == 0
    assert "clock_mhz 700, but" in cli("sweep", "tfim-3", "--out", TABLE, "--clock-mhz", "1").refusal()


@pytest.mark.parametrize(
    "edit",
    [
        lambda text: text.replace(",15420,", ",15421,"),
        lambda text: text.replace(",utilization,", ",").replace(",0.5069651741293533,", ","),
    ],
)
def test_an_edited_cell_or_a_deleted_column_is_still_found(cli, edit):
    TABLE.write_text(edit(STORED.read_text()))
    assert "table.csv:2: this row has changed" in cli(*SWEEP, "--out", TABLE).refusal()


def test_further_fields_and_figures_need_no_migration(cli, read_table):
    done = subprocess.run([sys.executable, "-c", WITH_PLANTED_FIELDS], capture_output=True, text=True)
    assert (done.stdout, done.stderr) == ("8\n", "")
    planted = {"planted": "3x5", "costs.planted_pj": "1.5", "planted_wish": "auto", "planted_figure": ""}
    assert [planted.items() <= row.items() for row in read_table(TABLE)] == [True] * 8
    assert "has no place for 'planted_figure'" in cli(*SWEEP, "--out", TABLE).refusal()


def test_an_old_digest_of_the_parts_resumes_with_one_warning(cli, tasks, read_table, monkeypatch):
    monkeypatch.setattr(sys, "path", list(sys.path))
    stored, parts = STORED.with_name("sweep-1-parts.csv"), Path("parts.py")
    shutil.copyfile(stored, TABLE)
    shutil.copyfile(stored.with_suffix(".py"), parts)
    command = ("sweep", "tfim-3", "--vary", "grid=2x2,3x3", "--out", TABLE, "--json")
    assert "but this sweep has the stock parts" in cli(*command).refusal()

    first, second = (cli(*command, "--parts", "parts.py:PARTS") for _ in range(2))
    assert (
        "warning: table.csv: has an old digest of the parts cache=slow_cache" in first.err and not second.err
    )
    assert first.json["resumed"] == second.json["resumed"] == 2 and not tasks
    assert [row["cycles"] for row in read_table(TABLE)] == [row["cycles"] for row in read_table(stored)]

    parts.write_text(parts.read_text().replace("cycles=3", "cycles=4"))
    assert "have changed" in cli(*command, "--parts", "parts.py:PARTS").refusal()
