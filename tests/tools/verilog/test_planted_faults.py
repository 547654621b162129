"""The checks can fail: each catches faults that are planted in the text of the Verilog."""

import re
import shutil
import subprocess

import numpy as np
import pytest

import diamond_sim
from diamond_sim.components.config.hardware import Config
from diamond_sim.components.errors import ToolError
from diamond_sim.components.grid.signal_level import SignalGrid
from diamond_sim.components.rtl import bank, grid, programs
from diamond_sim.tlm.errors import DeadlockError
from diamond_sim.tlm.module import Top
from diamond_sim.tools.cli import main
from diamond_sim.tools.verilog.lone_pass import run_lone_pass
from support.hardware import (
    converted,
    need_cosimulation,
    need_icarus,
    pass_with_values,
    random_matrix,
    spelt_out,
)

FAULTS = {
    "flipped comparator": ("dpe.v", r"\((\w_out_\w) <= (\w_out_\w)\)", r"(\1 >= \2)"),
    "wrong rounding bit": ("fp32_mul.v", r"significand\[23\] &&", "significand[22] &&"),
    "dropped live bit": ("dpe.v", r"a_out_live <= a_in_live", "a_out_live <= 1"),
    "ties rounded up": ("fp32_add.v", r"significand\[4\] \|\|", "significand[4] || 1 ||"),
    "no bypass": ("accumulator.v", r"\(write_enable && ", "(0 && "),
    "wrong address": ("accumulator.v", r"product_i < product_j", "product_i > product_j"),
    "floating sum": ("accumulator.v", r"write_value <= total", "write_value <= {total[31:1], 1'bz}"),
    "no write": ("accumulator.v", r"write_enable <= product_valid", "write_enable <= 0"),
    "no pacing": ("row_feeder.v", r"padded = pads", "padded = 0"),
    "swapped enables": ("grid.v", r"row_enable\[1\]", "!row_enable[1]"),
    "no reset": ("dpe.v", r"product_valid <= 0;", ""),
    "floating product": ("dpe.v", r"product_value <= result", "product_value <= 'bz"),
    "never ready": ("grid.v", r"_ready = \(!reset\)", "_ready = reset"),
    "endless feeder": ("column_feeder.v", r"busy <= \(operand_j != end_at\)", "busy <= 1"),
    "early finish": ("dpe.v", r"endmodule", "initial #12 $finish;\nendmodule"),
}
IN_THE_DPE = ["flipped comparator", "wrong rounding bit", "dropped live bit"]
# Both of the first streams need tokens.
PASS = (16, (5, -3, 9), (-4, 2, -7))


def plant(fault, sources):
    name, pattern, replacement = FAULTS[fault]
    text, count = re.subn(pattern, replacement, sources[name])
    assert count, f"{name} no longer has the text in which to plant: {fault}"
    return {**sources, name: text}


@pytest.fixture(scope="module")
def sound_folder(tmp_path_factory):
    need_cosimulation()
    folder = tmp_path_factory.mktemp("sound")
    assert main(["verilog", "--out", str(folder), "--grid", "3x3", "--index-bits", "4"]) == 0
    return folder


@pytest.fixture
def faulty_folder(sound_folder, tmp_path, fault):
    folder = shutil.copytree(sound_folder, tmp_path / "faulty")
    programs.write_files(plant(fault, {path.name: path.read_text() for path in folder.glob("*.v")}), folder)
    return folder


@pytest.fixture
def run_faulty_pass(monkeypatch, fault):
    need_icarus()
    sources = plant(fault, programs.verilog_files(converted(3, 3, 4)))
    monkeypatch.setattr(grid, "_sources", lambda design: sources)
    faulty = grid.VerilogGrid("grid", Top("top"), Config(level="rtl"))
    yield lambda: run_lone_pass(faulty, *pass_with_values(*PASS))
    faulty.close()


@pytest.mark.parametrize(
    ("fault", "bench"),
    [
        ("flipped comparator", "dpe"),
        ("wrong rounding bit", "fp32_mul"),
        ("dropped live bit", "dpe"),
        ("ties rounded up", "fp32_add"),
        ("no bypass", "accumulator"),
        ("no pacing", "core"),
        ("swapped enables", "core"),
        ("endless feeder", "core"),
        ("floating product", "core"),
    ],
)
def test_the_testbench_catches(faulty_folder, bench):
    sources = [path.name for path in faulty_folder.glob("*.v")]
    compiled = programs.compile_bench(f"tb_{bench}", sources, faulty_folder)
    done = subprocess.run(["vvp", "-n", compiled], cwd=faulty_folder, capture_output=True, text=True)
    assert done.returncode == 1
    assert re.search(rf"FAIL {bench}: (pass \d+, )?cycle \d+.*: got ", done.stdout)
    assert "PASS" not in done.stdout


@pytest.mark.parametrize(
    ("fault", "complaint"),
    [
        ("flipped comparator", r"port \w_\w+_(ready|valid): the Verilog has 0x[01], the simulation 0x[01]"),
        ("wrong rounding bit", r"port product_value: the Verilog has 0x\w+, the simulation 0x\w+"),
        ("dropped live bit", r"port a_out_live: the Verilog has 0x1, the simulation 0x0"),
        ("no reset", r"port product_valid: the Verilog has X or Z, the simulation 0x0"),
        ("floating product", r"port product_value: the Verilog has X or Z, the simulation 0x\w+"),
    ],
)
def test_cosimulation_catches(cli, faulty_folder, complaint):
    outcome = cli("cosim", "--verilog", faulty_folder, "--cycles", 1000)
    assert outcome.status == 1
    assert re.fullmatch(rf"MISMATCH with seed 0 in cycle \d+, {complaint}\n", outcome.out)


@pytest.mark.parametrize("fault", ["wrong rounding bit"])
def test_a_mismatch_in_json(cli, faulty_folder):
    report = cli("cosim", "--verilog", faulty_folder, "--json").json
    mismatch = report["mismatch"]
    assert (report["ok"], mismatch["port"], mismatch["cycle"]) == (False, "product_value", report["cycles"])
    assert abs(mismatch["verilog"] - mismatch["simulation"]) == 1


@pytest.mark.parametrize("fault", ["early finish"])
def test_cosimulation_reports_a_simulator_that_stops(cli, faulty_folder):
    assert "Icarus Verilog left the co-simulation" in cli("cosim", "--verilog", faulty_folder).refusal()


@pytest.mark.parametrize("fault", IN_THE_DPE)
def test_the_rtl_level_differs_from_the_signal_level(run_faulty_pass):
    sound = SignalGrid("grid", Top("top"), Config(level="signal"))
    assert spelt_out(run_faulty_pass()[1]) != spelt_out(run_lone_pass(sound, *pass_with_values(*PASS))[1])


@pytest.mark.parametrize(
    ("fault", "error", "message"),
    [
        ("floating product", ToolError, r"X or Z in cycle \d+ of a pass: dpe_\d_\d value = z{8}"),
        ("never ready", DeadlockError, r"top.grid is still busy after \d+ cycles, with operands in dpe_0_0"),
        ("endless feeder", DeadlockError, "deadlock in pass 1"),
        ("early finish", ToolError, "Icarus Verilog stopped early"),
    ],
)
def test_the_rtl_level_stops_with_an_error(run_faulty_pass, error, message):
    with pytest.raises(error, match=message):
        run_faulty_pass()


def square(level):
    """Under this order, several products reach one element in the same cycle."""
    a = random_matrix(np.random.default_rng(7), 16, diagonals=9)
    config = diamond_sim.Config(level=level, grid="3x3", order="down-up")
    return diamond_sim.multiply(a, a, config).matrix


@pytest.fixture
def faulty_add_path(monkeypatch, fault):
    need_icarus()
    sources = plant(fault, programs.verilog_files(converted(3, 3, 4)))
    monkeypatch.setattr(bank, "_sources", lambda widths: sources)


@pytest.mark.parametrize("fault", ["ties rounded up", "no bypass"])
def test_the_rtl_level_takes_its_sums_from_the_verilog(faulty_add_path, monkeypatch):
    expected = square("signal")
    assert (square("rtl") != expected).nnz > 0
    monkeypatch.undo()
    assert (square("rtl") != expected).nnz == 0


@pytest.mark.parametrize("fault", ["wrong address", "floating sum", "no write"])
def test_an_add_path_that_writes_no_sum_stops_the_run(faulty_add_path):
    with pytest.raises(ToolError, match=r"accumulator did not write a sum for element \(\d+, \d+\)"):
        square("rtl")
