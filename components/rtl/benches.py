"""The rtl level's two benches for Icarus. X or Z on anything that they report ends the simulation."""

from diamond_sim.components.hdl.design import CoreDesign
from diamond_sim.components.hdl.hierarchy import VerilogModule
from diamond_sim.components.rtl.bench_ports import declare_ports, instantiate
from diamond_sim.components.rtl.core_bench import harness, lane_names
from diamond_sim.components.rtl.live_bench import END_OF_RESET, UNKNOWN
from diamond_sim.components.rtl.records import END, CoreCommand, carried, sampling_order, term_type

TOP = "diamond_bench"

# The bench's unit is long, so that delays in a user's Verilog have passed by the next edge.
DEFAULT_TIMESCALE = "`timescale 1ns/1ps\n"
_BENCH = """\
`timescale 1us/1ps
module {top};
reg [8 * 64:1] answers_name;
integer answers;
{body}
initial begin
    if ($value$plusargs("answers=%s", answers_name)) answers = $fopen(answers_name, "wb");
    serve;
end
endmodule
"""
_CORE = """\
{harness}
reg [31:0] step, command, count;

task known(input [15:0] r, c, input [8 * 16:1] port, input [{top_bit}:0] value);
    if (^value === 1'bx) begin
        $display("{unknown} in cycle %0d of a pass: dpe_%0d_%0d %0s = %0h", step, r, c, port, value);
        $finish;
    end
endtask

task report(
    input [15:0] r, c, input [63:0] flags, input [31:0] a_i, a_j, b_i, b_j, i, j,
    input [{top_bit}:0] a, b, value
);
    begin
        if (flags[0] === 0) {{flags[2], a_i, a_j, a}} = 0;
        if (flags[1] === 0) {{flags[3], b_i, b_j, b}} = 0;
        if (flags[8] === 0) {{i, j, value}} = 0;
        if (^{{value, b, a, j, i, b_j, b_i, a_j, a_i, flags}} !== 1'bx)
            $fwrite(answers, "%u", {{value, b, a, j, i, b_j, b_i, a_j, a_i, flags, c, r, step}});
        else begin
            known(r, c, "product_valid", flags[8]);
            known(r, c, "control", flags);
            known(r, c, "a_out_{{i, j}}", {{a_i, a_j}});
            known(r, c, "b_out_{{i, j}}", {{b_i, b_j}});
            known(r, c, "a_out_value", a);
            known(r, c, "b_out_value", b);
            known(r, c, "product_{{i, j}}", {{i, j}});
            known(r, c, "product_value", value);
        end
    end
endtask

task sample;
    begin
{samples}
        if (^{{busy, {addresses}}} === 1'bx) begin
            $display("{unknown} on busy or an address in cycle %0d of a pass", step);
            $finish;
        end
    end
endtask

task serve;
    begin
        file = 32'h8000_0000;
        {thaw}
        power_up;
        $display("{end_of_reset}");
        while ($fscanf(file, "%h", command) == 1) begin
            if (command == {command.START:d}) begin
                load_and_start;
                {first_read}
                step = 0;
                sample;
            end else if ($fscanf(file, "%h", count) == 1 && command == {command.STALL:d}) begin
                {freeze}
                #1 repeat (count) tick;
                {thaw}
                #1 sample;
            end else
                while (count && (busy || command == {command.IDLE:d})) begin
                    tick;
                    step = step + 1;
                    count = count - 1;
                    sample;
                    $fflush(answers);
                end
            report({end}, 0, busy, 0, 0, 0, 0, 0, 0, 0, 0, 0);
            $fflush(1);
            $fflush(answers);
        end
    end
endtask
"""
_SAMPLE = """\
if ({{$valid, @status_a_full, @status_b_full}} !== 0) report({r}, {c},
    {{$valid, @status_hold, @status_multiply, @b_out_valid & @b_out_ready, @a_out_valid & @a_out_ready,
        @b_out_live, @a_out_live, @status_b_full, @status_a_full}},
    @a_out_i, @a_out_j, @b_out_i, @b_out_j, $i, $j, @a_out_value, @b_out_value, $value);"""
_LEAN_SAMPLE = """\
if ({{$valid, @a_out_valid, @b_out_valid}} !== 0) report({r}, {c},
    {{$valid, 1'b0, @a_out_valid & @b_out_valid, {{3{{@b_out_valid, @a_out_valid}}}}}},
    @a_out_i, 0, 0, @b_out_j, $i, $j, @a_out_value, @b_out_value, $value);"""
_ACCUMULATOR = """\
{declarations}
{instance}

reg [8 * {term_bytes} - 1:0] terms [0:{most_terms} - 1];
reg [31:0] count, n, i, j, due_i, due_j, asking, asked, address;
reg [63:0] gap;
reg [{top_bit}:0] value, stored, sum;
reg due = 0;

// The lean accumulator is `late`: it reads a term's sum in the next cycle, and writes a cycle later too.
task tick(input valid);
    begin
        product_valid = valid;
        if (!{late}) read_value = stored;
        #1 asking = read_address;
        if (!{late}) {{due, due_i, due_j, asked}} = {{valid, i, j, asking}};
        clk = 1;
        #1 clk = 0;
        address = write_address;
        sum = write_value;
        if (due && ^{{sum, write_enable, address, asked}} === 1'bx) begin
            $display("{unknown} on the accumulator's outputs for element (%0d, %0d)", due_i, due_j);
            $finish;
        end else if (due) $fwrite(answers, "%u", {{sum, 63'd0, write_enable, address, asked}});
        {{due, due_i, due_j, asked}} = {{valid, i, j, asking}};
        read_value = stored;
    end
endtask

task serve;
    begin
        #1 {{clk, reset}} = 2'b01;
        tick(0);
        reset = 0;
        $display("{end_of_reset}");
        while ($fread(count, 32'h8000_0000) == 4) begin
            if ($fread(terms, 32'h8000_0000, 0, count) != {term_bytes} * count) $finish;
            for (n = 0; n < count; n = n + 1) begin
                {{i, j, gap, value, stored}} = terms[n];
                repeat (gap) tick(0);
                product_i = i;
                product_j = j;
                product_value = value;
                tick(1);
            end
            if ({late}) tick(0);
            $fflush(1);
            $fflush(answers);
        end
    end
endtask
"""


def core_bench(core: VerilogModule, design: CoreDesign, depth: int) -> str:
    places = sampling_order(design.rows, design.columns)
    sample = _LEAN_SAMPLE if design.variant.lean else _SAMPLE
    sample = sample.replace("@", "dut.dpes.dpe_{r}_{c}.").replace("$", "product_{r}_{c}_")
    body = _CORE.format(
        harness=harness(core, design, depth),
        samples="\n".join(sample.format(r=r, c=c) for r, c in places),
        addresses=", ".join(
            f"{lane}_{'read' if design.variant.lean else 'address'}" for lane in lane_names(design)
        ),
        first_read="tick;" if design.variant.lean else "",
        freeze="stall = 1;" if design.variant.stall else "",
        thaw="stall = 0;" if design.variant.stall else "",
        top_bit=8 * carried(design.widths.number).bytes - 1,
        command=CoreCommand,
        end=END,
        unknown=UNKNOWN,
        end_of_reset=END_OF_RESET,
    )
    return _BENCH.format(top=TOP, body=body)


def accumulator_bench(accumulator: VerilogModule, design: CoreDesign, most_terms: int) -> str:
    body = _ACCUMULATOR.format(
        declarations="\n".join(declare_ports(accumulator)),
        instance=instantiate(accumulator),
        most_terms=most_terms,
        late=int(design.variant.lean),
        term_bytes=term_type(design.widths.number).itemsize,
        top_bit=8 * carried(design.widths.number).bytes - 1,
        unknown=UNKNOWN,
        end_of_reset=END_OF_RESET,
    )
    return _BENCH.format(top=TOP, body=body)
