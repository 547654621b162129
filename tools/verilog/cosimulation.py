"""The Verilog DPE in lockstep with the simulation DPE, through MyHDL's `Cosimulation`."""

import tempfile
from collections import Counter
from dataclasses import dataclass
from pathlib import Path

from myhdl import CosimulationError, StopSimulation, delay

from diamond_sim.components.errors import ToolError
from diamond_sim.components.hdl.hierarchy import VerilogModule
from diamond_sim.components.hdl.wires import Widths
from diamond_sim.components.interfaces.events import Action
from diamond_sim.components.rtl import programs
from diamond_sim.components.rtl.bench_ports import declare, declare_ports, instantiate
from diamond_sim.tlm.kernel import KERNEL_LOCK, Process, make_signal, run_linked
from diamond_sim.tools.verilog.dpe_traffic import Snapshot, Traffic
from diamond_sim.tools.verilog.vpi import provide_vpi
from diamond_sim.tools.verilog.vpi_link import Link

# The VPI module hands X over as 0 and cannot hand over Z, so `unknown` has a bit for each output.
_BENCH = """\
module lockstep;
{declarations}
{instance}
wire [{top_bit}:0] unknown = {{{unknowns}}};
initial begin
    $from_myhdl({inputs});
    $to_myhdl(unknown, {outputs});
end
endmodule
"""


@dataclass(frozen=True)
class Mismatch:
    """`verilog` is None where the port has X or Z."""

    cycle: int
    port: str
    verilog: int | None
    simulation: int | None

    def __str__(self) -> str:
        verilog = "X or Z" if self.verilog is None else f"{self.verilog:#x}"
        simulation = "any known value" if self.simulation is None else f"{self.simulation:#x}"
        return f"cycle {self.cycle}, port {self.port}: the Verilog has {verilog}, the simulation {simulation}"


@dataclass
class Agreement:
    """How far the two agreed, and what the simulation DPE did meanwhile."""

    cycles: int
    comparisons: int
    actions: Counter[Action]
    mismatch: Mismatch | None = None


def cosimulate(sources: dict[str, str], widths: Widths, cycles: int, seed: int) -> tuple[Agreement, str]:
    """Run the module `dpe` of `sources` up to its first mismatch. The text is what the Verilog printed."""
    dpe = VerilogModule.parse("dpe", sources["dpe.v"])
    files = {**sources, "lockstep.v": _bench(dpe)}
    with tempfile.TemporaryDirectory() as name:
        folder = Path(name)
        programs.write_files(files, folder)
        compiled = programs.compile_bench("lockstep", files, folder)
        provide_vpi(folder)
        link, lockstep = Link(folder, compiled), _Lockstep(dpe, Traffic(widths, seed))
        try:
            lockstep.run(link, cycles)
        except (CosimulationError, BrokenPipeError) as error:
            raise ToolError(f"in cycle {lockstep.agreement.cycles}, {link.why_it_ended()}") from error
        return lockstep.agreement, link.printed()


class _Lockstep:
    def __init__(self, dpe: VerilogModule, traffic: Traffic) -> None:
        self._traffic = traffic
        self._inputs = {port.name: make_signal(0) for port in dpe.ports if not port.is_output}
        self._outputs = {port.name: make_signal(0) for port in dpe.ports if port.is_output}
        self._unknown = make_signal(0)
        self.agreement = Agreement(0, 0, traffic.actions)

    def run(self, link: Link, cycles: int) -> None:
        def drive() -> Process[None]:
            yield self._traffic.run(cycles, self._verilog_cycle)
            raise StopSimulation

        outputs = {f"seen_{name}": signal for name, signal in self._outputs.items()}
        signals = {"unknown": self._unknown, **self._inputs, **outputs}
        with KERNEL_LOCK, link.running(signals, lambda: self.agreement.cycles):
            run_linked(link, drive())

    def _verilog_cycle(self, number: int, snapshot: Snapshot) -> Process[None]:
        for name, signal in self._inputs.items():
            signal.next = snapshot.get(name, 0)
        yield delay(1)
        if not snapshot["reset"]:
            self._compare(number, snapshot)
        self._inputs["clk"].next = 1
        yield delay(1)
        self.agreement.cycles += 1

    def _compare(self, number: int, snapshot: Snapshot) -> None:
        for place, (name, signal) in enumerate(self._outputs.items()):
            seen = None if self._unknown.val >> place & 1 else int(signal.val)
            if seen is None or seen != snapshot.get(name, seen):
                self.agreement.mismatch = Mismatch(number, name, seen, snapshot.get(name))
                raise StopSimulation
            self.agreement.comparisons += name in snapshot


def _bench(dpe: VerilogModule) -> str:
    outputs = [port for port in dpe.ports if port.is_output]
    declarations = declare_ports(dpe)
    declarations += [
        declare("wire", f"seen_{p.name} = ^{p.name} === 1'bx ? 0 : {p.name}", p.width) for p in outputs
    ]
    return _BENCH.format(
        declarations="\n".join(declarations),
        instance=instantiate(dpe),
        top_bit=len(outputs) - 1,
        unknowns=", ".join(f"^{port.name} === 1'bx" for port in reversed(outputs)),
        inputs=", ".join(port.name for port in dpe.ports if not port.is_output),
        outputs=", ".join(f"seen_{port.name}" for port in outputs),
    )
