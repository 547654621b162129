"""Icarus Verilog: compiling a design as SystemVerilog, and the ports that it finds."""

import re
import tempfile
from pathlib import Path

from diamond_sim.components.hdl.hierarchy import Port, VerilogModule
from diamond_sim.components.rtl import programs
from diamond_sim.components.rtl.sources import Sources


def compile_design(top: str, sources: Sources, scratch: Path) -> str:
    """Compile in that folder, and give the name of the file in it for `vvp` to run."""
    compiled = f"{top}.vvp"
    arguments = ("-g2012", "-grelative-include", "-s", top, "-o", compiled, *sources.write(scratch))
    programs.run("iverilog", *arguments, folder=scratch)
    return compiled


def elaborate(top: str, sources: Sources) -> VerilogModule:
    """The module's ports, with its parameters at their defaults, as the compiler's output lists them."""
    with tempfile.TemporaryDirectory() as name:
        compiled = (Path(name) / compile_design(top, sources, Path(name))).read_text(errors="replace")
    # A scope that has a parent names it after a comma.
    root = re.search(rf'\.scope module, "{top}" "{top}" \d+ \d+;\n((?:\s+\..*\n)*)', compiled)
    found = re.findall(r'\.port_info \d+ /(\w+) (\d+) "(.*)";', root[1] if root else "")
    return VerilogModule(top, tuple(Port(port, int(width), way != "INPUT") for way, width, port in found), "")
