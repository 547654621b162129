"""`diamond-sim verilog`: the files, and their testbench."""

import os
import re
import subprocess
import sys
import tarfile

import pytest

from diamond_sim.components.config.numbers import Number
from diamond_sim.components.hdl.design import CoreDesign, convert
from diamond_sim.components.hdl.variant import PAPER, Variant
from diamond_sim.components.hdl.wires import Widths
from diamond_sim.tools.cli.entry import build_parser
from diamond_sim.tools.cli.options.design import chosen_design
from support.hardware import converted, need_icarus
from support.needs import DATA, ROOT

MODULES = ["fp32_add", "fp32_mul", "dpe", "accumulator", "column_feeder", "row_feeder", "grid", "core"]
BENCHES = ["fp32_mul", "fp32_add", "dpe", "accumulator", "core"]


def contents(folder):
    return {path.name: path.read_bytes() for path in folder.iterdir()}


def run_testbench(folder):
    need_icarus()
    command = "iverilog -o testbench.vvp *.v && vvp testbench.vvp"
    return subprocess.run(command, shell=True, cwd=folder, capture_output=True, text=True)


def check_testbench_passes(folder):
    done = run_testbench(folder)
    assert (done.returncode, done.stderr, done.stdout.splitlines()[-1]) == (0, "", "PASS")
    assert sorted(re.findall(r"PASS (\w+): [1-9]", done.stdout)) == sorted(BENCHES)


@pytest.mark.parametrize(
    "flags",
    [
        pytest.param("", marks=pytest.mark.slow),
        pytest.param("--grid 2x3 --complex --index-bits 30", marks=pytest.mark.slow),
        "--grid 1x1 --index-bits 1",
    ],
)
def test_the_testbench_passes_under_icarus_alone(cli, tmp_path, flags):
    assert cli("verilog", "--out", tmp_path, *flags.split()).status == 0
    check_testbench_passes(tmp_path)


@pytest.mark.parametrize(
    "flags",
    [
        "--grid 2x3 --stall --multiplier-stages 3 --diagonals xor",
        pytest.param("--grid 3x2 --stall --multiplier-stages 5 --complex", marks=pytest.mark.slow),
    ],
)
def test_the_testbench_passes_with_the_options(cli, tmp_path, flags):
    assert cli("verilog", "--out", tmp_path, *flags.split()).status == 0
    done = run_testbench(tmp_path)
    assert (done.returncode, done.stdout.splitlines()[-1]) == (0, "PASS")
    modules = {path.stem for path in tmp_path.glob("fp32_*.v")} | {"dpe", "accumulator", "core"}
    assert set(re.findall(r"PASS (\w+): [1-9]", done.stdout)) == modules


def test_a_stored_testbench_passes_against_todays_verilog(cli, tmp_path):
    cli("verilog", "--out", tmp_path, "--grid", "2x2", "--index-bits", 4)
    for path in [tmp_path / "testbench.v", *tmp_path.glob("*.vec")]:
        path.unlink()
    with tarfile.open(DATA / "stored" / "testbench-1.tar.gz") as archive:
        for member in filter(tarfile.TarInfo.isfile, archive):
            (tmp_path / os.path.basename(member.name)).write_bytes(archive.extractfile(member).read())
    check_testbench_passes(tmp_path)


@pytest.mark.slow
def test_the_testbench_fails_if_vectors_are_missing(cli, tmp_path):
    cli("verilog", "--out", tmp_path, "--grid", "1x2")
    for name in ("dpe.vec", "core.vec"):
        whole = (tmp_path / name).read_text()
        (tmp_path / name).write_text("".join(whole.splitlines(keepends=True)[:-1]))
        done = run_testbench(tmp_path)
        assert (done.returncode, "missing" in done.stdout) == (1, True), done.stdout
        (tmp_path / name).write_text(whole)
    (tmp_path / "fp32_add.vec").unlink()
    assert "cannot open fp32_add.vec" in run_testbench(tmp_path).stdout


def test_it_needs_no_outside_program(cli, monkeypatch, tmp_path):
    monkeypatch.setenv("PATH", str(tmp_path))
    folder = tmp_path / "new" / "[b]folder"
    report = cli("verilog", "--out", folder, "--grid", "1x2", "--json").json
    files = [*(f"{name}.v" for name in [*MODULES, "testbench"]), *(f"{name}.vec" for name in BENCHES)]
    assert report == {
        "grid": {"rows": 1, "columns": 2},
        "precision": "float32",
        "complex": False,
        "index_bits": 16,
        "files": files,
    }
    assert contents(folder).keys() == set(files)
    assert "install it with `apt install yosys`" in cli("verilog", "--synth").refusal()


@pytest.mark.slow
def test_the_same_options_give_the_same_bytes(cli, tmp_path):
    flags = ["--grid", "2x2", "--complex", "--vhdl", "--out"]
    # This process has converted something else before, and the other hashes its strings in another way.
    converted(1, 2)
    cli("verilog", *flags, tmp_path / "here")
    command = [sys.executable, "-m", "diamond_sim", "verilog", *flags, tmp_path / "there"]
    subprocess.run(command, env={**os.environ, "PYTHONHASHSEED": "12345"}, check=True, capture_output=True)
    assert "dpe.vhd" in contents(tmp_path / "here")
    assert contents(tmp_path / "here") == contents(tmp_path / "there")


@pytest.mark.slow
def test_files_left_from_another_design_are_named_and_kept(cli, tmp_path):
    (tmp_path / "mine.v").write_text("module mine; endmodule")
    assert cli("verilog", "--out", tmp_path, "--grid", "1x1", "--complex").err == ""
    (tmp_path / "grid.vhd").write_text(converted(with_vhdl=True).vhdl_files["grid.vhd"])
    before = contents(tmp_path).keys()
    outcome = cli("verilog", "--out", tmp_path, "--grid", "1x2")
    assert (outcome.status, contents(tmp_path).keys()) == (0, before)
    assert "also holds complex_add.v, complex_mul.v, grid.vhd, converted earlier" in outcome.err


def design_of(*flags):
    return chosen_design(build_parser().parse_args(["verilog", *map(str, flags)]))


def test_a_preset_or_a_config_gives_the_design_and_flags_go_on_top(tmp_path):
    assert design_of("--preset", "buildable") == CoreDesign(32, 32, Widths(16, Number()), Variant(True, 2))
    config = tmp_path / "chip.toml"
    config.write_text('grid = "2x5"\nlean = true\nprecision = "float64"\nmultiplier_stages = 3')
    assert design_of("--config", config, "--multiplier-stages", 4, "--complex") == CoreDesign(
        2, 5, Widths(16, Number("float64", True)), Variant(multiplier_stages=4, lean=True)
    )


def test_a_report_gives_the_grid_and_the_cut_that_its_run_chose(cli, tmp_path):
    run = cli("run", "tfim-3", "--preset", "buildable", "--diagonals", "auto", "--json")
    (tmp_path / "run.json").write_text(run.out)
    design = design_of("--config", tmp_path / "run.json")
    assert {"rows": design.rows, "columns": design.columns}.items() <= run.json["grid"].items()
    assert design.variant == Variant(True, 2, "xor")


def test_the_fixed_chip_is_complex_and_its_cut_is_named(capsys):
    design = design_of("--preset", "silicon")
    assert (design.rows, design.columns, design.widths.number.is_complex) == (64, 16, True)
    assert design.variant.diagonals == "offset" and "for offsets" in capsys.readouterr().err


def test_the_pipeline_has_no_verilog(cli, tmp_path):
    (tmp_path / "chip.toml").write_text("pipeline = true")
    assert "has no Verilog" in cli("verilog", "--out", tmp_path, "--config", tmp_path / "chip.toml").refusal()


def test_a_failed_write_replaces_nothing(cli, tmp_path):
    (tmp_path / "dpe.v").write_text("mine")
    (tmp_path / "core.v").mkdir()
    assert "core.v: is a folder" in cli("verilog", "--out", tmp_path, "--grid", "1x1").refusal()
    assert sorted(path.name for path in tmp_path.iterdir()) == ["core.v", "dpe.v"]
    assert (tmp_path / "dpe.v").read_text() == "mine"


@pytest.mark.parametrize(
    ("flags", "message"),
    [
        ("", "name the folder to write with --out DIR"),
        ("--synth --vhdl", "name the folder to write with --out DIR"),
        ("--out new --grid 0x4", "--grid must be ROWSxCOLUMNS"),
        ("--out new --grid 65x64", "at most 4,096 are converted to Verilog"),
        ("--out new --grid 33x32 --synth", "--synth takes at most 1,024 DPEs, not 33x32"),
        ("--out new --index-bits 0", "--index-bits must be a whole number from 1 to 30"),
        ("--out new --diagonals auto", "--diagonals must be"),
        ("--out file", "file: cannot make this folder"),
    ],
)
def test_bad_flags(cli, monkeypatch, tmp_path, flags, message):
    monkeypatch.chdir(tmp_path)
    (tmp_path / "file").touch()
    assert message in cli("verilog", *flags.split()).refusal()
    assert not (tmp_path / "new").exists()


@pytest.mark.parametrize(
    "variant", [PAPER, Variant(stall=True, diagonals="xor", lean=True)], ids=["paper", "other"]
)
def test_the_manual_names_every_port(variant):
    manual = (ROOT / "docs" / "verilog.md").read_text()
    named = set()
    for quoted in re.findall(r"`([\w{},<> ]+)`", manual):
        names = [quoted]
        while "{" in names[0]:
            choices = re.search(r"{(.*?)}", names[0])[1].split(", ")
            names = [re.sub(r"{.*?}", choice, name, count=1) for name in names for choice in choices]
        named |= {re.sub("<.>", "0", name) for name in names}
    library = convert(CoreDesign(1, 1, Widths(5, Number()), variant))
    ports = {port.name for module in library.modules.values() for port in module.ports}
    assert len(ports) > (50 if variant.lean else 80)
    assert ports - named == set()
