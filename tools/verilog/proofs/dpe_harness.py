"""The DPE under any traffic, beside a record of what it has taken and not yet handed on."""

from diamond_sim.components.hdl.hierarchy import VerilogModule
from diamond_sim.components.rtl.bench_ports import declare, instantiate

# Each is an output of the harness, which is high when the sentence comes true.
FAULTS = {
    "lost": "an operand is taken while another is still held, and so one is lost",
    "wrong": "an operand leaves that is not the one held: it is repeated, reordered or changed",
    "stuck": "an operand that is due to leave does not, though there is room for it",
    "early": "an operand leaves before the smaller index beside it, or without its partner",
    "product": "the products are not exactly those of the live operands that met",
}

_HARNESS = """\
module proof (input clk, {inputs}, {faults});
reg started = 0;
always @(posedge clk) started <= 1;
wire reset = !started, enable = 1;
{outputs}
{instance}
wire moves = {moves};
{sides}
wire [{index}:0] a_k = a_held[{index}:0], b_k = b_held[2 * {index} + 1 -: {index} + 1];
wire a_due = a_holds && (!b_holds || a_k <= b_k), b_due = b_holds && (!a_holds || b_k <= a_k);
wire room = (!a_due || a_out_ready) && (!b_due || b_out_ready);
wire meet = a_due && b_due && room && a_held[{operand}] && b_held[{operand}];
wire [{value}:0] a_value = a_held[{operand} - 1 -: {value} + 1];
wire [{value}:0] b_value = b_held[{operand} - 1 -: {value} + 1];
wire [{value}:0] term = a_value ^ {{b_value[{value} - 8:0], b_value[{value} -: 8]}};
wire [{operand}:0] due0 = {{meet, term, a_held[2 * {index} + 1 -: {index} + 1], b_held[{index}:0]}};
{stages}
wire [{operand}:0] due = due{last_stage};
wire [{operand}:0] made = {{product_valid, product_value, product_i, product_j}};

assign lost = started && (a_lost || b_lost);
assign wrong = started && (a_wrong || b_wrong);
assign stuck = started && room && (a_due && !a_leaves || b_due && !b_leaves);
assign early = started && (a_leaves && !(a_due && room) || b_leaves && !(b_due && room));
assign product = started && (due[{operand}] ? made != due : product_valid);
endmodule
"""
_SIDE = """\
reg {s}_holds = 0;
reg [{operand}:0] {s}_held = 0;
wire {s}_enters = {s}_in_valid && {s}_in_ready, {s}_leaves = {s}_out_valid && {s}_out_ready;
wire {s}_lost = {s}_enters && {s}_holds && !{s}_leaves;
wire {s}_wrong = {s}_out_valid
    && (!{s}_holds || {s}_held != {{{s}_out_live, {s}_out_value, {s}_out_i, {s}_out_j}});
always @(posedge clk) if (started && moves) begin
    {s}_holds <= {s}_enters || {s}_holds && !{s}_leaves;
    if ({s}_enters) {s}_held <= {{{s}_in_live, {s}_in_value, {s}_in_i, {s}_in_j}};
end"""
_STAGE = (
    "reg [{operand}:0] due{stage} = 0;\n"
    "always @(posedge clk) if (started && moves) due{stage} <= due{before};"
)


def dpe_harness(dpe: VerilogModule, stages: int) -> str:
    """Every input of the DPE but its clock, reset and enable is free in every cycle."""
    widths = {port.name: port.width for port in dpe.ports}
    # The highest bit of an index, a value, and an operand as (live, value, i, j).
    tops = {"index": widths["a_in_i"] - 1, "value": widths["a_in_value"] - 1}
    tops["operand"] = 2 * widths["a_in_i"] + widths["a_in_value"]
    free = [port for port in dpe.ports if not port.is_output and port.name not in ("clk", "reset", "enable")]
    return _HARNESS.format(
        inputs=", ".join(f"input [{port.width - 1}:0] {port.name}" for port in free),
        faults=", ".join(f"output {name}" for name in FAULTS),
        outputs="\n".join(declare("wire", port.name, port.width) for port in dpe.ports if port.is_output),
        instance=instantiate(dpe),
        moves="!stall" if "stall" in widths else "1",
        sides="\n".join(_SIDE.format(s=side, **tops) for side in "ab"),
        stages="\n".join(_STAGE.format(stage=n, before=n - 1, **tops) for n in range(1, stages + 1)),
        last_stage=stages,
        **tops,
    )
