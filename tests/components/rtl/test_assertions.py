"""A user's assertions count from the end of the reset, and one that fails ends the run."""

import numpy as np
import pytest

import diamond_sim
from diamond_sim import Config
from diamond_sim.components.errors import ToolError
from diamond_sim.components.rtl import programs
from support.hardware import converted, need_simulator

A = np.diag([1.0, 2.0, 3.0, 4.0])
SIMULATORS = ["icarus", pytest.param("verilator", marks=pytest.mark.slow)]
# Before the reset, `phase` is X under Icarus and 0 under Verilator.
ONE_HOT = """
logic [1:0] phase;
logic odd;
always @(posedge clk) phase <= reset ? 2'b01 : {phase[0], phase[1]};
always @* unique case (phase) 2'b01: odd = 0; 2'b10: odd = 1; endcase
always @(posedge clk) assert (phase == 1 || phase == 2);
"""


def square(simulator, folder, **additions):
    need_simulator(simulator)
    files = programs.verilog_files(converted(1, 1, 2))
    for module, lines in additions.items():
        text = files[f"{module}.v"].replace("endmodule", f"{lines}\nendmodule")
        (folder / f"{module}.sv").write_text(text)
    return diamond_sim.multiply(A, A, Config(level="rtl", simulator=simulator), verilog=folder)


@pytest.mark.parametrize("simulator", SIMULATORS)
def test_what_holds_after_the_reset_passes(simulator, tmp_path, capfd):
    assert square(simulator, tmp_path, dpe=ONE_HOT, accumulator=ONE_HOT).ok
    assert "end of reset" not in capfd.readouterr().err


@pytest.mark.parametrize("simulator", SIMULATORS)
@pytest.mark.parametrize(
    ("module", "check"),
    [
        ("dpe", "assert (!product_valid || product_i != 2);"),
        ("accumulator", 'assert (!product_valid || product_i != 2) else $error("row 2");'),
    ],
)
def test_a_failing_assertion_ends_the_run_and_is_named(simulator, tmp_path, module, check):
    with pytest.raises(ToolError, match=rf"{module}\.sv:\d+"):
        square(simulator, tmp_path, **{module: f"always @(posedge clk) {check}"})
