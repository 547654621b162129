"""Verilator: the ports that it finds, and a design built with its driver into a program."""

import re
import tempfile
from collections.abc import Callable, Iterable, Mapping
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
from diamond_sim.components.rtl.records import END, CoreCommand, carried, sampling_order
from diamond_sim.components.rtl.sources import Sources
from diamond_sim.workloads.cgroups import core_count

SLOW_TO_BUILD = True
_HERE = Path(__file__).parent
_HEADER = "hexadecimal.h"
_Macros = Mapping[str, object]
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

    def build() -> bytes:
        sources = blueprint.checked_sources(elaborate)
        return _build(blueprint.top, sources, blueprint.top, _wiring(blueprint.design), "dpes.vlt")

    def prepare(scratch: Path) -> list[str]:
        # Converting a large grid takes seconds, so its source stands for it.
        converter = (path.read_text("utf-8") for path in sorted(Path(hdl.__file__).parent.rglob("*.py")))
        key = (metadata.version("myhdl"), blueprint.top, repr(blueprint.design), *converter)
        return [_program(key, blueprint.own, build, scratch)]

    return LiveBench("Verilator", prepare, may_hang=bool(blueprint.own))


def traced_program(top: str, sources: Sources, driver: str, macros: _Macros, scratch: Path) -> str:
    """The path of a program in that folder, whose driver can write waves."""
    build = partial(_build, top, sources, driver, macros, "--trace")
    return _program((driver, repr(macros)), sources, build, scratch)


def _program(key: Iterable[str], sources: Sources | None, build: Callable[[], bytes], scratch: Path) -> str:
    """From the cache, if nothing that the build depends on has changed."""
    version = programs.run("verilator", "--version", folder=scratch)
    if re.match(r"Verilator [0-4]\.", version):
        raise ToolError(f"this needs Verilator 5, but found {version.strip()}")
    ours = [*_HERE.glob("*.cpp"), _HERE / _HEADER, Path(__file__), _HERE / "records.py"]
    whole = [version, *key, *(path.read_text("utf-8") for path in sorted(ours))]
    if sources:
        whole.append(sources.compile("verilator", "-E", "--relative-includes", scratch=scratch))
    program = scratch / "bench"
    program.write_bytes(cached("verilator", whole, build))
    program.chmod(0o700)
    return str(program)


def _verilate(top: str, sources: Sources, scratch: Path, *more: str) -> None:
    options = (*_OPTIONS.split(), "--relative-includes", "--top-module", top, *more)
    sources.compile("verilator", *options, scratch=scratch)


def _build(top: str, sources: Sources, driver: str, macros: _Macros, *more: str) -> bytes:
    files = {
        "driver.cpp": (_HERE / f"{driver}_driver.cpp").read_text(),
        "dpes.vlt": _SHARED_DPES + "\n",
        f"made/{_HEADER}": (_HERE / _HEADER).read_text(),
        "made/wiring.h": "".join(f"#define {name} {text}\n" for name, text in macros.items()),
        "made/Makefile": _MAKEFILE,
    }
    with tempfile.TemporaryDirectory() as name:
        scratch = Path(name)
        (scratch / "made").mkdir()
        programs.write_files(files, scratch)
        splits = ("--output-split", "200000", "--output-split-cfuncs", "20000")
        _verilate(top, sources, scratch, *splits, "--exe", "driver.cpp", *more)
        # Verilator's makefile refuses a space in CURDIR, which it has no other use for.
        programs.run("make", f"-j{core_count()}", "CURDIR=.", "Vtop", folder=scratch / "made")
        return (scratch / "made" / "Vtop").read_bytes()


def _wiring(design: CoreDesign) -> _Macros:
    """The macros by which the drivers know this design."""
    is_xor = design.variant.diagonals == "xor"
    key = "mask" if is_xor else "offset"
    lane_ports = (key, "address", "value", *(["read"] if design.variant.lean else []))
    lanes = (f"{{{', '.join(f'&top.{lane}_{port}' for port in lane_ports)}}}" for lane in lane_names(design))
    products = (
        f"{{{r}, {c}, {', '.join(f'&top.product_{r}_{c}_{port}' for port in ('valid', 'i', 'j', 'value'))}}}"
        for r, c in sampling_order(design.rows, design.columns)
    )
    return {
        "ROWS": design.rows,
        "COLUMNS": design.columns,
        "FIRST_KEY": f"column_0_{key}",
        "LANE_PORTS": ", ".join(lanes),
        "PRODUCT_PORTS": ", ".join(products),
        "SET_STALL(word)": "top.stall = word" if design.variant.stall else "",
        "SET_FEED(word)": "word" if is_xor or design.variant.lean else "top.setup_feed = word",
        "SET_LAST_INDEX(word)": "word" if is_xor else "top.setup_last_index = word",
        "LEAN": int(design.variant.lean),
        "END": END,
        "CARRIED_BYTES": carried(design.widths.number).bytes,
        **{command.name: command.value for command in CoreCommand},
    }
