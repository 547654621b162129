"""`diamond_sim.cosimulate`, and the pytest plugin."""

import json
import os
import re
import shutil
import subprocess
import sys

import numpy as np
import pytest

import diamond_sim
from support.docs import python_of
from support.hardware import need_cosimulation
from support.installed import install_wheel, run_python
from support.needs import DATA, ROOT, need_program

GUIDE = "guide/check-your-rtl.md"
LOOK_AT_THE_MARKER = """
puts "traces [gtkwave::getTotalNumTraces]"
puts "window [gtkwave::getWindowStartTime] [gtkwave::getMarker] [gtkwave::getWindowEndTime]"
foreach place {0 5 6} { puts "value [gtkwave::getTraceValueAtMarkerFromIndex $place]" }
gtkwave::/File/Quit
"""


def own_dpe(folder, name="dpe.sv", old="", new=""):
    need_cosimulation()
    shutil.copytree(DATA / "own_dpe", folder, dirs_exist_ok=True)
    text = (folder / name).read_text()
    assert old in text
    (folder / name).write_text(text.replace(old, new, 1))
    return folder


def without_sticky_bit(folder):
    return own_dpe(folder, "mul2.sv", "(sticky || ", "(")


def test_agreement_is_what_the_command_reports(cli):
    need_cosimulation()
    agreement = diamond_sim.cosimulate(index_bits=3, stall=True, multiplier_stages=2, cycles=50, seed=4)
    flags = ["--index-bits=3", "--stall", "--multiplier-stages=2", "--cycles=50", "--seed=4", "--json"]
    assert agreement and agreement.ok and agreement.trace is None
    assert agreement.report == cli("cosim", *flags).json
    assert repr(agreement) == "<Agreement: 50 cycles>"


@pytest.mark.slow
def test_the_examples_of_the_guide_run(tmp_path, monkeypatch):
    need_cosimulation()
    monkeypatch.chdir(tmp_path)
    monkeypatch.setenv("PATH", os.path.dirname(sys.executable), prepend=os.pathsep)
    commands = re.findall(r"```sh\n(.*?)```", (ROOT / "docs" / GUIDE).read_text(), re.DOTALL)
    out = subprocess.check_output(["sh", "-e", "-c", "".join(commands)], text=True)
    assert "\nPASS\n" in out and "The two DPEs agree" in out and "the Verilog in rtl" in out
    exec(python_of(GUIDE), {})


def test_a_mismatch_has_the_factors_and_waves_with_the_inside_of_the_dpe(tmp_path):
    trace = tmp_path / "my [waves].vcd"
    agreement = diamond_sim.cosimulate(without_sticky_bit(tmp_path), multiplier_stages=2, trace=trace)
    mismatch, (a, b) = agreement.mismatch, agreement.mismatch.operands.values()
    assert not agreement and agreement.trace == trace
    assert (mismatch.port, mismatch.operands_cycle, a.j) == ("product_value", mismatch.cycle - 2, b.i)
    assert np.float32(a.value * b.value).view(np.uint32) == mismatch.simulation == mismatch.verilog + 1
    assert f"A[{a.i}, {a.j}] = {np.float32(a.value)!s} ({a.bits:#010x})" in str(agreement)
    assert "$scope module times $end" in trace.read_text()
    assert str(agreement).partition("  Waves")[0] in (ROOT / "docs" / GUIDE).read_text()


@pytest.mark.slow
@pytest.mark.parametrize("timescale", ["", "`timescale 1ns/1ps\n", "`timescale 1ns/100fs\n"])
def test_gtkwave_opens_at_the_mismatch(tmp_path, timescale):
    for program, package in (("gtkwave", None), ("xvfb-run", "xvfb"), ("xauth", None)):
        need_program(program, package)
    (without_sticky_bit(tmp_path) / "a.sv").write_text(f"{timescale}module a; endmodule")
    mismatch = diamond_sim.cosimulate(tmp_path, multiplier_stages=2, trace=tmp_path / "w.vcd").mismatch
    (tmp_path / "look.tcl").write_text(LOOK_AT_THE_MARKER)
    xvfb = ["xvfb-run", "--auto-servernum", "--server-args=-screen 0 1400x1000x24"]
    command = [*xvfb, "gtkwave", "--script", "look.tcl", "w.gtkw"]
    out = subprocess.run(
        command, cwd=tmp_path, capture_output=True, text=True, timeout=120, check=True
    ).stdout
    # GTKWave drops a line that names no signal of the VCD.
    listed = re.findall(r"(?m)^[+-]", (tmp_path / "w.gtkw").read_text())
    assert f"traces {len(listed)}\n" in out
    shown = [str(mismatch.cycle), f"{mismatch.verilog:08X}", f"{mismatch.simulation:08X}"]
    assert re.findall(r"value (\w+)", out) == shown
    start, marker, end = map(int, re.search(r"window (\d+) (\d+) (\d+)", out).groups())
    assert 0.9 * marker < start < marker < end


def test_delays_in_the_verilog_do_no_harm(tmp_path):
    own_dpe(tmp_path, old="product_valid <= pending;", new="product_valid <= #1 pending && !reset;")
    (tmp_path / "a.sv").write_text("`timescale 1ns/1fs\nmodule a; endmodule")
    assert diamond_sim.cosimulate(tmp_path, multiplier_stages=2, cycles=100)


def test_verilog_with_a_dump_of_its_own_still_gets_its_verdict(tmp_path):
    own_dpe(tmp_path, old="endmodule", new='initial begin $dumpfile("own.vcd"); $dumpvars; end endmodule')
    agreement = diamond_sim.cosimulate(tmp_path, trace=tmp_path / "w.vcd")
    assert (agreement.mismatch.port, agreement.trace) == ("product_valid", None)
    assert "No waves" in str(agreement)


def test_the_waves_never_replace_the_verilog(tmp_path):
    (own_dpe(tmp_path) / "w.vcd").symlink_to("dpe.sv")
    with pytest.raises(ValueError, match="is an input"):
        diamond_sim.cosimulate(tmp_path, trace=tmp_path / "w.vcd")


@pytest.mark.parametrize(
    ("keywords", "message"),
    [
        ({"cycles": 1}, "cycles must be a whole number from 2"),
        ({"seed": 0.5}, "seed must be a whole number"),
        ({"multiplier_stages": 65}, "multiplier_stages must be a whole number from 1 to 64"),
        ({"index_bits": 0}, "index_bits must be a whole number from 1 to 30"),
        ({"stall": "maybe"}, "stall must be"),
        ({"verilog": 3}, "verilog must be a path, not 3"),
        ({"verilog": DATA / "own_dpe", "complex": True}, "leave out complex and index_bits"),
        ({"trace": "a\nb.vcd"}, "a line break"),
    ],
)
def test_bad_keywords(keywords, message):
    with pytest.raises(ValueError, match=message):
        diamond_sim.cosimulate(**keywords)


def test_the_plugin_imports_nothing_but_the_bare_package():
    script = (
        "import sys, pytest; old = {*sys.modules}\n"
        "import diamond_sim.pytest_plugin; print(*{*sys.modules} - old)"
    )
    loaded = subprocess.check_output([sys.executable, "-c", script], text=True).split()
    bare = ("", ".pytest_plugin", ".tools", ".tools.host", ".tools.host.version")
    assert set(loaded) == {f"diamond_sim{name}" for name in bare}


@pytest.mark.slow
def test_a_dpe_by_hand_in_a_project_with_the_installed_wheel(tmp_path):
    site, project = install_wheel(tmp_path), tmp_path / "project"
    own_dpe(project / "rtl")
    test = python_of(GUIDE).partition("import ")[0]
    (project / "test_dpe.py").write_text(test)
    (project / "conftest.py").write_text(f"import diamond_sim\nassert {str(site)!r} in diamond_sim.__file__")
    assert len(test.strip().splitlines()) <= 3

    def run_pytest():
        return run_python(site, tmp_path, "-m", "pytest", "project", "--basetemp", tmp_path / "temporary")

    def run_heisenberg(*flags):
        command = (site / "bin" / "diamond-sim", "run", "heisenberg-4", "--multiplier-stages=2", "--json")
        return json.loads(run_python(site, project, *command, *flags, check=True).stdout)

    assert "1 passed" in run_pytest().stdout
    own, model = run_heisenberg("--level=rtl", "--verilog=rtl"), run_heisenberg()
    assert (own["cycles"], own["check"]) == (model["cycles"], model["check"])

    without_sticky_bit(project / "rtl")
    failed = run_pytest()
    assert (failed.returncode, "Traceback" in failed.stdout) == (1, False)
    assert re.search(r"in cycle \d+, port product_value: .*\n.*\n.*\n +A\[\d+, \d+\] = -?\d", failed.stdout)
    assert os.path.isfile(re.search(r"gtkwave (\S+)", failed.stdout)[1])

    own_dpe(project / "rtl", "mul2.sv", "int scale;", "int scale")
    assert re.search(r"mul2.sv:\d+: syntax error", run_pytest().stdout)
