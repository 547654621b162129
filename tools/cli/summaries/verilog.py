"""The report of `verilog`: the files, and what synthesis found."""

from pathlib import Path
from typing import Any

from diamond_sim.components.config.numbers import Number
from diamond_sim.tools.host.terminal import console, printable
from diamond_sim.tools.text.tables import ruled_table
from diamond_sim.tools.verilog import fpga


def print_conversion(report: dict[str, Any], number: Number, folder: Path | None) -> None:
    out, kind = console(), "lean " if "lean" in report else ""
    shape = f"{report['grid']['rows']}x{report['grid']['columns']}"
    extras = {
        "diagonals": "XOR diagonals",
        "multiplier_stages": f"{report.get('multiplier_stages')} multiplier stages",
        "stall": "a stall input",
    }
    *parts, last = (
        f"{number.dtype} values",
        f"{report['index_bits']}-bit indices",
        *(text for key, text in extras.items() if key in report),
    )
    out.print(f"A {kind}{shape} grid with {', '.join(parts)} and {last}")
    if folder:
        out.print(f"Wrote to {printable(str(folder))}:", soft_wrap=True)
        out.print(" ".join(report["files"]))
        out.print("Check it there with: iverilog -o testbench.vvp *.v && vvp testbench.vvp", soft_wrap=True)
    if "synthesis" in report:
        table = ruled_table(["module"], ["cells", "flip-flops", "longest path", "ready path"])
        for name, netlist in report["synthesis"].items():
            table.add_row(name, *("-" if figure is None else f"{figure:,}" for figure in netlist.values()))
        out.print("", table)
        out.print(
            f"Generic gates by Yosys {report['tools']['yosys']}, paths in gates. No latch and no logic loop."
        )
        _print_routing(report)


def _print_routing(report: dict[str, Any]) -> None:
    out, tools = console(), report["tools"]
    if "ecp5" in report:
        table = ruled_table(["module"], ["LUTs", "DSPs", "MHz"])
        for name, routed in report["ecp5"].items():
            table.add_row(name, *(f"{figure:,}" for figure in routed.values()))
        out.print("", table)
        versions = f"Yosys {tools['yosys']} and nextpnr-ecp5 {tools['nextpnr-ecp5']}"
        out.print(f"Each routed alone on an {fpga.DEVICE}, by {versions}.")
    elif not fpga.find_router():
        out.print(f"For LUTs, DSPs and MHz on an ECP5, install nextpnr-ecp5 with {fpga.INSTALL}.")
