"""Icarus Verilog: compiling a design as SystemVerilog, the ports that it finds, and running a bench."""

import re
import tempfile
from pathlib import Path

from diamond_sim.components.hdl.hierarchy import Port, VerilogModule
from diamond_sim.components.rtl import benches, programs
from diamond_sim.components.rtl.blueprint import Blueprint
from diamond_sim.components.rtl.live_bench import LiveBench
from diamond_sim.components.rtl.sources import Sources

SLOW_TO_BUILD = False


def compile_design(top: str, sources: Sources, scratch: Path) -> str:
    """Compile in that folder, and give the name of the file in it for `vvp` to run."""
    compiled = f"{top}.vvp"
    sources.compile("iverilog", "-g2012", "-grelative-include", "-s", top, "-o", compiled, scratch=scratch)
    return compiled


def elaborate(top: str, sources: Sources) -> VerilogModule:
    """The module's ports, with its parameters at their defaults, as the compiler's output lists them."""
    with tempfile.TemporaryDirectory() as name:
        compiled = (Path(name) / compile_design(top, sources, Path(name))).read_text(errors="replace")
    # A scope that has a parent names it after a comma.
    root = re.search(rf'\.scope module, "{top}" "{top}" \d+ \d+;\n((?:\s+\..*\n)*)', compiled)
    found = re.findall(r'\.port_info \d+ /(\w+) (\d+) "(.*)";', root[1] if root else "")
    return VerilogModule(top, tuple(Port(port, int(width), way != "INPUT") for way, width, port in found), "")


def need() -> None:
    programs.find("iverilog")
    programs.find("vvp")


def start(blueprint: Blueprint, depth: int) -> LiveBench:
    """`depth` is the most values of a stream, or terms of a request."""
    sources, module = blueprint.checked_sources(elaborate), blueprint.module
    write_bench = benches.core_bench if blueprint.top == "core" else benches.accumulator_bench
    bench = write_bench(module, blueprint.design, depth)

    def prepare(scratch: Path) -> list[str]:
        files = {"diamond_timescale.v": benches.DEFAULT_TIMESCALE, **sources.files, f"{benches.TOP}.v": bench}
        whole = Sources(files, sources.folder)
        return [programs.find("vvp"), "-n", compile_design(benches.TOP, whole, scratch)]

    return LiveBench("Icarus Verilog", prepare, may_hang=bool(blueprint.own))
