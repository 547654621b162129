"""The converted `core` in a running Icarus, which takes pass after pass and reports each cycle."""

from collections.abc import Iterator
from enum import IntFlag
from typing import NamedTuple

from diamond_sim.components.errors import ToolError
from diamond_sim.components.hdl.design import CoreDesign
from diamond_sim.components.hdl.hierarchy import VerilogModule
from diamond_sim.components.rtl.core_bench import for_each_dpe, harness, lane_names
from diamond_sim.components.rtl.live_bench import LiveBench, stopped_early

_BENCH = """\
module session;
{harness}
initial begin
    file = 32'h8000_0000;
    power_up;
    $display("ready");
    $fflush;
    load_and_start;
    while (loaded) begin
        while (busy !== 0) begin
            if (^{{busy, {addresses}}} === 1'bx) $display("unknown");
{states}
            tick;
{products}
            $display("tick");
        end
        $display("done");
        $fflush;
        load_and_start;
    end
end
endmodule
"""
_STATE = """\
if ({{@status_a_full, @status_b_full}} !== 0) $display("state %h %h %h %h %h %h %h %h %h", 16'd{r}, 16'd{c},
    {{@status_hold, @status_multiply, @b_out_valid & @b_out_ready, @a_out_valid & @a_out_ready,
        @b_out_live, @a_out_live, @status_b_full, @status_a_full}},
    @a_out_i, @a_out_j, @a_out_value, @b_out_i, @b_out_j, @b_out_value);""".replace(
    "@", "dut.dpes.dpe_{r}_{c}."
)
_PRODUCT = """\
if (@valid !== 0) $display("product %h %h %h %h %h %h", 16'd{r}, 16'd{c}, @valid, @i, @j, @value);""".replace(
    "@", "product_{r}_{c}_"
)


class Flag(IntFlag):
    """The bits of `DpeState.flags`, as the testbench packs them."""

    A_FULL = 1
    B_FULL = 2
    A_LIVE = 4
    B_LIVE = 8
    A_LEAVES = 16
    B_LEAVES = 32
    MULTIPLY = 64
    HOLD = 128


class DpeState(NamedTuple):
    """A DPE that holds an operand, just before the clock edge."""

    row: int
    column: int
    flags: int
    a_i: int
    a_j: int
    a_value: int
    b_i: int
    b_j: int
    b_value: int


class ProductPort(NamedTuple):
    """A full output FIFO, just after the clock edge."""

    row: int
    column: int
    valid: int
    i: int
    j: int
    value: int


class Cycle(NamedTuple):
    states: list[DpeState]
    products: list[ProductPort]


class CoreSession:
    """One compiled design, for streams of at most `depth` values. It is reset once, not between passes."""

    def __init__(self, sources: dict[str, str], design: CoreDesign, depth: int) -> None:
        self.design = design
        self.depth = depth
        bench = _BENCH.format(
            harness=harness(VerilogModule.parse("core", sources["core.v"]), design, depth),
            addresses=", ".join(f"{lane}_address" for lane in lane_names(design)),
            states=for_each_dpe(design, _STATE),
            products=for_each_dpe(design, _PRODUCT),
        )
        self._bench = LiveBench("session", bench, sources)
        self.close = self._bench.close

    def run_pass(self, stimulus: str) -> Iterator[Cycle]:
        """The cycles in which the core is busy. A core that never ends gives cycles for ever."""
        number, cycle = 0, Cycle([], [])
        for line in self._bench.ask(stimulus):
            kind, *fields = line.split() or [""]
            if kind == "state":
                cycle.states.append(DpeState(*_numbers(fields, DpeState._fields, number)))
            elif kind == "product":
                cycle.products.append(ProductPort(*_numbers(fields, ProductPort._fields, number)))
            elif kind == "tick":
                yield cycle
                number, cycle = number + 1, Cycle([], [])
            elif kind == "unknown":
                raise ToolError(f"the Verilog has X or Z on busy or an address in cycle {number} of a pass")
            else:
                raise stopped_early(line)


def _numbers(fields: list[str], names: tuple[str, ...], cycle: int) -> list[int]:
    try:
        return [int(field, 16) for field in fields]
    except ValueError:
        name, text = next(pair for pair in zip(names, fields, strict=True) if set(pair[1]) & set("xXzZ"))
        place = f"dpe_{int(fields[0], 16)}_{int(fields[1], 16)}"
        raise ToolError(
            f"the Verilog has X or Z in cycle {cycle} of a pass: {place} {name} = {text}"
        ) from None
