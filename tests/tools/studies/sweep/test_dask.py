import os
import socket
import subprocess
import sys
import threading
from collections import deque
from concurrent.futures import ThreadPoolExecutor
from contextlib import suppress
from functools import partial
from pathlib import Path

import numpy as np
import pytest

import diamond_sim
from diamond_sim.tools.evolution.powers import blocks
from diamond_sim.tools.evolution.request import Request
from diamond_sim.tools.evolution.run import simulate_evolution
from diamond_sim.tools.host import cluster as cluster_module
from diamond_sim.tools.host.cluster import connect
from diamond_sim.tools.host.errors import WorkerDied
from diamond_sim.tools.host.resources import Host
from diamond_sim.tools.session.platform import Platform
from diamond_sim.workloads.loading import load_workload
from support.gate import PATIENCE_SECONDS, wait_until
from support.needs import need_library

SWEEP = (
    *("heisenberg-6", "mine.txt", "--vary", "grid=6x9,8x8,12x7", "--vary", "cache=1x1,2x2"),
    *("--vary", "line_bytes=8,auto", "--vary", "dram_bandwidth=2,64"),
)
POINTS = 48
# More than either workload has, so that rows are written before the gate, whichever of them comes first.
FREE = 40


@pytest.fixture(autouse=True)
def a_file_that_no_worker_can_see(in_an_empty_folder):
    Path("mine.txt").write_text("0.5 [X0 Y1] + 0.25 [Z2]")


@pytest.fixture(autouse=True)
def no_deadline_that_a_busy_machine_could_miss(monkeypatch):
    for deadline in ("CONNECT_SECONDS", "WORKER_SECONDS"):
        monkeypatch.setattr(cluster_module, deadline, PATIENCE_SECONDS)


@pytest.mark.slow
def test_two_workers_give_the_local_table_also_when_one_is_killed(cli, cluster, start_sweep, gate):
    cluster.have_workers(2)
    assert cli("sweep", *SWEEP, "--out", "local.csv").status == 1
    local = Path("local.csv").read_bytes()
    assert local.count(b",ok,") == local.count(b"is too small") == POINTS / 2

    assert cli("sweep", *SWEEP, "--scheduler", cluster.address, "--out", "dask.csv").status == 1
    assert Path("dask.csv").read_bytes() == local

    sweep = start_sweep(*SWEEP, "--scheduler", cluster.address, free=FREE)
    cluster.kill_worker(sweep.wait_at_the_gate()[0])
    assert 0 < sweep.rows() <= FREE
    gate.open()
    assert sweep.finish() == (1, "")
    assert sweep.out.read_bytes() == local


@pytest.mark.parametrize("deaths", [1, 2])
@pytest.mark.slow
def test_blocks_of_rows_give_the_local_run_whoever_dies(cluster, gate, monkeypatch, deaths):
    """With both workers dead, their successor has to get H from the scheduler."""
    cluster.have_workers(2)
    monkeypatch.setattr(blocks, "_block_height_and_workers", lambda *_: (16, 1))
    monkeypatch.setattr("diamond_sim.tools.evolution.powers.propagation._WHOLE_POWERS_BYTES", 0)
    run = partial(simulate_evolution, load_workload("heisenberg-10"), Request(state=5))
    local, real_map = run(Platform()), cluster_module.map_on_cluster

    def map_with_the_last_block_held(address, evaluate, chain, rows):
        return real_map(address, partial(gate.before_last_block, evaluate), chain, rows)

    monkeypatch.setattr(cluster_module, "map_on_cluster", map_with_the_last_block_held)
    with ThreadPoolExecutor(1) as background:
        running = background.submit(run, Platform(host=Host(scheduler=cluster.address)))
        try:
            wait_until(lambda: gate.arrivals() or running.done())
            assert not running.done(), running.result()
            cluster.kill_worker(gate.arrivals()[0])
            if deaths == 2:
                cluster.kill_worker()
                cluster.start_worker()
        finally:
            gate.open()
        remote = running.result()
    assert len(gate.arrivals()) > 1, "another worker made the last block"
    # Only the local run is advised to take the vector method, which uses no scheduler.
    others = [note for note in local.report["notes"] if "At no loss of accuracy" not in note]
    assert remote.ok and remote.report == local.report | {"notes": others}
    assert np.array_equal(remote.state, local.state)


def test_run_takes_a_scheduler(cli, cluster):
    cluster.have_workers(max(1, len(cluster.workers)))
    remote = cli("run", "tfim-7", "--json", "--scheduler", cluster.address).json
    local = cli("run", "tfim-7", "--json").json
    blocks, *others = remote.pop("notes")
    assert "blocks of rows" in blocks and others == local.pop("notes")
    assert remote["check"].pop("error") == pytest.approx(local["check"].pop("error"), rel=1e-3)
    assert remote == local


def test_another_release_on_the_cluster_is_refused(cli, cluster, monkeypatch):
    cluster.have_workers(max(1, len(cluster.workers)))
    monkeypatch.setattr(cluster_module, "__version__", "99.0")
    message = cli("sweep", "tfim-3", "--scheduler", cluster.address, "--out", "table.csv").refusal()
    assert (
        "needs diamond-sim 99.0 " in message and f"this is diamond-sim {diamond_sim.__version__}" in message
    )
    assert Path("table.csv").read_text().count("\n") == 1


@pytest.mark.slow
@pytest.mark.parametrize(
    ("blocked", "refusal"),
    [
        ("run_function broadcast run feed scatter ncores ncores_running register_worker_plugin", None),
        ("gather", "refused a request: The 'gather' handler"),
        ("identity", "The 'identity' handler"),
    ],
)
def test_a_scheduler_with_blocked_handlers_works_or_gets_one_message(cli, cluster, blocked, refusal):
    def block(dask_scheduler):
        """As `blocked-handlers` in its config does, until a file appears."""
        dask_scheduler.blocked_handlers = Blocked()

    class Blocked:
        def __contains__(self, handler):
            return handler in blocked.split() and not over.exists()

    over = Path("over").absolute()
    cluster.have_workers(max(1, len(cluster.workers)))
    with cluster.client() as client:
        client.run_on_scheduler(block)
    try:
        outcomes = [cli(command, "tfim-3", "--scheduler", cluster.address) for command in ("sweep", "run")]
    finally:
        over.touch()
    for outcome in outcomes:
        assert refusal in outcome.refusal() if refusal else (outcome.status, outcome.err) == (0, "")


@pytest.mark.slow
def test_a_cluster_that_falls_apart_hangs_nothing(cli, monkeypatch, own_cluster, start_sweep):
    cluster, address = own_cluster, own_cluster.address
    monkeypatch.setattr(cluster_module, "WORKER_SECONDS", 0.3)
    assert "has had no worker" in cli("sweep", "tfim-3", "--scheduler", address).refusal()

    cluster.have_workers(1)
    with cluster.client() as client:
        client.run_on_scheduler(lambda dask_scheduler: setattr(dask_scheduler, "allowed_failures", 0))
    with connect(address) as connected:
        [(_, answer)] = connected.work_through(deque([partial(os._exit, 1)]))
        assert isinstance(answer, WorkerDied)
        with pytest.raises(ValueError, match="has had no worker"):
            list(connected.work_through(deque([partial(abs, -2)])))
    cluster.kill_worker()

    cluster.start_worker()
    sweep = start_sweep(*SWEEP, "--scheduler", address, free=FREE)
    sweep.wait_at_the_gate()
    cluster.scheduler.kill()
    assert sweep.finish() == (2, f"diamond-sim: error: the Dask cluster at {address} stopped answering\n")
    assert 0 < sweep.rows() <= FREE


def hang_up(server):
    with suppress(OSError):  # The test may be over before the call comes.
        server.accept()[0].close()


@pytest.mark.parametrize("port_is", ["closed", "silent", "another server's"])
def test_an_unreachable_scheduler_gets_one_line_and_leaves_no_file(cli, monkeypatch, port_is):
    need_library("distributed")
    monkeypatch.setattr(cluster_module, "CONNECT_SECONDS", 0.3)
    with socket.socket() as server:
        server.bind(("127.0.0.1", 0))
        address = f"tcp://127.0.0.1:{server.getsockname()[1]}"
        if port_is != "closed":
            server.listen()
        if port_is == "another server's":
            threading.Thread(target=hang_up, args=[server], daemon=True).start()
        message = cli("sweep", "tfim-3", "--scheduler", address, "--out", "table.csv").refusal()
    assert f"cannot reach a Dask scheduler at {address}" in message
    assert not Path("table.csv").exists()


@pytest.mark.parametrize(
    "address",
    ["", "nonsense://127.0.0.1:1", "127.0.0.1:port", "tcp://127.0.0.1:", "127.0.0.1", "127.0.0.1:99999"],
)
def test_a_malformed_address_is_refused(cli, address):
    need_library("distributed")
    assert "with a port number" in cli("sweep", "tfim-3", "--scheduler", address).refusal()


def test_a_client_that_cannot_be_built_leaves_no_traceback_at_exit():
    need_library("distributed")
    with socket.socket() as unused:
        unused.bind(("127.0.0.1", 0))
        arguments = ["run", "tfim-3", "--scheduler", f"tls://127.0.0.1:{unused.getsockname()[1]}"]
        done = subprocess.run(
            [sys.executable, "-m", "diamond_sim", *arguments], capture_output=True, text=True
        )
    [message] = done.stderr.splitlines()
    assert done.returncode == 2 and "cannot reach a Dask scheduler" in message


def test_without_dask_the_message_names_the_extra(cli, monkeypatch):
    monkeypatch.setitem(sys.modules, "distributed", None)
    assert "pip install '.[dask]'" in cli("sweep", "tfim-3", "--scheduler", "127.0.0.1:1").refusal()
