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
from diamond_sim.components.rtl import programs
from diamond_sim.components.rtl.bench_ports import instantiate
from diamond_sim.components.rtl.sources import Sources
from diamond_sim.tools.host.errors import UsageError
from diamond_sim.tools.host.files import check_apart, whole_file
from diamond_sim.tools.verilog.agreement import Mismatch
from diamond_sim.tools.verilog.dpe_traffic import CYCLES_BETWEEN_RESETS, Traffic
from diamond_sim.tools.verilog.dpe_under_test import DpeUnderTest
from diamond_sim.tools.verilog.vector_bench import declare_played, read_vector, vector_line
from diamond_sim.traces.gtkwave import start_save_file

_TOP = "diamond_cosim"
_CYCLES_BEFORE = 5
_PERIODS = {"ps": 10_000, "fs": 10_000_000}
_GROUPS = ("product", "status", "a_in", "a_out", "b_in", "b_out")

# No edge ends the last cycle, since what the Verilog would do then is not known. Time goes on a little,
# because GTKWave opens at the start if the window would reach past the end.
_BENCH = """\
module {top};
{declarations}
{instance}
integer file, fields;
reg [31:0] cycle;
initial begin
    file = $fopen("traffic.vec", "r");
    for (cycle = 0; cycle <= {last}; cycle = cycle + 1) begin
        if (cycle == {first}) begin
            $dumpfile("waves.vcd");
            $dumpvars(0, {top});
        end
        clk = cycle > 0;
        #0.01 fields = {read};
        #4.99 clk = 0;
        #5 if (cycle == {last}) #100 $finish;
    end
end
endmodule
"""


def check_waves_path(path: Path, sources: Sources) -> None:
    if path.suffix.lower() != ".vcd":
        raise UsageError(f"{path}: the name of a trace must end in .vcd")
    if {"\n", "\r"} & set(str(path.absolute())):
        raise UsageError(f"{path}: a GTKWave save file cannot name a path with a line break in it")
    inputs = [sources.folder / name for name in sources.files] if sources.folder else []
    check_apart([("the trace", path), ("its save file", path.with_suffix(".gtkw"))], inputs)


def write_waves(dpe: DpeUnderTest, seed: int, mismatch: Mismatch, path: Path | None) -> Path | None:
    """Write the VCD and its save file, by default in a temporary folder that stays, and give the VCD's path.

    There is none if the Verilog has begun a dump of its own, since Icarus writes only one.
    """
    with tempfile.TemporaryDirectory() as name:
        dump = _replay(dpe, seed, mismatch.cycle, Path(name))
        if not dump.is_file():
            return None
        path = path or Path(tempfile.mkdtemp(prefix="diamond-cosim-"), "mismatch.vcd")
        save_path = path.with_suffix(".gtkw")
        with whole_file(path) as partial, whole_file(save_path) as save_partial:
            shutil.copyfile(dump, partial)
            with save_partial.open(
                "w", encoding=sys.getfilesystemencoding(), errors="surrogateescape"
            ) as file:
                _write_save_file(file, path, _period(dump), dpe.module, mismatch)
    return path


def _replay(dpe: DpeUnderTest, seed: int, last: int, folder: Path) -> Path:
    """From cycle 0, since a faulty reset may leave something behind. The dump holds the last cycles."""
    with (folder / "traffic.vec").open("w") as file:
        traffic = Traffic(dpe.widths, dpe.variant, seed)
        traffic.record(last + 1, lambda snapshot: file.write(vector_line(dpe.module, snapshot)))
    bench = _BENCH.format(
        top=_TOP,
        declarations=declare_played(dpe.module),
        instance=instantiate(dpe.module),
        read=read_vector(dpe.module),
        first=max(0, last - CYCLES_BETWEEN_RESETS),
        last=last,
    )
    # A check in the Verilog itself may end the run early. What was dumped until then is still of use.
    with suppress(ToolError):
        programs.run("vvp", "-n", dpe.compile_under(_TOP, bench, folder), folder=folder)
    return folder / "waves.vcd"


def _period(dump: Path) -> int:
    """In the unit of the finest precision that any of the files asks for. To GTKWave, 10 ps is not a unit."""
    with dump.open(errors="replace") as file:
        unit = re.findall(r"\$timescale\s+\d+(\w+)", file.read(1000))[0]
    return _PERIODS[unit]


def _write_save_file(file: IO[str], vcd: Path, period: int, dpe: VerilogModule, mismatch: Mismatch) -> None:
    shown = range(max(0, mismatch.cycle - _CYCLES_BEFORE), mismatch.cycle + 2)
    save = start_save_file(file, vcd, vcd.with_suffix(".gtkw"), period, shown, mismatch.cycle)

    def show(port: Port, prefix: str = "", colour: GTKWColor | None = None) -> None:
        name, bits = prefix + port.name, f"[{port.width - 1}:0]" if port.width > 1 else ""
        form = "bin" if port.width == 1 else "hex" if port.name.endswith("value") else "dec"
        save.trace(f"{_TOP}.{name}{bits}", name, colour, form)

    show(Port("cycle", 32, False))
    for port in dpe.ports:
        if not port.name.startswith(_GROUPS):
            show(port)
    with save.group("mismatch"):
        (port,) = (port for port in dpe.ports if port.name == mismatch.port)
        show(port, colour=GTKWColor.red)
        show(port, "expected_", GTKWColor.yellow)
    for group in _GROUPS:
        with save.group(group, closed=group.endswith("_in")):
            for port in dpe.ports:
                if port.name.startswith(group):
                    show(port)
