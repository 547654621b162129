"""Helpers for the tests of the Verilog."""

from functools import cache

import numpy as np
from scipy.sparse import csc_array

from diamond_sim.components.config.numbers import Number
from diamond_sim.components.hdl.design import CoreDesign, convert
from diamond_sim.components.hdl.wires import Widths
from diamond_sim.components.rtl import icarus, programs
from diamond_sim.components.rtl.sources import Sources
from diamond_sim.components.schedule.passes import Pass, Streams
from diamond_sim.components.storage.diaq import DiaQ
from diamond_sim.components.storage.formats import A_SIDE, B_SIDE
from diamond_sim.tools.verilog.vector_bench import vector_bench, vector_file
from support.needs import need_program


def need_icarus():
    need_program("iverilog")
    need_program("vvp", "iverilog")


def need_simulator(name):
    for program in ("iverilog", "vvp") if name == "icarus" else ("verilator", "g++", "make"):
        need_program(program)


def need_cosimulation():
    need_icarus()
    need_program("cc", "gcc")


@cache
def converted(rows=1, columns=1, index_bits=5, is_complex=False, with_vhdl=False):
    return convert(CoreDesign(rows, columns, Widths(index_bits, Number(is_complex=is_complex))), with_vhdl)


def play(library, name, vectors, folder):
    """What Icarus prints when it plays the vectors into a module. A mismatch raises a ToolError."""
    module = library.modules[name]
    sources = Sources(programs.verilog_files(library) | {"bench.v": vector_bench(module)})
    (folder / f"{name}.vec").write_text(vector_file(module, vectors))
    return programs.run("vvp", "-n", icarus.compile_design(f"tb_{name}", sources, folder), folder=folder)


def random_matrix(random, n, is_complex=False, diagonals=None):
    """A float32 or complex64 array with some zeros on its diagonals, of which it has all by default."""
    values = random.standard_normal((n, n)) + (1j * random.standard_normal((n, n)) if is_complex else 0)
    values[random.random((n, n)) < 0.15] = 0
    if diagonals:
        offsets = random.choice(np.arange(1 - n, n), diagonals, replace=False)
        values[~np.isin(np.arange(n) - np.arange(n)[:, None], offsets)] = 0
    return values.astype(np.complex64 if is_complex else np.float32)


def pass_with_values(n, column_offsets, row_offsets, tile=None):
    """The arguments of `run_lone_pass` after the grid."""
    tile, random = tuple(tile or (0, n)), np.random.default_rng(n)
    work = Pass(tile, Streams(column_offsets, A_SIDE, n, tile), Streams(row_offsets, B_SIDE, n, tile))
    return work, *(DiaQ(csc_array(random_matrix(random, n))) for _ in "ab")


def spelt_out(events):
    """DPE events with every field of their words, which as ints would compare by k alone."""

    def fields(word):
        return word and (int(word), {**vars(word), "value": word.value.tobytes()})

    return [(e.cycle, e.row, e.column, fields(e.a), fields(e.b), e.action, fields(e.product)) for e in events]
