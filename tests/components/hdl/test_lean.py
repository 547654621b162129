"""The lean hardware against the simulator's aligned feed, and in Yosys."""

import json
from functools import cache

import pytest

from diamond_sim.components.config.numbers import Number
from diamond_sim.components.errors import ToolError
from diamond_sim.components.hdl.design import CoreDesign, convert
from diamond_sim.components.hdl.variant import Variant
from diamond_sim.components.hdl.wires import Widths
from diamond_sim.components.rtl import programs
from diamond_sim.tools.verilog import self_check
from diamond_sim.tools.verilog.core_check import core_vector_file
from support.hardware import need_icarus
from support.needs import need_program

STAGED = CoreDesign(3, 4, Widths(4, Number()), Variant(stall=True, multiplier_stages=3, lean=True))

# Each module's memory as its port table asks for it, with the other ports left at the top.
MEMORIES = {
    "column_feeder": """
        wire [9:0] diagonal_address; wire diagonal_read;
        reg [31:0] diagonal_value;
        always @(posedge clk) if (load) words[load_address] <= load_value;
        always @(posedge clk) if (diagonal_read) diagonal_value <= words[diagonal_address];""",
    "accumulator": """
        wire [9:0] read_address, write_address; wire read_enable, write_enable; wire [31:0] write_value;
        reg [31:0] read_value;
        always @(posedge clk) if (write_enable) words[write_address] <= write_value;
        always @(posedge clk) if (read_enable) read_value <= words[read_address];
        assign seen = write_value;""",
}


@cache
def files_of(design):
    library = convert(design)
    return programs.verilog_files(library) | self_check.testbench_files(library, design)


def run_bench(top, files, folder):
    need_icarus()
    programs.write_files(files, folder)
    programs.run("iverilog", "-s", top, "-o", "bench", *(n for n in files if n.endswith(".v")), folder=folder)
    return programs.run("vvp", "-n", "bench", folder=folder)


@pytest.mark.slow
@pytest.mark.parametrize(
    "design",
    [
        CoreDesign(1, 1, Widths(1, Number()), Variant(lean=True)),
        CoreDesign(2, 3, Widths(30, Number(is_complex=True)), Variant(True, 2, "xor", lean=True)),
    ],
    ids=["smallest", "complex-xor"],
)
def test_the_testbench_passes(design, tmp_path):
    assert run_bench("testbench", files_of(design), tmp_path).endswith("\nPASS\n")


@pytest.mark.slow
def test_every_product_and_cycle_is_that_of_the_aligned_feed(tmp_path):
    products = 0
    for seed in range(10):
        said = run_bench("tb_core", files_of(STAGED) | {"core.vec": core_vector_file(STAGED, seed)}, tmp_path)
        assert said.startswith("PASS core: 6 passes, ")
        products += int(said.split()[-2])
    assert products > 1000


@pytest.mark.parametrize(
    ("bench", "name", "old", "new"),
    [
        ("dpe", "dpe.v", "a_out_valid && b_out_valid", "a_out_valid"),
        ("accumulator", "accumulator.v", "so_far = written", "so_far = read_value"),
        ("accumulator", "accumulator.v", "so_far = write_value", "so_far = written"),
        (
            "core",
            "row_feeder.v",
            "if ((!stall)) begin\n        diagonal_read",
            "begin\n        diagonal_read",
        ),
        ("core", "core.v", "& row_enable", ""),
    ],
)
def test_the_testbench_finds_a_planted_fault(bench, name, old, new, tmp_path):
    files = files_of(STAGED)
    assert old in files[name]
    with pytest.raises(ToolError, match=f"FAIL {bench}"):
        run_bench(f"tb_{bench}", files | {name: files[name].replace(old, new)}, tmp_path)


@pytest.mark.slow
@pytest.mark.parametrize("name", MEMORIES)
def test_yosys_puts_the_memories_into_block_ram(name, tmp_path):
    need_program("yosys")
    library = convert(CoreDesign(1, 1, Widths(10, Number()), Variant(stall=True, lean=True)))
    ports = library.modules[name].ports
    outer = [port for port in ports if port.name not in MEMORIES[name] and port.name != "clk"]
    declared = "".join(f"{'output' if p.is_output else 'input'} [{p.width - 1}:0] {p.name}, " for p in outer)
    top = f"""
        module top ({declared} input clk, load, input [9:0] load_address, input [31:0] load_value,
            output [31:0] seen);
        reg [31:0] words [0:1023];
        {MEMORIES[name]}
        {name} dut ({", ".join(f".{port.name}({port.name})" for port in ports)});
        endmodule"""
    files = programs.verilog_files(library) | {"top.v": top}
    programs.write_files(files, tmp_path)
    script = f"read_verilog -defer {' '.join(files)}; synth_ecp5 -top top -run :map_gates"
    programs.run("yosys", "-q", "-p", f"{script}; tee -o cells.json stat -json", folder=tmp_path)
    cells = json.loads((tmp_path / "cells.json").read_text())["design"]["num_cells_by_type"]
    # 32 kbit in blocks of 18, and nothing in LUT RAM.
    assert sum(count for kind, count in cells.items() if "16KD" in kind) == 2
    assert "TRELLIS_DPR16X4" not in cells
