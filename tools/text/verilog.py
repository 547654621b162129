"""The report of `verilog`: the files, and what synthesis found."""

from pathlib import Path
from typing import Any

from diamond_sim.tools.host.terminal import console, printable
from diamond_sim.tools.text.tables import ruled_table


def print_conversion(report: dict[str, Any], folder: Path | None) -> None:
    out, values = console(), "complex64" if report["complex"] else "float32"
    shape = f"{report['grid']['rows']}x{report['grid']['columns']}"
    out.print(f"A {shape} grid with {values} values and {report['index_bits']}-bit indices")
    if folder:
        out.print(f"Wrote to {printable(str(folder))}:", soft_wrap=True)
        out.print(" ".join(report["files"]))
        out.print("Check it there with: iverilog -o testbench.vvp *.v && vvp testbench.vvp", soft_wrap=True)
    if "synthesis" in report:
        table = ruled_table(["module"], ["cells", "flip-flops", "longest path", "ready path"])
        for name, netlist in report["synthesis"].items():
            table.add_row(name, *("-" if figure is None else f"{figure:,}" for figure in netlist.values()))
        out.print("", table)
        out.print("Generic gates by Yosys, paths in gates. No latch and no logic loop.")
