"""A testbench that plays a file of vectors into one module, and checks its outputs."""

from collections.abc import Mapping, Sequence

from diamond_sim.components.hdl.hierarchy import Port, VerilogModule
from diamond_sim.components.rtl.bench_ports import declare, declare_ports, instantiate

Vectors = Mapping[str, Sequence[int | None]]
"""Each port's value in each cycle. None is an output whose value does not matter."""

_BENCH = """\
// Plays {name}.vec into {name}: the number of vectors, then a line for each cycle with these ports in
// hexadecimal, x standing for any value: {columns}.
module tb_{name} (output reg done);
{declarations}
{instance}
integer file, count, cycle;
initial begin
    done = 0;
    file = $fopen("{name}.vec", "r");
    if (file == 0) $fatal(1, "FAIL {name}: cannot open {name}.vec; run this in the folder that holds it");
    if ($fscanf(file, "%d", count) != 1 || count < 1) $fatal(1, "FAIL {name}: no vectors");
    for (cycle = 0; cycle < count; cycle = cycle + 1) begin
        #1 if ({read} != {fields})
            $fatal(1, "FAIL {name}: vector %0d of %0d is missing", cycle, count);
        #1;
{checks}{edge}
    end
    $display("PASS {name}: %0d vectors", count);
    done = 1;
end
endmodule
"""
_CHECK = """\
        if (^expected_{port} !== 1'bx && {port} !== expected_{port})
            $fatal(1, "FAIL {name}: cycle %0d, port {port}: got %h, expected %h",
                cycle, {port}, expected_{port});
"""


def vector_bench(module: VerilogModule) -> str:
    """The module `tb_NAME`, which raises `done` after the last vector and stops at the first mismatch."""
    played, outputs = _played(module), [port for port in module.ports if port.is_output]
    is_clocked = len(played) < len(module.ports)
    return _BENCH.format(
        name=module.name,
        columns=" ".join(port.name for port in played),
        declarations=declare_played(module),
        instance=instantiate(module),
        read=read_vector(module),
        fields=len(played),
        checks="".join(_CHECK.format(name=module.name, port=port.name) for port in outputs),
        edge="        clk = 1;\n        #1 clk = 0;" if is_clocked else "",
    )


def declare_played(module: VerilogModule) -> str:
    """A signal for each port, and `expected_PORT` for each output."""
    expected = (
        declare("reg", f"expected_{port.name}", port.width) for port in module.ports if port.is_output
    )
    return "\n".join([*declare_ports(module), *expected])


def vector_targets(module: VerilogModule) -> list[str]:
    """The signal that each field of a line is read into."""
    return [f"expected_{port.name}" if port.is_output else port.name for port in _played(module)]


def read_vector(module: VerilogModule) -> str:
    """The call that reads a line of `file` into those signals."""
    targets = vector_targets(module)
    return f'$fscanf(file, "{" ".join(["%h"] * len(targets))}", {", ".join(targets)})'


def vector_line(module: VerilogModule, values: Mapping[str, int]) -> str:
    """An output that `values` lacks may have any value, and such an input is low."""
    words = (values.get(port.name, None if port.is_output else 0) for port in _played(module))
    return " ".join("x" if word is None else f"{word:x}" for word in words) + "\n"


def vector_file(module: VerilogModule, vectors: Vectors) -> str:
    columns = [[_hexadecimal(value, port) for value in vectors[port.name]] for port in _played(module)]
    lines = [" ".join(row) for row in zip(*columns, strict=True)]
    return "\n".join([str(len(lines)), *lines, ""])


def _played(module: VerilogModule) -> list[Port]:
    return [port for port in module.ports if port.name != "clk"]


def _hexadecimal(value: int | None, port: Port) -> str:
    return "x" if value is None else f"{value:0{(port.width + 3) // 4}x}"
