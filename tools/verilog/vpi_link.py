"""MyHDL's link to Icarus, with the simulator's output kept apart and an end to every wait."""

import threading
from collections.abc import Callable
from pathlib import Path

from myhdl import Cosimulation, CosimulationError, StopSimulation, delay

from diamond_sim.components.errors import ToolError
from diamond_sim.components.hdl.hierarchy import VerilogModule
from diamond_sim.components.rtl import icarus, programs
from diamond_sim.components.rtl.bench_ports import declare, declare_ports, instantiate
from diamond_sim.components.rtl.live_bench import Printed
from diamond_sim.tlm.kernel import KERNEL_LOCK, Process, linked_program, make_signal, run_linked
from diamond_sim.tools.verilog.dpe_under_test import DpeUnderTest
from diamond_sim.tools.verilog.link import DUMP, TOP, VECTORS
from diamond_sim.tools.verilog.traffic import Seen, Snapshot
from diamond_sim.tools.verilog.vector_bench import declare_played, read_vector
from diamond_sim.tools.verilog.vpi import provide_vpi

PATIENCE_SECONDS = 20

# MyHDL starts the simulator itself, and offers no way to choose its folder or its streams.
_LAUNCH = 'cd "$1" && exec "$2" -n -i -M . -m myhdl "$3" </dev/null >>printed.txt 2>&1'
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
# No edge ends the last cycle, since what the Verilog would do then is not known. Time goes on a little,
# because GTKWave opens at the start if the window would reach past the end.
_REPLAY = """\
module {top};
{declarations}
{instance}
integer file, fields;
reg [31:0] cycle;
initial begin
    file = $fopen("{vectors}", "r");
    for (cycle = 0; cycle <= {last}; cycle = cycle + 1) begin
        if (cycle == {first}) begin
            $dumpfile("{dump}");
            $dumpvars(0, {top});
        end
        clk = cycle > 0;
        #0.01 fields = {read};
        #4.99 clk = 0;
        #5 if (cycle == {last}) #100 $finish;
    end
end
endmodule
"""


class IcarusLink(Cosimulation):
    scope = TOP

    def __init__(self, dpe: DpeUnderTest, folder: Path) -> None:
        self._dpe, self._folder, self._was_stuck = dpe, folder, False
        compiled = self._compile(_bench(dpe.module))
        provide_vpi(folder)
        self._command = ["/bin/sh", "-c", _LAUNCH, "sh", str(folder), programs.find("vvp"), compiled]
        self._printed = Printed(folder / "printed.txt")
        self._inputs = {port.name: make_signal(0) for port in dpe.module.ports if not port.is_output}
        self._outputs = {port.name: make_signal(0) for port in dpe.module.ports if port.is_output}
        self._unknown = make_signal(0)

    def run(self, main: Process[None], cycle: Callable[[], int]) -> None:
        """Icarus is killed if `cycle()` stands still, which makes MyHDL raise an error."""

        def drive() -> Process[None]:
            yield main
            raise StopSimulation

        outputs = {f"seen_{name}": signal for name, signal in self._outputs.items()}
        finished = threading.Event()
        with KERNEL_LOCK:
            threading.Thread(target=self._watch, args=(cycle, finished), daemon=True).start()
            try:
                super().__init__(self._command, unknown=self._unknown, **self._inputs, **outputs)
                run_linked(self, drive())
            except (CosimulationError, BrokenPipeError) as error:
                raise ToolError(self._why_it_ended()) from error
            finally:
                finished.set()
                if simulator := linked_program(self):
                    simulator.kill()
                    simulator.wait()

    def exchange(self, snapshot: Snapshot, line: str) -> Process[Seen]:
        for name, signal in self._inputs.items():
            signal.next = snapshot.get(name, 0)
        yield delay(_HALF_CYCLE)
        unknown = self._unknown.val
        seen = {
            name: None if unknown >> place & 1 else int(signal.val)
            for place, (name, signal) in enumerate(self._outputs.items())
        }
        self._inputs["clk"].next = 1
        yield delay(_HALF_CYCLE)
        return seen

    def news(self) -> str:
        return self._printed.news()

    def replay(self, first: int, last: int) -> None:
        module = self._dpe.module
        bench = _REPLAY.format(
            top=TOP,
            declarations=declare_played(module),
            instance=instantiate(module),
            read=read_vector(module),
            vectors=VECTORS,
            dump=DUMP,
            first=first,
            last=last,
        )
        programs.run("vvp", "-n", self._compile(bench), folder=self._folder)

    def _compile(self, bench: str) -> str:
        return icarus.compile_design(TOP, self._dpe.under(TOP, bench), self._folder)

    def _why_it_ended(self) -> str:
        if self._was_stuck:
            return f"the Verilog did not settle within {PATIENCE_SECONDS} s; look for a combinational loop"
        return f"Icarus Verilog left the co-simulation: {programs.complaint(self.news())}"

    def _watch(self, cycle: Callable[[], int], finished: threading.Event) -> None:
        # Counting looks, not reading a clock, leaves out any time for which the job is suspended.
        last, looks = cycle(), 0
        while not finished.wait(PATIENCE_SECONDS / 10):
            now = cycle()
            last, looks = now, looks + 1 if now == last else 0
            if looks >= 10 and (simulator := linked_program(self)):
                self._was_stuck = True
                simulator.kill()


def _bench(dpe: VerilogModule) -> str:
    outputs = [port for port in dpe.ports if port.is_output]
    declarations = declare_ports(dpe)
    declarations += [
        declare("wire", f"seen_{p.name} = ^{p.name} === 1'bx ? 0 : {p.name}", p.width) for p in outputs
    ]
    return _BENCH.format(
        top=TOP,
        declarations="\n".join(declarations),
        instance=instantiate(dpe),
        top_bit=len(outputs) - 1,
        unknowns=", ".join(f"^{port.name} === 1'bx" for port in reversed(outputs)),
        inputs=", ".join(port.name for port in dpe.ports if not port.is_output),
        outputs=", ".join(f"seen_{port.name}" for port in outputs),
    )
