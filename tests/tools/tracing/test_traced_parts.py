"""Traces of runs on parts that share neither the stock ones' timing nor their pattern of events."""

from dataclasses import replace
from functools import partial

import numpy as np
import pytest

from diamond_sim import multiply
from diamond_sim.components.config.hardware import Config
from diamond_sim.components.interfaces.events import CacheAccess
from diamond_sim.components.memory.cache import Cache
from diamond_sim.components.parts import Parts
from diamond_sim.tlm.analysis import AnalysisPort
from diamond_sim.tlm.kernel import wait_cycles
from diamond_sim.tlm.module import Module
from diamond_sim.tlm.payload import Command
from diamond_sim.tlm.sockets import InitiatorSocket, TargetSocket
from diamond_sim.tools.launching.launch import Launch
from diamond_sim.tools.session.platform import Platform
from diamond_sim.tools.session.product import simulate_factors
from diamond_sim.traces.format import slot_scope
from diamond_sim.traces.reader import Trace
from diamond_sim.workloads.loading import load_workload
from support.needs import need_program
from support.traces import GRID_PHASES, StallingBank, Traced, assert_counts_match, assert_totals_match

CONFIG = Config(grid=(2, 3), tile=4, cache=(1, 2), dram_latency_cycles=4)


class LateFifo(Module):
    """Three lines, named by their place in the queue. It reports a burst when that is over, or later."""

    def __init__(self, name, parent, config, after_answer=False):
        super().__init__(name, parent)
        self.target = TargetSocket("target", self, self.serve)
        self.memory = InitiatorSocket("memory", self)
        self.accesses = AnalysisPort()
        self.queue, self.unsaid, self.after_answer = [], [], after_answer

    def say(self):
        while self.unsaid:
            self.accesses.write(self.unsaid.pop(0))

    def serve(self, payload):
        self.say()
        if payload.command is Command.FLUSH:
            return
        line, hit = payload.address, payload.address in self.queue
        if not hit:
            yield from self.memory.transport(payload._replace(command=Command.READ))
            self.queue = [*self.queue[-2:], line]
        if payload.command is Command.WRITE:
            yield from self.memory.transport(payload)
        yield wait_cycles(2 * payload.accesses)
        place = self.simulator.cycle, line, 0, self.queue.index(line), payload.command is Command.WRITE
        counts = ((False, 1 - hit), (True, payload.accesses - (not hit)))
        self.unsaid += [CacheAccess(*place, was_hit, count) for was_hit, count in counts if count]
        if not self.after_answer:
            self.say()


class Delayed(Module):
    def __init__(self, name, parent, config):
        super().__init__(name, parent)
        inner = Cache("inner", self, config)
        self.target, self.memory = TargetSocket("target", self, self.serve), inner.memory
        self.onward = InitiatorSocket("onward", self)
        self.onward.bind(inner.target)

    def serve(self, payload):
        yield wait_cycles(3)
        yield from self.onward.transport(payload)
        yield wait_cycles(2)


class TwoLevels(Module):
    def __init__(self, name, parent, config):
        super().__init__(name, parent)
        first, second = Cache("l1", self, config), Cache("l2", self, replace(config, cache=(2, 2)))
        first.memory.bind(second.target)
        self.target, self.memory, self.accesses = first.target, second.memory, first.accesses


class SilentDram(Module):
    def __init__(self, name, parent, config):
        super().__init__(name, parent)
        self.target = TargetSocket("target", self, self.serve)

    def serve(self, payload):
        yield wait_cycles({Command.READ: 7, Command.WRITE: 11, Command.FLUSH: 0}[payload.command])


def cache_with(**settings):
    return lambda name, parent, config: Cache(name, parent, replace(config, **settings))


@pytest.fixture
def trace_on(tmp_path):
    def run(parts, traced_pass=None, **settings):
        h, path = load_workload("heisenberg-3"), tmp_path / f"{len(list(tmp_path.iterdir()))}.vcd"
        platform, simulation = Platform(replace(CONFIG, **settings), parts), partial(simulate_factors, [h, h])
        report = (
            Launch((), platform.config, parts, trace=path, trace_pass=traced_pass)
            .simulate("h", simulation)
            .report
        )
        assert report["check"]["ok"] and report == simulation(platform).report
        return Traced(path, report)

    return run


MEMORIES = {
    "late fifo": Parts(cache=LateFifo),
    "delayed": Parts(cache=Delayed),
    "two levels": Parts(cache=TwoLevels),
    "slower": Parts(cache=cache_with(cache_hit_cycles=3)),
    "larger": Parts(cache=cache_with(cache=(3, 4))),
    "far larger": Parts(cache=cache_with(cache=(5, 400))),
    "silent dram": Parts(dram=SilentDram),
}


@pytest.mark.parametrize("parts", MEMORIES.values(), ids=MEMORIES)
def test_a_trace_of_other_memories_adds_up_to_its_report(trace_on, cli, parts):
    run = trace_on(parts)
    assert_counts_match(run)
    assert_totals_match(trace_on(parts, traced_pass=2))
    waves = run.waves
    with Trace(run.path) as trace:
        slots = [slot_scope(*slot) for slot in trace.description.slots()]
    for time in waves.high("cache.hit") + waves.high("cache.miss"):
        assert waves.phase(time) in ("read", "write")
        line = waves.at("cache.line", time)
        holders = [s for s in slots if waves.at(f"{s}.valid", time) and waves.at(f"{s}.line", time) == line]
        assert holders == [slot_scope(waves.at("cache.set", time), waves.at("cache.way", time))]
    assert not any(waves.at(f"{slot}.dirty", waves.vcd.endtime) for slot in slots)
    assert cli("replay", run.path, "--cycle", run.report["cycles"]["total"] // 2).status == 0


@pytest.mark.parametrize("name", ["late fifo", "delayed", "silent dram"])
def test_other_memories_are_traced_beside_the_grid(trace_on, name):
    run = trace_on(MEMORIES[name], overlap=True, accumulator_bytes=384)
    assert run.report["cycles"]["hidden"]
    assert_counts_match(run)


def test_accesses_that_are_reported_after_their_burst_still_count(trace_on):
    assert_totals_match(trace_on(Parts(cache=partial(LateFifo, after_answer=True))))


def test_hits_are_as_far_apart_as_the_cache_makes_them(trace_on):
    waves = trace_on(MEMORIES["slower"]).waves
    assert min(np.diff(waves.high("cache.hit"))) == 3 * waves.sample_times[1]


def test_a_dram_without_events_is_busy_until_it_answers(trace_on):
    run = trace_on(MEMORIES["silent dram"])
    for kind, cycles in (("read", 7), ("write", 11)):
        assert len(run.waves.high(f"dram.{kind}")) == cycles * run.report["dram"][f"{kind}s"] > 0


@pytest.mark.parametrize(
    ("level", "feed"),
    [("signal", "paced"), ("signal", "aligned"), pytest.param("rtl", "paced", marks=pytest.mark.slow)],
)
def test_a_frozen_grid_holds_its_operands_and_acts_once(trace_on, cli, level, feed):
    if level == "rtl":
        need_program("iverilog")
    run, free = trace_on(Parts(bank=StallingBank), level=level, feed=feed), trace_on(Parts(), feed=feed)
    assert_counts_match(run)
    assert_totals_match(trace_on(Parts(bank=StallingBank), traced_pass=2, level=level, feed=feed))

    def states(waves):
        """In each cycle on the grid: all operands, and which DPEs multiply."""
        for time in (time for time in waves.sample_times if waves.phase(time) in GRID_PHASES):
            names = [f"{side}_{name}" for side in "ab" for name in ("valid", "index", "value")]
            operands = [waves.at(f"{dpe}.{name}", time) for dpe in waves.dpes for name in names]
            yield (
                waves.at("controller.pass", time),
                operands,
                [waves.at(f"{d}.multiply", time) for d in waves.dpes],
            )

    # The hand count: each step is frozen for as many cycles as the step before it made products.
    expected, steps = [], list(states(free.waves))
    for at, (number, operands, multiplies) in enumerate(steps):
        idle = [0] * len(multiplies)
        frozen = sum(steps[at - 1][2]) if at and steps[at - 1][0] == number else 3
        expected += [(number, operands, idle)] * frozen + [(number, operands, multiplies)]
        if at + 1 == len(steps) or steps[at + 1][0] != number:
            expected += [(number, [0] * len(operands), idle)] * sum(multiplies)
    assert list(states(run.waves)) == expected
    adds = sum(run.waves.at("accumulators.adds", time) for time in run.waves.sample_times)
    assert adds == run.report["multiplies"]["total"]
    assert cli("replay", run.path, "--cycle", run.report["cycles"]["total"] // 2).status == 0


def test_a_traced_run_builds_and_runs_a_part_once(tmp_path):
    built, bursts = [], []

    def cache(name, parent, config):
        built.append(Cache(name, parent, config))
        built[-1].accesses.subscribe(lambda event: bursts.append(event.accesses))
        return built[-1]

    h, config = "heisenberg-3", replace(CONFIG, grid=(60, 60))
    counts = multiply(h, h, config, parts=Parts(cache=cache), trace=tmp_path / "t.vcd").report["cache"]
    assert (len(built), sum(bursts)) == (1, counts["hits"] + counts["misses"])
