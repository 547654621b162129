"""A user's folder of Verilog: which files are compiled, in what order, and the ports that come of it."""

import pytest

from diamond_sim.components.config.numbers import Number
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
    assert set(found.ports) == set(convert_dpe(Widths(16, Number())).modules["dpe"].ports)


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


@pytest.fixture(params=[icarus, verilator], ids=["icarus", "verilator"])
def simulator(request):
    need_program("iverilog" if request.param is icarus else "verilator")
    return request.param


def test_a_file_may_have_any_sign_in_its_name(simulator, tmp_path):
    names = [
        "a$(x)",
        'my "dpe"',
        "it's",
        "back\\slash",
        "`tick",
        "two\nlines",
        "a%22",
        "+größe #1;*",
        "\udcff",
    ]
    files = {f"{name}.sv": f"module m{n}; endmodule" for n, name in enumerate(names)}
    instances = "".join(f"m{n} i{n}();" for n in range(len(names)))
    files['"top".sv'] = f"module top(input [2:0] x); {instances} endmodule"
    assert simulator.elaborate("top", gather(folder_of(tmp_path, files))).ports == (Port("x", 3, False),)


PACKAGE = "`ifndef P\n`define P\npackage p; localparam W = 2; endpackage\n`endif\n"
TOP = "module top(input [p::W:0] x); endmodule\n"


@pytest.mark.parametrize(
    "files",
    [
        {"p.svh": PACKAGE, "a.sv": TOP, "unused.svh": "package unused; not Verilog"},
        {"p.vh": PACKAGE, "a.sv": "import p::*; module top(input [W:0] x); endmodule"},
        {
            "p.svh": PACKAGE.replace("2", "q::W"),
            "q.svh": "package q; localparam W = 2; endpackage",
            "a.sv": TOP,
        },
        {"p.svh": PACKAGE, "all.svh": '`include "p.svh"\n', "a.sv": TOP},
        {"p.svh": PACKAGE, "a.sv": TOP, "z.sv": '`include "p.svh"\nmodule z; endmodule'},
        {
            "p.svh": PACKAGE,
            "a.sv": f'`include "p.svh"\n{TOP}',
            "z.sv": '`include "p.svh"\nmodule z; endmodule',
        },
    ],
)
def test_a_package_in_a_header_is_compiled_once_and_first(simulator, tmp_path, files):
    assert simulator.elaborate("top", gather(folder_of(tmp_path, files))).ports == (Port("x", 3, False),)


def test_a_package_that_is_not_found_is_named(simulator, tmp_path):
    with pytest.raises(ToolError, match=r"declares the package p$"):
        simulator.elaborate("top", gather(folder_of(tmp_path, {"deeper/p.svh": PACKAGE, "a.sv": TOP})))
