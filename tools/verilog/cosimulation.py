"""The Verilog DPE in lockstep with the simulation DPE, through MyHDL's `Cosimulation`."""

import tempfile
from dataclasses import replace
from pathlib import Path

import numpy as np
from myhdl import CosimulationError, StopSimulation, delay

from diamond_sim.components.errors import ToolError
from diamond_sim.components.hdl.hierarchy import VerilogModule
from diamond_sim.components.interfaces.events import Action
from diamond_sim.components.interfaces.words import Operand
from diamond_sim.components.rtl.bench_ports import declare, declare_ports, instantiate
from diamond_sim.components.rtl.encoding import to_word
from diamond_sim.tlm.kernel import KERNEL_LOCK, Process, make_signal, run_linked
from diamond_sim.tools.verilog.agreement import Agreement, Element, Mismatch
from diamond_sim.tools.verilog.dpe_traffic import Snapshot, Traffic, coordinates
from diamond_sim.tools.verilog.dpe_under_test import DpeUnderTest
from diamond_sim.tools.verilog.vpi import provide_vpi
from diamond_sim.tools.verilog.vpi_link import Link
from diamond_sim.tools.verilog.waves import check_waves_path, write_waves

_TOP = "diamond_lockstep"
# A step is 1,000 of the finest unit of time. This many leave room for a `<= #1` at a precision of 1 fs.
_HALF_CYCLE = 5000

# The VPI module hands X over as 0 and cannot hand over Z, so `unknown` has a bit for each output.
_BENCH = """\
module {top};
{declarations}
{instance}
wire [{top_bit}:0] unknown = {{{unknowns}}};
initial begin
    $from_myhdl({inputs});
    $to_myhdl(unknown, {outputs});
end
endmodule
"""


def cosimulate(dpe: DpeUnderTest, cycles: int, seed: int, trace: Path | None) -> Agreement:
    """As `run_lockstep`, with the waves of a mismatch in `trace` or in a temporary folder."""
    if trace:
        check_waves_path(trace, dpe.sources)
    agreement = run_lockstep(dpe, cycles, seed)
    if agreement.mismatch:
        return replace(agreement, trace=write_waves(dpe, seed, agreement.mismatch, trace))
    return agreement


def run_lockstep(dpe: DpeUnderTest, cycles: int, seed: int) -> Agreement:
    """Run up to the first mismatch."""
    traffic = Traffic(dpe.widths, dpe.variant, seed)
    with tempfile.TemporaryDirectory() as name:
        folder = Path(name)
        compiled = dpe.compile_under(_TOP, _bench(dpe.module), folder)
        provide_vpi(folder)
        link, lockstep = Link(folder, compiled), _Lockstep(dpe.module, traffic)
        try:
            lockstep.run(link, cycles)
        except (CosimulationError, BrokenPipeError) as error:
            raise ToolError(f"in cycle {lockstep.cycles}, {link.why_it_ended()}") from error
        return Agreement(
            seed=seed,
            number=dpe.widths.number,
            complex=dpe.widths.number.is_complex,
            index_bits=dpe.widths.index,
            multiplier_stages=dpe.variant.multiplier_stages,
            stall=dpe.variant.stall,
            cycles=lockstep.cycles,
            comparisons=lockstep.comparisons,
            actions={action.value: traffic.actions[action] for action in Action},
            corners=len(traffic.corners),
            corners_checked=traffic.corners_done,
            mismatch=lockstep.mismatch,
            printed=link.printed(),
        )


class _Lockstep:
    def __init__(self, dpe: VerilogModule, traffic: Traffic) -> None:
        self.cycles = self.comparisons = 0
        self.mismatch: Mismatch | None = None
        self._traffic = traffic
        self._inputs = {port.name: make_signal(0) for port in dpe.ports if not port.is_output}
        self._outputs = {port.name: make_signal(0) for port in dpe.ports if port.is_output}
        self._unknown = make_signal(0)

    def run(self, link: Link, cycles: int) -> None:
        def drive() -> Process[None]:
            yield self._traffic.run(cycles, self._verilog_cycle)
            raise StopSimulation

        outputs = {f"seen_{name}": signal for name, signal in self._outputs.items()}
        signals = {"unknown": self._unknown, **self._inputs, **outputs}
        with KERNEL_LOCK, link.running(signals, lambda: self.cycles), np.errstate(all="ignore"):
            run_linked(link, drive())

    def _verilog_cycle(self, number: int, snapshot: Snapshot) -> Process[None]:
        for name, signal in self._inputs.items():
            signal.next = snapshot.get(name, 0)
        yield delay(_HALF_CYCLE)
        if not snapshot["reset"]:
            self._compare(number, snapshot)
        self._inputs["clk"].next = 1
        yield delay(_HALF_CYCLE)
        self.cycles += 1

    def _compare(self, number: int, snapshot: Snapshot) -> None:
        for place, (name, signal) in enumerate(self._outputs.items()):
            seen = None if self._unknown.val >> place & 1 else int(signal.val)
            if seen is None or seen != snapshot.get(name, seen):
                cycle, held = self._traffic.operands_behind(name, number)
                operands = {side: _element(side, operand) for side, operand in held.items()}
                self.mismatch = Mismatch(number, name, seen, snapshot.get(name), operands, cycle)
                raise StopSimulation
            self.comparisons += name in snapshot


def _element(side: str, operand: Operand) -> Element:
    i, j = coordinates(side, operand)
    return Element(i, j, operand.value.item(), to_word(operand.value), operand.live)


def _bench(dpe: VerilogModule) -> str:
    outputs = [port for port in dpe.ports if port.is_output]
    declarations = declare_ports(dpe)
    declarations += [
        declare("wire", f"seen_{p.name} = ^{p.name} === 1'bx ? 0 : {p.name}", p.width) for p in outputs
    ]
    return _BENCH.format(
        top=_TOP,
        declarations="\n".join(declarations),
        instance=instantiate(dpe),
        top_bit=len(outputs) - 1,
        unknowns=", ".join(f"^{port.name} === 1'bx" for port in reversed(outputs)),
        inputs=", ".join(port.name for port in dpe.ports if not port.is_output),
        outputs=", ".join(f"seen_{port.name}" for port in outputs),
    )
