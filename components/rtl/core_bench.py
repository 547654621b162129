"""What the two testbenches of the `core` share: memories for the diagonals, and loading a pass into them."""

from collections.abc import Iterator
from itertools import product

import numpy as np

from diamond_sim.components.hdl.design import CoreDesign
from diamond_sim.components.hdl.hierarchy import VerilogModule
from diamond_sim.components.hdl.paper.feeder import FEED_CODES
from diamond_sim.components.rtl.bench_ports import declare, instantiate
from diamond_sim.components.rtl.encoding import to_words
from diamond_sim.components.rtl.records import carried
from diamond_sim.components.schedule.passes import Pass, Streams
from diamond_sim.components.storage.diaq import Stored

_HARNESS = """\
{declarations}
{instance}

// One memory for each feeder, columns first. A read outside the values of the pass gives x.
reg [{top_value_bit}:0] stored [0:{lanes} * {depth} - 1];
// A word for each. Icarus 11 can miss writes to a fixed word of an array, beside an automatic function.
reg [32 * {lanes} - 1:0] offset, base, length;
{read_ports}

integer file, cycle, columns, rows, lane, place;
reg loaded;

task tick;
    begin
        clk = 1;
        #1 clk = 0;
        #1;
    end
endtask

task power_up;
    begin
        #1 {{clk, start, reset}} = 3'b001;
        #1 tick;
        reset = 0;
    end
endtask

// Reads, in hexadecimal: the feed, N - 1, the tile's first and last k, and the columns and rows in use;
// then for each of those its offset or mask, its first address, the number of its values, and the values.
task load_and_start;
    reg [{top_word_bit}:0] word, first, last, count;
    begin
        // Verilator 5.006 does not count $fscanf as a write, so the logic behind a port would go stale.
        loaded = $fscanf(file, "%h %h %h %h %h %h", word, count, first, last, columns, rows) == 6;
        setup_feed = word;
        setup_last_index = count;
        setup_tile_first = first;
        setup_tile_last = last;
        for (lane = 0; loaded && lane < {lanes}; lane = lane + 1) begin
            {{word, first, count}} = 0;
            if (lane < columns || (lane >= {columns} && lane < {columns} + rows))
                loaded = $fscanf(file, "%h %h %h", word, first, count) == 3;
            offset[32 * lane +: 32] = word;
            base[32 * lane +: 32] = first;
            length[32 * lane +: 32] = count;
            for (place = 0; loaded && place < count; place = place + 1) begin
                loaded = $fscanf(file, "%h", word) == 1;
                stored[lane * {depth} + place] = word;
            end
        end
        column_enable = ~({{{columns}{{1'b1}}}} << columns);
        row_enable = ~({{{rows}{{1'b1}}}} << rows);
        start = loaded;
        #1 tick;
        start = 0;
        #1;
    end
endtask
"""
_READ_PORT = """\
assign {name}_{key} = offset[{lane}];
{taker} {name}_address >= base[{lane}] && {name}_address - base[{lane}] < length[{lane}]
    ? stored[{start} + {name}_address - base[{lane}]] : 'bx;"""
_AT_ONCE = "assign {name}_value ="
_A_CYCLE_LATE = "always @(posedge clk) if ({name}_read) {name}_value <="


def lane_names(design: CoreDesign) -> list[str]:
    return [*(f"column_{c}" for c in range(design.columns)), *(f"row_{r}" for r in range(design.rows))]


def for_each_dpe(design: CoreDesign, statement: str) -> str:
    """The statement once for each DPE, row by row, with its `{r}` and `{c}` filled in."""
    places = product(range(design.rows), range(design.columns))
    return "\n".join(statement.format(r=r, c=c) for r, c in places)


def harness(core: VerilogModule, design: CoreDesign, depth: int) -> str:
    """The inside of a testbench, less its `initial` block, for streams of at most `depth` values."""
    lanes = lane_names(design)
    key = "mask" if design.variant.diagonals == "xor" else "offset"
    taker, assigned = (_A_CYCLE_LATE, [key]) if design.variant.lean else (_AT_ONCE, [key, "value"])
    read = {f"{lane}_{field}" for lane in lanes for field in assigned}
    declarations = [
        declare("wire" if p.is_output or p.name in read else "reg", p.name, p.width) for p in core.ports
    ]
    lacking = sorted({"setup_feed", "setup_last_index"} - {port.name for port in core.ports})
    declarations += [f"integer {name};  // read, but of no use to this core" for name in lacking]
    read_ports = (
        _READ_PORT.format(
            name=n, key=key, taker=taker.format(name=n), lane=f"{32 * i} +: 32", start=i * depth
        )
        for i, n in enumerate(lanes)
    )
    return _HARNESS.format(
        declarations="\n".join(declarations),
        instance=instantiate(core),
        read_ports="\n".join(read_ports),
        top_value_bit=design.widths.value - 1,
        top_word_bit=8 * carried(design.widths.number).bytes - 1,
        lanes=len(lanes),
        depth=depth,
        rows=design.rows,
        columns=design.columns,
    )


def stimulus(work: Pass, a: Stored, b: Stored, feed: str, design: CoreDesign) -> str:
    """A pass as `load_and_start` reads it. The lean core is told the lowest k, which the others find."""
    first, end = work.first_index if design.variant.lean else work.tile[0], work.tile[1]
    index_bits = design.widths.index
    setup = [FEED_CODES[feed], a.layout.dimension - 1, first, end - 1, len(work.columns), len(work.rows)]
    lines = [setup, *_lanes(work.columns, a, index_bits), *_lanes(work.rows, b, index_bits)]
    return "".join(" ".join(f"{word:x}" for word in line) + "\n" for line in lines)


def _lanes(edge: Streams, matrix: Stored, index_bits: int) -> Iterator[list[int]]:
    for offset, start, end in zip(edge.keys, edge.starts, edge.ends, strict=True):
        addresses = edge.addresses(offset, np.arange(start, end))
        values = to_words(matrix.diagonal(offset)[addresses.min() : addresses.max() + 1])
        yield [int(edge.wired(offset)) % (2 << index_bits), int(addresses.min()), len(values), *values]
