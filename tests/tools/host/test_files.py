"""Every output flag: on a disk that fills, on an input, on another output, and on a loop of links."""

import errno
import os
import resource
import shutil
import sys
from contextlib import contextmanager, suppress
from pathlib import Path
from unittest.mock import Mock

import numpy as np
import pytest

import diamond_sim
from diamond_sim.tools.host.files import all_or_none, as_written, whole_file, whole_stream
from diamond_sim.tools.studies.sweep import run

slow = pytest.mark.slow


@pytest.fixture(autouse=True)
def alone(tmp_path, monkeypatch):
    """In an empty folder, and without worker processes."""

    def work_here(most_workers, queue):
        while queue:
            yield (task := queue.pop()), task()

    monkeypatch.chdir(tmp_path)
    monkeypatch.setattr(run, "work_locally", work_here)
    monkeypatch.setattr(sys, "dont_write_bytecode", True)  # Python would keep a cut .pyc.


@contextmanager
def disk_full_at(byte):
    before = resource.getrlimit(resource.RLIMIT_FSIZE)
    resource.setrlimit(resource.RLIMIT_FSIZE, (byte, before[1]))
    try:
        yield
    finally:
        resource.setrlimit(resource.RLIMIT_FSIZE, before)


def files():
    return {path: path.read_bytes() for path in Path().rglob("*") if path.is_file()}


def assert_a_full_disk_changes_nothing(cli, command, sizes):
    old = files()
    for byte in sorted({byte for size in sizes for byte in (0, size // 2, size - 1)}):
        with disk_full_at(byte):
            outcome = cli(*command.split())
        assert os.strerror(errno.EFBIG) in outcome.refusal(), byte
        assert files() == old, byte


@pytest.mark.parametrize(
    "command",
    [
        "run heisenberg-7 --products 0 --state 3 --state-out s.npy",
        "run tfim-4 --out u.npz",
        "run tfim-4 --out u.mtx",
        "multiply tfim-3 tfim-3 --out c.mtx",
        "multiply tfim-1 tfim-1 --trace t.vcd --out c.npz",
        "run tfim-4 --state 3 --out u.mtx --state-out s.npy",
        "run tfim-4 --state 3 --trace t.vcd --products 0 --state-out s.npy",
        "run tfim-1 --state 0 --points 50 --series-out s.csv --state-out s.npy",
        pytest.param("run tfim-1 --state 0 --points 2 --series-out s.csv --plot p.png", marks=slow),
        *(pytest.param(f"sweep tfim-2 --plot p.{kind}", marks=slow) for kind in ("svg", "pdf")),
        pytest.param("verilog --grid 1x1 --out v --force", marks=slow),
    ],
)
def test_a_disk_that_fills_leaves_every_old_file(cli, command):
    assert cli(*command.split()).status == 0
    sizes = [len(content) for content in files().values()]
    for path in files():
        path.write_text("old")
    assert_a_full_disk_changes_nothing(cli, command, [max(sizes)])


def test_a_small_output_that_fails_last_keeps_the_others_from_being_replaced(cli, monkeypatch):
    def fill(file, *_):
        raise OSError(errno.ENOSPC, "No space left on device")

    for name in ("t.vcd", "t.gtkw", "c.npz"):
        Path(name).write_text("old")
    old = files()
    for writer in ("host.outputs.save_npz", "tracing.session.write_save_file"):
        monkeypatch.setattr(f"diamond_sim.tools.{writer}", fill)
        assert (
            "No space left"
            in cli("multiply", "tfim-1", "tfim-1", "--trace", "t.vcd", "--out", "c.npz").refusal()
        )
        assert files() == old


@pytest.mark.parametrize("old_grids", ["2x2", "2x2,3x3"])
def test_a_disk_that_fills_leaves_the_old_table(cli, old_grids):
    command = "sweep tfim-2 --vary grid=2x2,3x3 --out t.csv"
    cli(*command.split())
    size = Path("t.csv").stat().st_size
    Path("t.csv").unlink()
    cli(*command.replace("2x2,3x3", old_grids).split())
    assert_a_full_disk_changes_nothing(cli, command, [size])


def test_a_failed_write_counts_though_the_writer_hides_it():
    with (
        disk_full_at(10),
        pytest.raises(ValueError, match="cannot write it"),
        whole_stream(Path("f")) as file,
        suppress(OSError),
    ):
        file.write(bytes(100_000))
    assert not files()


def test_files_written_together_can_be_read_back_and_cannot_be_one():
    Path("b").symlink_to("a")
    with pytest.raises(ValueError, match="b: is the same file as a"), all_or_none():
        with whole_file(Path("a")) as partial:
            partial.write_text("new")
        assert as_written(Path("a")).read_text() == "new" and not Path("a").exists()
        with whole_file(Path("b")):
            pass
    assert not files()


@pytest.mark.parametrize("named_as", [shutil.move, os.link, os.symlink])
@pytest.mark.parametrize(
    ("command", "content"),
    [
        ("sweep {} --plot out.png", "1 [X0]"),
        ("sweep tfim-1 {} --out out.csv", "1 [X0]"),
        ("sweep tfim-1 --config {} --out out.csv", "tile = 2"),
        ("sweep tfim-1 --parts {}:PARTS --plot out.svg", "import diamond_sim; PARTS = diamond_sim.Parts()"),
        ("sweep tfim-1 --state {} --plot out.pdf", ""),
        ("run {} --out out.mtx", "1 [X0]"),
        ("run tfim-1 --state {} --state-out out.npy", ""),
        ("run tfim-1 --state {} --state 0 --state-out out.npy", ""),
        ("run tfim-1 --state 0 --observe z={} --series-out out.csv", "1 [Z0]"),
        ("sweep tfim-1 --state {} --state 0 --plot out.pdf", ""),
        ("multiply tfim-1 tfim-1 {} --trace out.vcd", "1 [X0]"),
        ("run tfim-1 --state {} --state 0 --trace out.vcd", ""),
        ("run tfim-1 --state 0 --observe z={} --trace out.vcd", "1 [Z0]"),
        ("multiply tfim-1 {} --out out.npz", "1 [X0]"),
        ("run {} --trace out.vcd", "1 [X0]"),
    ],
)
def test_no_output_replaces_an_input(cli, command, content, named_as):
    output = command.split()[-1]
    Path("in").write_text(content)
    named_as("in", output)
    old = files()
    given = "in" if Path("in").exists() else f"./{output}"
    assert "is an input of this run" in cli(*command.format(given).split()).refusal()
    assert files() == old


def test_python_s_sweep_replaces_no_input():
    with open("state.png", "wb") as file:
        np.save(file, [1.0, 0.0])
    for arguments in ({"workloads": {"h": Path("state.png")}}, {"workloads": "tfim-1", "state": "state.png"}):
        with pytest.raises(ValueError, match="is an input of this run"):
            diamond_sim.sweep(vary={}, plot="state.png", **arguments)


@pytest.mark.parametrize(
    ("command", "link", "target"),
    [
        ("sweep tfim-1 --out t.csv --plot p.png", "p.png", "t.csv"),
        ("run tfim-1 --state 0 --out u.npz --state-out s.npy", "s.npy", "u.npz"),
        ("multiply tfim-1 tfim-1 --out c.npz --trace t.vcd", "c.npz", "t.gtkw"),
    ],
)
def test_no_output_replaces_another(cli, command, link, target):
    Path(link).symlink_to(target)
    assert "is the file that --" in cli(*command.split()).refusal() and not files()


@pytest.mark.parametrize("form", ["loop", "loop/inside"])
@pytest.mark.parametrize(
    "command",
    [
        "run {}",
        "run tfim-1 --state {}.npy",
        "run tfim-1 --config {}.toml",
        "run tfim-1 --parts {}.py:PARTS",
        "run tfim-1 --out {}.npz",
        "run tfim-1 --state 0 --state-out {}.npy",
        "run tfim-1 --trace {}.vcd",
        "replay {}.vcd",
        "sweep tfim-1 --out {}.csv",
        "sweep tfim-1 --plot {}.png",
        "paper --out {}",
        "verilog --out {}",
    ],
)
def test_a_loop_of_links_gets_one_message(cli, command, form):
    arguments = command.format(form).split()
    loop = Path(arguments[-1].partition(":")[0].partition("/")[0])
    loop.symlink_to(loop)
    message = cli(*arguments).refusal()
    is_output = arguments[-2] in ("--out", "--state-out", "--trace", "--plot")
    assert "loop" in message and (os.strerror(errno.ELOOP) in message or not is_output)


@pytest.mark.parametrize(
    "command", ["run tfim-2 --out o.npz", "run tfim-1 --trace o.vcd", "sweep tfim-2 --out o.csv"]
)
def test_a_private_file_is_private_all_the_while_that_it_is_replaced(cli, monkeypatch, command):
    output, modes = Path(command.split()[-1]), []
    output.touch(0o600)
    os.utime(output, (0, 0))
    monkeypatch.setattr(os, "fsync", lambda _: modes.extend(map(mode_of, Path().glob(f".*{output.suffix}"))))
    assert cli(*command.split()).status == 0
    assert set(modes) == {0o600} == {mode_of(output)} and output.stat().st_mtime > 0


def mode_of(path):
    return path.stat().st_mode & 0o777


def test_a_new_file_has_the_usual_mode_and_a_replaced_one_is_shared_with_no_other_group(monkeypatch):
    def write():
        with whole_stream(path) as file:
            file.write(b"new")
        return mode_of(path), path.stat().st_gid

    path, usual = Path("f"), Path("usual")
    usual.touch()
    own = usual.stat().st_gid
    assert write() == (mode_of(usual), own)
    other = own + 1 if os.geteuid() == 0 else next((each for each in os.getgroups() if each != own), None)
    if other is None:
        pytest.skip("this user has only one group")
    os.chown(path, -1, other)
    path.chmod(0o640)
    assert write() == (0o640, other)
    monkeypatch.setattr(os, "chown", Mock(side_effect=PermissionError))
    assert write() == (0o600, own)
