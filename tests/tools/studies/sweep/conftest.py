import csv
import json
import os
import subprocess
import sys
from contextlib import suppress
from functools import partial

import psutil
import pytest

from diamond_sim.tools.studies.sweep import run
from support.gate import PATIENCE_SECONDS, Gate, wait_until
from support.needs import ROOT, need_library


def _finding_the_gate():
    """The environment of a process that imports `support.gate`."""
    folders = filter(None, [str(ROOT / "tests"), os.environ.get("PYTHONPATH")])
    return os.environ | {"PYTHONPATH": os.pathsep.join(folders)}


@pytest.fixture
def gate(tmp_path_factory):
    gate = Gate(tmp_path_factory.mktemp("gate"))
    yield gate
    gate.open()  # A test that fails must leave no shared worker waiting.


@pytest.fixture(autouse=True)
def in_an_empty_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


@pytest.fixture
def read_table():
    """By the csv module, not by the sweep's own reader."""

    def read(path):
        with open(path, encoding="utf-8", newline="") as file:
            return list(csv.DictReader(file))

    return read


@pytest.fixture
def tasks(monkeypatch):
    """Do a sweep's tasks in this process, which saves starting workers, and list their kinds."""
    kinds = []

    def work_here(most_workers, queue):
        while queue:
            task = queue.pop()  # The last first: no table may depend on the order.
            kinds.append(type(task).__name__)
            yield task, task()

    monkeypatch.setattr(run, "work_locally", work_here)
    return kinds


class SweepProcess(subprocess.Popen):
    """`diamond-sim sweep` in a process group of its own, with all but `free` points held at the gate."""

    def __init__(self, arguments, out, gate, free):
        self.out = out
        self._gate = gate
        python = [sys.executable, "-c", "from support.gate import run_command; run_command()"]
        command = [*python, gate.folder, str(free), "sweep", *arguments, "--out", out]
        pipes = {"stdout": subprocess.PIPE, "stderr": subprocess.PIPE, "text": True}
        super().__init__(command, env=_finding_the_gate(), start_new_session=True, **pipes)

    def rows(self):
        return self.out.read_bytes().count(b"\n") - 1 if self.out.exists() else 0

    def wait_at_the_gate(self, workers=1):
        """The process ids of the workers that are held there."""
        wait_until(lambda: len(self._gate.arrivals()) >= workers or self.poll() is not None)
        assert self.poll() is None, self.communicate()
        return self._gate.arrivals()

    def workers(self):
        return psutil.Process(self.pid).children(recursive=True)

    def finish(self):
        """The exit status and standard error."""
        _, errors = self.communicate(timeout=PATIENCE_SECONDS)
        return self.returncode, errors


@pytest.fixture
def start_sweep(tmp_path, gate):
    started = []

    def start(*arguments, free):
        started.append(SweepProcess(arguments, tmp_path / "table.csv", gate, free))
        return started[-1]

    yield start
    for process in started:
        with process:
            process.kill()


class LoopbackCluster:
    """A real `dask scheduler` and `dask worker` processes, on free ports of 127.0.0.1."""

    def __init__(self, folder):
        self._folder = folder
        self._processes = []
        self.workers = {}
        self._file = folder / "scheduler.json"
        self.scheduler = self._dask("scheduler", "--port", "0")

    def _dask(self, command, *flags, **environment):
        private = ("--host", "127.0.0.1", "--no-dashboard", "--dashboard-address", "127.0.0.1:0")
        with open(self._folder / f"{command}-{len(self._processes)}.log", "w") as log:
            arguments = [sys.executable, "-m", "dask", command, *private, "--scheduler-file", self._file]
            process = subprocess.Popen(
                [*arguments, *flags],
                cwd=self._folder,
                env=_finding_the_gate() | environment,
                stdout=log,
                stderr=log,
            )
        self._processes.append(process)
        return process

    @property
    def address(self):
        def written():
            with suppress(OSError, ValueError):
                return json.loads(self._file.read_text())["address"]

        return wait_until(written)

    def client(self):
        distributed = need_library("distributed")
        return distributed.Client(self.address, timeout=PATIENCE_SECONDS, set_as_default=False)

    def start_worker(self, *flags, **environment):
        name = f"worker-{len(self._processes)}"
        flags += ("--name", name, "--no-nanny", "--nthreads", "1", "--local-directory", self._folder)
        self.workers[name] = self._dask("worker", *flags, **environment)

    def have_workers(self, count):
        """By name, since the scheduler may still list one that was killed."""
        while len(self.workers) < count:
            self.start_worker()
        with self.client() as client:
            names = partial(client.run_on_scheduler, lambda dask_scheduler: set(dask_scheduler.aliases))
            wait_until(lambda: names() == set(self.workers))

    def kill_worker(self, pid=None):
        name = next(name for name, worker in self.workers.items() if pid in (None, worker.pid))
        worker = self.workers.pop(name)
        worker.kill()
        worker.wait()

    def stop(self):
        for process in self._processes:
            process.kill()
            process.wait()


def _cluster(folder):
    need_library("distributed")
    cluster = LoopbackCluster(folder)
    yield cluster
    cluster.stop()


@pytest.fixture(scope="module")
def cluster(tmp_path_factory):
    yield from _cluster(tmp_path_factory.mktemp("dask"))


@pytest.fixture
def own_cluster(tmp_path):
    """For a test that ruins it."""
    yield from _cluster(tmp_path)
