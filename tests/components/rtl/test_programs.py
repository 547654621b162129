"""The outside programs, on a host with many open files, an odd temporary folder, or a signal."""

import os
import resource
import signal
import subprocess
import sys
import tempfile
from contextlib import ExitStack

import numpy as np
import psutil
import pytest

import diamond_sim
from diamond_sim import Config
from diamond_sim.components.errors import ToolError
from diamond_sim.components.rtl import programs, verilator
from support.hardware import need_cosimulation, need_simulator

A = np.diag([1.0, 2.0])
# A child of a child, as a compiler is of make. Opening the FIFO waits for the test.
SLEEPER = "sleep 100 & echo $! > started; wait"
CALLER = """
import signal, sys
from pathlib import Path
from diamond_sim.components.rtl import programs
signal.signal(signal.SIGHUP, lambda *_: sys.exit(1))
programs.run("sh", "-c", sys.argv[1], folder=Path())
"""


def has_ended(process):
    """An orphan stays a zombie where nobody waits for it."""
    for _ in range(200):
        try:
            if process.status() == psutil.STATUS_ZOMBIE:
                return True
            process.wait(0.05)
        except psutil.NoSuchProcess:
            return True
        except psutil.TimeoutExpired:
            continue
    return False


# The first has a handler, as on the command line, and the others end Python with no `finally`.
@pytest.mark.parametrize("number", [signal.SIGHUP, signal.SIGTERM, signal.SIGKILL])
def test_what_a_program_has_started_ends_with_its_caller(tmp_path, number):
    os.mkfifo(tmp_path / "started")
    with subprocess.Popen([sys.executable, "-c", CALLER, SLEEPER], cwd=tmp_path) as caller:
        sleeper = psutil.Process(int((tmp_path / "started").read_text()))
        caller.send_signal(number)
    assert has_ended(sleeper)


def test_there_are_as_many_compilers_as_cores(monkeypatch, tmp_path):
    need_simulator("verilator")
    run = programs.run

    def stop_at_make(program, *arguments, folder):
        if program == "make":
            raise ToolError(" ".join(arguments))
        return run(program, *arguments, folder=folder)

    monkeypatch.setenv("XDG_CACHE_HOME", str(tmp_path))
    monkeypatch.setattr(programs, "run", stop_at_make)
    monkeypatch.setattr(verilator, "core_count", lambda: 37)
    with pytest.raises(ToolError, match="-j37 "):
        diamond_sim.multiply(A, A, Config(level="rtl", simulator="verilator"))


def test_more_open_files_than_select_can_watch():
    need_cosimulation()
    soft, hard = resource.getrlimit(resource.RLIMIT_NOFILE)
    if 0 <= hard < 2000:
        pytest.skip("this host allows too few open files")
    with ExitStack() as stack:
        stack.callback(resource.setrlimit, resource.RLIMIT_NOFILE, (soft, hard))
        resource.setrlimit(resource.RLIMIT_NOFILE, (2000, hard))
        for _ in range(1100):
            stack.callback(os.close, os.open(os.devnull, os.O_RDONLY))
        assert diamond_sim.multiply(A, A, Config(level="rtl")).ok
        assert diamond_sim.cosimulate(cycles=20)


@pytest.mark.parametrize("simulator", ["icarus", pytest.param("verilator", marks=pytest.mark.slow)])
def test_a_temporary_folder_with_spaces_and_signs(monkeypatch, tmp_path, simulator):
    need_simulator(simulator)
    (folder := tmp_path / "my \"own\" 'tmp' #1: $(x) é").mkdir()
    monkeypatch.setenv("XDG_CACHE_HOME", str(tmp_path / "cache"))
    monkeypatch.setenv("TMPDIR", str(folder))
    monkeypatch.setattr(tempfile, "tempdir", None)
    assert diamond_sim.multiply(A, A, Config(level="rtl", simulator=simulator)).ok
    assert not list(folder.iterdir())
