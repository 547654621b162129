"""The lean core and accumulator at the rtl level, against the tlm level's aligned feed."""

from dataclasses import replace

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import diamond_sim
from diamond_sim import Config
from diamond_sim.components.config.numbers import Number
from diamond_sim.components.hdl.design import CoreDesign, convert
from diamond_sim.components.hdl.variant import Variant
from diamond_sim.components.hdl.wires import Widths
from diamond_sim.components.rtl import programs
from support.hardware import need_icarus, need_simulator
from support.model import banded, bits, chips, counters, masked, operand_pairs, xor_pairs

BUSY = Config(grid=(2, 3), multiplier_stages=3, accumulator_banks=2, accumulator_ports=1, tile=5)
LEAN = ("--level", "rtl", "--lean", "--feed", "aligned")


def levels(config, simulator="icarus"):
    need_simulator(simulator)
    # There the tlm level adds in another order.
    is_reordered = config.diagonals == "xor" or config.order == "down-up" or config.window != "off"
    tlm = replace(config, feed="aligned", level="signal" if is_reordered else "tlm")
    return replace(tlm, level="rtl", lean=True, simulator=simulator), tlm


def check_product(operands, config, simulator="icarus"):
    lean, tlm = (diamond_sim.multiply(*operands, each) for each in levels(config, simulator))
    assert (counters(lean.report), bits(lean.matrix), lean.ok) == (
        counters(tlm.report),
        bits(tlm.matrix),
        True,
    )
    return lean.report


@pytest.mark.parametrize("simulator", ["icarus", pytest.param("verilator", marks=pytest.mark.slow)])
def test_stalls_stages_and_passes_of_several_sizes(simulator):
    operands = banded(12, (-7, -3, -1, 0, 1, 4, 9)), banded(12, (-5, 0, 1, 2, 8))
    assert check_product(operands, BUSY, simulator)["cycles"]["stalls"]


def test_complex_xor_diagonals():
    check_product([masked(8, (0, 3, 5), is_complex=True)] * 2, Config(grid=(2, 2), diagonals="xor"))


@pytest.mark.slow
@pytest.mark.parametrize("settings", [{}, {"window": 2}], ids=str)
def test_states(settings):
    lean, tlm = (
        diamond_sim.evolve("tfim-3", 0.02, each, method="vector", state=["010", "111"], tol=1e-2)
        for each in levels(Config(**settings))
    )
    assert (counters(lean.report), lean.state.tobytes()) == (counters(tlm.report), tlm.state.tobytes())


@pytest.mark.slow
@settings(max_examples=8)
@given(st.tuples(operand_pairs(), chips()) | st.tuples(xor_pairs(), chips(diagonals="xor")))
def test_a_sample_of_chips(case):
    check_product(*case)


def test_a_trace_is_that_of_the_signal_level(tmp_path):
    a, moments = banded(6, (-2, 0, 1, 3)), []
    lean, tlm = levels(BUSY)
    for config in (lean, replace(tlm, level="signal")):
        diamond_sim.multiply(a, a, config, trace=tmp_path / "run.vcd")
        changes = (tmp_path / "run.vcd").read_text().partition("$enddefinitions")[2].split("\n#")
        moments.append([sorted(moment.splitlines()) for moment in changes])
    assert moments[0] == moments[1]


def test_a_lean_folder_runs_and_its_faults_are_called_its_own(cli, tmp_path):
    need_icarus()
    files = programs.verilog_files(convert(CoreDesign(1, 1, Widths(4, Number()), Variant(lean=True))))
    np.save(tmp_path / "a.npy", np.diag([1.0, 2.0, 3.0]))
    command = ("multiply", tmp_path / "a.npy", tmp_path / "a.npy", "--verilog", tmp_path)
    programs.write_files({name: f"// Mine\n{text}" for name, text in files.items()}, tmp_path)
    assert cli(*command, *LEAN).status == 0
    assert "add --lean and --feed aligned" in cli(*command, "--level", "rtl").refusal()
    (tmp_path / "dpe.v").write_text(files["dpe.v"].replace("product_j <= ", "product_j <= 1 + "))
    outcome = cli(*command, *LEAN)
    assert outcome.status == 1
    assert outcome.err.startswith(
        f"diamond-sim: the run on your Verilog in {tmp_path} failed: in the Verilog"
    )


def test_another_feed_is_refused(cli):
    assert "add --feed aligned" in cli("run", "tfim-2", "--level", "rtl", "--lean").refusal()
