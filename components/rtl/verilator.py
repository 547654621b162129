"""Verilator: the ports that it finds, and a design built with its driver into a program."""

import re
import tempfile
from collections.abc import Iterator
from functools import partial
from importlib import metadata
from pathlib import Path

from diamond_sim.components import hdl
from diamond_sim.components.errors import ToolError
from diamond_sim.components.hdl.design import CoreDesign
from diamond_sim.components.hdl.hierarchy import Port, VerilogModule
from diamond_sim.components.rtl import programs
from diamond_sim.components.rtl.blueprint import Blueprint
from diamond_sim.components.rtl.cache import cached
from diamond_sim.components.rtl.core_bench import lane_names
from diamond_sim.components.rtl.live_bench import LiveBench
from diamond_sim.components.rtl.records import END, Command, carried, sampling_order
from diamond_sim.components.rtl.sources import Sources
from diamond_sim.workloads.cgroups import core_count

SLOW_TO_BUILD = True
_HERE = Path(__file__).parent
_OPTIONS = "--cc --prefix Vtop --Mdir made --assert --no-timing --no-MMD -Wno-fatal -Wno-lint"
# With all their ports kept, the DPEs share their code, which makes a large grid's build short.
_SHARED_DPES = "\n".join(
    ["`verilator_config", 'no_inline -module "dpe"']
    + [
        f'public_flat_rd -module "dpe" -var "{ports}"'
        for ports in ("reset", "stall", "enable", "?_in_*", "?_out_*", "product_*", "status_*")
    ]
)
# Verilator names the compiler that built it, which may not be here.
# Most of a large grid's text only joins the DPEs, and is not worth optimising.
_MAKEFILE = """\
include Vtop.mk
CXX = g++
LINK = g++
AR = ar
OPT_FAST = -O1
OPT_GLOBAL = -Og
Vtop___024root%.o Vtop.o: OPT_FAST = -Og
"""


def need() -> None:
    for program in ("verilator", "make", "g++"):
        programs.find(program)


def elaborate(top: str, sources: Sources) -> VerilogModule:
    """The module's ports, with its parameters at their defaults, as its C++ class has them."""
    with tempfile.TemporaryDirectory() as name:
        _verilate(top, sources, Path(name))
        header = Path(name, "made", "Vtop.h").read_text()
    found = re.findall(r"VL_(IN|OUT|INOUT)(?:8|16|64|W)?\(&?(\w+),(\d+),(\d+)", header)
    ports = (Port(port, abs(int(left) - int(right)) + 1, way != "IN") for way, port, left, right in found)
    return VerilogModule(top, tuple(ports), "")


def start(blueprint: Blueprint, depth: int) -> LiveBench:
    """The drivers' memories grow by themselves, so one build serves any `depth`."""

    def prepare(scratch: Path) -> list[str]:
        program = scratch / "bench"
        program.write_bytes(cached("verilator", _identity(blueprint, scratch), partial(_build, blueprint)))
        program.chmod(0o700)
        return [str(program)]

    return LiveBench("Verilator", prepare, may_hang=bool(blueprint.own))


def _identity(blueprint: Blueprint, scratch: Path) -> Iterator[str]:
    """All that a build depends on. Converting a large grid takes seconds, so its source stands for it."""
    version = programs.run("verilator", "--version", folder=scratch)
    if re.match(r"Verilator [0-4]\.", version):
        raise ToolError(f"this needs Verilator 5, but found {version.strip()}")
    yield from (version, metadata.version("myhdl"), blueprint.top, repr(blueprint.design))
    ours = [
        *Path(hdl.__file__).parent.glob("*.py"),
        *_HERE.glob("*.cpp"),
        Path(__file__),
        _HERE / "records.py",
    ]
    yield from (path.read_text("utf-8") for path in sorted(ours))
    if blueprint.own:
        yield blueprint.own.compile("verilator", "-E", "--relative-includes", scratch=scratch)


def _verilate(top: str, sources: Sources, scratch: Path, *more: str) -> None:
    options = (*_OPTIONS.split(), "--relative-includes", "--top-module", top, *more)
    sources.compile("verilator", *options, scratch=scratch)


def _build(blueprint: Blueprint) -> bytes:
    sources = blueprint.checked_sources(elaborate)
    files = {
        "driver.cpp": (_HERE / f"{blueprint.top}_driver.cpp").read_text(),
        "dpes.vlt": _SHARED_DPES + "\n",
        "made/wiring.h": _wiring(blueprint.design),
        "made/Makefile": _MAKEFILE,
    }
    with tempfile.TemporaryDirectory() as name:
        scratch = Path(name)
        (scratch / "made").mkdir()
        programs.write_files(files, scratch)
        splits = ("--output-split", "200000", "--output-split-cfuncs", "20000")
        _verilate(blueprint.top, sources, scratch, *splits, "--exe", "driver.cpp", "dpes.vlt")
        # Verilator's makefile refuses a space in CURDIR, which it has no other use for.
        programs.run("make", f"-j{core_count()}", "CURDIR=.", "Vtop", folder=scratch / "made")
        return (scratch / "made" / "Vtop").read_bytes()


def _wiring(design: CoreDesign) -> str:
    """The macros by which the drivers know this design."""
    is_xor = design.variant.diagonals == "xor"
    key = "mask" if is_xor else "offset"
    lanes = (f"{{&top.{lane}_{key}, &top.{lane}_address, &top.{lane}_value}}" for lane in lane_names(design))
    products = (
        f"{{{r}, {c}, {', '.join(f'&top.product_{r}_{c}_{port}' for port in ('valid', 'i', 'j', 'value'))}}}"
        for r, c in sampling_order(design.rows, design.columns)
    )
    macros = {
        "ROWS": design.rows,
        "COLUMNS": design.columns,
        "FIRST_KEY": f"column_0_{key}",
        "LANE_PORTS": ", ".join(lanes),
        "PRODUCT_PORTS": ", ".join(products),
        "SET_STALL(word)": "top.stall = word" if design.variant.stall else "",
        "SET_FEED(word)": "word" if is_xor else "top.setup_feed = word",
        "SET_LAST_INDEX(word)": "word" if is_xor else "top.setup_last_index = word",
        "END": END,
        "CARRIED_BYTES": carried(design.widths.number).bytes,
        **{command.name: command.value for command in Command},
    }
    return "".join(f"#define {name} {text}\n" for name, text in macros.items())
