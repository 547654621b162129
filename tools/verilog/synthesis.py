"""Synthesis to generic gates by Yosys."""

import json
import re
import tempfile
from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path

from diamond_sim.components.rtl import programs

MOST_DPES = 1024

# Each module is mapped once, and counted as often as it is used.
_MAP = """\
read_verilog {sources}
hierarchy -check
proc
select -assert-none t:$*latch*
synth
tee -o cells.json stat -json
design -save mapped
"""
_TRACE = """\
design -load mapped
hierarchy -top {top}
{prune}
flatten
opt_clean
check -assert
tee -o {top}.path ltp -noff
tee -o {top}.ready ltp -noff o:*_ready %cie*
"""
# A DPE's multiplier lies between that DPE's registers, so it is traced there, not once for each copy.
_MADE_OF_DPES = ("grid", "core")
_WITHOUT_MULTIPLIERS = "blackbox *_mul"


@dataclass(frozen=True)
class Netlist:
    """Paths are counted in gates. `ready_path` is the longest that ends in a ready output, if any."""

    cells: int
    flip_flops: int
    longest_path: int
    ready_path: int | None


def version(program: str) -> str:
    """The release that Yosys or nextpnr says it is."""
    said = programs.run(program, "-V", folder=Path(tempfile.gettempdir()))
    found = re.search(r"(?:Yosys|Version) (?:nextpnr-)?([^\s)]+)", said)
    return found[1] if found else said.strip()


def synthesise(sources: dict[str, str], tops: Sequence[str]) -> dict[str, Netlist]:
    """Measure the DPE and the modules in `tops`. A latch, a logic loop or an open wire is a ToolError."""
    traced = dict.fromkeys([*tops, "dpe"])
    script = _MAP.format(sources=" ".join(sources)) + "".join(
        _TRACE.format(top=top, prune=_WITHOUT_MULTIPLIERS if top in _MADE_OF_DPES else "") for top in traced
    )
    with tempfile.TemporaryDirectory() as name:
        folder = Path(name)
        programs.write_files({**sources, "synthesis.ys": script}, folder)
        programs.run("yosys", "-q", "synthesis.ys", folder=folder)
        parts = _parts_by_module((folder / "cells.json").read_text())
        return {top: _netlist(top, _gates(top, parts), folder) for top in traced}


def _parts_by_module(statistics: str) -> dict[str, dict[str, int]]:
    # Without a top module, some releases of Yosys leave a comma after the last member.
    modules = json.loads(re.sub(r",\s*}\s*$", "}", statistics))["modules"]
    return {name.lstrip("\\"): module["num_cells_by_type"] for name, module in modules.items()}


def _gates(module: str, parts: dict[str, dict[str, int]]) -> Counter[str]:
    gates: Counter[str] = Counter()
    for kind, count in parts[module].items():
        inside = _gates(kind, parts) if kind in parts else {kind: 1}
        gates.update({gate: count * each for gate, each in inside.items()})
    return gates


def _netlist(top: str, gates: Counter[str], folder: Path) -> Netlist:
    paths = (top, "dpe") if top in _MADE_OF_DPES else (top,)
    return Netlist(
        cells=gates.total(),
        flip_flops=sum(count for kind, count in gates.items() if "DFF" in kind),
        longest_path=max(_length(folder / f"{module}.path") or 0 for module in paths),
        ready_path=_length(folder / f"{top}.ready"),
    )


def _length(report: Path) -> int | None:
    found = re.search(r"\(length=(\d+)\)", report.read_text())
    return int(found[1]) if found else None
