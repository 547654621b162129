"""The hardware, its benches and its checks work in float64."""

import numpy as np
import pytest

import diamond_sim
from diamond_sim import Config
from diamond_sim.components.config.numbers import Number
from diamond_sim.components.hdl.design import CoreDesign, convert
from diamond_sim.components.hdl.variant import Variant
from diamond_sim.components.hdl.wires import Widths
from diamond_sim.components.rtl import programs
from diamond_sim.tools.verilog import self_check
from diamond_sim.tools.verilog.cosimulation import Trial, cosimulate
from diamond_sim.tools.verilog.dpe_under_test import DpeUnderTest
from diamond_sim.tools.verilog.proofs import prove
from support.hardware import need_cosimulation, need_icarus, need_simulator
from support.model import counters
from support.needs import need_program

REAL, COMPLEX = Number("float64"), Number("float64", is_complex=True)


@pytest.mark.parametrize(
    ("simulator", "is_complex"),
    [
        ("icarus", False),
        pytest.param("icarus", True, marks=pytest.mark.slow),
        pytest.param("verilator", False, marks=pytest.mark.slow),
    ],
)
def test_the_rtl_level_has_the_bits_of_the_signal_level(simulator, is_complex):
    need_simulator(simulator)
    real, imaginary = np.random.default_rng(0).normal(size=(2, 4, 4))
    a = real + 1j * imaginary if is_complex else real
    settings = {"grid": "2x2", "multiplier_stages": 3, "accumulator_banks": 1, "accumulator_ports": 1}
    settings["precision"] = "float64"
    rtl = diamond_sim.multiply(a, a, Config(level="rtl", simulator=simulator, **settings))
    signal = diamond_sim.multiply(a, a, Config(level="signal", **settings))
    assert counters(rtl.report) == counters(signal.report)
    assert rtl.matrix.toarray().tobytes() == signal.matrix.toarray().tobytes()
    assert abs(rtl.matrix.toarray() - a @ a).max() < 1e-14


@pytest.mark.slow
def test_the_testbench_passes(tmp_path):
    need_icarus()
    design = CoreDesign(2, 2, Widths(3, COMPLEX), Variant(stall=True, multiplier_stages=3))
    library = convert(design)
    assert "in complex128, the real part in bits 63:0" in library.modules["complex_add"].verilog
    programs.write_files(sources := programs.verilog_files(library), tmp_path)
    programs.write_files(self_check.testbench_files(library, design), tmp_path)
    programs.run("iverilog", "-o", "bench", "testbench.v", *sources, folder=tmp_path)
    printed = programs.run("vvp", "-n", "bench", folder=tmp_path)
    assert printed.endswith("\nPASS\n") and "PASS fp64_pipelined_mul" in printed


@pytest.mark.slow
def test_the_dpe_agrees_with_the_simulation():
    need_cosimulation()
    agreement = cosimulate(DpeUnderTest.converted(Widths(16, COMPLEX), Variant()), Trial(600))
    assert agreement.ok and agreement.corners_checked > 100


@pytest.mark.slow
def test_the_proofs_hold():
    need_program("yosys")
    design = CoreDesign(2, 2, Widths(2, REAL))
    assert (prove.prove_dpe(design).fault, prove.prove_core(design).fault) == (None, None)
