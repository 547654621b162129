"""The rtl level on a user's folder: what runs, what is refused, and where a planted fault is said to be."""

import json
import pickle
import re
import shutil

import numpy as np
import pytest

import diamond_sim
from diamond_sim import Config
from diamond_sim.components.config.numbers import Number
from diamond_sim.components.errors import ModelError, ToolError
from diamond_sim.components.hdl.checksums import with_checksums
from diamond_sim.components.hdl.design import convert_dpe
from diamond_sim.components.hdl.wires import Widths
from diamond_sim.components.rtl import live_bench, programs
from diamond_sim.tlm.errors import DeadlockError
from support.hardware import converted, need_icarus
from support.model import banded, bits, counters
from support.needs import DATA

BY_HAND = DATA / "own_dpe"
A = banded(8, (-3, -1, 0, 1, 3)).toarray()
CONFIG = Config(level="rtl", grid="2x2")
FAULTS = {
    "flipped comparator": ("dpe.v", r"\((\w_out_\w) <= (\w_out_\w)\)", r"(\1 >= \2)"),
    "wrong rounding bit": ("fp32_mul.v", r"significand\[23\] &&", "significand[22] &&"),
    "changed operand": ("dpe.v", r"b_out_value <= b_in_value", "b_out_value <= b_in_value | 1"),
    "dropped live bit": ("dpe.v", r"(\w)_out_live <= \w_in_live", r"\1_out_live <= 1"),
    "wrong column": ("dpe.v", r"product_j <= b_out_j", "product_j <= b_out_i"),
    "lost product": ("dpe.v", r"product_valid <= status_multiply", r"\g<0> && a_out_j != 3"),
    "floating product": ("dpe.v", r"product_value <= result", "product_value <= 'bz"),
    "early finish": ("dpe.v", r"endmodule", "always @(posedge product_valid) $finish;\nendmodule"),
    "loop": (
        "dpe.v",
        r"endmodule",
        "reg x = 0; always @(x, product_valid) if (product_valid) x <= !x;\nendmodule",
    ),
    "ties rounded up": ("fp32_add.v", r"significand\[4\] \|\|", "significand[4] || 1 ||"),
    "no bypass": ("accumulator.v", r"\(write_enable && ", "(0 && "),
    "wrong address": ("accumulator.v", r"product_i < product_j", "product_i > product_j"),
    "floating sum": ("accumulator.v", r"write_value <= total", "write_value <= {total[31:1], 1'bz}"),
    "no write": ("accumulator.v", r"write_enable <= product_valid", "write_enable <= 0"),
    "never ready": ("grid.v", r"_ready = \(!reset\)", "_ready = reset"),
    "endless feeder": ("column_feeder.v", r"busy <= \(operand_j != end_at\)", "busy <= 1"),
}
AT_A_DPE = r"in step \d+ of pass \d+, dpe_\d_\d "


@pytest.fixture
def folder(tmp_path):
    """As `verilog --grid 2x2 --index-bits 3` writes it."""
    need_icarus()
    programs.write_files(with_checksums(programs.verilog_files(converted(2, 2, 3)), "core.v"), tmp_path)
    return tmp_path


def edit(path, pattern, replacement):
    text, count = re.subn(pattern, replacement, path.read_text())
    assert count, f"{path.name} lacks {pattern}"
    path.write_text(text)


def square_with(fault, folder):
    name, *change = FAULTS[fault]
    edit(folder / name, *change)
    return diamond_sim.multiply(A, A, CONFIG, verilog=folder)


@pytest.mark.slow
def test_a_dpe_by_hand_runs_a_hamiltonian_among_files_of_another_size(cli, folder):
    shutil.copytree(BY_HAND, folder, dirs_exist_ok=True)
    flags = ("run", "heisenberg-4", "--multiplier-stages", 2, "--json")
    own, plain = cli(*flags, "--level", "rtl", "--verilog", folder).json, cli(*flags).json
    assert own["check"] == plain["check"] and own["check"]["ok"]
    files = ["dpe.sv", "fp32_add.v", "fp32_mul.v", "mul2.sv", "single.sv"]
    assert own.pop("verilog") == {"folder": str(folder), "files": files, "mismatch": None}
    assert counters(own) == counters(plain)


@pytest.mark.slow
def test_a_multiplier_alone_serves_complex_values_and_stalls(folder, capfd):
    for path in set(folder.iterdir()) - {folder / "fp32_mul.v"}:
        path.unlink()
    edit(folder / "fp32_mul.v", "endmodule", 'initial $display("my own");\nendmodule')
    a, settings = A * (1 + 2j), {"grid": "1x2", "accumulator_banks": 1, "accumulator_ports": 1}
    own = diamond_sim.multiply(a, a, Config(level="rtl", **settings), verilog=folder)
    assert own.ok and bits(own.matrix) == bits(diamond_sim.multiply(a, a, Config(**settings)).matrix)
    assert capfd.readouterr().err.count("my own") >= 8


@pytest.mark.slow
def test_a_complex_dpe_does_a_real_product(tmp_path):
    need_icarus()
    programs.write_files(programs.verilog_files(convert_dpe(Widths(3, Number(is_complex=True)))), tmp_path)
    own = diamond_sim.multiply(A, A, Config(level="rtl", grid="1x1"), verilog=tmp_path)
    assert own.ok and bits(own.matrix) == bits(diamond_sim.multiply(A, A).matrix)


def test_a_fault_in_a_dpe_by_hand_fails_the_check_and_is_named(cli, tmp_path):
    need_icarus()
    folder = shutil.copytree(BY_HAND, tmp_path / "rtl")
    edit(folder / "mul2.sv", r"x\[31\] \^ y\[31\]", "x[31] | y[31]")
    np.save(matrix := tmp_path / "a.npy", np.diag([1.0, -1.5]))
    flags = ("multiply", matrix, matrix, "--level", "rtl", "--multiplier-stages", 2, "--json")
    outcome = cli(*flags, "--verilog", folder)
    assert (outcome.status, outcome.json["verilog"]["mismatch"]) == (
        1,
        "in step 2 of pass 1, dpe_0_0 multiplies -1.5 (0xbfc00000) by -1.5 (0xbfc00000) "
        "and gives -2.25 (0xc0100000), not 2.25 (0x40100000)",
    )
    (report := tmp_path / "report.json").write_text(json.dumps(outcome.json))
    assert "a config never loads code; add --verilog DIR" in cli(*flags, "--config", report).refusal()
    assert cli(*flags, "--config", report, "--verilog", "stock").status == 0


def test_products_that_a_dpe_loses_are_not_blamed_on_the_feed(cli, folder):
    name, *change = FAULTS["flipped comparator"]
    edit(folder / name, *change)
    outcome = cli("run", "tfim-3", "--products", 1, "--grid", "2x2", "--level", "rtl", "--verilog", folder)
    assert outcome.status == 1 and "the Verilog lost" in " ".join(outcome.out.split())


@pytest.mark.parametrize(
    ("fault", "mismatch"),
    [
        ("flipped comparator", r"in pass \d+, dpe_\d_\d makes \d products, not \d"),
        ("wrong rounding bit", AT_A_DPE + r"multiplies \S+ \S+ by \S+ \S+ and gives"),
        ("changed operand", AT_A_DPE + "multiplies .*, which were fed as"),
        ("ties rounded up", r"for element \(\d, \d\), the accumulator adds"),
        ("no bypass", r"for element \(\d, \d\), the accumulator adds"),
    ],
)
def test_a_wrong_value_is_named_and_reaches_the_result(folder, fault, mismatch):
    result = square_with(fault, folder)
    assert not result.ok and re.match(mismatch, result.report["verilog"]["mismatch"])
    assert bits(result.matrix) != bits(
        diamond_sim.multiply(A, A, CONFIG.with_settings({"level": "signal"})).matrix
    )


@pytest.mark.parametrize(
    ("fault", "error", "message"),
    [
        ("dropped live bit", ModelError, AT_A_DPE + "multiplies operands that have no index in common"),
        ("wrong column", ModelError, AT_A_DPE + r"gives a product for \(\d, \d\), not"),
        ("lost product", ModelError, AT_A_DPE + "multiplies, but its product does not come in time"),
        ("floating product", ToolError, r"X or Z in cycle \d+ of a pass: dpe_\d_\d product_value = \w*z"),
        ("early finish", ToolError, "Icarus Verilog stopped early"),
        ("loop", ToolError, "did not settle"),
        ("wrong address", ModelError, r"accumulator did not write a sum for element \(\d, \d\)"),
        ("no write", ModelError, r"accumulator did not write a sum for element \(\d, \d\)"),
        ("floating sum", ToolError, r"X or Z on the accumulator's outputs for element \(\d, \d\)"),
        (
            "never ready",
            DeadlockError,
            r"diamond.grid is still busy after \d+ cycles, with operands in dpe_0_0",
        ),
        ("endless feeder", (DeadlockError, ModelError), "deadlock in pass 1|dpe_0_0"),
    ],
)
def test_a_fault_that_ends_the_run(folder, monkeypatch, fault, error, message):
    if fault == "loop":
        monkeypatch.setattr(live_bench, "PATIENCE_SECONDS", 0.5)
    with pytest.raises(error, match=message):
        square_with(fault, folder)


def test_a_result_can_be_pickled(folder):
    result = diamond_sim.evolve("tfim-3", 0.01, CONFIG, products=1, verilog=folder)
    assert (pickle.loads(pickle.dumps(result)).matrix != result.matrix).nnz == 0


def test_a_dpe_that_ignores_its_stall_is_named(tmp_path):
    need_icarus()
    edit(shutil.copytree(BY_HAND, tmp_path / "rtl") / "dpe.sv", "clk, reset,", "clk, reset, stall,")
    config = CONFIG.with_settings({"multiplier_stages": 2, "accumulator_banks": 1, "accumulator_ports": 1})
    with pytest.raises(ModelError, match=AT_A_DPE + "moves during a stall"):
        diamond_sim.multiply(A, A, config, verilog=tmp_path / "rtl")


@pytest.mark.parametrize(
    ("change", "flags", "message"),
    [
        (None, "tfim-2 --level tlm", "runs at the rtl level only; add --level rtl"),
        (None, "tfim-4", "has indices of 3 bits, but a dimension of 16 needs 4"),
        (None, "tfim-2 --grid 1x1 --products 1 --steps 2", "a product of this run is complex"),
        (None, "tfim-2 --accumulator-ports 1", "your module dpe has no input `stall`"),
        (
            None,
            "tfim-2 --grid 1x1 --multiplier-stages 2",
            "has 1 multiplier stage, but this run has 2; give --multiplier",
        ),
        (("grid.v", "endmodule", "endmodule "), "tfim-2", "your module grid has 2x2; add --grid 2x2"),
        (
            ("core.v", "endmodule", "endmodule "),
            "tfim-2 --grid 2x2 --diagonals xor",
            "give --diagonals offset",
        ),
        (
            ("dpe.v", "status_hold", "holding"),
            "tfim-3 --grid 2x2",
            "dpe lacks the port status_hold, an output of 1 bit",
        ),
        (
            ("dpe.v", r"input \[2:0\] a_in_i", "input [1:0] a_in_i"),
            "tfim-3 --grid 2x2",
            "must be an input of 3 bits",
        ),
    ],
)
def test_what_does_not_fit_is_refused(cli, folder, change, flags, message):
    if change:
        edit(folder / change[0], *change[1:])
    assert message in cli("run", "--level", "rtl", "--verilog", folder, *flags.split()).refusal()


def test_a_multiplier_that_the_run_would_pass_over_is_refused(cli, folder):
    (folder / "dpe.v").unlink()
    edit(folder / "fp32_mul.v", "endmodule", "endmodule ")
    flags = ("--level", "rtl", "--verilog", folder, "--grid", "1x1", "--multiplier-stages", 2)
    assert "would not use your module fp32_mul" in cli("run", "tfim-2", *flags).refusal()


def test_a_folder_with_nothing_that_the_run_uses_is_refused(cli, tmp_path):
    need_icarus()
    (tmp_path / "other.v").write_text("module other; endmodule")
    assert (
        "has none of the modules" in cli("run", "tfim-2", "--level", "rtl", "--verilog", tmp_path).refusal()
    )
