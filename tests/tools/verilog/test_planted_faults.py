"""The checks can fail: each catches faults that are planted in the text of the Verilog."""

import re
import shutil
import subprocess

import numpy as np
import pytest

from diamond_sim.components.rtl import icarus, programs
from diamond_sim.components.rtl.sources import gather
from diamond_sim.tools.cli import main
from support.hardware import need_cosimulation
from support.needs import DATA

pytestmark = pytest.mark.usefixtures("own_temporary_folder")

FAULTS = {
    "flipped comparator": ("dpe.v", r"\((\w_out_\w) <= (\w_out_\w)\)", r"(\1 >= \2)"),
    "wrong rounding bit": ("fp32_mul.v", r"significand\[23\] &&", "significand[22] &&"),
    "no sticky bit": ("fp32_mul.v", r"kept\[0\] = 1;", "kept[0] = kept[0];"),
    "dropped live bit": ("dpe.v", r"a_out_live <= a_in_live", "a_out_live <= 1"),
    "ties rounded up": ("fp32_add.v", r"significand\[4\] \|\|", "significand[4] || 1 ||"),
    "no bypass": ("accumulator.v", r"\(write_enable && ", "(0 && "),
    "no pacing": ("row_feeder.v", r"padded = pads", "padded = 0"),
    "swapped enables": ("grid.v", r"row_enable\[1\]", "!row_enable[1]"),
    "no reset": ("dpe.v", r"product_valid <= 0;", ""),
    "floating product": ("dpe.v", r"product_value <= result", "product_value <= 'bz"),
    "endless feeder": ("column_feeder.v", r"busy <= \(operand_j != end_at\)", "busy <= 1"),
    "early finish": ("dpe.v", r"endmodule", "initial #12 $finish;\nendmodule"),
}


def check_the_bench_fails(folder, bench):
    sources = gather(folder).with_files({"testbench.v": (folder / "testbench.v").read_text()})
    compiled = icarus.compile_design(f"tb_{bench}", sources, folder)
    done = subprocess.run(["vvp", "-n", compiled], cwd=folder, capture_output=True, text=True)
    assert done.returncode == 1
    assert re.search(rf"FAIL {bench}: (pass \d+, )?cycle \d+.*: got ", done.stdout)
    assert "PASS" not in done.stdout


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


@pytest.mark.parametrize(
    ("fault", "bench"),
    [
        ("flipped comparator", "dpe"),
        ("wrong rounding bit", "fp32_mul"),
        ("no sticky bit", "fp32_mul"),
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
    check_the_bench_fails(faulty_folder, bench)


@pytest.mark.slow
@pytest.mark.parametrize(
    ("flags", "name", "old", "new", "bench"),
    [
        ("--stall", "dpe.v", "(!stall)", "1", "dpe"),
        ("--stall", "row_feeder.v", "(!stall)", "1", "core"),
        ("--stall --multiplier-stages 2", "fp32_pipelined_mul.v", "(!stall)", "1", "fp32_pipelined_mul"),
        ("--diagonals xor", "column_feeder.v", "^ diagonal_mask", "| diagonal_mask", "core"),
        (
            "--diagonals xor",
            "accumulator.v",
            "read_address = product_j",
            "read_address = product_i",
            "accumulator",
        ),
    ],
)
def test_the_testbench_covers_each_option(cli, tmp_path, flags, name, old, new, bench):
    need_cosimulation()
    cli("verilog", "--out", tmp_path, "--grid", "2x2", "--index-bits", 4, *flags.split())
    (tmp_path / name).write_text((tmp_path / name).read_text().replace(old, new))
    check_the_bench_fails(tmp_path, bench)


@pytest.mark.parametrize(
    ("fault", "complaint"),
    [
        ("flipped comparator", r"port \w_\w+_(ready|valid): the Verilog has 0x[01], the simulation 0x[01]"),
        ("wrong rounding bit", r"port product_value: the Verilog has 0x\w+, the simulation 0x\w+"),
        ("no sticky bit", r"port product_value: the Verilog has 0x\w+, the simulation 0x\w+"),
        ("dropped live bit", r"port a_out_live: the Verilog has 0x1, the simulation 0x0"),
        ("no reset", r"port product_valid: the Verilog has X or Z, the simulation 0x0"),
        ("floating product", r"port product_value: the Verilog has X or Z, the simulation 0x\w+"),
    ],
)
def test_cosimulation_catches(cli, faulty_folder, complaint):
    outcome = cli("cosim", "--verilog", faulty_folder, "--cycles", 1000)
    assert outcome.status == 1
    assert re.fullmatch(rf"MISMATCH with seed 0 in cycle \d+, {complaint}", outcome.out.splitlines()[0])


@pytest.mark.slow
@pytest.mark.parametrize("case", ["a_out_j == 0", "&b_out_i", "a_out_i == b_out_j"])
def test_cosimulation_tries_the_indices_that_random_bits_miss(cli, tmp_path, case):
    need_cosimulation()
    path = shutil.copytree(DATA / "own_dpe", tmp_path / "rtl") / "dpe.sv"
    path.write_text(path.read_text().replace("status_multiply = go", f"status_multiply = !({case}) && go"))
    outcome = cli("cosim", "--verilog", path.parent, "--multiplier-stages", 2, "--cycles", 600)
    assert outcome.status == 1 and "port status_multiply" in outcome.out


@pytest.mark.parametrize("fault", ["wrong rounding bit"])
def test_a_mismatch_in_json(cli, faulty_folder):
    report = cli("cosim", "--verilog", faulty_folder, "--json").json
    mismatch = report["mismatch"]
    assert (report["ok"], mismatch["port"], mismatch["cycle"]) == (False, "product_value", report["cycles"])
    assert abs(mismatch["verilog"] - mismatch["simulation"]) == 1
    a, b = (mismatch["operands"][side] for side in "ab")
    assert (a["j"], mismatch["operands_cycle"]) == (b["i"], mismatch["cycle"] - 1)
    assert (np.float32(a["value"]) * np.float32(b["value"])).view(np.uint32) == mismatch["simulation"]
    assert [np.float32(each["value"]).view(np.uint32) for each in (a, b)] == [a["bits"], b["bits"]]


@pytest.mark.parametrize("fault", ["early finish"])
def test_cosimulation_reports_a_simulator_that_stops(cli, faulty_folder):
    assert "Icarus Verilog left the co-simulation" in cli("cosim", "--verilog", faulty_folder).refusal()
