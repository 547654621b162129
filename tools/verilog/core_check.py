"""The testbench's bench for the `core`, with passes from the signal level."""

from collections.abc import Iterator

import numpy as np
from scipy.sparse import csc_array

from diamond_sim.components.config.hardware import FEEDS, Config
from diamond_sim.components.grid.signal_level import SignalGrid
from diamond_sim.components.hdl.design import CoreDesign
from diamond_sim.components.hdl.hierarchy import VerilogModule
from diamond_sim.components.rtl.core_bench import for_each_dpe, harness, stimulus
from diamond_sim.components.rtl.encoding import result_word
from diamond_sim.components.rtl.records import carried
from diamond_sim.components.schedule.passes import Pass, Streams
from diamond_sim.components.storage.diaq import DiaQ
from diamond_sim.components.storage.formats import A_SIDE, B_SIDE, MASKS, OFFSETS
from diamond_sim.tlm.module import Top
from diamond_sim.tools.verilog.float_vectors import mixed_values
from diamond_sim.tools.verilog.lone_pass import run_lone_pass

_LARGEST_DIMENSION = 16

_CORE_BENCH = """\
// Plays core.vec: the number of passes, then for each its stimulus, its cycles, the number of its products,
// and those by the cycle of their last stage, the row and the column, as: cycle row column i j value.
module tb_core (output reg done);
{harness}
integer passes, pass, cycles, due, total;{stall_declarations}

task check(input integer r, c, input valid, input [{top_bit}:0] i, j, value);
    reg [{top_bit}:0] e_cycle, e_r, e_c, e_i, e_j, e_value;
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


def core_bench(core: VerilogModule, design: CoreDesign) -> str:
    return _CORE_BENCH.format(
        harness=harness(core, design, _LARGEST_DIMENSION),
        checks=for_each_dpe(design, _CHECK),
        stall_declarations=_STALL_DECLARATIONS if design.variant.stall else "",
        stalls=_STALLS if design.variant.stall else "",
        top_bit=8 * carried(design.widths.number).bytes - 1,
    )


def core_vector_file(design: CoreDesign, seed: int) -> str:
    passes = list(_passes(design, seed))
    return f"{len(passes)}\n{''.join(passes)}"


def _passes(design: CoreDesign, seed: int) -> Iterator[str]:
    """Under each feed, a pass that uses the whole grid, and one that uses a part of it for a part of k."""
    random = np.random.default_rng(seed)
    n = min(_LARGEST_DIMENSION, 1 << design.widths.index)
    values = mixed_values(2 * n * n, design.widths.number, seed).reshape(2, n, n)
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
                f"{made.row:x} {made.column:x} {result_word(made.value):x}\n"
                for cycle, r, c, *_, made in events
                if made
            ]
            given = stimulus(work, a, b, feed, design)
            yield f"{given}{lead + counts.cycles:x} {len(lines):x}\n{''.join(lines)}"
