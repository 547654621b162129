"""The table as a stored format."""

import csv
import io
import os
import re
from functools import partial
from pathlib import Path

import pytest
from hypothesis import given
from hypothesis import strategies as st

import diamond_sim
from diamond_sim.tools.host.csv_files import cell, cell_text, csv_line
from diamond_sim.tools.studies.sweep import resume, rows
from diamond_sim.tools.studies.sweep.table import open_table

TABLE = Path("table.csv")
GRIDS = ("--vary", "grid=2x2,3x3,4x4")
FORMAT_1 = """
    workload status pareto cycles energy_joules area_um2 accumulators accumulator_bytes accumulator_fan_in
    bound_by cycles_grid cycles_cache cycles_dram_latency cycles_dram_bandwidth seconds grid_rows grid_columns
    utilization multiplies useful_multiplies cache_hit_rate largest_line_bytes dram_bytes
    activity_energy_joules check_error error time tol products steps level grid dpe_budget tile line_bytes
    order feed pipeline cache cache_hit_cycles cache_miss_cycles dram_latency_cycles dram_bandwidth clock_mhz
    costs.measured_at_mhz costs.multiplier_mw costs.comparator_mw costs.fifos_mw costs.control_mw
    costs.dpe_area_um2 costs.baseline_pe_mw costs.baseline_pe_area_um2 costs.complex_multiply_factor
    costs.accumulate_pj costs.cache_access_pj costs.dram_byte_pj costs.accumulator_byte_um2
    costs.cache_byte_um2 workload_digest version format checksum
"""


@pytest.fixture
def sweep(cli, tasks):
    Path("h.txt").write_text("0.5 [X0 X1] + 0.25 [Z2]")

    def run_sweep(*flags, out=TABLE):
        tasks.clear()
        return cli("sweep", "h.txt", "--out", out, *flags)

    return run_sweep


@pytest.fixture
def finished(sweep):
    assert sweep(*GRIDS).status == 0
    return TABLE.read_bytes()


def test_dropping_or_moving_a_column_needs_a_new_format(sweep, read_table):
    sweep()
    [row] = read_table(TABLE)
    released = FORMAT_1.split()
    assert ([column for column in row if column in released], row["format"]) == (released, "1")


def test_a_finished_sweep_computes_nothing_again(sweep, finished, tasks):
    first = sweep(*GRIDS, "--json", out="other.csv").json
    assert sweep(*GRIDS, "--json").json == first | {"resumed": 3}
    assert not tasks and TABLE.read_bytes() == finished


def test_a_file_cut_at_any_place_resumes_to_the_same_bytes(sweep, finished, tasks):
    ends = [at + 1 for at, byte in enumerate(finished) if byte == ord("\n")]
    for length in (0, ends[0], ends[0] + 1, ends[1] - 1, ends[1], ends[2] + 200, ends[3] - 1):
        for tail in (b"", b"\0" * 50)[: 1 + bool(length)]:
            TABLE.write_bytes(finished[:length] + tail)
            assert sweep(*GRIDS).status == 0
            assert tasks.count("Retiming") == 3 - sum(end <= length for end in ends[1:])
            assert TABLE.read_bytes() == finished


def test_lines_may_be_deleted_sorted_doubled_or_saved_on_windows(sweep, finished, tasks):
    header, first, _, third = finished.splitlines()
    TABLE.write_bytes(b"\xef\xbb\xbf" + b"\r\n".join([header, third, first, b"", third, b""]))
    sweep(*GRIDS)
    assert tasks == ["Evaluate", "Retiming"] and TABLE.read_bytes() == finished


def respelt(table, change=str, newline="\n", **dialect):
    text = io.StringIO(newline="")
    lines = csv.reader(table.decode().splitlines())
    csv.writer(text, lineterminator=newline, **dialect).writerows([*map(change, line)] for line in lines)
    return text.getvalue().encode()


def numbers(change):
    return lambda text: (
        change(text) if re.fullmatch(r"[\d.]+(e-\d+)?", text) and text.count(".") < 2 else text
    )


SPELLINGS = {
    "TRUE": partial(respelt, change=lambda text: text.upper() if text in ("true", "false") else text),
    "True": partial(respelt, change=lambda text: text.title() if text in ("true", "false") else text),
    "700 and 1E-06": partial(respelt, change=numbers(lambda text: text.removesuffix(".0").upper())),
    "counts as floats": partial(respelt, change=numbers(lambda text: str(float(text)))),
    "scientific": partial(respelt, change=numbers(lambda text: f"{float(text):.17E}")),
    "decimal commas": partial(respelt, change=numbers(lambda text: text.replace(".", ",")), delimiter=";"),
    "tabs": partial(respelt, delimiter="\t"),
    "quotes": partial(respelt, quoting=csv.QUOTE_ALL),
    "old Mac": partial(respelt, newline="\r"),
    "empty rows": lambda table: table.replace(b"\n", b"\n" + b"," * 90 + b'\n"",""\n'),
    "empty columns": lambda table: table.replace(b"\n", b",,\n"),
}


@pytest.mark.parametrize("spelling", SPELLINGS)
def test_another_spelling_resumes_and_another_value_does_not(sweep, tasks, spelling):
    flags = ("--vary", "preset=paper,buildable", "--time", "1", "--dram-bandwidth", "8", "--grid", "2x2")
    sweep(*flags)
    table = TABLE.read_bytes()
    assert TABLE.write_bytes(SPELLINGS[spelling](table)) and TABLE.read_bytes() != table
    assert sweep(*flags).status == 0 and not tasks and TABLE.read_bytes() == table
    for old, new in ((b",false,", b",true,"), (b",1e-06,", b",1.000000000000001e-06,"), (b",50,", b",50.5,")):
        TABLE.write_bytes(SPELLINGS[spelling](table.replace(old, new)))
        assert "this row has changed" in sweep(*flags).refusal()


def test_added_values_and_keys_cost_only_the_new_points(sweep, finished, tasks):
    wider = ("--vary", "cache=1x1,2x2", "--vary", "grid=4x4,5x5,3x3,2x2")
    sweep(*wider)
    assert tasks.count("Retiming") == 8 - 3
    sweep(*wider, out="fresh.csv")
    assert TABLE.read_bytes() == Path("fresh.csv").read_bytes()


def test_removed_values_keep_their_rows_but_leave_the_front(sweep, finished, tasks, read_table):
    assert "keeps 2 earlier rows" in sweep("--vary", "grid=3x3").out
    kept = [(row["grid"], row["pareto"]) for row in read_table(TABLE)]
    assert kept == [("3x3", "true"), ("2x2", ""), ("4x4", "")]
    sweep(*GRIDS)
    assert not tasks and TABLE.read_bytes() == finished


def test_a_fixed_setting_and_its_varied_rival_resume(sweep, tasks):
    sweep("--dpe-budget", "4", "--vary", "grid=auto,3x3")
    assert sweep("--dpe-budget", "4", "--vary", "grid=3x3").status == 0 and not tasks


@pytest.mark.parametrize(
    ("flags", "message"),
    [
        ((*GRIDS, "--cache", "4x4"), "holds results for cache 2x2, but this sweep has 4x4"),
        ((*GRIDS, "--time", "0.5"), "holds results for time auto, but this sweep has 0.5"),
        ((*GRIDS, "--config", "costly.toml"), "costs.fifos_mw 0.7568, but this sweep has 1"),
        ((*GRIDS, "--qubits", "4"), "h.txt with another matrix or --state"),
        ((*GRIDS, "--state", "101"), "h.txt with another matrix or --state"),
        ((), "holds results for grid 2x2, but this sweep has auto"),
    ],
)
def test_another_experiment_is_refused(sweep, finished, flags, message):
    Path("costly.toml").write_text("[costs]\nfifos_mw = 1")
    assert message in sweep(*flags).refusal()
    assert TABLE.read_bytes() == finished


def test_a_workload_counts_by_its_numbers(sweep, finished, tasks):
    Path("h.txt").write_text("0.25 [Z2] +\n0.5 [X0 X1]\n")
    assert sweep(*GRIDS).status == 0 and not tasks
    Path("h.txt").write_text("0.5 [X0 X1] + 0.26 [Z2]")
    assert "another matrix" in sweep(*GRIDS).refusal()
    Path("h.txt").unlink()
    assert "no longer loads: h.txt: no such file" in sweep(*GRIDS).refusal()
    assert TABLE.read_bytes() == finished


def test_points_that_could_not_run_are_tried_again(sweep, finished):
    TABLE.unlink()
    assert sweep(*GRIDS, "--memory", "1MB").status == 1
    assert sweep(*GRIDS).status == 0
    assert TABLE.read_bytes() == finished


def test_rows_of_another_release_are_computed_again(sweep, finished, tasks, monkeypatch, read_table):
    for module in (rows, resume):
        monkeypatch.setattr(module, "__version__", "2.0")
    sweep("--vary", "grid=2x2,3x3")
    assert tasks.count("Retiming") == 2
    assert [row["version"] for row in read_table(TABLE)] == ["'2.0", "'2.0", diamond_sim.__version__]
    assert sweep("--vary", "grid=2x2,3x3").status == 0 and not tasks


@pytest.mark.parametrize(
    ("change", "message"),
    [
        (lambda table: b"name,age\nx,3\n", "is not a sweep's table"),
        (lambda table: b"notes without a newline", "is not a sweep's table"),
        (lambda table: bytes(range(256))[::-1] * 99, "is not a sweep's table"),
        (lambda table: b"\n" + table, "is not a sweep's table"),
        (lambda table: b"mine," + table, "columns are not those of format 1"),
        (lambda table: table.replace(b",1,crc32", b",2,crc32"), "table.csv:2: format 2 is unknown"),
        (lambda table: table.replace(b"3x3,ok", b"3x4,ok"), "table.csv:3: this row has changed"),
        (lambda table: table.replace(b"3x3,ok", b"3x3"), "table.csv:3: this row has changed"),
        (lambda table: table + b"a note\n", "table.csv:5: this row has changed"),
    ],
)
def test_any_other_file_is_refused_and_left_as_it_is(sweep, finished, change, message):
    TABLE.write_bytes(change(finished))
    assert message in sweep(*GRIDS).refusal()
    assert TABLE.read_bytes() == change(finished)


def test_the_lock_holds_while_the_file_is_replaced(sweep, finished):
    Path("link.csv").symlink_to(TABLE)
    with open_table(TABLE, rows.columns(["grid"])) as table:
        table.replace(table.read())
        for name in (TABLE, "link.csv"):
            assert "another sweep is writing it" in sweep(*GRIDS, out=name).refusal()
    assert sweep(*GRIDS, out="link.csv").status == 0
    assert Path("link.csv").is_symlink() and TABLE.read_bytes() == finished


def test_a_workload_named_like_a_formula_stays_text(cli, tasks, read_table):
    Path("=1+1").write_text("1.0 [X0]")
    for resumed in (0, 1):
        printed = cli("sweep", "=1+1", "@gone.txt", "--out", TABLE, "--json").json
        assert (printed["resumed"], printed["rows"][0]["workload"]) == (resumed, "=1+1")
    there, gone = read_table(TABLE)
    assert (there["workload"], there["status"]) == ("'=1+1", "ok")
    assert (gone["workload"], gone["error"]) == ("'@gone.txt", "'@gone.txt: no such file")


def test_any_name_resumes(tasks):
    names = [
        "true",
        "12",
        "'",
        "-",
        'a,"b";c',
        "two\nlines",
        "漢字",
        os.fsdecode(b"\xff"),
        " ",
        "x" * 200_000,
    ]
    workloads = dict.fromkeys(names, "tfim-2")
    first = diamond_sim.sweep(workloads, {}, out=TABLE)
    tasks.clear()
    assert diamond_sim.sweep(workloads, {}, out=TABLE) == first and not tasks
    assert TABLE.read_bytes().count(b"\n") == 1 + len(names)


@given(st.lists(st.text("=+-@'\",; \t\r\n1.ea"), min_size=2, max_size=4))
def test_text_reads_back_and_no_separator_frees_a_formula(texts):
    line = csv_line(texts)
    [cells] = csv.reader(io.StringIO(line, newline=""))
    assert [cell_text(written) for written in cells] == texts
    assert not any(written.lstrip().startswith(tuple("=+-@")) for written in cells)
    assert all(csv_line([text]).startswith('"') for text in texts if ";" in text or "\t" in text)


def test_numbers_stay_numbers():
    assert [cell(value) for value in (-1, 0.1 + 0.2, True, None)] == ["-1", "0.30000000000000004", "true", ""]
