"""The Verilog and the VHDL do what the MyHDL does when Python runs it, in one piece and unconverted."""

import operator
import random
import re
import subprocess
from functools import cache

import myhdl
import pytest

from diamond_sim.components.config.numbers import Number
from diamond_sim.components.hdl.core import core
from diamond_sim.components.hdl.cores import CORES
from diamond_sim.components.hdl.design import CoreDesign, convert, convert_accumulator, convert_dpe
from diamond_sim.components.hdl.hierarchy import converting
from diamond_sim.components.hdl.paper.grid import product_ports
from diamond_sim.components.hdl.variant import PAPER, Variant
from diamond_sim.components.hdl.wires import Numbered, Widths, bit, bits, flatten, reset_line
from diamond_sim.components.rtl import programs
from diamond_sim.components.rtl.encoding import to_words
from diamond_sim.tools.verilog.float_vectors import mixed_values, unit_vectors
from diamond_sim.tools.verilog.self_check import accumulator_vectors
from support.hardware import need_icarus, play
from support.needs import need_program

ROWS, COLUMNS, WIDTHS, PASSES = 2, 2, Widths(3, Number(is_complex=True)), 12
VARIANTS = [Variant(stall=True, multiplier_stages=6, diagonals="xor"), Variant(stall=True, lean=True)]
VHDL_BENCH = """
library ieee; use ieee.std_logic_1164.all; use ieee.numeric_std.all; use std.textio.all;
entity bench is end;
architecture playing of bench is
{signals}
begin
dut: entity work.{name} port map ({connections});
process
    file vectors: text open read_mode is "vectors.txt";
    variable row: line;
    variable count: natural := 0;
    {variables}
begin
    while not endfile(vectors) loop
        readline(vectors, row);
        {reads}
        wait for 1 ns;
        {checks}
        {edge}
        count := count + 1;
    end loop;
    report "PASS " & to_string(count);
    wait;
end process;
end;
"""


@cache
def library(variant=PAPER):
    return convert(CoreDesign(ROWS, COLUMNS, WIDTHS, variant), with_vhdl=True)


@cache
@converting()
def core_vectors(variant=PAPER):
    """Random passes under each feed, as MyHDL's own simulator runs them."""
    kind = CORES[variant.diagonals, variant.lean]
    ports = {"clk": bit(), "reset": reset_line(), "stall": bit() if variant.stall else None}
    ports |= {"start": bit(), "busy": bit(), "setup": kind.setup(WIDTHS)}
    ports |= {"row_enable": bits(ROWS), "column_enable": bits(COLUMNS)}
    for side, count in (("column", COLUMNS), ("row", ROWS)):
        ports[side] = Numbered([kind.diagonal(WIDTHS) for _ in range(count)])
    ports["product"] = product_ports(ROWS, COLUMNS, WIDTHS)
    signals = dict(flatten(ports))
    lanes = [name.removesuffix("_address") for name in signals if name.endswith("_address")]
    outputs = {port.name for port in library(variant).modules["core"].ports if port.is_output}
    draw, values = random.Random(1), iter(to_words(mixed_values(2000, WIDTHS.number, 1)))
    vectors = {name: [] for name in signals}

    def cycle(**inputs):
        inputs = {"clk": 0, "reset": 0, "start": 0} | {f"{n}_value": next(values) for n in lanes} | inputs
        inputs["stall"] = not inputs["start"] and draw.random() < 0.2
        for name in inputs.keys() & signals.keys():
            signals[name].next = inputs[name]
        yield myhdl.delay(1)
        for name, signal in signals.items():
            # A lean product's fields have no reset.
            field = variant.lean and re.fullmatch(r"(product_._._)(i|j|value)", name)
            is_open = inputs["reset"] or (field and not signals[f"{field[1]}valid"])
            vectors[name].append(None if is_open and name in outputs else int(signal))
        signals["clk"].next = 1
        yield myhdl.delay(1)

    def drive():
        yield cycle(reset=1, setup_last_index=7)
        for number in range(PASSES):
            setup = {"setup_feed": number % 3, "setup_tile_first": draw.randrange(3), "setup_tile_last": 7}
            setup |= {f"{lane}_offset": draw.randint(-5, 5) % 16 for lane in lanes}
            setup |= {f"{lane}_mask": draw.randrange(8) for lane in lanes}
            yield cycle(start=1, row_enable=draw.choice((1, 3, 3)), column_enable=3, **setup)
            while signals["busy"]:
                yield cycle()

    simulation = myhdl.Simulation(core(*ports.values(), WIDTHS, variant.latency, kind), drive())
    simulation.run(quiet=1)
    assert sum(filter(None, vectors["product_1_1_valid"])) > 10
    return vectors


def play_vhdl(name, vectors, folder, variant=PAPER):
    """What GHDL prints when it plays the vectors into an entity."""
    need_program("ghdl")
    ports = library(variant).modules[name].ports
    played = [port for port in ports if port.name != "clk"]
    kinds = {p.name: "std_logic" if p.width == 1 else f"unsigned({p.width - 1} downto 0)" for p in ports}
    bench = VHDL_BENCH.format(
        name=name,
        signals="".join(f"signal {port}: {kind};" for port, kind in kinds.items()),
        connections=", ".join(f"{port} => {port}" for port in kinds),
        variables="".join(f"variable v_{p.name}: {kinds[p.name]};" for p in played),
        reads="".join(
            f"read(row, v_{p.name});" + ("" if p.is_output else f"{p.name} <= v_{p.name};") for p in played
        ),
        checks="".join(
            f'assert std_match({p.name}, v_{p.name}) report "{p.name} " & to_string(count) severity failure;'
            for p in played
            if p.is_output
        ),
        edge="clk <= '0'; wait for 1 ns; clk <= '1'; wait for 1 ns;" if "clk" in kinds else "",
    )
    columns = [["-" * p.width if v is None else f"{v:0{p.width}b}" for v in vectors[p.name]] for p in played]
    rows = "".join(" ".join(row) + "\n" for row in zip(*columns, strict=True))
    sources = {**library(variant).vhdl_files, "bench.vhd": bench}
    programs.write_files({**sources, "vectors.txt": rows}, folder)
    command = ["ghdl", "-c", "--std=08", *sources, "-r", "bench", "--ieee-asserts=disable"]
    done = subprocess.run(command, cwd=folder, capture_output=True, text=True)
    assert done.returncode == 0, done.stdout + done.stderr
    return done.stdout


@pytest.mark.slow
def test_the_verilog_core_does_what_python_does(tmp_path):
    need_icarus()
    vectors = core_vectors()
    assert play(library(), "core", vectors, tmp_path) == f"PASS core: {len(vectors['busy'])} vectors\n"


@pytest.mark.parametrize(
    ("name", "make_vectors"),
    [
        ("fp32_mul", lambda: unit_vectors(operator.mul, 200, Number(), 3)),
        ("fp32_add", lambda: unit_vectors(operator.add, 200, Number(), 3)),
        ("accumulator", lambda: accumulator_vectors(library().modules["accumulator"], WIDTHS)),
        ("core", core_vectors),
    ],
    ids=["fp32_mul", "fp32_add", "accumulator", "core"],
)
@pytest.mark.slow
def test_the_vhdl_does_the_same(name, make_vectors, tmp_path):
    vectors = make_vectors()
    count = len(next(iter(vectors.values())))
    assert play_vhdl(name, vectors, tmp_path).endswith(f"PASS {count}\n")


@pytest.mark.slow
@pytest.mark.parametrize("variant", VARIANTS, ids=["xor", "lean"])
def test_with_options_both_languages_do_what_python_does(variant, tmp_path):
    need_icarus()
    vectors = core_vectors(variant)
    count = len(vectors["busy"])
    assert play(library(variant), "core", vectors, tmp_path) == f"PASS core: {count} vectors\n"
    assert play_vhdl("core", vectors, tmp_path, variant).endswith(f"PASS {count}\n")


def test_the_grid_is_made_of_the_dpe_that_is_cosimulated():
    modules = library().modules
    assert modules["dpe"] == convert_dpe(WIDTHS).modules["dpe"]
    assert modules["grid"].verilog.count("\ndpe dpe_") == ROWS * COLUMNS
    assert "always" not in modules["grid"].verilog


def test_the_rtl_level_adds_with_the_accumulator_that_is_written():
    alone = convert_accumulator(WIDTHS).modules
    assert alone == {name: library().modules[name] for name in ("fp32_add", "complex_add", "accumulator")}


def test_conversion_leaves_no_signal_for_later_runs_to_reset():
    before = len(myhdl._simulator._signals)
    convert_dpe(Widths(4, Number()))
    assert len(myhdl._simulator._signals) == before
