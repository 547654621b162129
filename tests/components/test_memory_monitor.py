"""Caches that skip their work fail the check, and correct ones of every kind pass under every schedule."""

import re
import runpy
from functools import partial

import numpy as np
import pytest

import diamond_sim
from diamond_sim import Config, Parts
from diamond_sim.components.accelerator import Accelerator
from diamond_sim.components.memory.cache import Cache
from diamond_sim.components.schedule.geometry import GridShape
from diamond_sim.components.schedule.windows import window_job
from diamond_sim.components.storage.diaq import DiaQ
from diamond_sim.components.storage.handles import Handle
from diamond_sim.components.storage.states import States
from diamond_sim.parts import AnalysisPort, CacheAccess, Command, InitiatorSocket, Module, TargetSocket
from support.docs import definitions_of
from support.needs import ROOT

DOCS = definitions_of("parts.md") | definitions_of("guide/write-a-part.md")
SMALL = Config(grid=(2, 3), cache=(1, 2))


class Uncached(Module):
    def __init__(self, name, parent, config):
        super().__init__(name, parent)
        self.target, self.memory = TargetSocket("target", self, self.serve), InitiatorSocket("memory", self)
        self.accesses = AnalysisPort()

    def serve(self, payload):
        if payload.command is not Command.FLUSH:
            write = payload.command is Command.WRITE
            self.accesses.write(CacheAccess(self.simulator.cycle, payload.address, 0, 0, write, False, 1))
        yield from self.memory.transport(payload)


class WriteThrough(Uncached):
    """It keeps the last three lines, and fetches none that it writes."""

    lines = ()

    def serve(self, payload):
        if payload.command is not Command.READ or payload.address not in self.lines:
            yield from super().serve(payload)
            self.lines = (*self.lines[-2:], payload.address)


class Dropping(Module):
    """The stock cache, without every `period`-th of its transfers that have one of these commands."""

    def __init__(self, name, parent, config, commands, period=1, phase=0):
        super().__init__(name, parent)
        inner = Cache("inner", self, config)
        inner.memory.bind(TargetSocket("filter", self, self.serve))
        self.target, self.memory = inner.target, InitiatorSocket("memory", self)
        self.commands, self.period, self.seen = commands, period, phase

    def serve(self, payload):
        self.seen += payload.command in self.commands
        if payload.command not in self.commands or self.seen % self.period:
            yield from self.memory.transport(payload)


class Impatient(DOCS["Prefetching"]):
    def serve(self, payload):
        if self.has_come.get(payload.address) is not False or payload.command is not Command.READ:
            yield from super().serve(payload)


CORRECT = {
    "stock": Cache,
    "none": Uncached,
    "write-through": WriteThrough,
    "released fifo": runpy.run_path(ROOT / "tests/data/stored/fifo_cache.py")["FifoCache"],
    **{name: DOCS[name] for name in ("OneLine", "Prefetching", "TwoLevels")},
}
NO_FETCHES = partial(Dropping, commands=[Command.READ])
NO_WRITE_BACKS = partial(Dropping, commands=[Command.WRITE])
NINE_IN_TEN = partial(Dropping, commands=[Command.READ, Command.WRITE], period=10)


def evolved(cache, workload="heisenberg-4", walk=None, state=None, **settings):
    options = {"state": state, "method": "vector"} if state else {"products": 2}
    parts = Parts(cache=cache, schedule=walk)
    result = diamond_sim.evolve(workload, 0.02, SMALL.with_settings(settings), parts=parts, **options)
    assert result.ok == (result.report["memory_fault"] is None)
    return result.report["memory_fault"]


def in_windows(cache):
    top = Accelerator(SMALL, GridShape(2, 3), Parts(cache=cache))
    g = DiaQ.rounded(diamond_sim.load("heisenberg-3"), SMALL.number())
    states = States(np.ones((32, 1), np.float32))
    job = window_job(Handle("g", g.layout, g), Handle("psi", states.layout, states), (0, 2, 3), "y")
    top.run(top.controller.execute(job))
    top.run(top.controller.flush())
    return top.memory_monitor.first_fault


SCHEDULES = {
    "tiles": partial(evolved, tile=8),
    "overlap and spills": partial(evolved, tile=4, overlap=True, accumulator_bytes=384, write_fetch=False),
    "rows": partial(evolved, tile=8, diagonals="xor", schedule="rows"),
    "pipeline": partial(evolved, workload="Z0 Z1 + 0.5 Z2", tile=1, pipeline=True),
    "states": partial(evolved, tile=8, state=["0101", "0011", "0001"]),
    "windows": in_windows,
    "a user's": partial(evolved, tile=8, walk=DOCS["snake"]),
}


@pytest.mark.parametrize("run", SCHEDULES.values(), ids=SCHEDULES)
def test_correct_caches_pass_and_one_without_fetches_fails(run):
    assert {name: run(cache) for name, cache in CORRECT.items()} == dict.fromkeys(CORRECT)
    assert "line 0 was read" in run(NO_FETCHES)


# A window writes nothing through the cache.
@pytest.mark.parametrize("name", [name for name in SCHEDULES if name != "windows"])
def test_a_cache_that_drops_its_write_backs_or_one_transfer_in_ten_fails(name):
    # In a run this short, all that one phase drops may be second fetches, which no monitor can demand.
    assert sum(bool(SCHEDULES[name](partial(NINE_IN_TEN, phase=phase))) for phase in range(4)) >= 3
    if "spills" not in name:
        assert "had not reached DRAM" in SCHEDULES[name](NO_WRITE_BACKS)


@pytest.mark.parametrize("phase", range(10))
def test_one_transfer_in_ten_fails_a_default_run_whichever_it_is(phase):
    assert not diamond_sim.evolve("heisenberg-6", parts=Parts(cache=partial(NINE_IN_TEN, phase=phase))).ok


def test_a_line_that_is_still_on_its_way_cannot_be_read():
    assert "before it was fetched" in evolved(Impatient)


def test_a_fault_has_the_line_and_the_cycle_of_a_hand_count():
    def fault(cache):
        result = diamond_sim.multiply(np.eye(8), 2 * np.eye(8), parts=Parts(cache=cache))
        assert result.report["memory_fault"] in re.sub(r"\s+", " ", str(result)) and "FAILED" in str(result)
        return result.report["memory_fault"]

    # Each access misses, in 6 cycles and 50 of DRAM. The pass takes 9.
    assert fault(NO_FETCHES) == "line 0 was read in cycle 6, before it was fetched or written"
    assert fault(NO_WRITE_BACKS) == (
        "line 2 was written in cycle 121, and had not reached DRAM when the flush ended in cycle 177"
    )


def test_a_session_fails_when_its_flush_loses_a_line():
    with diamond_sim.Session(parts=Parts(cache=NO_WRITE_BACKS)) as chip:
        chip.put("tfim-2") @ np.ones(4)
    assert not chip.ok and "had not reached DRAM" in chip.report["memory_fault"]
