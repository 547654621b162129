"""The self-checking testbench that goes out with the Verilog, with vectors from NumPy and the simulator."""

import operator
import re
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import replace
from random import Random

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
from diamond_sim.components.storage.formats import A_SIDE, B_SIDE, MASKS, OFFSETS
from diamond_sim.tlm.module import Top
from diamond_sim.tools.verilog.dpe_traffic import Snapshot, Traffic
from diamond_sim.tools.verilog.float_corners import product_corners, sum_corners
from diamond_sim.tools.verilog.float_vectors import mixed_values, unit_vectors
from diamond_sim.tools.verilog.lean_vectors import lean_accumulator_snapshots, lean_dpe_snapshots
from diamond_sim.tools.verilog.lone_pass import run_lone_pass
from diamond_sim.tools.verilog.vector_bench import Vectors, vector_bench, vector_file

_SEED = 1
_PAIRS_OF_EACH_KIND = 500
_TRAFFIC_CYCLES = 2000
_UNITS = {"mul": (operator.mul, product_corners), "add": (operator.add, sum_corners)}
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
// and those by the cycle of their last stage, the row and the column, as: cycle row column i j value.
module tb_core (output reg done);
{harness}
integer passes, pass, cycles, due, total;{stall_declarations}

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
        for (cycle = 0; cycle <= cycles; cycle = cycle + 1) begin{stalls}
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
_STALL_DECLARATIONS = """
integer stall_seed = 1;
initial stall = 0;"""
_STALLS = """
            // Stalled edges must change nothing, so core.vec does not count them.
            while ($random(stall_seed) % 3 == 0) begin
                stall = 1;
                #1 tick;
                stall = 0;
                #1;
            end"""
_CHECK = "            if (@valid !== 0) check({r}, {c}, @valid, @i, @j, @value);".replace(
    "@", "product_{r}_{c}_"
)


def testbench_files(library: Library, design: CoreDesign) -> dict[str, str]:
    """testbench.v, and the vector file of each module that it checks."""
    modules, widths, variant = library.modules, design.widths, design.variant
    is_xor = variant.diagonals == "xor"
    snapshots: list[Snapshot] = []
    if variant.lean:
        snapshots += lean_dpe_snapshots(widths, variant, _TRAFFIC_CYCLES, _SEED)
        terms = lean_accumulator_snapshots(widths, is_xor, _TRAFFIC_CYCLES, _SEED)
    else:
        Traffic(widths, variant, _SEED).record(_TRAFFIC_CYCLES, snapshots.append)
        terms = _accumulator_snapshots(widths, is_xor)
    vectors = {
        **{
            name: _float_unit_vectors(module, kind)
            for kind in _UNITS
            for name, module in modules.items()
            if re.fullmatch(rf"fp32_\w*{kind}", name)
        },
        "dpe": _by_port(modules["dpe"], snapshots),
        "accumulator": _by_port(modules["accumulator"], list(terms)),
    }
    core_bench = _CORE_BENCH.format(
        harness=harness(modules["core"], design, _LARGEST_DIMENSION),
        checks=for_each_dpe(design, _CHECK),
        stall_declarations=_STALL_DECLARATIONS * variant.stall,
        stalls=_STALLS * variant.stall,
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


def accumulator_vectors(module: VerilogModule, widths: Widths, is_xor: bool = False) -> Vectors:
    return _by_port(module, list(_accumulator_snapshots(widths, is_xor)))


def _float_unit_vectors(module: VerilogModule, kind: str) -> Vectors:
    """Each pair goes in at an edge that is not stalled, and its result comes out after the unit's latency."""
    operation, corners = _UNITS[kind]
    plain = unit_vectors(operation, _PAIRS_OF_EACH_KIND, _SEED, corners(_SEED))
    draw, can_stall = Random(_SEED), any(port.name == "stall" for port in module.ports)
    flush = [0] * module.latency
    snapshots = []
    for a, b, y in zip(
        [*plain["a"], *flush], [*plain["b"], *flush], [*[None] * module.latency, *plain["y"]], strict=True
    ):
        while can_stall and draw.random() < 0.1:
            snapshots.append({"stall": 1, "a": draw.getrandbits(32), "b": draw.getrandbits(32), "y": y})
        snapshots.append({"stall": 0, "a": a, "b": b, "y": y})
    return _by_port(module, snapshots)


def _by_port(module: VerilogModule, snapshots: Sequence[Mapping[str, int | None]]) -> Vectors:
    return {port.name: [snapshot.get(port.name) for snapshot in snapshots] for port in module.ports}


def _accumulator_snapshots(widths: Widths, is_xor: bool) -> Iterator[Snapshot]:
    """Terms of a few elements at a time, so that many follow another of their own element directly."""
    random, locate = np.random.default_rng(_SEED), (MASKS if is_xor else OFFSETS).address
    values = mixed_values(_TRAFFIC_CYCLES, widths.is_complex, _SEED)
    for terms in values.reshape(-1, 20):
        inputs = ("product_valid", "product_i", "product_j", "product_value", "read_value")
        yield {"reset": 1} | dict.fromkeys(inputs, 1)
        elements = random.integers(0, 1 << widths.index, (3, 2)).tolist()
        sums = {int(locate(*element)): values.dtype.type(0) for element in elements}
        memory, write = dict.fromkeys(sums, 0), {"write_enable": 0}
        for term in terms:
            (i, j), valid = elements[random.integers(3)], int(random.random() < 0.8)
            address = int(locate(i, j))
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
    is_xor, late = design.variant.diagonals == "xor", design.variant.latency
    cut, keys = (MASKS, range(n)) if is_xor else (OFFSETS, range(1 - n, n))
    a, b = (DiaQ(csc_array(dense), cut) for dense in values)

    def streams(count: int, side: int, tile: tuple[int, int]) -> Streams:
        reaching = Streams(keys, side, n, tile, cut).keys
        return Streams(random.choice(reaching, count), side, n, tile, cut)

    # A lean core has only the aligned feed, and takes a cycle before the pass for its first read.
    lead = int(design.variant.lean)
    for feed in ["aligned"] * len(FEEDS) if design.variant.lean else FEEDS:
        config = Config(level="signal", feed=feed, multiplier_stages=late + 1)
        grid = SignalGrid("grid", Top("bench"), config)
        for share, tile in ((1, (0, n)), (2, (n // 4, 3 * n // 4))):
            columns, rows = -(-design.columns // share), -(-design.rows // share)
            work = Pass(tile, streams(columns, A_SIDE, tile), streams(rows, B_SIDE, tile))
            with np.errstate(all="ignore"):
                counts, events = run_lone_pass(grid, work, a, b)
            lines = [
                f"{lead + cycle + late:x} {r:x} {c:x} "
                f"{made.row:x} {made.column:x} {result_words(made.value)[0]:x}\n"
                for cycle, r, c, *_, made in events
                if made
            ]
            if design.variant.lean:
                work = replace(work, tile=(work.first_index, tile[1]))
            given = stimulus(work, a, b, feed, design.widths.index)
            yield f"{given}{lead + counts.cycles:x} {len(lines):x}\n{''.join(lines)}"
