"""--trace and its companions: what is refused, and that the files appear whole or not at all."""

import re

import numpy as np
import pytest

from diamond_sim.tools.tracing import grid


@pytest.fixture(autouse=True)
def in_empty_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


@pytest.mark.parametrize(
    ("flags", "message"),
    [
        ("--trace t.txt", "--trace t.txt: the name must end in .vcd"),
        ("--trace nowhere/t.vcd", "the folder nowhere does not exist"),
        ("--trace-pass 1", "--trace-pass needs a file to write: add --trace F.vcd"),
        ("--trace-limit 1GB", "--trace-limit needs a file to write"),
        ("--trace t.vcd --trace-pass 0", "--trace-pass must be a whole number from 1"),
        ("--trace-cycles 1:2", "--trace-cycles needs a file to write"),
        ("--trace-dpes none", "--trace-dpes needs a file to write"),
        ("--trace t.vcd --trace-cycles 5:5", "--trace-cycles 5:5: the range is empty"),
        ("--trace t.vcd --trace-cycles 9:5", "--trace-cycles 9:5: the range is backwards; try 5:9"),
        (
            "--trace t.vcd --trace-cycles 3,000:",
            "--trace-cycles 3000:: the range is past the end of this run",
        ),
        ("--trace t.vcd --trace-cycles 7", "--trace-cycles must be A:B"),
        ("--trace t.vcd --trace-cycles=-1:7", "--trace-cycles must be A:B"),
        ("--trace t.vcd --trace-cycles 1:7 --trace-pass 1", "both say when to record"),
        ("--trace t.vcd --trace-dpes none --trace-pass 1", "leave out --trace-dpes none"),
        ("--trace t.vcd --trace-dpes 0:2", "--trace-dpes must be R0:R1,C0:C1"),
        ("--trace t.vcd --trace-dpes 0:2,1:1", "the range of columns is empty"),
        ("--trace t.vcd --trace-dpes 2:1,0:1", "the range of rows is backwards"),
        ("--trace t.vcd --trace-dpes 2:4,0:1 --grid 2x2", "2:4,0:1: that is outside this run's 2x2 grid"),
        ("--trace t.vcd --trace-pass 5", "--trace-pass 5: this run has 4 passes; choose from 1 to 4"),
        ("--trace t.vcd --trace-pass 1 --products 0", "this run has 0 passes"),
        ("--trace t.vcd --trace-limit lots", "--trace-limit must be a size such as 500MB or 2GB, not 'lots'"),
        ("--trace t.vcd --feed literal --level tlm", "the literal feed has no closed form"),
        ("--trace t.vcd --feed literal --trace-pass 1", "add --level signal"),
        ("--trace t\n.vcd", "cannot name a path with a line break"),
    ],
)
def test_bad_flags_are_refused_and_leave_nothing(cli, tmp_path, flags, message):
    assert message in cli("run", "heisenberg-2", *flags.split(" ")).refusal()
    assert not list(tmp_path.iterdir())


@pytest.mark.parametrize("name", ["t.vcd", "t.gtkw"])
@pytest.mark.parametrize("linked", [False, True])
def test_neither_file_overwrites_an_input(cli, tmp_path, name, linked):
    source = tmp_path / ("config.toml" if linked else name)
    source.write_text("tile = 2\n")
    if linked:
        (tmp_path / name).symlink_to(source)
    refusal = cli("run", "heisenberg-2", "--config", source, "--trace", "t.vcd").refusal()
    assert f"{name} is an input of this run" in refusal
    assert source.read_text() == "tile = 2\n"


def test_an_interrupted_run_leaves_the_old_files(cli, tmp_path, monkeypatch):
    def interrupt(recorder, event):
        raise KeyboardInterrupt

    old = {"t.vcd": "old trace", "t.gtkw": "old save file"}
    for name, text in old.items():
        (tmp_path / name).write_text(text)
    monkeypatch.setattr(grid.GridRecorder, "on_accumulation", interrupt)
    assert cli("run", "heisenberg-2", "--trace", "t.vcd").status == 130
    assert {path.name: path.read_text() for path in tmp_path.iterdir()} == old


def test_the_literal_feed_picks_the_signal_level(lossy):
    assert lossy.report["level"] == "signal"
    assert lossy.report["lost_products"] > 0


def test_the_report_says_how_to_open_the_trace(cli, tmp_path):
    outcome = cli("run", "heisenberg-2", "--trace", "my trace.vcd")
    assert "diamond-sim replay 'my trace.vcd'" in outcome.out
    assert sorted(path.name for path in tmp_path.iterdir()) == ["my trace.gtkw", "my trace.vcd"]


def test_a_large_trace_is_refused_with_its_size_and_a_way_out(cli, tmp_path, monkeypatch):
    monkeypatch.delattr("diamond_sim.components.controller.Controller.execute")
    refusal = cli("run", "heisenberg-10", "--trace", "t.vcd").refusal()
    assert re.search(r"more than [\d.]+ [MG]B, past the limit of 250 MB; record fewer cycles", refusal)
    assert "--trace-cycles A:B" in refusal and "--trace-limit" in refusal
    assert not list(tmp_path.iterdir())


def test_the_second_product_s_diagonals_speak_for_the_later_ones(cli, monkeypatch):
    passes = []
    start_pass = grid.GridRecorder._start_pass
    monkeypatch.setattr(
        grid.GridRecorder, "_start_pass", lambda self, event: passes.append(event) or start_pass(self, event)
    )
    assert (
        "past the limit" in cli("run", "heisenberg-6", "--trace", "t.vcd", "--trace-limit", "2.5MB").refusal()
    )
    first = cli("run", "heisenberg-6", "--json").json["products"][0]
    assert len(passes) == first["passes"]


@pytest.mark.parametrize("memory", [(), ("--memory", "2GB")])
def test_a_huge_run_is_refused_before_any_product(cli, monkeypatch, memory):
    monkeypatch.delattr("diamond_sim.components.storage.diaq.ordered_product")
    refusal = cli("run", "tfim-14", "--trace", "t.vcd", *memory).refusal()
    assert re.search(r"would take more than [\d.]+ [GT]B.* --trace-cycles A:B", refusal)


def test_the_suggested_flags_make_the_trace_fit(cli, tmp_path):
    command = ("run", "heisenberg-8", "--products", 1, "--trace", "t.vcd", "--trace-limit", "2MB")
    assert "--trace-cycles A:B, or fewer DPEs with --trace-dpes" in cli(*command).refusal()
    idle = cli(*command, "--trace-cycles", "0:20").out
    start = int(
        re.search(r"cycles 0 to 19. The grid is idle in them, and next works in cycle (\d+)", idle)[1]
    )
    assert (
        f"with cycles {start} to {start}. Open" in cli(*command, "--trace-cycles", f"{start}:{start + 1}").out
    )
    assert cli(*command, "--trace-dpes", "0:2,0:2").status == 0


@pytest.mark.parametrize(
    "command",
    [
        "run heisenberg-3",
        "run tfim-2 --time 1",
        "run maxcut-6 --pipeline",
        "run heisenberg-4 --tile 8 --trace-pass 9",
        "run heisenberg-4 --tile 8 --trace-cycles 300:340",
        "multiply dense.npy dense.npy",
    ],
)
def test_the_limit_is_exact_to_the_byte(cli, tmp_path, command):
    np.save("dense.npy", np.random.default_rng(0).standard_normal((7, 7)) * (1 + 0.3j))
    arguments = [*command.split(), "--trace", "t.vcd"]
    assert cli(*arguments).status == 0
    files = {path.name: path.read_bytes() for path in tmp_path.iterdir()}
    size = len(files["t.vcd"])
    assert cli(*arguments, "--trace-limit", size).status == 0
    for limit in (size - 1, size // 3):
        assert "the trace would take more than" in cli(*arguments, "--trace-limit", limit).refusal()
        assert {path.name: path.read_bytes() for path in tmp_path.iterdir()} == files
