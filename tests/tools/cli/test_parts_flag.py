import json
import subprocess
import sys
import traceback
from unittest.mock import Mock

import pytest

import diamond_sim

PARTS = """
import builtins, os
from dataclasses import replace
from diamond_sim import Config, Parts
from diamond_sim.parts import AnalysisPort, DramTransfer
from diamond_sim.parts import DeferredBank, Module, SteppedBank, TargetSocket, TransactionGrid, wait_cycles

def slow_cache(name, parent, config):
    return Parts().cache(name, parent, replace(config, cache_hit_cycles=3))

def watched_cache(name, parent, config):
    cache = Parts().cache(name, parent, config)
    cache.accesses.subscribe(fail)
    return cache

def fail(*_):
    raise getattr(builtins, os.environ["ERROR"])("planted")

class Failing(DeferredBank):
    def accept(self, work):
        yield wait_cycles(1)
        fail()

class Closing(DeferredBank):
    close = fail

class Forgetful(SteppedBank):
    forgotten = None
    def take(self, products):
        if self.forgotten is None:
            self.forgotten = products.pop()
        yield from super().take(products)

class Mute(Module):
    def __init__(self, name, parent, config):
        super().__init__(name, parent)
        self.target = TargetSocket("target", self, self.serve)
    def serve(self, payload):
        while True:
            yield wait_cycles(1)

class Telling(Mute):
    transfers = AnalysisPort()
    def serve(self, payload):
        self.transfers.write(DramTransfer(self.simulator.cycle, payload.address, False, 8, 1, 0))
        yield wait_cycles(1)

class Late(TransactionGrid):
    def run_pass(self, order):
        yield wait_cycles(7)
        return (yield from super().run_pass(order))

SLOW, FORGETFUL = Parts(cache=slow_cache), Parts(bank=Forgetful)
MUTE, LATE = Parts(dram=Mute), Parts(grid=Late)
FACTORY, PROCESS, CLOSE = Parts(dram=fail), Parts(bank=Failing), Parts(bank=Closing)
MONITOR, TELLING = Parts(cache=watched_cache), Parts(dram=Telling)
MISCONFIGURED = Parts(cache=lambda name, parent, config: Config(cache=(0, 0)))
NO_MODULE, NO_SOCKET = Parts(dram=lambda *_: 3), Parts(dram=lambda name, parent, _: Module(name, parent))
"""


NOISY = """
import atexit, os, subprocess
from diamond_sim import Parts

print("loaded")
atexit.register(print, "leaving")

def cache(*given):
    print("printed")
    os.write(1, b"written")
    subprocess.run(["echo", "echoed"])
    return Parts().cache(*given)

PARTS = Parts(cache=cache)
"""
ENDING = """
import os, signal, sys
from diamond_sim import Parts

EXITS = Parts(cache=lambda *_: sys.exit(0))
SIGNALLED = Parts(cache=lambda *_: signal.raise_signal(signal.SIGTERM))
"""
COMMANDS = ["run tfim-2", "multiply tfim-2 tfim-2", "compare tfim-2", "sweep tfim-2"]


@pytest.fixture(autouse=True)
def files(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    monkeypatch.syspath_prepend(tmp_path)
    (tmp_path / "mine.py").write_text(PARTS)
    (tmp_path / "broken.py").write_text("x = 1\ndef (")
    (tmp_path / "binary.py").write_bytes(bytes(range(256)))
    (tmp_path / "opens.py").write_text("open('absent.txt')")


@pytest.mark.parametrize("command", ["run tfim-3", "multiply tfim-3 tfim-3", "compare tfim-3"])
def test_the_parts_run_and_the_report_names_them(cli, command):
    command = command.split()
    mine, same = (
        cli(*command, "--json", *f).json for f in (["--parts=mine.py:SLOW"], ["--cache-hit-cycles=3"])
    )
    assert (mine["parts"], same["parts"]) == ({"cache": "slow_cache"}, {})
    assert mine["causes"] == same["causes"] != cli(*command, "--json").json["causes"]
    assert "cache slow_cache" in cli(*command, "--parts", "mine.py:SLOW").out


def test_a_grid_of_ones_own_lengthens_each_pass(cli):
    stock, late = (
        cli("run", "tfim-3", "--json", "--parts", parts).json for parts in ("stock", "mine.py:LATE")
    )
    passes = sum(product["passes"] for product in stock["products"])
    assert late["check"]["ok"] and late["causes"]["grid"] == stock["causes"]["grid"] + 7 * passes


@pytest.mark.parametrize(
    ("source", "message"),
    [
        ("mine.py", "takes FILE.py:NAME"),
        ("", "takes FILE.py:NAME"),
        ("absent.py:X", "cannot read absent.py"),
        (".:X", "cannot read ."),
        ("broken.py:X", "broken.py:2: not valid Python"),
        ("binary.py:X", "not valid Python"),
        ("mine.py:X", "does not define X"),
        ("mine.py:Mute", "must be a diamond_sim.Parts"),
        ("mine.py:NO_MODULE", "must return a Module"),
        ("mine.py:NO_SOCKET", "lacks its TargetSocket `target`"),
        ("mine.py:FORGETFUL", "add --level signal"),
    ],
)
def test_bad_parts_get_one_message(cli, source, message):
    assert message in cli("run", "tfim-2", "--parts", source).refusal()


@pytest.mark.parametrize(
    "command",
    [
        "run tfim-2 --out p.npz",
        "multiply tfim-2 tfim-2 --out p.mtx",
        "compare tfim-2 --trace p.vcd",
        "sweep tfim-2 --plot p.png",
    ],
)
def test_no_output_overwrites_the_parts(cli, tmp_path, command):
    (tmp_path / command.split()[-1]).symlink_to("mine.py")
    assert "is an input of this run" in cli(*command.split(), "--parts", "mine.py:SLOW").refusal()


def test_a_stored_report_neither_loads_its_parts_nor_forgets_them(cli, saved):
    first = cli("run", "tfim-3", "--json", "--grid", "2x2", "--parts", "mine.py:SLOW").json
    again = ("run", "tfim-3", "--json", "--config", saved(json.dumps(first)))
    assert "add --parts" in cli(*again).refusal()
    assert "add --parts" in cli("sweep", *again[1:]).refusal()
    assert cli(*again, "--parts", "mine.py:SLOW").json == first
    assert cli(*again, "--parts", "stock").json == cli("run", "tfim-3", "--json", "--grid", "2x2").json
    with pytest.warns(RuntimeWarning, match="never loads code"):
        assert diamond_sim.load_config(again[-1]) == diamond_sim.Config(grid=(2, 2))
    assert "parts" in cli("run", "tfim-3", "--config", saved('parts = "mine.py:SLOW"')).refusal()


@pytest.mark.parametrize("command", ["run tfim-2", "multiply tfim-2 tfim-2"])
def test_a_dropped_product_fails_the_check(cli, command):
    outcome = cli(*command.split(), "--level", "signal", "--parts", "mine.py:FORGETFUL")
    assert (
        outcome.status == 1
        and "FAILED" in outcome.out
        and "wrong values in product 1" in " ".join(outcome.out.split())
    )


def test_a_part_that_never_answers_is_a_deadlock(cli, monkeypatch):
    monkeypatch.setattr("diamond_sim.tlm.kernel.MOST_IDLE_WAITS", 1000)
    outcome = cli("run", "tfim-2", "--parts", "mine.py:MUTE")
    assert (outcome.status, outcome.out, outcome.err.count("\n")) == (1, "", 1)
    assert "deadlock in cycle" in outcome.err and "waits for diamond.dram.target" in outcome.err


@pytest.mark.parametrize(
    "error", ["OSError", "ValueError", "MemoryError", "BrokenPipeError", "SyntaxError", "SystemExit"]
)
@pytest.mark.parametrize("place", ["FACTORY", "PROCESS", "MONITOR", "CLOSE"])
def test_an_error_in_a_part_keeps_its_traceback(cli, monkeypatch, tmp_path, place, error):
    monkeypatch.setenv("ERROR", error)
    for trace in (None, "t.vcd"):
        outcome = cli(
            "multiply", "tfim-2", "tfim-2", "--parts", f"mine.py:{place}", *["--trace=t.vcd"] * bool(trace)
        )
        lines = outcome.err.splitlines()
        assert (outcome.status, outcome.out, lines[0]) == (1, "", "Traceback (most recent call last):")
        assert "mine.py" in lines[1] and lines[-2] == f"{error}: planted"
        exec(PARTS, mine := {"__name__": "notebook"})
        with pytest.raises(BaseException, match=r"^planted$") as caught:
            diamond_sim.multiply("tfim-2", "tfim-2", parts=mine[place], trace=trace)
        assert (caught.typename, traceback.extract_tb(caught.tb)[-1].name) == (error, "fail")
    assert not list(tmp_path.glob("*.vcd"))


@pytest.mark.parametrize(
    ("source", "error"), [("opens.py:X", "FileNotFoundError"), ("mine.py:MISCONFIGURED", "ConfigError")]
)
def test_so_does_one_in_the_file_or_in_a_call_of_ours(cli, source, error):
    outcome = cli("run", "tfim-2", "--parts", source)
    assert outcome.status == 1 and error in outcome.err and source.partition(":")[0] in outcome.err


def test_an_error_of_ours_under_a_part_is_one_message(cli, monkeypatch):
    full = Mock(side_effect=OSError(28, "No space left on device"))
    monkeypatch.setattr("diamond_sim.traces.writer.TraceWriter.flag", full)
    assert "cannot write it" in cli("run", "tfim-3", "--parts=mine.py:TELLING", "--trace=t.vcd").refusal()


def in_a_process(*arguments):
    return subprocess.run([sys.executable, "-m", "diamond_sim", *arguments], capture_output=True, text=True)


@pytest.mark.parametrize(
    "command", [COMMANDS[0], *(pytest.param(each, marks=pytest.mark.slow) for each in COMMANDS[1:])]
)
def test_whatever_a_part_prints_under_json_goes_to_standard_error(saved, command):
    done = in_a_process(*command.split(), "--json", "--parts", f"{saved(NOISY)}:PARTS")
    assert done.returncode == 0 and json.loads(done.stdout)["version"] == diamond_sim.__version__
    assert all(text in done.stderr for text in ("loaded", "printed", "written", "echoed", "leaving"))


@pytest.mark.parametrize("command", COMMANDS)
def test_a_part_that_exits_with_0_has_failed(cli, saved, command):
    for source in (ENDING, "raise SystemExit(0)"):
        outcome = cli(*command.split(), "--parts", f"{saved(source)}:EXITS")
        assert outcome.status == 1 and "SystemExit: 0" in outcome.err


def test_a_signal_that_comes_in_a_part_is_not_its_fault(saved):
    done = in_a_process("run", "tfim-2", "--parts", f"{saved(ENDING)}:SIGNALLED")
    assert (done.returncode, done.stderr) == (143, "")
