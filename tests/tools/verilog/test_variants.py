"""`cosim` passes the DPEs that people build, and fails those whose faults come late."""

import re
import subprocess
import sys
from functools import cache
from itertools import groupby

import numpy as np
import pytest

import diamond_sim
from benchmarks import mutants
from benchmarks.late_faults import HOLD_A, SIGN, STALLED, LateFault
from diamond_sim.components.config.numbers import Number
from diamond_sim.components.hdl.design import convert_dpe
from diamond_sim.components.hdl.variant import Variant
from diamond_sim.components.hdl.wires import Widths
from diamond_sim.components.rtl import programs
from diamond_sim.tools.verilog import tolerance
from diamond_sim.tools.verilog.dpe_traffic import PaperTraffic
from support.hardware import need_cosimulation, need_simulator
from support.needs import DATA

pytestmark = pytest.mark.usefixtures("own_temporary_folder")

BUGS = {"hold": LateFault(HOLD_A, 32), "stall": LateFault(STALLED, 16), "sign": LateFault(SIGN, 256)}
NO_DATA_RESET = (r" \w+_(i|j|value|live) <= 0;", "")
SKIPS_ZEROS = (r"product_valid <= status_multiply", r"\g<0> && |a_out_value[30:0] && |b_out_value[30:0]")
FLUSHES = (r"product_value <= result", r"\g<0> & {1'b1, {31{|result[30:23]}}}")
HALF_RATE = (
    r"(?m)^(    (?:meeting|\w_out_valid) = )|^(wire a_must_leave;)",
    lambda found: (
        f"{found[1]}turn && "
        if found[1]
        else f"{found[2]} reg turn = 0; always @(posedge clk) turn <= turn == stall;"
    ),
)
NO_PRODUCTS = (r"product_valid <= status_multiply", "product_valid <= 0")


@cache
def stock(lean):
    return programs.verilog_files(convert_dpe(Widths(16, Number()), Variant(stall=True, lean=lean)))


def write_dpe(folder, pattern="endmodule", replacement="endmodule", lean=False):
    need_cosimulation()
    text, count = re.subn(pattern, replacement, stock(lean)["dpe.v"])
    assert count
    folder.mkdir(exist_ok=True)
    programs.write_files(
        stock(lean) | {"dpe.v": re.sub(r"always @\((?!posedge).*?\)", "always @*", text)}, folder
    )
    return folder


@pytest.mark.slow
def test_the_default_traffic_has_long_waits_and_a_long_life():
    cycles = []
    PaperTraffic(Widths(16, Number()), Variant(stall=True), 0).record(10_000, cycles.append)

    def longest(holds):
        return max(len(list(run)) for is_in, run in groupby(cycles, holds) if is_in)

    assert longest(lambda ports: ports["stall"]) > 256
    for side in "ab":
        assert longest(lambda ports, s=side: ports.get("status_hold") and not ports[f"{s}_in_ready"]) > 256
        assert longest(lambda ports, s=side: not ports[f"{s}_out_ready"]) > 256
    assert longest(lambda ports: ports.get("status_multiply")) > 3000


@pytest.mark.slow
def test_the_late_faults_fail_a_users_tests_with_their_cycle_and_waves(tmp_path):
    for name, bug in BUGS.items():
        (write_dpe(tmp_path / name) / "dpe.v").write_text(bug.applied_to(stock(False)["dpe.v"]))
    (tmp_path / "test_dpe.py").write_text(
        "import pytest\n"
        "@pytest.mark.parametrize('loose', [False, True])\n"
        f"@pytest.mark.parametrize('folder', {list(BUGS)})\n"
        "def test_dpe(check_dpe, folder, loose):\n"
        "    check_dpe(folder, loose=loose)\n"
    )
    command = [sys.executable, "-m", "pytest", "--basetemp", tmp_path / "waves"]
    out = subprocess.run(command, cwd=tmp_path, capture_output=True, text=True).stdout
    found = re.findall(r"(?ms)^MISMATCH with seed 0 in cycle (\d+), port \w+.*?Waves: (\S+);", out)
    assert len(found) == 6 and "6 failed" in out, out
    for cycle, waves in found:
        assert f"b{int(cycle):b} " in (tmp_path / waves).read_text()


@pytest.mark.slow
@pytest.mark.parametrize("bug", BUGS.values(), ids=str)
def test_the_testbench_catches_a_late_fault(bug):
    need_cosimulation()
    assert mutants.testbench_catches(mutants.STALLED_DPE, bug)


@pytest.mark.parametrize("loose", [False, True])
def test_data_needs_no_reset(tmp_path, loose):
    assert diamond_sim.cosimulate(write_dpe(tmp_path, *NO_DATA_RESET), cycles=220, loose=loose)


@pytest.mark.parametrize(
    ("edit", "fate"),
    [
        (SKIPS_ZEROS, "skipped"),
        pytest.param(FLUSHES, "flushed", marks=pytest.mark.slow),
        (HALF_RATE, "exact"),
    ],
    ids=["skips zeros", "flushes", "half rate"],
)
def test_a_variant_passes_in_the_loose_mode_alone(tmp_path, edit, fate):
    folder = write_dpe(tmp_path, *edit)
    strict, loose = (diamond_sim.cosimulate(folder, cycles=800, loose=each) for each in (False, True))
    assert loose, str(loose)
    assert loose.products[fate] and not strict
    assert "stages" not in str(strict)


def test_the_loose_mode_needs_no_number_of_stages():
    need_cosimulation()
    assert diamond_sim.cosimulate(DATA / "own_dpe", cycles=220, loose=True).products["exact"] > 20


@pytest.mark.parametrize(
    ("edit", "complaint"),
    [
        (NO_PRODUCTS, "port product_valid: it has stayed low"),
        (("product_valid <= status_multiply", "product_valid <= 1"), "port product_"),
        (("b_out_j <= b_in_j", "b_out_j <= b_in_i"), "port b_out_j"),
        (("product_value <= result", "product_value <= result ^ 1"), "port product_value"),
        (("product_valid <= 0;", ""), "port product_valid: the Verilog has X or Z"),
    ],
)
def test_the_loose_mode_catches(tmp_path, edit, complaint):
    assert complaint in str(diamond_sim.cosimulate(write_dpe(tmp_path, *edit), loose=True, cycles=800))


@np.errstate(all="ignore")
def test_what_the_loose_mode_allows_of_a_product():
    one, small, half = np.float32([1, 1e-40, 0.5])
    assert tolerance.may_be_skipped(small, np.float32(1e30)) and not tolerance.may_be_skipped(one, half)
    assert tolerance.may_stand_for_product(0 * one, 0 * one, np.float32("inf"))
    assert not any(tolerance.may_stand_for_product(seen, one, half) for seen in (0 * one, -half, small))
    assert tolerance.may_stand_for_product(*np.complex64([1, 1 + 1e-40j, 1]))
    assert not tolerance.may_stand_for_product(*np.complex64([1, 1 + 1e-30j, 1]))


@pytest.mark.parametrize("loose", [False, True])
def test_a_lean_dpe_is_known_by_its_ports(tmp_path, loose):
    sound = diamond_sim.cosimulate(write_dpe(tmp_path, lean=True), cycles=220, loose=loose)
    assert sound and sound.lean and sound.products["exact"] > 20
    write_dpe(tmp_path, "a_out_valid && b_out_valid", "a_out_valid", lean=True)
    assert diamond_sim.cosimulate(tmp_path, loose=loose).mismatch.port.startswith("product")


@pytest.mark.parametrize(
    ("simulator", "check"),
    [
        ("icarus", "always @(posedge clk) assert (!status_hold);"),
        pytest.param(
            "verilator",
            "assert property (@(posedge clk) disable iff (reset) status_multiply && !stall |=> "
            "product_valid);"
            "\nassert property (@(posedge clk) !status_hold);",
            marks=pytest.mark.slow,
        ),
    ],
    ids=["immediate", "property"],
)
def test_a_failed_assertion_is_a_mismatch_in_its_cycle(cli, tmp_path, simulator, check):
    need_simulator(simulator)
    text = (write_dpe(tmp_path, "endmodule", f"{check}\nendmodule") / "dpe.v").read_text()
    cycles = []
    PaperTraffic(Widths(16, Number()), Variant(stall=True), 0).record(100, cycles.append)
    outcome = cli(
        "cosim", "--verilog", tmp_path, "--simulator", simulator, "--json", "--trace", tmp_path / "w.vcd"
    )
    mismatch, line = outcome.json["mismatch"], text.partition("!status_hold")[0].count("\n") + 1
    assert (outcome.status, f"dpe.v:{line}" in mismatch["reason"]) == (1, True)
    assert mismatch["cycle"] == [each.get("status_hold") for each in cycles].index(1)
    scopes = re.findall(r"\$scope module (\w+)", (tmp_path / "w.vcd").read_text())
    shown = re.search(r"([\w.]+)\.status_hold", (tmp_path / "w.gtkw").read_text())[1].split(".")
    assert scopes[: len(shown) + 1] == [*shown, "dut"]
