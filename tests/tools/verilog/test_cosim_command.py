"""`diamond-sim cosim`: the Verilog DPE in lockstep with the simulation DPE."""

import os
import re
import shutil
import tempfile
from pathlib import Path

import pytest

from diamond_sim.components.rtl import programs
from diamond_sim.tools.verilog import vpi_link
from support.hardware import converted, need_cosimulation
from support.needs import DATA


@pytest.fixture
def icarus():
    need_cosimulation()


def write_edited(old, new, folder):
    sources = programs.verilog_files(converted())
    programs.write_files({**sources, "dpe.v": sources["dpe.v"].replace(old, new)}, folder)


@pytest.mark.parametrize(
    "flags",
    ["--seed 1", "--complex --index-bits 30", "--index-bits 1 --seed 7", "--stall --multiplier-stages 3"],
    ids=str,
)
def test_the_two_dpes_agree(icarus, cli, flags):
    outcome = cli("cosim", "--cycles", 2000, "--json", *flags.split())
    report = outcome.json
    assert (outcome.status, report["ok"], report["mismatch"], report["cycles"]) == (0, True, None, 2000)
    assert report["comparisons"] > 20_000
    assert report["actions"].keys() == {"multiply", "hold", "forward", "blocked"}
    assert min(report["actions"].values()) > 100


def test_the_seed_decides_the_traffic(icarus, cli):
    first, again, other = (cli("cosim", "--cycles", 100, "--seed", seed).out for seed in (3, 3, 4))
    assert first.startswith("The two DPEs agree: 100 cycles")
    assert first == again != other
    assert first.endswith("the rest need more cycles\n")


def test_a_stall_input_is_found_and_driven(icarus, cli, tmp_path, own_temporary_folder):
    cli("verilog", "--out", tmp_path, "--grid", "1x1", "--stall")
    report = cli("cosim", "--verilog", tmp_path, "--cycles", 200, "--json").json
    assert (report["ok"], report["stall"]) == (True, True)
    (tmp_path / "dpe.v").write_text((tmp_path / "dpe.v").read_text().replace("(!stall)", "1"))
    assert cli("cosim", "--verilog", tmp_path, "--cycles", 200).status == 1


def test_systemverilog_by_hand_with_its_own_stages(icarus, cli, own_temporary_folder):
    command = ("cosim", "--verilog", DATA / "own_dpe", "--cycles", 400)
    assert cli(*command, "--multiplier-stages", 2).status == 0
    for stages in (1, 3):
        outcome = cli(*command, "--multiplier-stages", stages)
        assert (outcome.status, "port product_valid" in outcome.out) == (1, True)
        assert f"Multiplier stages in the simulation: {stages}. The Verilog has 2;" in outcome.out
    assert "lacks the port stall" in cli(*command, "--stall").refusal()


def test_the_vpi_module_is_built_once(icarus, cli, monkeypatch, tmp_path):
    cache, only_icarus = tmp_path / "a cache", tmp_path / "bin"
    only_icarus.mkdir()
    for program in ("iverilog", "vvp"):
        (only_icarus / program).symlink_to(shutil.which(program))
    monkeypatch.setenv("XDG_CACHE_HOME", str(cache))
    with monkeypatch.context() as without_a_compiler:
        without_a_compiler.setenv("PATH", str(only_icarus))
        assert "needs a C compiler" in cli("cosim", "--cycles", 5).refusal()
    assert cli("cosim", "--cycles", 5).status == 0
    assert len(list((cache / "diamond-sim").iterdir())) == 1
    monkeypatch.setenv("PATH", str(only_icarus))
    assert cli("cosim", "--cycles", 5).status == 0


def test_the_compiler_that_iverilog_vpi_names_is_not_needed(icarus, cli, monkeypatch, tmp_path):
    """conda-forge's names the compiler of its own build machine."""
    script = Path(shutil.which("iverilog-vpi")).read_text()
    script, count = re.subn(r"(?m)^CC=.*", 'CC="x86_64-absent-cc"', script)
    (tmp_path / "iverilog-vpi").write_text(script)
    (tmp_path / "iverilog-vpi").chmod(0o755)
    monkeypatch.setenv("PATH", str(tmp_path), prepend=os.pathsep)
    monkeypatch.setenv("XDG_CACHE_HOME", str(tmp_path))
    assert (count, cli("cosim", "--cycles", 5).status) == (1, 0)


def test_a_damaged_cache_is_built_again(icarus, cli, monkeypatch, tmp_path):
    monkeypatch.setenv("XDG_CACHE_HOME", str(tmp_path))
    cli("cosim", "--cycles", 5)
    (cached,) = (tmp_path / "diamond-sim").iterdir()
    cached.write_bytes(cached.read_bytes()[:1000])
    assert cli("cosim", "--cycles", 5).status == 0
    assert cached.stat().st_size > 1000


def test_a_relative_cache_folder_is_ignored(icarus, cli, monkeypatch, tmp_path):
    monkeypatch.chdir(tmp_path)
    monkeypatch.setenv("HOME", str(tmp_path / "home"))
    monkeypatch.setenv("XDG_CACHE_HOME", "relative")
    assert cli("cosim", "--cycles", 5).status == 0
    assert [path.name for path in tmp_path.iterdir()] == ["home"]


@pytest.mark.parametrize("command", ["cosim --cycles 5", "run tfim-2 --products 1 --level rtl"])
def test_awkward_folders_in_the_environment(icarus, cli, monkeypatch, tmp_path, command):
    awkward = tmp_path / """a "b' $c"""
    awkward.mkdir()
    monkeypatch.setenv("TMPDIR", str(awkward))
    monkeypatch.setattr(tempfile, "tempdir", str(awkward))
    (tmp_path / "bin").mkdir()
    (tmp_path / "bin" / "vvp").symlink_to(shutil.which("vvp"))
    monkeypatch.chdir(tmp_path)
    monkeypatch.setenv("PATH", "bin", prepend=":")
    assert cli(*command.split()).status == 0
    assert list(awkward.iterdir()) == []


def test_a_cache_that_cannot_be_written_is_done_without(icarus, cli, monkeypatch, tmp_path):
    (tmp_path / "file").touch()
    monkeypatch.setenv("XDG_CACHE_HOME", str(tmp_path / "file"))
    assert cli("cosim", "--cycles", 5).status == 0


@pytest.mark.parametrize(
    ("flags", "message"),
    [
        ("--cycles 1", "--cycles must be a whole number from 2"),
        ("--seed -1", "--seed must be a whole number from 0"),
        ("--index-bits 31", "--index-bits must be a whole number from 1 to 30, not '31'"),
        ("--verilog nowhere", "nowhere: No such file"),
        ("--multiplier-stages 0", "--multiplier-stages must be a whole number from 1"),
        ("--trace waves.txt", "waves.txt: the name of a trace must end in .vcd"),
        ("--trace nowhere/waves.vcd", "the folder nowhere does not exist"),
        ("--verilog . --complex", "leave out --complex and --index-bits"),
    ],
)
def test_bad_flags(cli, flags, message):
    assert message in cli("cosim", *flags.split()).refusal()


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        (
            "input enable;",
            "input [1:0] enable;",
            "enable of your module dpe is an input of 2 bits",
        ),
        ("module dpe", "module mine", "none of its .v and .sv files declares the module dpe"),
        ("endmodule", "assign;\nendmodule", "iverilog failed with status"),
        ("endmodule", 'initial #12 $fatal(1, "my own check");\nendmodule', "my own check"),
    ],
)
def test_edited_verilog_that_does_not_fit(icarus, cli, tmp_path, old, new, message):
    write_edited(old, new, tmp_path)
    assert message in cli("cosim", "--verilog", tmp_path).refusal()


def test_what_the_verilog_prints_stays_out_of_the_json(icarus, cli, tmp_path):
    write_edited("endmodule", 'initial $display("hello");\nendmodule', tmp_path)
    outcome = cli("cosim", "--verilog", tmp_path, "--cycles", 5, "--json")
    assert (outcome.json["ok"], outcome.err) == (True, "diamond-sim: the Verilog printed: hello\n")


@pytest.mark.parametrize(
    "loop", ["wire ring = status_hold ? !ring : 0;", "initial forever #0;"], ids=["later", "at once"]
)
def test_verilog_that_never_settles_does_not_hang(icarus, cli, monkeypatch, tmp_path, loop):
    monkeypatch.setattr(vpi_link, "PATIENCE_SECONDS", 0.3)
    write_edited("endmodule", f"{loop}\nendmodule", tmp_path)
    assert "look for a combinational loop" in cli("cosim", "--verilog", tmp_path).refusal()


@pytest.mark.parametrize("command", ["cosim", "run heisenberg-4 --level rtl"])
def test_without_icarus_one_line_says_how_to_install_it(cli, monkeypatch, tmp_path, command):
    monkeypatch.setenv("PATH", str(tmp_path))
    assert "install it with `apt install iverilog`" in cli(*command.split()).refusal()
