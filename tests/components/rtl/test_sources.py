"""A user's folder of Verilog: which files are compiled, in what order, and the ports that come of it."""

import pytest

from diamond_sim.components.errors import ConfigError, ToolError
from diamond_sim.components.hdl.design import convert_dpe
from diamond_sim.components.hdl.hierarchy import Port
from diamond_sim.components.hdl.wires import Widths
from diamond_sim.components.rtl import icarus, verilator
from diamond_sim.components.rtl.sources import gather
from tests.support.needs import DATA, need_program

OWN_DPE = DATA / "own_dpe"


def folder_of(tmp_path, files):
    folder = tmp_path / "my 'rtl' $(x)"
    for name, text in files.items():
        (folder / name).parent.mkdir(parents=True, exist_ok=True)
        (folder / name).write_text(text)
    return folder


def test_ansi_ports_with_parameters_equal_the_converted_ones():
    need_program("iverilog")
    found = icarus.elaborate("dpe", gather(OWN_DPE))
    assert set(found.ports) == set(convert_dpe(Widths(16, False)).modules["dpe"].ports)


def test_packages_macros_and_includes_work_whatever_the_files_are_called(tmp_path):
    need_program("iverilog")
    files = {
        "a top.sv": '`include "inner.v"\nmodule top(x, y); input [b::W:0] x; output [`TOP:0] y; inner i(); '
        "endmodule",
        "b.sv": "package b; import c::*; localparam W = HALF * 2; endpackage",
        "c.sv": '`include "more/half.inc"\npackage c; localparam HALF = `HALF; endpackage',
        "-macros.v": "`define TOP 2 // module ghost;",
        "inner.v": "module inner(input z); endmodule",
        "more/half.inc": "`define HALF 3",
        "testbench.v": "not a design",
        ".#a.sv": "an editor's lock",
    }
    sources = gather(folder_of(tmp_path, files))
    assert sources.modules() == {"top": "a top.sv", "inner": "a top.sv"}
    assert icarus.elaborate("top", sources).ports == (Port("x", 7, False), Port("y", 3, True))


@pytest.mark.parametrize(
    ("files", "message"),
    [
        ({}, "cannot read the Verilog in .*: No such file"),
        ({"testbench.v": ""}, "has no .v or .sv file of a design"),
        ({"a.sv": "package a; import b::*;", "b.sv": "package b; import a::*;"}, "use each other"),
        ({"top.sv": "module top;\nwire;\nendmodule"}, "top.sv:2: syntax error"),
        ({"top.v": "module top; endmodule", "top.sv": "module top; endmodule"}, "top.v:1.* already"),
    ],
)
def test_a_bad_folder_gets_one_message(tmp_path, files, message):
    need_program("iverilog")
    with pytest.raises((ConfigError, ToolError), match=message):
        icarus.elaborate("top", gather(folder_of(tmp_path, files)))


def test_verilator_finds_a_file_with_a_dollar_sign_in_its_name(tmp_path):
    need_program("verilator")
    sources = gather(folder_of(tmp_path, {"a$(x).sv": "module top(input [2:0] x); endmodule"}))
    assert verilator.elaborate("top", sources).ports == (Port("x", 3, False),)
