"""A user's parts in a sweep."""

import os
import runpy
import shutil
import subprocess
import sys
import threading
from pathlib import Path

import pytest

import diamond_sim
from diamond_sim.components.parts import Parts
from diamond_sim.tools.evolution.request import Request
from diamond_sim.tools.host import cluster as cluster_module
from diamond_sim.tools.host.errors import UsageError
from diamond_sim.tools.host.fingerprint import fingerprint
from diamond_sim.tools.session.part_sources import load_parts
from diamond_sim.tools.studies.sweep.packed_parts import PackedParts
from diamond_sim.tools.studies.sweep.run import Sweep, run_sweep
from diamond_sim.tools.studies.sweep.space import Space
from support.gate import PATIENCE_SECONDS
from support.needs import ROOT

TABLE = Path("table.csv")
NEIGHBOUR = """
import functools
import slow_parts_cycle

BASE = 4

@functools.cache
def fibonacci(n):
    return BASE * n if n < 2 else fibonacci(n - 1) + fibonacci(n - 2)
"""
# Every DRAM transfer takes 50 + 8 + 2 + 1 + 9 = 70 cycles.
FILE = """
import enum, functools, logging, typing
from dataclasses import dataclass, field, replace
import numpy as np
import slow_parts_neighbour
from diamond_sim.components.accumulators.deferred import DeferredBank
from diamond_sim.components.parts import Parts

LOG = logging.getLogger("mine")
WORDS = {"one", "two", "three", "four", "five"}
TABLE = np.array([1, 7])

class Kind(enum.Enum):
    SLOW = 2

class Pair(typing.NamedTuple):
    first: int

@dataclass(frozen=True)
class Timing:
    kind: Kind = Kind.SLOW
    spare: list = field(default_factory=list)

    @functools.cached_property
    def cycles(self):
        one = Pair(int(TABLE[0])).first * ("one" in WORDS)
        return slow_parts_neighbour.fibonacci(3) + self.kind.value + one

class SlowDram(Parts().dram):
    def __init__(self, name, parent, config, more=0):
        LOG.debug("built")
        latency = config.dram_latency_cycles + Timing().cycles + more
        super().__init__(name, parent, replace(config, dram_latency_cycles=latency))

class LosingBank(DeferredBank):
    def drain(self):
        outcomes = super().drain()
        outcomes[0].matrix.values.data[0] += 1
        return outcomes

def closure(more):
    return lambda *given: functools.partial(SlowDram, more=more)(*given)

def picky(name, parent, config):
    if config.grid != (3, 3):
        try:
            {}[config.grid]
        except KeyError as error:
            raise ValueError(f"no cache for {config.grid}") from error
    return Parts().cache(name, parent, config)

SLOW = Parts(dram=closure(9))
LOSING = Parts(bank=LosingBank)
PICKY = Parts(cache=picky)
"""
SCRIPT = """
from pathlib import Path
from diamond_sim.tools.evolution.request import Request
from diamond_sim.tools.studies.sweep.run import Sweep, run_sweep
from diamond_sim.tools.studies.sweep.space import Space

space = Space({}, Request(), [("grid", ["2x2", "3x3", "4x4"])])
found = run_sweep(Sweep(workloads="tfim-3", space=space, parts=SLOW, out=Path("table.csv"), workers=2))
print(found.resumed, *(row["cycles"] for row in found.rows))
"""


def sweep(parts, hardware=(), **options):
    space = Space(dict(hardware), Request(), [("grid", ["2x2", "3x3", "4x4"])])
    return run_sweep(Sweep(workloads="tfim-3", space=space, parts=parts, **options))


def cycles(findings):
    assert [row["error"] for row in findings.rows] == [None] * 3
    return [row["cycles"] for row in findings.rows]


@pytest.fixture
def load(monkeypatch):
    """The parts of a name, from files in which `old` is replaced by `new`."""
    monkeypatch.setattr(sys, "path", list(sys.path))
    monkeypatch.setattr(sys, "dont_write_bytecode", True)
    files = {
        "parts": FILE,
        "slow_parts_neighbour": NEIGHBOUR,
        "slow_parts_cycle": "import slow_parts_neighbour",
    }

    def load(name, old="", new=""):
        assert old in FILE + NEIGHBOUR
        Path("mine").mkdir(exist_ok=True)
        for module, text in files.items():
            Path(f"mine/{module}.py").write_text(text.replace(old, new))
            if module != "parts":
                sys.modules.pop(module, None)
        return load_parts(f"mine/parts.py:{name}")

    return load


@pytest.fixture
def cycles_at_70(tasks):
    expected = cycles(sweep(Parts(), {"dram_latency_cycles": 70}))
    tasks.clear()
    return expected


def test_a_dram_is_timed_on_known_values_and_named(load, tasks, cycles_at_70, read_table):
    assert cycles(sweep(load("SLOW"), out=TABLE)) == cycles_at_70
    assert tasks == ["Evaluate", *["Retiming"] * 3]
    assert {row["parts"] for row in read_table(TABLE)} == {"dram=<lambda>"}


def test_the_flag_and_the_keyword_give_the_cycles_of_a_run(load, tasks, cli):
    [row] = diamond_sim.sweep("tfim-3", {}, parts=load("SLOW"))
    flag = ("tfim-3", "--parts", "mine/parts.py:SLOW")
    assert cli("run", *flag, "--json").json["cycles"]["total"] == row["cycles"]
    assert cli("sweep", *flag, "--json").json["rows"] == [row]
    assert "Parts: dram=<lambda>" in cli("sweep", *flag).out


def test_a_bank_makes_its_own_values_and_is_checked(load, tasks):
    rows = sweep(load("LOSING")).rows
    assert tasks == ["FullRun"] * 3
    assert all(row["error"].startswith("the check failed: wrong values") for row in rows)


def test_an_error_fails_its_points_and_shows_its_traceback_once(load, tasks, capsys):
    errors = [row["error"] for row in sweep(load("PICKY")).rows]
    assert errors == ["ValueError: no cache for (2, 2)", None, "ValueError: no cache for (4, 4)"]
    shown = capsys.readouterr().err
    for text in ("with the parts cache=picky", "{}[config.grid]", "KeyError: (", "raise ValueError(f"):
        assert shown.count(text) == 1
    assert "in build" not in shown


def test_a_part_that_exits_stops_no_sweep(tasks):
    assert {row["error"] for row in sweep(Parts(dram=lambda *_: sys.exit(3))).rows} == {"SystemExit: 3"}


def test_parts_that_cannot_travel_are_refused_at_once(tasks):
    lock = threading.Lock()
    with pytest.raises(UsageError, match=r"dram=<lambda> cannot be sent to a worker .*lock"):
        sweep(Parts(dram=lambda *_: lock), out=TABLE)
    assert not tasks and not TABLE.exists()


def test_a_worker_does_not_run_the_bytecode_of_another_python(load):
    with pytest.raises(UsageError, match="bytecode of cpython-27, but this worker runs"):
        PackedParts.of(load("SLOW"))._replace(python="cpython-27").unpacked()


def test_a_table_resumes_only_under_the_same_code_and_values(load, tasks):
    sweep(load("SLOW"), out=TABLE)
    written = TABLE.read_bytes()
    for edit in [
        ("closure(9)", "closure(8)"),
        ("more=0", "more=1"),
        ("+ more", "- more"),
        ("SLOW = 2", "SLOW = 3"),
        ("BASE = 4", "BASE = 5"),
        ("n - 2", "n - 1"),
        ("[1, 7]", "[2, 7]"),
        ('"five"', '"six"'),
        ("default_factory=list", "default_factory=dict"),
    ]:
        with pytest.raises(UsageError, match="dram=<lambda>, whose code or values have changed"):
            sweep(load("SLOW", *edit), out=TABLE)
    with pytest.raises(UsageError, match="dram=<lambda>, but this sweep has the stock parts"):
        sweep(Parts(), out=TABLE)
    for harmless in [
        ("LOG = ", "# A remark.\n\nLOG = "),
        ("no cache", "not used"),
        ('LOG.debug("built")', "LOG.debug(  # A remark.\n    'built',\n)"),
        ("LOG = ", "cycles = 1\nLOG = "),
    ]:
        assert sweep(load("SLOW", *harmless), out=TABLE).resumed == 3
    assert TABLE.read_bytes() == written


def test_the_digest_is_of_the_code_that_runs_whatever_its_source_says(load):
    def digest(source):
        return fingerprint(eval(source))

    assert digest("lambda: 1") == digest("lambda:  1") != digest("lambda: 2")
    first, second = (lambda: 1), (lambda: 2)
    assert fingerprint(first) != fingerprint(second)
    running = load("SLOW")
    edited = load("SLOW", "+ more", "- more")
    assert fingerprint(running) != fingerprint(edited)


def test_the_digest_is_the_same_under_every_python():
    parts = runpy.run_path(str(ROOT / "tests/data/stored/sweep-1-parts.py"))
    assert fingerprint(parts["slow_cache"]) == "ast:f97b4099efe09c50"


def test_a_stock_table_is_not_resumed_under_parts(load, tasks):
    sweep(Parts(), out=TABLE)
    with pytest.raises(UsageError, match="the stock parts, but this sweep has the parts cache=picky"):
        sweep(load("PICKY"), out=TABLE)


def test_a_module_that_is_imported_late_counts(load, tasks):
    edit = ('LOG.debug("built")', "import slow_parts_late")
    load("SLOW")
    Path("mine/slow_parts_late.py").write_text("A = 1")
    sweep(load("SLOW", *edit), out=TABLE)
    assert sweep(load("SLOW", *edit), out=TABLE).resumed == 3
    Path("mine/slow_parts_late.py").write_text("A = 1  # A remark.")
    assert sweep(load("SLOW", *edit), out=TABLE).resumed == 3
    Path("mine/slow_parts_late.py").write_text("A = 2")
    with pytest.raises(UsageError, match="have changed"):
        sweep(load("SLOW", *edit), out=TABLE)


@pytest.mark.slow
def test_parts_of_a_script_reach_local_workers_and_resume_in_another_process(load, cycles_at_70):
    parts = load("SLOW")
    Path("mine/script.py").write_text(FILE + SCRIPT)
    environment = os.environ | {"PYTHONHASHSEED": "1"}
    done = subprocess.run([sys.executable, "mine/script.py"], capture_output=True, text=True, env=environment)
    assert (done.stdout.split(), done.stderr) == (["0", *map(str, cycles_at_70)], "")
    assert sweep(parts, out=TABLE).resumed == 3


@pytest.mark.slow
def test_parts_reach_a_dask_worker_that_cannot_see_their_files(
    load, cycles_at_70, cluster, monkeypatch, capsys
):
    for deadline in ("CONNECT_SECONDS", "WORKER_SECONDS"):
        monkeypatch.setattr(cluster_module, deadline, PATIENCE_SECONDS)
    cluster.have_workers(1)
    slow, picky = load("SLOW"), load("PICKY")
    shutil.rmtree("mine")
    assert cycles(sweep(slow, scheduler=cluster.address)) == cycles_at_70
    assert [row["status"] for row in sweep(picky, scheduler=cluster.address).rows] == [
        "failed",
        "ok",
        "failed",
    ]
    assert capsys.readouterr().err.count("ValueError: no cache") == 1
