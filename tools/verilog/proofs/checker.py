"""Asking ABC whether any output of a harness can ever be high."""

import re
import shutil
import tempfile
from collections import defaultdict
from pathlib import Path
from typing import NamedTuple

from diamond_sim.components.errors import ToolError
from diamond_sim.components.hdl.hierarchy import Library, VerilogModule
from diamond_sim.components.rtl import programs

# Registers without an initial value become inputs, so nothing is assumed of the state before the reset.
_TO_GATES = (
    "hierarchy -check -top proof; proc; flatten; opt_expr; opt_clean; techmap; opt -fast -nodffe -nosdff; "
    "dffunmap; setundef -undriven -zero; aigmap; opt_clean; write_aiger -zinit -map proof.map proof.aig"
)
_ABC_NAMES = ("yosys-abc", "berkeley-abc", "abc")
_SECONDS = 600
# `pdr` would be quicker than `dprove`, but its newer releases call an output that is plainly low undecided.
_PROVED, _DISPROVED = (
    "Networks are equivalent|UNSATISFIABLE",
    r"(?i)Networks are not equivalent|\bSATISFIABLE",
)
_ASSERTED = r"Output +(\d+) of miter .* was asserted in frame (\d+)"


class Violation(NamedTuple):
    """The harness's output that went high, the cycle, and the harness's inputs in cycle 0."""

    output: str
    cycle: int
    inputs: dict[str, int]


def need_prover() -> str:
    """The name of ABC, which comes with Yosys."""
    programs.find("yosys")
    if not (name := next(filter(shutil.which, _ABC_NAMES), None)):
        raise ToolError(
            "--prove needs ABC, but yosys-abc is not on the PATH; install it with `apt install yosys`"
        )
    return name


def without_multipliers(library: Library) -> dict[str, str]:
    """The Verilog, with y = a xor (b rotated by 8) for a product: that shows every bit of both, cheaply."""
    sources = programs.verilog_files(library)
    for name, module in library.modules.items():
        if name.endswith("_mul"):
            sources[f"{name}.v"] = _stand_in(module)
    return sources


def _stand_in(module: VerilogModule) -> str:
    widths = {port.name: port.width for port in module.ports}
    ports = ", ".join(
        f"{'output' if p.is_output else 'input'} [{p.width - 1}:0] {p.name}" for p in module.ports
    )
    top = widths["y"] - 1
    lines = [
        f"module {module.name} ({ports});",
        f"wire [{top}:0] y0 = a ^ {{b[{top} - 8:0], b[{top} -: 8]}};",
    ]
    moves = "if (!stall) " if "stall" in widths else ""
    for stage in range(1, module.latency + 1):
        lines.append(f"reg [{top}:0] y{stage}; always @(posedge clk) {moves}y{stage} <= y{stage - 1};")
    return "\n".join([*lines, f"assign y = y{module.latency};", "endmodule\n"])


def find_violation(harness: str, sources: dict[str, str], cycles: int | None) -> Violation | None:
    """The earliest one within so many cycles. Without a number of cycles, induction covers them all."""
    files = sources | {"proof.v": harness}
    with tempfile.TemporaryDirectory() as name:
        folder = Path(name)
        programs.write_files(files, folder)
        programs.run("yosys", "-q", "-p", f"read_verilog {' '.join(files)}; {_TO_GATES}", folder=folder)
        if cycles is None and _ask(f"orpos; dprove -T {_SECONDS}", _PROVED, _DISPROVED, folder) is None:
            return None
        # To ABC, 0 frames are no limit.
        search = f"scorr; dc2; bmc3 -F {cycles or 0} -T {_SECONDS}; write_cex -a proof.cex"
        holds = f"No output asserted in {cycles} frames|Explored all reachable"
        found = _ask(search, holds, _ASSERTED, folder)
        return found and _violation(folder, int(found[1]), int(found[2]))


def _ask(script: str, holds: str, fails: str, folder: Path) -> re.Match[str] | None:
    """What ABC says of a failure, or None if it says that the claim holds."""
    printed = programs.run(need_prover(), "-c", f"read_aiger proof.aig; strash; {script}", folder=folder)
    if not (failure := re.search(fails, printed)) and not re.search(holds, printed):
        last_words = printed.replace("Counter-example is not available.", "")
        raise ToolError(f"ABC ended without a verdict: {programs.complaint(last_words)}")
    return failure


def _violation(folder: Path, output: int, cycle: int) -> Violation:
    # The witness has a line for the registers, and then one for the inputs of each cycle.
    first_inputs = (folder / "proof.cex").read_text().splitlines()[1]
    names = (folder / "proof.map").read_text()
    inputs: dict[str, int] = defaultdict(int)
    for place, bit, name in re.findall(r"^input (\d+) (\d+) (\S+)", names, re.MULTILINE):
        inputs[name] |= (first_inputs[int(place)] == "1") << int(bit)
    outputs = dict(re.findall(r"^output (\d+) \d+ (\S+)", names, re.MULTILINE))
    return Violation(outputs[str(output)], cycle, dict(inputs))
