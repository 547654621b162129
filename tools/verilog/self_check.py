"""The self-checking testbench that goes out with the Verilog, with vectors from NumPy and the simulator."""

import operator
from collections.abc import Iterator

import numpy as np
from scipy.sparse import csc_array

from diamond_sim.components.config.hardware import FEEDS, Config
from diamond_sim.components.grid.signal_level import SignalGrid
from diamond_sim.components.hdl.design import CoreDesign
from diamond_sim.components.hdl.hierarchy import Library, VerilogModule
from diamond_sim.components.hdl.wires import Widths
from diamond_sim.components.rtl.core_bench import for_each_dpe, harness, stimulus
from diamond_sim.components.rtl.encoding import result_words
from diamond_sim.components.schedule.passes import Pass, Streams
from diamond_sim.components.storage.diaq import DiaQ
from diamond_sim.components.storage.formats import A_SIDE, B_SIDE
from diamond_sim.tlm.kernel import Process, Simulator
from diamond_sim.tlm.module import Top
from diamond_sim.tools.verilog.dpe_traffic import Snapshot, Traffic
from diamond_sim.tools.verilog.float_vectors import mixed_values, unit_vectors
from diamond_sim.tools.verilog.lone_pass import run_lone_pass
from diamond_sim.tools.verilog.vector_bench import Vectors, vector_bench, vector_file

_SEED = 1
_PAIRS_OF_EACH_KIND = 500
_TRAFFIC_CYCLES = 2000
_LARGEST_DIMENSION = 16

_TESTBENCH = """\
// Self-checking testbench, vector format 1.
// In this folder: iverilog -o testbench.vvp *.v && vvp testbench.vvp
`ifndef SYNTHESIS
`timescale 1ns/10ps

module testbench;
wire [{last}:0] done;
{instances}
initial begin
    wait (&done === 1'b1);
    $display("PASS");
end
endmodule

{benches}
`endif
"""
_CORE_BENCH = """\
// Plays core.vec: the number of passes, then for each its stimulus, its cycles, the number of its products,
// and those in order of the cycle that multiplies, the row and the column, as: cycle row column i j value.
module tb_core (output reg done);
{harness}
integer passes, pass, cycles, due, total;

task check(input integer r, c, input valid, input [63:0] i, j, value);
    reg [63:0] e_cycle, e_r, e_c, e_i, e_j, e_value;
    begin
        if (due == 0 || valid !== 1)
            $fatal(1, "FAIL core: pass %0d, cycle %0d, port product_%0d_%0d_valid: got %b, expected 0",
                pass, cycle, r, c, valid);
        if ($fscanf(file, "%h %h %h %h %h %h", e_cycle, e_r, e_c, e_i, e_j, e_value) != 6)
            $fatal(1, "FAIL core: a product of pass %0d is missing from core.vec", pass);
        if (cycle !== e_cycle || r !== e_r || c !== e_c)
            $fatal(1, "FAIL core: pass %0d, cycle %0d: got product_%0d_%0d, expected %0d_%0d in cycle %0d",
                pass, cycle, r, c, e_r, e_c, e_cycle);
        if (i !== e_i || j !== e_j || value !== e_value)
            $fatal(1, "FAIL core: pass %0d, cycle %0d, product_%0d_%0d: got %0h %0h %0h, not %0h %0h %0h",
                pass, cycle, r, c, i, j, value, e_i, e_j, e_value);
        due = due - 1;
    end
endtask

initial begin
    done = 0;
    total = 0;
    file = $fopen("core.vec", "r");
    if (file == 0) $fatal(1, "FAIL core: cannot open core.vec; run this in the folder that holds it");
    if ($fscanf(file, "%d", passes) != 1 || passes < 1) $fatal(1, "FAIL core: no passes");
    power_up;
    for (pass = 1; pass <= passes; pass = pass + 1) begin
        load_and_start;
        if (!loaded || $fscanf(file, "%h %h", cycles, due) != 2)
            $fatal(1, "FAIL core: pass %0d of %0d is missing", pass, passes);
        total = total + due;
        for (cycle = 0; cycle <= cycles; cycle = cycle + 1) begin
            if (busy !== (cycle < cycles))
                $fatal(1, "FAIL core: pass %0d, cycle %0d, port busy: got %b, expected %b",
                    pass, cycle, busy, cycle < cycles);
            tick;
{checks}
        end
        if (due != 0) $fatal(1, "FAIL core: pass %0d ended with %0d products still due", pass, due);
    end
    $display("PASS core: %0d passes, %0d products", passes, total);
    done = 1;
end
endmodule
"""
_CHECK = "            if (@valid !== 0) check({r}, {c}, @valid, @i, @j, @value);".replace(
    "@", "product_{r}_{c}_"
)


def testbench_files(library: Library, design: CoreDesign) -> dict[str, str]:
    """testbench.v, and the vector file of each module that it checks."""
    modules, widths = library.modules, design.widths
    vectors = {
        "fp32_mul": unit_vectors(operator.mul, _PAIRS_OF_EACH_KIND, _SEED),
        "fp32_add": unit_vectors(operator.add, _PAIRS_OF_EACH_KIND, _SEED),
        "dpe": _by_port(modules["dpe"], _dpe_snapshots(widths)),
        "accumulator": accumulator_vectors(modules["accumulator"], widths),
    }
    core_bench = _CORE_BENCH.format(
        harness=harness(modules["core"], design, _LARGEST_DIMENSION), checks=for_each_dpe(design, _CHECK)
    )
    names = [*vectors, "core"]
    testbench = _TESTBENCH.format(
        last=len(names) - 1,
        instances="\n".join(f"tb_{name} {name}_bench (done[{n}]);" for n, name in enumerate(names)),
        benches="\n".join([*(vector_bench(modules[name]) for name in vectors), core_bench]),
    )
    passes = list(_core_passes(design))
    files = {f"{name}.vec": vector_file(modules[name], played) for name, played in vectors.items()}
    return {"testbench.v": testbench, **files, "core.vec": f"{len(passes)}\n{''.join(passes)}"}


def accumulator_vectors(module: VerilogModule, widths: Widths) -> Vectors:
    return _by_port(module, list(_accumulator_snapshots(widths)))


def _by_port(module: VerilogModule, snapshots: list[Snapshot]) -> Vectors:
    return {port.name: [snapshot.get(port.name) for snapshot in snapshots] for port in module.ports}


def _dpe_snapshots(widths: Widths) -> list[Snapshot]:
    snapshots: list[Snapshot] = []

    def keep(number: int, snapshot: Snapshot) -> Process[None]:
        snapshots.append(snapshot)
        yield from ()

    Simulator().run(Traffic(widths, _SEED).run(_TRAFFIC_CYCLES, keep))
    return snapshots


def _accumulator_snapshots(widths: Widths) -> Iterator[Snapshot]:
    """Terms of a few elements at a time, so that many follow another of their own element directly."""
    random = np.random.default_rng(_SEED)
    values = mixed_values(_TRAFFIC_CYCLES, widths.is_complex, _SEED)
    for terms in values.reshape(-1, 20):
        inputs = ("product_valid", "product_i", "product_j", "product_value", "read_value")
        yield {"reset": 1} | dict.fromkeys(inputs, 1)
        elements = random.integers(0, 1 << widths.index, (3, 2)).tolist()
        sums = {min(element): values.dtype.type(0) for element in elements}
        memory, write = dict.fromkeys(sums, 0), {"write_enable": 0}
        for term in terms:
            (i, j), valid = elements[random.integers(3)], int(random.random() < 0.8)
            address = min(i, j)
            given = (valid, i, j, int(result_words(term)[0]), memory[address])
            yield {"reset": 0, "read_address": address, **dict(zip(inputs, given, strict=True)), **write}
            if write["write_enable"]:
                memory[write["write_address"]] = write["write_value"]
            write = {"write_enable": valid}
            if valid:
                with np.errstate(all="ignore"):
                    sums[address] += term
                write |= {"write_address": address, "write_value": int(result_words(sums[address])[0])}


def _core_passes(design: CoreDesign) -> Iterator[str]:
    """Under each feed, a pass that uses the whole grid, and one that uses a part of it for a part of k."""
    random = np.random.default_rng(_SEED)
    n = min(_LARGEST_DIMENSION, 1 << design.widths.index)
    values = mixed_values(2 * n * n, design.widths.is_complex, _SEED).reshape(2, n, n)
    a, b = (DiaQ(csc_array(dense)) for dense in values)

    def streams(count: int, side: int, tile: tuple[int, int]) -> Streams:
        reaching = Streams(range(1 - n, n), side, n, tile).keys
        return Streams(random.choice(reaching, count), side, n, tile)

    for feed in FEEDS:
        grid = SignalGrid("grid", Top("bench"), Config(level="signal", feed=feed))
        for share, tile in ((1, (0, n)), (2, (n // 4, 3 * n // 4))):
            columns, rows = -(-design.columns // share), -(-design.rows // share)
            work = Pass(tile, streams(columns, A_SIDE, tile), streams(rows, B_SIDE, tile))
            with np.errstate(all="ignore"):
                counts, events = run_lone_pass(grid, work, a, b)
            lines = [
                f"{cycle:x} {r:x} {c:x} {made.row:x} {made.column:x} {result_words(made.value)[0]:x}\n"
                for cycle, r, c, *_, made in events
                if made
            ]
            given = stimulus(work, a, b, feed, design.widths.index)
            yield f"{given}{counts.cycles:x} {len(lines):x}\n{''.join(lines)}"
