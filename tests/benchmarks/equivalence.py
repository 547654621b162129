"""Proofs, by Yosys and its ABC, that no input tells a mutant from its module.

Both start with their registers at zero, and get the same inputs in every cycle.
"""

import re
import resource
import subprocess
import tempfile
from pathlib import Path

from diamond_sim.components.errors import ToolError
from diamond_sim.components.hdl.hierarchy import Library, Port, VerilogModule
from diamond_sim.components.rtl import programs
from diamond_sim.components.rtl.bench_ports import declare

_CPU_SECONDS = 60
# The DPE's data mean nothing while these are low.
_QUALIFIERS = {"a_out": "status_a_full", "b_out": "status_b_full", "product": "product_valid"}

_SCRIPT = (
    "read_verilog {files}; proc; {cut} hierarchy -top miter; flatten; setundef -zero -init; opt -keepdc; "
    "{multipliers} techmap; opt -fast -keepdc; dffunmap; aigmap; write_aiger -zinit miter.aig"
)
# Yosys's own mapping adds the partial products of two like multipliers in two orders, which no SAT solver
# can reconcile.
_SHIFT_AND_ADD = """\
(* techmap_celltype = "$mul" *)
module shift_and_add (A, B, Y);
parameter A_SIGNED = 0, B_SIGNED = 0, A_WIDTH = 1, B_WIDTH = 1, Y_WIDTH = 1;
input [A_WIDTH - 1:0] A;
input [B_WIDTH - 1:0] B;
output [Y_WIDTH - 1:0] Y;
wire _TECHMAP_FAIL_ = A_SIGNED || B_SIGNED;
wire [Y_WIDTH - 1:0] sums [0:B_WIDTH];
assign sums[0] = 0, Y = sums[B_WIDTH];
genvar n;
for (n = 0; n < B_WIDTH; n = n + 1) assign sums[n + 1] = sums[n] + ((A & {A_WIDTH{B[n]}}) << n);
endmodule
"""
# Whatever the multiplier computes, it gives two DPEs the same product if they gave it the same factors.
_ANY_MULTIPLIER = """\
wire [{top}:0] sound_multiplier_a, sound_multiplier_b, mutant_multiplier_a, mutant_multiplier_b;
wire sound_multiplier_stall, mutant_multiplier_stall;
reg [{latency}:0] differed;
reg drifted;
wire differs = {{sound_multiplier_a, sound_multiplier_b}} != {{mutant_multiplier_a, mutant_multiplier_b}};
wire [{latency} + 1:0] history = {{differed, differs}};
always @(posedge clk) begin
    if (!{stall}) differed <= history;
    drifted <= drifted || {stalls_differ};
end
wire [{top}:0] sound_multiplier_y = any_product;
wire [{top}:0] mutant_multiplier_y = history[{latency}] || drifted ? other_product : any_product;
"""


def is_equivalent(library: Library, name: str, mutated: str) -> bool:
    """False if they differ, and also if the proof does not end."""
    module = library.modules[name]
    multiplier = re.search(r"^(\w+) multiplier \(", module.verilog, re.MULTILINE) if name == "dpe" else None
    files = programs.verilog_files(library) | {
        "mutant.v": mutated.replace(f"module {name} ", "module mutant "),
        "miter.v": _miter(module, multiplier and library.modules[multiplier[1]]),
    }
    cut = f"expose -evert -sep _ {name}/multiplier mutant/multiplier;" if multiplier else ""
    needed = [file for file in files if file == "miter.v" or _is_used(file[:-2], files)]
    with tempfile.TemporaryDirectory() as scratch:
        programs.write_files(files | {"shift_and_add.v": _SHIFT_AND_ADD}, Path(scratch))
        # Where both share their integer multiplier, it is quicker to let that give any product at all.
        mappings = ("delete t:$mul;", "techmap -autoproc -map shift_and_add.v;")
        scripts = (_SCRIPT.format(files=" ".join(needed), cut=cut, multipliers=each) for each in mappings)
        return any(_proves(script, scratch) for script in scripts)


def _proves(script: str, folder: str) -> bool:
    try:
        programs.run("yosys", "-q", "-p", script, folder=Path(folder))
    except ToolError as error:
        if "DLATCH" not in str(error):
            raise
        return False
    done = subprocess.run(
        ["yosys-abc", "-c", "read miter.aig; strash; dprove"],
        cwd=folder,
        capture_output=True,
        text=True,
        preexec_fn=lambda: resource.setrlimit(resource.RLIMIT_CPU, (_CPU_SECONDS, _CPU_SECONDS)),
    )
    # The first is ABC's word for a miter with registers, and the second for one without.
    return bool(re.search(r"^(Networks are equivalent|UNSATISFIABLE)", done.stdout, re.MULTILINE))


def _is_used(name: str, files: dict[str, str]) -> bool:
    """Whether the miter is made of that module."""
    users = (file[:-2] for file, text in files.items() if re.search(rf"^{name} \w+ \(", text, re.MULTILINE))
    return any(user == "miter" or _is_used(user, files) for user in users)


def _miter(module: VerilogModule, multiplier: VerilogModule | None) -> str:
    inputs = [port for port in module.ports if not port.is_output]
    outputs = [port for port in module.ports if port.is_output]
    own, lines = [port.name for port in outputs], []
    if multiplier:
        width, can_stall = multiplier.ports[-1].width, any(port.name == "stall" for port in multiplier.ports)
        own += [f"multiplier_{port.name}" for port in multiplier.ports if port.name != "clk"]
        abstraction = _ANY_MULTIPLIER.format(
            top=width - 1,
            latency=multiplier.latency,
            stall="stall" if can_stall else "0",
            stalls_differ="sound_multiplier_stall != mutant_multiplier_stall" if can_stall else "0",
        )
        lines.append(abstraction)
    for copy, kind in (("sound", module.name), ("mutant", "mutant")):
        lines += [declare("wire", f"{copy}_{port.name}", port.width) for port in outputs]
        joins = [*(f".{port.name}({port.name})" for port in inputs), *(f".{n}({copy}_{n})" for n in own)]
        lines.append(f"{kind} {copy}_copy ({', '.join(joins)});")
    if multiplier:
        inputs += [Port(name, width, False) for name in ("any_product", "other_product")]
    head = ", ".join(f"input [{port.width - 1}:0] {port.name}" for port in inputs)
    differences = " || ".join(_differs(port) for port in outputs)
    return "\n".join(
        [f"module miter ({head}, output bad);", *lines, f"assign bad = {differences};", "endmodule"]
    )


def _differs(port: Port) -> str:
    group, _, field = port.name.rpartition("_")
    matters = f"sound_{_QUALIFIERS[group]} && " if group in _QUALIFIERS and field != "valid" else ""
    return f"({matters}sound_{port.name} != mutant_{port.name})"
