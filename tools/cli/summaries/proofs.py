"""The report of `verilog --prove`."""

from typing import Any

from rich.text import Text

from diamond_sim.tools.host.terminal import console


def print_proofs(report: dict[str, Any]) -> None:
    screen = console()
    for proof in report["proofs"]:
        verdict = Text("FAILED", "bold red") if proof["fault"] else Text("Proved", "bold green")
        screen.print(Text.assemble(verdict, f" by {proof['method']}: {proof['claim']}"))
        screen.print(f"  Bounds: {proof['bounds']}.")
        if proof["fault"]:
            screen.print(f"  Found: {proof['fault']}.")
    screen.print("The multiplier is cut off in all of these; the testbench and `cosim` check it.")
    if command := report["literal_feed_loss"]:
        screen.print("The literal feed can lose a product. In bash:")
        screen.print(f"  {command}", soft_wrap=True)
