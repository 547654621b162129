"""One pass of the core, for any size, tile and diagonals, beside the products that each DPE owes."""

from collections.abc import Collection
from itertools import pairwise

from diamond_sim.components.hdl.design import CoreDesign
from diamond_sim.components.hdl.hierarchy import VerilogModule
from diamond_sim.components.hdl.paper.feeder import FEED_CODES
from diamond_sim.components.rtl.bench_ports import declare, instantiate

FAULTS = {
    "wrong": "a DPE makes a product that is not the next one that it owes",
    "missing": "the pass ends, and a product has not been made",
    "endless": "the pass does not end in time",
}

# Cycle 0 is the reset, in which the `chosen_` inputs are kept. Cycle 1 is the start.
_HARNESS = """\
module proof (input clk, {inputs}, {faults});
reg [7:0] cycle = 0;
reg was_idle = 0;
wire reset = cycle == 0, start = cycle == 1;
{declarations}
always @(posedge clk) begin
    cycle <= cycle + 1;
    was_idle <= cycle > 1 && !busy;
    if (reset) begin
{keep}
    end
end
{instance}
{lanes}
wire allowed = {allowed};
{dpes}
assign wrong = cycle > 0 && allowed && {judged} && ({any_wrong});
assign missing = was_idle && allowed && ({any_owing});
assign endless = cycle == {last_cycle} && allowed && {judged} && !was_idle;
endmodule
"""
# A memory holds its own addresses. `first` and `last` are the k that the diagonal has in the tile.
_OFFSET_LANE = """\
assign {lane}_value = {lane}_address;
wire signed [{top}:0] {lane}_shift = {sign}$signed({{{{2{{{lane}_offset[{bits}]}}}}, {lane}_offset}});
wire signed [{top}:0] {lane}_end = last_index + {lane}_shift;
wire signed [{top}:0] {lane}_first = {lane}_shift > tile_first ? {lane}_shift : tile_first;
wire signed [{top}:0] {lane}_last = {lane}_end < tile_last ? {lane}_end : tile_last;"""
_MASK_LANE = """\
assign {lane}_value = {lane}_address;
wire signed [{top}:0] {lane}_first = tile_first, {lane}_last = tile_last;"""
_DPE = """\
reg signed [{top}:0] {dpe}_made = 0;
wire signed [{top}:0] {dpe}_k = ({a}_first > {b}_first ? {a}_first : {b}_first) + {dpe}_made;
wire {dpe}_owing = row_enable[{r}] && column_enable[{c}] && {dpe}_k <= {a}_last && {dpe}_k <= {b}_last;
wire [{bits} - 1:0] {dpe}_at = {dpe}_k, {dpe}_row = {row}, {dpe}_column = {column};
wire [{value_bits} - 1:0] {dpe}_a = {a_address}, {dpe}_b = {b_address};
wire {dpe}_wrong = {dpe}_valid && !({dpe}_owing && {dpe}_i == {dpe}_row && {dpe}_j == {dpe}_column
    && {dpe}_value == ({dpe}_a ^ ({dpe}_b << 8)));
always @(posedge clk) if (cycle > 0 && {dpe}_valid) {dpe}_made <= {dpe}_made + 1;"""
# What an entry's indices and addresses are, written apart from the simulator's own arithmetic.
_ENTRIES = {
    "offset": {
        "row": "{dpe}_k - {a}_shift",
        "column": "{dpe}_k - {b}_shift",
        "a_address": "{dpe}_row < {dpe}_at ? {dpe}_row : {dpe}_at",
        "b_address": "{dpe}_column < {dpe}_at ? {dpe}_column : {dpe}_at",
    },
    "xor": {
        "row": "{dpe}_at ^ {a}_mask",
        "column": "{dpe}_at ^ {b}_mask",
        "a_address": "{dpe}_at",
        "b_address": "{dpe}_column",
    },
}


def cycles_to_search(design: CoreDesign) -> int:
    """The reset and the start, the longest pass of the closed form, and two to see its last product."""
    longest = 2**design.widths.index + design.rows + design.columns - 1 + design.variant.multiplier_stages - 1
    return 2 + longest + 2


def core_harness(core: VerilogModule, design: CoreDesign, feeds: Collection[str]) -> str:
    """With the literal feed it looks only for a missing product, in a pass that `multiply` could make."""
    bits, cut, is_literal = design.widths.index, design.variant.diagonals, "literal" in feeds
    sizes = {"bits": bits, "top": bits + 2, "value_bits": design.widths.value}
    chosen = [
        p
        for p in core.ports
        if p.name.startswith("setup_") or p.name.endswith(("_enable", "_offset", "_mask"))
    ]
    others = [
        port for port in core.ports if port not in chosen and port.name not in ("clk", "reset", "start")
    ]
    edges = {"column": design.columns, "row": design.rows}
    lane = _OFFSET_LANE if cut == "offset" else _MASK_LANE
    bounds = ("tile_first", "tile_last", "last_index")[: 3 if cut == "offset" else 2]
    lanes = [f"wire signed [{bits + 2}:0] {name} = setup_{name};" for name in bounds]
    if design.variant.stall:
        lanes.append("assign stall = 0;")
    for edge, count in edges.items():
        lanes += [
            lane.format(lane=f"{edge}_{n}", sign="-" if edge == "row" else "", **sizes) for n in range(count)
        ]
    places = [
        {"dpe": f"product_{r}_{c}", "a": f"column_{c}", "b": f"row_{r}", "r": r, "c": c}
        for r in range(design.rows)
        for c in range(design.columns)
    ]
    return _HARNESS.format(
        inputs=", ".join(f"input [{port.width - 1}:0] chosen_{port.name}" for port in chosen),
        faults=", ".join(f"output {name}" for name in FAULTS),
        declarations="\n".join(
            [
                *(f"reg [{p.width - 1}:0] {p.name} = 0;" for p in chosen),
                *(declare("wire", p.name, p.width) for p in others),
            ]
        ),
        keep="\n".join(f"        {port.name} <= chosen_{port.name};" for port in chosen),
        instance=instantiate(core),
        lanes="\n".join(lanes),
        allowed="\n    && ".join(f"({rule})" for rule in _rules(edges, cut, feeds)),
        dpes="\n".join(
            _DPE.format(
                **{key: form.format(**place) for key, form in _ENTRIES[cut].items()}, **place, **sizes
            )
            for place in places
        ),
        judged=int(not is_literal),
        any_wrong=" || ".join(f"{place['dpe']}_wrong" for place in places),
        any_owing=" || ".join(f"{place['dpe']}_owing" for place in places),
        last_cycle=cycles_to_search(design) - 1,
    )


def _rules(edges: dict[str, int], cut: str, feeds: Collection[str]) -> list[str]:
    """What the controller promises the core."""
    rules = ["tile_first <= tile_last"]
    if cut == "offset":
        rules += [
            "tile_last <= last_index",
            " || ".join(f"setup_feed == {FEED_CODES[feed]}" for feed in feeds),
        ]
    for edge, count in edges.items():
        rules.append(f"{edge}_enable[0]")
        rules += [f"!{edge}_enable[{n}] || {edge}_{n}_first <= {edge}_{n}_last" for n in range(count)]
        rules += [f"!{edge}_enable[{n + 1}] || {edge}_enable[{n}]" for n in range(count - 1)]
    if "literal" in feeds:
        rules += ["tile_first == 0 && tile_last == last_index"]
        rules += [" || ".join(_in_order(edge, count, way) for way in "<>") for edge, count in edges.items()]
    return rules


def _in_order(edge: str, count: int, way: str) -> str:
    steps = (
        f"(!{edge}_enable[{n}] || {edge}_{m}_shift {way} {edge}_{n}_shift)" for m, n in pairwise(range(count))
    )
    return f"({' && '.join(steps) or 1})"
