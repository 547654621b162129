"""A DPE built by Verilator into a program, which answers each vector with the DPE's outputs."""

from collections.abc import Callable
from pathlib import Path

from diamond_sim.components.hdl.hierarchy import VerilogModule
from diamond_sim.components.rtl import programs, verilator
from diamond_sim.components.rtl.bench_ports import declare, instantiate
from diamond_sim.components.rtl.live_bench import LiveBench
from diamond_sim.tlm.kernel import Process, ProcessSimulator
from diamond_sim.tools.verilog.dpe_under_test import DpeUnderTest
from diamond_sim.tools.verilog.link import DUMP, TOP, VECTORS
from diamond_sim.tools.verilog.traffic import Seen, Snapshot
from diamond_sim.tools.verilog.vector_bench import vector_targets


class VerilatorLink:
    scope = f"TOP.{TOP}"

    def __init__(self, dpe: DpeUnderTest, folder: Path) -> None:
        self._folder = folder
        self._outputs = [port.name for port in dpe.module.ports if port.is_output]
        macros = {
            "READ_PORTS": "; ".join(f"take(top.{name})" for name in vector_targets(dpe.module)),
            "WRITE_PORTS": "; ".join(f"give(top.{name})" for name in self._outputs),
        }
        self._program = verilator.traced_program(
            TOP, dpe.under(TOP, _bench(dpe.module)), "dpe", macros, folder
        )

    def run(self, main: Process[None], cycle: Callable[[], int]) -> None:
        self._bench = LiveBench("Verilator", lambda _: [self._program], may_hang=True)
        try:
            ProcessSimulator().run(main)
        finally:
            self._bench.close()

    def exchange(self, snapshot: Snapshot, line: str) -> Process[Seen]:
        self._bench.send(line.encode())
        answer = self._bench.receive()
        while not answer.endswith(b"\n"):
            answer += self._bench.receive()
        yield from ()
        return {name: int(word, 16) for name, word in zip(self._outputs, answer.split(), strict=True)}

    def news(self) -> str:
        return self._bench.printed.news()

    def replay(self, first: int, last: int) -> None:
        programs.run(self._program, VECTORS, DUMP, str(first), str(last), folder=self._folder)


def _bench(dpe: VerilogModule) -> str:
    """The DPE, beside what only its waves need."""
    ports = [
        *(declare("output" if port.is_output else "input", port.name, port.width) for port in dpe.ports),
        *(declare("input", f"expected_{port.name}", port.width) for port in dpe.ports if port.is_output),
        declare("input", "cycle", 32),
    ]
    return f"module {TOP} ({', '.join(port.rstrip(';') for port in ports)});\n{instantiate(dpe)}\nendmodule\n"
