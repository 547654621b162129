"""Parts with processes, requests in flight, wires and counters of their own."""

import csv
from dataclasses import replace

import numpy as np
import pytest
from vcdvcd import VCDVCD

import diamond_sim
from diamond_sim import Config, Parts
from diamond_sim.components.memory.cache import Cache
from diamond_sim.parts import (
    AnalysisPort,
    Command,
    Count,
    DeferredBank,
    DramTransfer,
    Event,
    InitiatorSocket,
    Module,
    SteppedBank,
    TargetSocket,
    Wire,
    wait_cycles,
)
from diamond_sim.tlm.errors import DeadlockError
from diamond_sim.tlm.module import Top
from support.docs import definitions_of
from support.hardware import need_icarus
from support.model import counters
from support.traces import Traced, assert_totals_match

DOCS = definitions_of("parts.md")
EYE = np.eye(8)
ODD_NAMES = ["a b", "a_b", '=1+1,";\t\n$end', "queue_ready", "µ offset ", "[red]"]


@pytest.mark.parametrize(("at_once", "ends"), [(1, [10, 13, 17, 18]), (2, [10, 3, 7, 8]), (9, [10, 3, 4, 1])])
def test_requests_start_in_order_and_so_many_at_once(at_once, ends):
    top, started, ended = Top("top"), [], {}

    def serve(cycles):
        started.append(cycles)
        yield wait_cycles(cycles)
        return -cycles

    socket, done = InitiatorSocket("socket", top), Event()
    socket.bind(TargetSocket("target", top, serve, at_once))

    def ask(cycles):
        assert (yield from socket.transport(cycles)) == -cycles
        ended[cycles] = top.simulator.cycle
        done.notify()

    def main():
        for cycles in (10, 3, 4, 1):
            top.simulator.start(ask(cycles))
        while len(ended) < 4:
            yield done.wait()

    for since in (0, max(ends)):
        started.clear()
        ended.clear()
        top.run(main())
        assert started == [10, 3, 4, 1] and [ended[cycles] - since for cycles in started] == ends


def test_an_event_that_never_comes_is_a_deadlock():
    class Waiting(DeferredBank):
        def finish_product(self):
            yield Event().wait()

    with pytest.raises(DeadlockError, match=r"accumulators\.control to answer its Drain"):
        diamond_sim.multiply(EYE, EYE, parts=Parts(bank=Waiting))


@pytest.mark.parametrize(("level", "base"), [("tlm", DeferredBank), ("signal", SteppedBank)])
def test_a_banks_time_at_the_end_of_each_product_is_a_stall(level, base, tmp_path):
    class Slow(base):
        def finish_product(self):
            yield wait_cycles(7)

    config, path = Config(level=level), tmp_path / "t.vcd"
    stock = diamond_sim.multiply(EYE, EYE, EYE, config).report
    slow = diamond_sim.multiply(EYE, EYE, EYE, config, parts=Parts(bank=Slow), trace=path).report
    assert slow["causes"] == stock["causes"] | {"stalls": 2 * 7}
    assert [product["cycles"] for product in slow["products"]] == [9 + 7] * 2
    assert_totals_match(Traced(path, slow))


def test_transfers_that_overlap_are_charged_once():
    class Twice(Module):
        """It sends each transfer again 4 cycles later, and waits for both."""

        def __init__(self, name, parent, config):
            super().__init__(name, parent)
            inner = Cache("inner", self, config)
            inner.memory.bind(TargetSocket("misses", self, self.serve))
            self.target, self.memory = inner.target, InitiatorSocket("memory", self)

        def serve(self, payload):
            if payload.command is not Command.FLUSH:
                self.simulator.start(self.memory.transport(payload))
                yield wait_cycles(4)
                yield from self.memory.transport(payload)

    class Wide(Module):
        def __init__(self, name, parent, config):
            super().__init__(name, parent)
            self.target, self.transfers = TargetSocket("target", self, self.serve, at_once=2), AnalysisPort()

        def serve(self, payload):
            write = payload.command is Command.WRITE
            self.transfers.write(DramTransfer(self.simulator.cycle, payload.address, write, 32, 20, 10))
            yield wait_cycles(30)

    causes = diamond_sim.multiply(EYE, 2 * EYE, parts=Parts(cache=Twice, dram=Wide)).report["causes"]
    assert (causes["dram_latency"], causes["dram_bandwidth"]) == (4 * 20, 4 * 14)


@pytest.mark.parametrize("dram", [Parts().dram, DOCS["FourChannels"]])
@pytest.mark.parametrize("overlap", [False, True])
def test_the_prefetcher_costs_the_same_at_both_levels_and_in_a_trace(dram, overlap, tmp_path):
    config, path = Config(grid=(2, 3), tile=4, overlap=overlap, dram_latency_cycles=9), tmp_path / "t.vcd"
    parts, factors = Parts(cache=DOCS["Prefetching"], dram=dram), ["heisenberg-3"] * 3
    plain = diamond_sim.multiply(*factors, config, parts=parts)
    traced = diamond_sim.multiply(*factors, replace(config, level="signal"), parts=parts, trace=path)
    assert plain.ok and counters(plain.report) == counters(traced.report)
    assert_totals_match(Traced(path, traced.report))


@pytest.mark.parametrize("level", ["signal", pytest.param("rtl", marks=pytest.mark.slow)])
def test_the_bank_with_queues_adds_every_product_and_at_most_four_in_a_cycle(level, tmp_path):
    if level == "rtl":
        need_icarus()
    h, path = diamond_sim.load("heisenberg-4"), tmp_path / "t.vcd"
    result = diamond_sim.multiply(h, h, Config(level=level), parts=Parts(bank=DOCS["Queues"]), trace=path)
    assert result.ok and (result.matrix != h @ h).nnz == 0
    assert result.report["cycles"]["grid"] >= result.report["multiplies"]["total"] / 4
    assert_totals_match(Traced(path, result.report))


def counting_misses(name, parent, config):
    cache = Cache(name, parent, config)
    # The first design of a sweep has fewer counters than the next.
    counts = [Count(each, cache) for each in ODD_NAMES[: 1 if config.grid == (2, 2) else None]]
    cache.accesses.subscribe(lambda access: [count.add(not access.hit) for count in counts])
    return cache


def test_counters_of_any_name_reach_the_report_the_trace_and_the_save_file(cli, tmp_path):
    path = tmp_path / "t.vcd"
    result = diamond_sim.multiply(EYE, 2 * EYE, parts=Parts(cache=counting_misses), trace=path)
    assert result.report["counters"] == {f"cache.{name}": 3 for name in ODD_NAMES}
    assert "cache.[red] 3" in " ".join(str(result).split())
    waves = VCDVCD(str(path))
    own = [name for name in waves.signals if name.startswith("diamond.parts.")]
    period = waves["diamond.cycle"].tv[1][0]
    assert len(own) == len(ODD_NAMES)
    for name in own:
        values = {time // period: int(value, 2) for time, value in waves[name].tv}
        rises = [min(cycle for cycle, value in values.items() if value == count) for count in (1, 2, 3)]
        assert rises == [0, 56, 121] and name in path.with_suffix(".gtkw").read_text()
    assert cli("replay", path, "--cycle", 130).status == 0


def test_each_evolution_of_a_session_has_its_own_share_of_a_counter():
    with diamond_sim.Session(parts=Parts(cache=counting_misses)) as chip:
        runs = [chip.evolve(name, 0.05) for name in ("tfim-2", "tfim-3")]
    assert all(
        each.report["counters"]["cache.a b"] == each.report["cache"]["misses"] for each in (*runs, chip)
    )


@pytest.mark.slow
def test_a_sweep_has_a_column_for_each_counter_and_resumes_with_them(tmp_path):
    def sweep(*grids):
        parts = Parts(cache=counting_misses)
        return diamond_sim.sweep("tfim-3", {"grid": grids}, parts=parts, workers=1, out=tmp_path / "t.csv")

    [first], (small, large) = sweep("2x2"), sweep("2x2", "3x3")
    assert (
        sweep("2x2", "3x3") == [small, large] and small["counters.cache.a b"] == first["counters.cache.a b"]
    )
    misses = diamond_sim.evolve("tfim-3", config=Config(grid="3x3")).report["cache"]["misses"]
    with (tmp_path / "t.csv").open(newline="") as file:
        _, stored = csv.DictReader(file)
    columns = [column for column in large if column.startswith("counters.")]
    assert [(large[column], stored[column]) for column in columns] == [(misses, str(misses))] * len(ODD_NAMES)
    assert small["counters.cache.a_b"] is None


def forgetful_when_small(name, parent, config):
    cache = Cache(name, parent, config)
    if config.cache == (2, 2):
        cache._write_back = lambda resident: iter(())
    return cache


@pytest.mark.slow
def test_a_sweep_fails_only_the_designs_whose_cache_is_wrong():
    parts = Parts(cache=forgetful_when_small)
    bad, good = diamond_sim.sweep("tfim-3", {"cache": ["2x2", "4x4"]}, parts=parts, workers=1)
    assert good["status"] == "ok" and "had not reached DRAM" in bad["error"]


@pytest.mark.parametrize(
    ("mistake", "message"),
    [
        (lambda part: Wire("w", part, bits=2).set(4), "from 0 to 3, not 4"),
        (lambda part: Wire("w", part).set(-1), "not -1"),
        (lambda part: Wire("w", part).set(0.5), "not 0.5"),
        (lambda part: Wire("w", part, bits=0), "from 1 to 64 bits"),
        (lambda part: Count("c", part).add(-1), "cannot fall"),
        (lambda part: TargetSocket("t", part, print, at_once=0), "at least 1"),
        (lambda part: part.simulator.start(part.walk), "takes a process"),
    ],
)
def test_a_mistake_with_these_names_gets_a_message(mistake, message):
    with pytest.raises((ValueError, TypeError), match=message):
        mistake(Top("top"))
