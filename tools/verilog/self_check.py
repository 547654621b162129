"""The self-checking testbench that goes out with the Verilog, with vectors from NumPy and the simulator."""

import operator
from collections.abc import Iterator, Mapping, Sequence
from functools import lru_cache
from random import Random

import numpy as np

from diamond_sim.components.config.numbers import Number
from diamond_sim.components.hdl.design import CoreDesign, unit_name
from diamond_sim.components.hdl.hierarchy import Library, VerilogModule
from diamond_sim.components.hdl.variant import Variant
from diamond_sim.components.hdl.wires import Widths
from diamond_sim.components.rtl.encoding import result_word
from diamond_sim.components.storage.formats import MASKS, OFFSETS
from diamond_sim.tools.verilog.core_check import core_bench, core_vector_file
from diamond_sim.tools.verilog.dpe_traffic import PaperTraffic
from diamond_sim.tools.verilog.float_corners import product_corners, sum_corners
from diamond_sim.tools.verilog.float_vectors import mixed_values, unit_vectors
from diamond_sim.tools.verilog.lean_vectors import LeanTraffic, lean_accumulator_snapshots
from diamond_sim.tools.verilog.stretches import Plan
from diamond_sim.tools.verilog.traffic import Snapshot
from diamond_sim.tools.verilog.vector_bench import Vectors, vector_bench, vector_file

_SEED = 1
_PAIRS_OF_EACH_KIND = 500
_TRAFFIC_CYCLES = 2000
_PLAN = Plan(short_lives=10, products=1800)
_UNITS = {"mul": (operator.mul, product_corners), "add": (operator.add, sum_corners)}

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


def testbench_files(library: Library, design: CoreDesign) -> dict[str, str]:
    """testbench.v, and the vector file of each module that it checks."""
    modules, widths, variant = library.modules, design.widths, design.variant
    is_xor, real = variant.diagonals == "xor", widths.number.real
    if variant.lean:
        terms = lean_accumulator_snapshots(widths, is_xor, _TRAFFIC_CYCLES, _SEED)
    else:
        terms = _accumulator_snapshots(widths, is_xor)
    vectors = {
        **{
            name: _float_unit_vectors(module, kind, real)
            for kind in _UNITS
            for name, module in modules.items()
            if name in (unit_name(kind, real), unit_name(kind, real, is_pipelined=True))
        },
        "dpe": _dpe_vectors(modules["dpe"], widths, variant),
        "accumulator": _by_port(modules["accumulator"], list(terms)),
    }
    names = [*vectors, "core"]
    testbench = _TESTBENCH.format(
        last=len(names) - 1,
        instances="\n".join(f"tb_{name} {name}_bench (done[{n}]);" for n, name in enumerate(names)),
        benches="\n".join(
            [*(vector_bench(modules[name]) for name in vectors), core_bench(modules["core"], design)]
        ),
    )
    files = {f"{name}.vec": vector_file(modules[name], played) for name, played in vectors.items()}
    return {"testbench.v": testbench, **files, "core.vec": core_vector_file(design, _SEED)}


def accumulator_vectors(module: VerilogModule, widths: Widths, is_xor: bool = False) -> Vectors:
    return _by_port(module, list(_accumulator_snapshots(widths, is_xor)))


@lru_cache(maxsize=4)
def _dpe_vectors(module: VerilogModule, widths: Widths, variant: Variant) -> Vectors:
    snapshots: list[Snapshot] = []
    traffic = (LeanTraffic if variant.lean else PaperTraffic)(widths, variant, _SEED, _PLAN)
    traffic.record(_PLAN.cycles, snapshots.append)
    return _by_port(module, snapshots)


def _float_unit_vectors(module: VerilogModule, kind: str, number: Number) -> Vectors:
    """Each pair goes in at an edge that is not stalled, and its result comes out after the unit's latency."""
    operation, corners = _UNITS[kind]
    plain = unit_vectors(operation, _PAIRS_OF_EACH_KIND, number, _SEED, corners(number, _SEED))
    draw, can_stall = Random(_SEED), any(port.name == "stall" for port in module.ports)
    flush = [0] * module.latency
    snapshots = []
    for a, b, y in zip(
        [*plain["a"], *flush], [*plain["b"], *flush], [*[None] * module.latency, *plain["y"]], strict=True
    ):
        while can_stall and draw.random() < 0.1:
            snapshots.append({"stall": 1, "y": y} | {port: draw.getrandbits(number.bits) for port in "ab"})
        snapshots.append({"stall": 0, "a": a, "b": b, "y": y})
    return _by_port(module, snapshots)


def _by_port(module: VerilogModule, snapshots: Sequence[Mapping[str, int | None]]) -> Vectors:
    return {port.name: [snapshot.get(port.name) for snapshot in snapshots] for port in module.ports}


def _accumulator_snapshots(widths: Widths, is_xor: bool) -> Iterator[Snapshot]:
    """Terms of a few elements at a time, so that many follow another of their own element directly."""
    random, locate = np.random.default_rng(_SEED), (MASKS if is_xor else OFFSETS).address
    values = mixed_values(_TRAFFIC_CYCLES, widths.number, _SEED)
    for terms in values.reshape(-1, 20):
        inputs = ("product_valid", "product_i", "product_j", "product_value", "read_value")
        yield {"reset": 1} | dict.fromkeys(inputs, 1)
        elements = random.integers(0, 1 << widths.index, (3, 2)).tolist()
        sums = {int(locate(*element)): values.dtype.type(0) for element in elements}
        memory, write = dict.fromkeys(sums, 0), {"write_enable": 0}
        for term in terms:
            (i, j), valid = elements[random.integers(3)], int(random.random() < 0.8)
            address = int(locate(i, j))
            given = (valid, i, j, result_word(term), memory[address])
            yield {"reset": 0, "read_address": address, **dict(zip(inputs, given, strict=True)), **write}
            if write["write_enable"]:
                memory[write["write_address"]] = write["write_value"]
            write = {"write_enable": valid}
            if valid:
                with np.errstate(all="ignore"):
                    sums[address] += term
                write |= {"write_address": address, "write_value": result_word(sums[address])}
