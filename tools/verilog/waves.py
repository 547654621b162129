"""The waveform of a mismatch, from playing the same traffic into the Verilog once more."""

import re
import shutil
import sys
import tempfile
from contextlib import suppress
from pathlib import Path
from typing import IO

from vcd.gtkw import GTKWColor

from diamond_sim.components.errors import ToolError
from diamond_sim.components.hdl.hierarchy import Port, VerilogModule
from diamond_sim.components.rtl.sources import Sources
from diamond_sim.tools.host.errors import UsageError
from diamond_sim.tools.host.files import check_apart, whole_file
from diamond_sim.tools.verilog.agreement import Mismatch
from diamond_sim.tools.verilog.link import DUMP, Link
from diamond_sim.tools.verilog.stretches import LONG_WAIT
from diamond_sim.traces.gtkwave import start_save_file

_CYCLES_KEPT = LONG_WAIT + 100
_CYCLES_BEFORE = 5
_PERIODS = {"ps": 10_000, "fs": 10_000_000}
_GROUPS = ("product", "status", "a_in", "a_out", "b_in", "b_out")


def check_waves_path(path: Path, sources: Sources) -> None:
    if path.suffix.lower() != ".vcd":
        raise UsageError(f"{path}: the name of a trace must end in .vcd")
    if {"\n", "\r"} & set(str(path.absolute())):
        raise UsageError(f"{path}: a GTKWave save file cannot name a path with a line break in it")
    inputs = [sources.folder / name for name in sources.files] if sources.folder else []
    check_apart([("the trace", path), ("its save file", path.with_suffix(".gtkw"))], inputs)


def write_waves(
    link: Link, folder: Path, dpe: VerilogModule, mismatch: Mismatch, path: Path | None
) -> Path | None:
    """Write the VCD and its save file, by default in a temporary folder that stays, and give the VCD's path.

    There is none if the Verilog has begun a dump of its own, since Icarus writes only one.
    """
    # A check in the Verilog itself may end the run early. What was dumped until then is still of use.
    with suppress(ToolError):
        link.replay(max(0, mismatch.cycle - _CYCLES_KEPT), mismatch.cycle)
    if not (dump := folder / DUMP).is_file():
        return None
    path = path or Path(tempfile.mkdtemp(prefix="diamond-cosim-"), "mismatch.vcd")
    with whole_file(path) as partial, whole_file(path.with_suffix(".gtkw")) as save_partial:
        shutil.copyfile(dump, partial)
        with save_partial.open("w", encoding=sys.getfilesystemencoding(), errors="surrogateescape") as file:
            _write_save_file(file, path, _period(dump), link.scope, dpe, mismatch)
    return path


def _period(dump: Path) -> int:
    """In the unit of the finest precision that any of the files asks for. To GTKWave, 10 ps is not a unit."""
    with dump.open(errors="replace") as file:
        unit = re.findall(r"\$timescale\s+\d+(\w+)", file.read(1000))[0]
    return _PERIODS[unit]


def _write_save_file(
    file: IO[str], vcd: Path, period: int, scope: str, dpe: VerilogModule, mismatch: Mismatch
) -> None:
    shown = range(max(0, mismatch.cycle - _CYCLES_BEFORE), mismatch.cycle + 2)
    save = start_save_file(file, vcd, vcd.with_suffix(".gtkw"), period, shown, mismatch.cycle)

    def show(port: Port, prefix: str = "", colour: GTKWColor | None = None) -> None:
        name, bits = prefix + port.name, f"[{port.width - 1}:0]" if port.width > 1 else ""
        form = "bin" if port.width == 1 else "hex" if port.name.endswith("value") else "dec"
        save.trace(f"{scope}.{name}{bits}", name, colour, form)

    show(Port("cycle", 32, False))
    for port in dpe.ports:
        if not port.name.startswith(_GROUPS):
            show(port)
    for port in dpe.ports:
        if port.name == mismatch.port:
            with save.group("mismatch"):
                show(port, colour=GTKWColor.red)
                show(port, "expected_", GTKWColor.yellow)
    for group in _GROUPS:
        with save.group(group, closed=group.endswith("_in")):
            for port in dpe.ports:
                if port.name.startswith(group):
                    show(port)
