"""GTKWave itself takes the files."""

import re
import shutil
import subprocess

import numpy as np
import pytest

from diamond_sim.traces.source import VCDVCD
from support.needs import need_program

LIST_WHAT_IS_SHOWN = """
puts "traces [gtkwave::getTotalNumTraces]"
puts "window [gtkwave::getWindowStartTime] [gtkwave::getWindowEndTime]"
puts "phase [gtkwave::getTraceValueAtMarkerFromIndex 5]"
gtkwave::/File/Quit
"""
LIST_THE_TOP_AT_THE_MARKER = """
for {set row 0} {$row < 14} {incr row} {
    puts "at [gtkwave::getTraceNameFromIndex $row] [gtkwave::getTraceValueAtMarkerFromIndex $row]"
}
puts "window [gtkwave::getWindowStartTime] [gtkwave::getWindowEndTime]"
gtkwave::/File/Quit
"""


def changes(signal):
    """Without the repeats that a dump adds."""
    values = [(time, float(text) if signal.var_type == "real" else int(text, 2)) for time, text in signal.tv]
    return [change for at, change in enumerate(values) if at == 0 or change[1] != values[at - 1][1]]


def test_vcd2fst_keeps_every_change(evolution, tmp_path):
    need_program("vcd2fst", "gtkwave")
    done = subprocess.run(["vcd2fst", evolution.path, tmp_path / "t.fst"], capture_output=True, check=True)
    assert done.stderr == b""
    back = VCDVCD(vcd_string=subprocess.check_output(["fst2vcd", tmp_path / "t.fst"], text=True))
    ours = evolution.waves.vcd
    assert back.timescale == ours.timescale
    assert {n: changes(back[n]) for n in back.signals} == {n: changes(ours[n]) for n in ours.signals}


def shown_by_gtkwave(save, tmp_path, script):
    for program, package in (("gtkwave", None), ("xvfb-run", "xvfb"), ("xauth", None)):
        need_program(program, package)
    (tmp_path / "list.tcl").write_text(script)
    xvfb = ["xvfb-run", "--auto-servernum", "--server-args=-screen 0 1400x1000x24"]
    command = [*xvfb, "gtkwave", "--script", tmp_path / "list.tcl", save]
    return subprocess.run(command, capture_output=True, text=True, timeout=120, check=True).stdout


@pytest.mark.slow
def test_the_save_file_opens_at_the_first_loss(lossy, tmp_path):
    out = shown_by_gtkwave(lossy.path.with_suffix(".gtkw"), tmp_path, LIST_THE_TOP_AT_THE_MARKER)
    loss, values = lossy.report["first_loss"], dict(re.findall(r"^at (\S+) +(\d+)", out, re.MULTILINE))
    assert int(values["cycle"]) == loss["cycle"] and values["lost"] == "1"
    assert [int(values["lost_row"]), int(values["lost_column"])] == loss["element"]
    start, end = map(int, re.search(r"window (\d+) (\d+)", out).groups())
    assert start < loss["cycle"] * 1429 < end


@pytest.mark.parametrize("moved", [False, True])
def test_the_save_file_opens_on_the_first_pass_with_all_its_signals(traced, band, tmp_path, moved):
    np.save(tmp_path / "a $end [0].npy", band * (1j if moved else 1))
    save = traced("multiply", tmp_path / "a $end [0].npy", band, name="my [trace]").path.with_suffix(".gtkw")
    if moved:
        save = shutil.move(save.parent, tmp_path / "elsewhere") / save.name
    out = shown_by_gtkwave(save, tmp_path, LIST_WHAT_IS_SHOWN)
    # GTKWave drops a line that names no signal of the VCD.
    listed = [line for line in save.read_text().splitlines() if line.startswith(("+", "-"))]
    assert f"traces {len(listed)}\n" in out and len(listed) > 200
    assert "phase preload" in re.sub(" +", " ", out)
    assert int(re.search(r"window (\d+)", out)[1]) == pytest.approx(114 * 1429, abs=1429)
