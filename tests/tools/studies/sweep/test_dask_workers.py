"""Workers that join with another release, that pause, or that are not there yet, on a real scheduler."""

import os
import shutil
from collections import deque
from concurrent.futures import ThreadPoolExecutor
from functools import partial
from pathlib import Path

import pytest

import diamond_sim
from diamond_sim.tools.host import cluster as cluster_module
from diamond_sim.tools.host.cluster import connect
from support.gate import PATIENCE_SECONDS, wait_until
from support.needs import ROOT, need_library

pytestmark = pytest.mark.slow
UNMANAGED = ("--memory-limit", "0")  # Or Dask's own monitor would end a pause.


@pytest.fixture(autouse=True)
def no_deadline_that_a_busy_machine_could_miss(monkeypatch):
    for deadline in ("CONNECT_SECONDS", "WORKER_SECONDS"):
        monkeypatch.setattr(cluster_module, deadline, PATIENCE_SECONDS)


def edited_copy(folder, file, edit):
    """Of the package, laid out as it is installed."""
    package = folder / "diamond_sim"
    shutil.copytree(ROOT / "tools/api", package)
    for name in ("tlm", "components", "workloads", "traces", "tools"):
        shutil.copytree(ROOT / name, package / name, ignore=shutil.ignore_patterns("api"))
    (package / file).write_text(edit((package / file).read_text()))
    return str(folder)


def test_a_late_worker_of_another_release_does_no_work(cluster, tmp_path):
    others = [
        ("tools/host/version.py", lambda text: '__version__ = "0.0.9"', "this is diamond-sim 0.0.9"),
        ("components/controller.py", lambda text: text + "edited = True\n", "this is .* with the code"),
        ("tools/host/release.py", lambda text: "", ".* has no attribute"),
        ("__init__.py", lambda text: "raise ImportError('it is broken')", "it is broken"),
    ]
    for number, (file, edit, finding) in enumerate(others):
        cluster.have_workers(0)
        with connect(cluster.address) as connected:
            cluster.start_worker(PYTHONPATH=edited_copy(tmp_path / str(number), file, edit))
            with pytest.raises(ValueError, match=f"every worker, but tcp://127.0.0.1:\\d+ says: {finding}"):
                list(connected.work_through(deque([(tmp_path / "used").touch])))
        assert not (tmp_path / "used").exists()
        cluster.kill_worker()
    cluster.have_workers(0)
    with connect(cluster.address) as connected:
        cluster.start_worker(PYTHONPATH=edited_copy(tmp_path / "same", "tools/host/version.py", str))
        assert [answer for _, answer in connected.work_through(deque([partial(abs, -2)]))] == [2]
    cluster.kill_worker()


def test_a_paused_worker_finishes_its_point_and_hands_on_the_rest(cli, cluster, gate, capsys, monkeypatch):
    def pause(dask_worker):
        dask_worker.status = type(dask_worker.status).paused

    cluster.start_worker(*UNMANAGED)
    cluster.have_workers(1)
    calls = deque([partial(gate.then, os.getpid), partial(os.getpid)])
    with (
        cluster.client() as client,
        connect(cluster.address) as connected,
        ThreadPoolExecutor(1) as background,
    ):
        answers = connected.work_through(calls)
        first = background.submit(next, answers)
        try:
            [paused] = wait_until(gate.arrivals)
            wait_until(lambda: [len(keys) for keys in client.processing().values()] == [2])
            client.run(pause)
            cluster.start_worker(*UNMANAGED)
            assert first.result(PATIENCE_SECONDS)[1] != paused
        finally:
            gate.open()
        assert [answer for _, answer in answers] == [paused] == gate.arrivals()
        assert capsys.readouterr().err.count("has paused the worker tcp://127.0.0.1:") == 1

        client.run(pause)
        wait_until(lambda: not client.sync(client.scheduler.ncores_running))
    monkeypatch.setattr(cluster_module, "WORKER_SECONDS", 0.3)
    assert (
        "since it has paused the worker" in cli("sweep", "tfim-3", "--scheduler", cluster.address).refusal()
    )
    while cluster.workers:
        cluster.kill_worker()


def test_an_adaptive_cluster_starts_from_no_worker(monkeypatch, capsys, tasks):
    distributed = need_library("distributed")
    monkeypatch.setattr(cluster_module, "WORKER_SECONDS", 0.5)
    monkeypatch.setattr(cluster_module, "_MANAGED_PATIENCE", 2 * PATIENCE_SECONDS)
    private = {"host": "127.0.0.1", "dashboard_address": "127.0.0.1:0", "local_directory": str(Path.cwd())}
    with distributed.LocalCluster(n_workers=0, threads_per_worker=1, **private) as adaptive:
        adaptive.adapt(minimum=0, maximum=1, interval="2s")
        rows = diamond_sim.sweep("tfim-3", {"grid": ["2x2", "3x3"]}, scheduler=adaptive.scheduler_address)
    assert "has no worker yet" in capsys.readouterr().err and not tasks
    assert rows == diamond_sim.sweep("tfim-3", {"grid": ["2x2", "3x3"]})
