import csv
import json
import subprocess
import sys
import time
from contextlib import suppress

import psutil
import pytest

from diamond_sim.tools.sweep import run
from support.needs import need_library

PATIENCE_SECONDS = 60


def wait_until(condition):
    deadline = time.monotonic() + PATIENCE_SECONDS
    while not (answer := condition()):
        assert time.monotonic() < deadline, "waited in vain"
        time.sleep(0.005)
    return answer


@pytest.fixture(name="wait_until")
def wait_until_fixture():
    return wait_until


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
    """`diamond-sim sweep` in a process group of its own, as a shell would start it."""

    def __init__(self, arguments, out):
        self.out = out
        command = [sys.executable, "-m", "diamond_sim", "sweep", *arguments, "--out", str(out)]
        pipe = subprocess.PIPE
        super().__init__(command, stdout=pipe, stderr=pipe, text=True, start_new_session=True)

    def rows(self):
        return self.out.read_bytes().count(b"\n") - 1 if self.out.exists() else 0

    def wait_for_rows(self, count):
        wait_until(lambda: self.rows() >= count or self.poll() is not None)
        assert self.poll() is None, self.communicate()

    def workers(self):
        return psutil.Process(self.pid).children(recursive=True)

    def finish(self):
        """The exit status and standard error."""
        _, errors = self.communicate(timeout=PATIENCE_SECONDS)
        return self.returncode, errors


@pytest.fixture
def start_sweep(tmp_path):
    started = []

    def start(*arguments, out="table.csv"):
        started.append(SweepProcess(arguments, tmp_path / out))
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
        self.workers = []
        self._file = folder / "scheduler.json"
        self.scheduler = self._dask("scheduler", "--port", "0")

    def _dask(self, command, *flags):
        private = ("--host", "127.0.0.1", "--no-dashboard", "--dashboard-address", "127.0.0.1:0")
        with open(self._folder / f"{command}-{len(self._processes)}.log", "w") as log:
            arguments = [sys.executable, "-m", "dask", command, *private, "--scheduler-file", self._file]
            process = subprocess.Popen([*arguments, *flags], cwd=self._folder, stdout=log, stderr=log)
        self._processes.append(process)
        return process

    @property
    def address(self):
        def written():
            with suppress(OSError, ValueError):
                return json.loads(self._file.read_text())["address"]

        return wait_until(written)

    def client(self):
        return need_library("distributed").Client(self.address, set_as_default=False)

    def start_worker(self):
        flags = ("--no-nanny", "--nthreads", "1", "--local-directory", self._folder)
        self.workers.append(self._dask("worker", *flags))

    def have_workers(self, count):
        while len(self.workers) < count:
            self.start_worker()
        with self.client() as client:
            wait_until(lambda: len(client.nthreads()) == count)

    def kill_worker(self):
        worker = self.workers.pop(0)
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
