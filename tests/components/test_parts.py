"""A part that is swapped changes the run as a hand count says."""

from dataclasses import replace

import numpy as np
import pytest
from scipy.sparse import csr_array

import diamond_sim
from diamond_sim import Config
from diamond_sim.components.accumulators.deferred import DeferredBank
from diamond_sim.components.accumulators.stepped import SteppedBank
from diamond_sim.components.errors import ConfigError, ModelError, ScheduleError
from diamond_sim.components.grid.transaction_level import TransactionGrid, closed_form
from diamond_sim.components.memory.cache import Cache
from diamond_sim.components.memory.dram import Dram
from diamond_sim.components.monitors.timeline import Timeline
from diamond_sim.components.parts import Parts
from diamond_sim.parts import AnalysisPort
from diamond_sim.tlm.errors import DeadlockError
from diamond_sim.tlm.kernel import wait_cycles
from diamond_sim.tlm.module import Module
from diamond_sim.tlm.payload import Command
from diamond_sim.tlm.sockets import InitiatorSocket, TargetSocket
from diamond_sim.tools.evolution.powers import propagation
from diamond_sim.tools.evolution.request import Request
from diamond_sim.tools.evolution.run import simulate_evolution
from diamond_sim.tools.session.platform import Platform
from diamond_sim.tools.session.product import simulate_factors
from diamond_sim.workloads.loading import load_workload
from diamond_sim.workloads.operator import Operator
from support.hardware import need_icarus

# One pass of 8 + 1 cycles with a product in each of 8 steps; three accesses that miss; four transfers.
DIAGONAL = Operator("d", csr_array(np.diag(np.arange(1.0, 9))))
STOCK = {"grid": 9, "cache": 3 * 6, "dram_latency": 4 * 50}


def run(level="tlm", **parts):
    return simulate_factors([DIAGONAL, DIAGONAL], Platform(Config(level=level), Parts(**parts)))


def causes(result):
    spent = result.report["causes"]
    assert result.ok and sum(spent.values()) == result.report["cycles"]["total"]
    return {cause: cycles for cause, cycles in spent.items() if cycles}


class Delayed(Module):
    """A stock part behind 10 cycles more for each read or write."""

    def __init__(self, name, parent, config, inner):
        super().__init__(name, parent)
        self.target, self._inner = TargetSocket("target", self, self._serve), InitiatorSocket("inner", self)
        part = inner("stock", self, config)
        self._inner.bind(part.target)
        self.memory = getattr(part, "memory", None)

    def _serve(self, payload):
        if payload.command is not Command.FLUSH:
            yield wait_cycles(10)
        yield from self._inner.transport(payload)


@pytest.mark.parametrize("level", ["tlm", "signal"])
def test_a_slower_cache_or_dram_is_charged_its_own_time(level):
    assert causes(run(level)) == STOCK
    assert causes(run(level, cache=lambda *a: Delayed(*a, Cache))) == STOCK | {"cache": 18 + 3 * 10}
    assert causes(run(level, dram=lambda *a: Delayed(*a, Dram))) == STOCK | {"dram_latency": 200 + 4 * 10}


def test_a_cache_with_constants_of_its_own_is_timed_by_what_it_does():
    def slow(name, parent, config):
        return Cache(name, parent, replace(config, cache_miss_cycles=100))

    assert causes(run(cache=slow)) == STOCK | {"cache": 3 * 101}


def test_a_dram_that_reports_nothing_is_counted_at_its_socket():
    class Silent(Module):
        def __init__(self, name, parent, config):
            super().__init__(name, parent)
            self.target = TargetSocket("target", self, self._serve)

        def _serve(self, payload):
            yield wait_cycles(payload.length_bytes)

    result = run(dram=Silent)
    assert causes(result) == STOCK | {"dram_latency": 4 * 32}
    assert [result.report["dram"][key] for key in ("reads", "writes", "bytes")] == [3, 1, 128]


class Stalling(SteppedBank):
    def take(self, products):
        yield wait_cycles(2)
        self.add(products)


@pytest.mark.parametrize("level", ["signal", pytest.param("rtl", marks=pytest.mark.slow)])
def test_a_bank_that_stalls_freezes_the_grid_for_each_step_with_a_product(level):
    if level == "rtl":
        need_icarus()
    assert causes(run(level, bank=Stalling)) == STOCK | {"stalls": 8 * 2}


@pytest.mark.parametrize(("level", "base"), [("tlm", DeferredBank), ("signal", SteppedBank)])
def test_a_bank_that_is_slow_to_accept_stalls_each_pass(level, base):
    class Slow(base):
        def accept(self, work):
            yield wait_cycles(7)

    assert causes(run(level, bank=Slow)) == STOCK | {"stalls": 7}


def test_a_stall_on_a_product_channel_that_never_ends_is_a_deadlock():
    class Stuck(SteppedBank):
        def receive(self, delivery):
            yield delivery.clock.rising
            delivery.products[0][0].stall.next = True
            yield from super().receive(delivery)

    with pytest.raises(DeadlockError, match=r"diamond\.grid\.bank waits for diamond\.accumulators\.inputs"):
        run("signal", bank=Stuck)


def test_a_slower_grid_is_charged_to_the_grid():
    class Slow(TransactionGrid):
        def run_pass(self, order):
            yield wait_cycles(5)
            return (yield from super().run_pass(order))

    assert causes(run(grid=Slow)) == STOCK | {"grid": 14}


def counting(name, more, waited=0):
    class Counting(TransactionGrid):
        def run_pass(self, order):
            counts = yield from super().run_pass(order)
            setattr(counts, name, getattr(counts, name) + more)
            yield wait_cycles(waited)
            return counts

    return Counting


def test_a_grid_that_counts_more_cycles_is_obeyed():
    assert causes(run(grid=counting("cycles", 5))) == STOCK | {"grid": 14}
    assert causes(run(grid=counting("cycles", 5, waited=5))) == STOCK | {"grid": 14}
    assert causes(run(grid=counting("stalls", 5))) == STOCK | {"stalls": 5}


@pytest.mark.parametrize("more", [-1, 0.5])
def test_a_grid_that_counts_cycles_which_cannot_be_is_refused(more):
    with pytest.raises(ConfigError, match="whole number, and at least the 9"):
        run(grid=counting("cycles", more))


def test_a_bank_that_drops_a_product_fails_the_check():
    class Leaky(SteppedBank):
        def add(self, products):
            super().add([product for product in products if product.row != 3])

    assert run("signal", bank=Leaky).report["check"]["failed_products"] == [1]


def test_a_grid_that_keeps_a_pass_from_the_bank_is_caught():
    class Lazy(TransactionGrid):
        def run_pass(self, order):
            yield from ()
            return closed_form(order.work, self.config.feed)

    with pytest.raises(ScheduleError, match="no pass covers indices 0 to 7"):
        run(grid=Lazy)


def test_a_large_run_takes_its_values_from_the_users_bank(monkeypatch):
    class Doubling(DeferredBank):
        def drain(self):
            [outcome] = super().drain()
            outcome.matrix.values.data *= 2
            return (outcome,)

    monkeypatch.setattr(propagation, "_WHOLE_POWERS_BYTES", 0)
    assert not simulate_evolution(load_workload("tfim-6"), Request(), Platform(parts=Parts(bank=Doubling))).ok


@pytest.mark.parametrize("level", ["tlm", "signal"])
def test_a_part_is_built_once_for_a_run(level):
    built = []

    def counted(*arguments):
        built.append(Cache(*arguments))
        return built[-1]

    simulate_evolution(
        load_workload("tfim-3"), Request(), Platform(Config(level=level), Parts(cache=counted))
    )
    assert len(built) == 1


def test_time_without_a_cause_fails_the_run(monkeypatch):
    monkeypatch.setattr(Timeline, "take", lambda self: {})
    with pytest.raises(ModelError, match="227 cycles have passed, but their causes add up to 9"):
        run()


@pytest.mark.parametrize("level", ["tlm", "signal"])
def test_a_bank_that_takes_no_time_needs_no_generators(level):
    class Plain(DeferredBank if level == "tlm" else SteppedBank):
        def accept(self, work):
            passes.append(work)

        def take(self, products):
            self.add(products)

    passes, config = [], Config(level=level)
    stock, plain = (
        diamond_sim.multiply("tfim-2", "tfim-2", config, parts=parts)
        for parts in (Parts(), Parts(bank=Plain))
    )
    assert plain.ok and plain.report["cycles"] == stock.report["cycles"] and len(passes) == 1


class CountlessGrid(TransactionGrid):
    def run_pass(self, order):
        yield from super().run_pass(order)


def test_a_closed_form_grid_is_refused_at_a_stepped_level():
    with pytest.raises(ConfigError, match='use level="tlm" for a TransactionGrid'):
        diamond_sim.multiply("tfim-2", "tfim-2", Config(level="signal"), parts=Parts(grid=TransactionGrid))


@pytest.mark.parametrize(
    ("parts", "message"),
    [
        ({"cache": Module}, r"cache factory must take \(name, parent, config\): too many positional"),
        ({"grid": CountlessGrid}, "CountlessGrid.run_pass must return the pass's counts, not a NoneType"),
        ({"cache": 3}, r"Parts\(cache=\) takes a factory"),
        ({"dram": lambda *_: None}, "the dram factory must return a Module .* a NoneType"),
        ({"dram": lambda name, *_: Module(name, None)}, "built under the parent"),
        ({"cache": Dram}, "the cache Dram lacks its InitiatorSocket `memory`"),
        ({"bank": SteppedBank}, "the tlm level makes none; add --level signal"),
    ],
)
def test_a_part_that_does_not_fit_is_refused(parts, message):
    with pytest.raises(ConfigError, match=message):
        run(**parts)


def test_a_cache_that_tells_of_no_access_reuses_nothing():
    class Bypass(Module):
        def __init__(self, name, parent, config):
            super().__init__(name, parent)
            self.memory, self.accesses = InitiatorSocket("memory", self), AnalysisPort()
            self.target = TargetSocket("target", self, lambda payload: self.memory.transport(payload))

    cache = diamond_sim.multiply(np.eye(4), np.eye(4), parts=Parts(cache=Bypass)).report["cache"]
    assert cache["read_bytes"] > 0 and (cache["reused_bytes"], cache["reuse"]) == (0, 0)
