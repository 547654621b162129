"""Real worker processes, and real signals."""

import asyncio
import multiprocessing
import os
import signal
import subprocess
import sys
from collections import deque
from functools import partial
from pathlib import Path

import psutil
import pytest

import diamond_sim
from diamond_sim.tools.host.errors import WorkerDied
from diamond_sim.tools.host.processes import work_locally
from diamond_sim.tools.studies.sweep import run
from support.gate import wait_until

SWEEP = ("heisenberg-4", "--vary", "grid=8x8,6x9", "--vary", "dram_bandwidth=1,2,3,4,5,6,7,8,9,10,11,12")
POINTS = 24


def has_ended(process):
    try:
        return not process.is_running() or process.status() == psutil.STATUS_ZOMBIE
    except psutil.NoSuchProcess:
        return True


def test_a_sweep_killed_half_way_resumes_with_no_row_lost_or_repeated(cli, tasks, start_sweep, read_table):
    written = POINTS // 2
    sweep = start_sweep(*SWEEP, "--workers", "1", free=written)
    sweep.wait_at_the_gate()
    sweep.kill()
    sweep.finish()
    assert sweep.rows() == written

    assert cli("sweep", *SWEEP, "--out", sweep.out, "--json").json["resumed"] == written
    assert tasks.count("Retiming") == POINTS - written
    assert len({(row["grid"], row["dram_bandwidth"]) for row in read_table(sweep.out)}) == POINTS
    cli("sweep", *SWEEP, "--out", "whole.csv")
    assert sweep.out.read_bytes() == Path("whole.csv").read_bytes()


@pytest.mark.slow
@pytest.mark.parametrize(
    ("ending", "status"), [(signal.SIGINT, 130), (signal.SIGTERM, 143), (signal.SIGKILL, -signal.SIGKILL)]
)
def test_no_worker_outlives_the_sweep(cli, start_sweep, ending, status):
    sweep = start_sweep(*SWEEP, "--workers", "2", free=1)
    held = sweep.wait_at_the_gate(workers=2)
    workers = sweep.workers()
    assert {worker.pid for worker in workers} >= set(held)
    assert "another sweep is writing it" in cli("sweep", *SWEEP, "--out", sweep.out).refusal()

    sweep.send_signal(ending)
    ended_with, errors = sweep.finish()
    wait_until(lambda: all(map(has_ended, workers)))
    assert ended_with == status and "Traceback" not in errors
    assert ("has 1 of 24 points; the same command resumes" in errors) == (ending != signal.SIGKILL)
    assert sweep.rows() == 1 and os.listdir() == ["table.csv"]


def test_a_killed_worker_costs_no_row(cli, tasks, start_sweep, gate):
    sweep = start_sweep(*SWEEP, "--workers", "1", free=3)
    [worker] = sweep.wait_at_the_gate()
    os.kill(worker, signal.SIGKILL)
    assert len(sweep.wait_at_the_gate(workers=2)) == 2 and sweep.rows() == 3
    gate.open()
    assert sweep.finish() == (0, "")
    cli("sweep", *SWEEP, "--out", "whole.csv")
    assert sweep.out.read_bytes() == Path("whole.csv").read_bytes()


def test_a_call_that_kills_every_worker_stops_no_other():
    deadly = partial(signal.raise_signal, signal.SIGKILL)
    calls = [partial(abs, -1), deadly, partial(abs, -2)]
    answers = dict(work_locally(1, deque(calls)))
    assert [answers[calls[0]], answers[calls[2]]] == [1, 2]
    assert "died twice" in answers[deadly].reason


def test_a_point_that_no_worker_survives_is_recorded(cli, monkeypatch):
    def lose_the_slow_level(most_workers, queue):
        while queue:
            task = queue.popleft()
            yield task, WorkerDied("it died") if "signal" in task.label else task()

    monkeypatch.setattr(run, "work_locally", lose_the_slow_level)
    rows = cli("sweep", "tfim-3", "--vary", "level=signal,tlm", "--json").json["rows"]
    assert [(row["status"], row["error"]) for row in rows] == [("failed", "it died"), ("ok", None)]


def test_a_worker_that_dies_while_idle_costs_no_call():
    answers = work_locally(1, deque([os.getpid, partial(abs, -2)]))
    worker = psutil.Process(next(answers)[1])
    worker.kill()
    wait_until(lambda: not worker.is_running())
    assert [answer for _, answer in answers] == [2]


def test_a_daemon_may_have_workers(monkeypatch):
    """The processes of a multiprocessing pool are daemons."""
    monkeypatch.setattr(multiprocessing.current_process(), "daemon", True)
    assert [answer for _, answer in work_locally(1, deque([partial(abs, -2)]))] == [2]
    assert multiprocessing.current_process().daemon


def test_ctrl_c_does_not_reach_a_worker_even_as_it_starts():
    [(_, blocked)] = work_locally(1, deque([partial(signal.pthread_sigmask, signal.SIG_BLOCK, [])]))
    assert signal.SIGINT in blocked and signal.SIGINT not in signal.pthread_sigmask(signal.SIG_BLOCK, [])


def test_a_script_needs_no_main_guard():
    Path("queue.py").write_text("raise SystemExit('a worker imported from the working folder')")
    Path("scripts").mkdir()
    Path("scripts/explore.py").write_text(
        "import diamond_sim\n"
        "print('started')\n"
        "rows = diamond_sim.sweep('tfim-4', {'grid': ['2x2', '4x4']})\n"
        "print(*(row['status'] for row in rows))\n"
    )
    done = subprocess.run([sys.executable, "scripts/explore.py"], capture_output=True, text=True)
    assert (done.stdout, done.stderr) == ("started\nok ok\n", "")


def test_it_runs_inside_an_event_loop_as_in_a_notebook():
    async def cell():
        return diamond_sim.sweep("tfim-4", {"grid": ["2x2"]})

    before, environment = set(psutil.Process().children()), dict(os.environ)
    assert asyncio.run(cell())[0]["status"] == "ok"
    left = set(psutil.Process().children()) - before
    assert (
        all("resource_tracker" in " ".join(child.cmdline()) for child in left) and os.environ == environment
    )
