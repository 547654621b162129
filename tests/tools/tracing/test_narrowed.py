"""A trace of some cycles, some DPEs or one pass shows what the whole trace shows there."""

from dataclasses import replace

import numpy as np
import pytest

import diamond_sim
from diamond_sim import Config
from diamond_sim.components.grid.signal_level import SignalGrid
from diamond_sim.components.parts import Parts
from diamond_sim.tools.session.platform import Platform
from diamond_sim.tools.tracing import stepping
from diamond_sim.traces import format, search
from diamond_sim.traces.reader import Trace
from support.model import banded
from support.needs import need_program
from support.traces import StallingBank, assert_totals_match, trace_product

A, B = banded(16, (-9, -2, -1, 0, 3, 8), 1, zeros=0.3), banded(16, (-7, -1, 0, 1, 10), 2, zeros=0.3)
STATES = np.random.default_rng(3).normal(size=(16, 3)) * (1 + 0.5j)
FINITE = Config(
    grid=(3, 2), tile=8, overlap=True, multiplier_stages=2, accumulator_banks=2, accumulator_ports=1
)
RUNS = {
    "plain": (A, B, Config(grid=(3, 4), tile=8, order="down-up")),
    "finite": (A * 1j, B, replace(FINITE, accumulator_bytes=1536)),
    "masks": (
        A[:8, :8],
        B[:8, :8],
        Config(grid=(3, 3), diagonals="xor", tile=4, schedule="rows", feed="aligned", multiplier_stages=3),
    ),
    "states": (A, STATES, Config(grid=(2, 4), overlap=True)),
    "signal": (A, B, replace(FINITE, level="signal")),
    "literal": (A, B, Config(grid=(3, 4), level="signal", feed="literal", order="down-down")),
}
# A pass that is not recorded has no true place for its stalls.
APPROXIMATE = {"grid.stall_start"}


def slow(*names):
    return [pytest.param(name, marks=pytest.mark.slow) for name in names]


@pytest.fixture(scope="module")
def whole(tmp_path_factory):
    made = {}

    def run(name):
        if name not in made:
            a, b, config = RUNS[name]
            made[name] = trace_product(tmp_path_factory.mktemp("whole") / "t.vcd", a, b, Platform(config))
        return made[name]

    return run


@pytest.fixture
def stepped(monkeypatch):
    """The number and the size of each pass that a signal-level grid steps through."""
    seen, step = [], SignalGrid.step

    def counted_step(grid, order, *rest):
        seen.append((order.number, len(order.work.rows), len(order.work.columns)))
        return step(grid, order, *rest)

    monkeypatch.setattr(SignalGrid, "step", counted_step)
    return seen


def narrowed(path, name, **scope):
    a, b, config = RUNS[name]
    return trace_product(path / "part.vcd", a, b, Platform(config), **scope)


def assert_same(part, whole, cycles, names):
    for cycle in cycles:
        ours, theirs = part.frame(cycle), whole.frame(cycle)
        assert {name: ours[name] for name in names} == {name: theirs[name] for name in names}, cycle


def bundled(description):
    return format.all_signals(description).keys() - format.platform_signals(description).keys()


def late_passes(trace):
    last = trace.glance(trace.last_cycle)["controller.pass"]
    return [search.grid_cycles(trace, number) for number in (last - 2, last - 1)]


@pytest.mark.parametrize("name", ["finite", *slow("plain", "masks", "states", "signal", "literal")])
def test_a_range_of_cycles_has_every_signal_of_the_whole_trace(whole, tmp_path, name):
    with Trace(whole(name).path) as full:
        one, other = late_passes(full)
        for cycles in (range(one.start + 5, other.start + 7), range(other.stop, full.last_cycle + 9)):
            run = narrowed(tmp_path, name, trace_cycles=cycles)
            assert run.report == whole(name).report
            with Trace(run.path) as part:
                assert part.cycles == range(cycles.start, min(cycles.stop, full.last_cycle + 1))
                names = format.all_signals(part.description).keys() - APPROXIMATE
                assert_same(part, full, part.cycles, names)
                for cycle in (cycles.start - 1, full.last_cycle):
                    assert search.totals_through(part, cycle) == search.totals_through(full, cycle)


def test_the_printed_frames_are_those_of_the_whole_trace(cli, whole, tmp_path):
    def frame(run, cycle):
        return cli("replay", run.path, "--cycle", cycle).out.partition("\n")[2].partition("occupancy")[0]

    with Trace(whole("finite").path) as full:
        start = late_passes(full)[0].start + 6
    run = narrowed(tmp_path, "finite", trace_cycles=f"{start}:{start + 4}")
    for cycle in range(start, start + 4):
        assert "totals" in frame(run, cycle) == frame(whole("finite"), cycle)
    assert cli("replay", run.path, "--dump").out.count("totals") == 4
    assert f"the trace has cycles {start} to {start + 3}" in cli("replay", run.path, "--cycle", 3).refusal()
    assert "The traces do not differ." in cli("replay", run.path, "--diff", whole("finite").path).out


@pytest.mark.parametrize("name", ["plain", "finite"])
def test_only_the_passes_that_reach_the_cycles_are_stepped(whole, tmp_path, stepped, name):
    with Trace(whole(name).path) as full:
        cycles = search.grid_cycles(full, 3)
    stepped.clear()
    narrowed(tmp_path, name, trace_cycles=(cycles.stop - 2, cycles.stop))
    assert [number for number, *_ in stepped] == [3]


@pytest.mark.parametrize("name", ["plain", *slow("masks", "states")])
def test_an_excerpt_of_a_long_pass_has_the_dpes_and_sums_of_the_whole(
    whole, tmp_path, monkeypatch, stepped, name
):
    monkeypatch.setattr(stepping, "_MULTIPLIES_WORTH_AN_EXCERPT", 0)
    with Trace(whole(name).path) as full:
        one, other = late_passes(full)
        scopes = [(None, "1:2,0:2"), ((one.stop - 2, other.stop + 1), None)]
        scopes += [((start, start + 3), "0:2,1:3") for start in search.grid_cycles(full, 1)[::3]]
        for cycles, dpes in scopes:
            stepped.clear()
            run = narrowed(tmp_path, name, trace_cycles=cycles, trace_dpes=dpes)
            assert run.report == whole(name).report
            assert stepped and (not dpes or max(rows for _, rows, _ in stepped) <= 2)
            with Trace(run.path) as part:
                assert_same(part, full, part.recorded_cycles(), bundled(part.description))
                assert search.totals_through(part, part.last_cycle) == search.totals_through(
                    full, full.last_cycle
                )


@pytest.mark.parametrize("feed", slow("paced", "aligned"))
def test_an_excerpt_can_start_anywhere_in_a_pass(tmp_path, monkeypatch, feed):
    monkeypatch.setattr(stepping, "_MULTIPLIES_WORTH_AN_EXCERPT", 0)
    a, b = banded(40, (-25, -1, 0, 30), 4), banded(40, (-22, 0, 27), 5)
    for order in ("up-down", "down-up"):
        platform = Platform(Config(grid=(3, 4), feed=feed, order=order))
        with Trace(trace_product(tmp_path / "whole.vcd", a, b, platform).path) as full:
            for start in search.grid_cycles(full, 1)[11::6]:
                run = trace_product(tmp_path / "part.vcd", a, b, platform, trace_cycles=(start, start + 3))
                with Trace(run.path) as part:
                    assert_same(part, full, part.cycles, bundled(part.description))


@pytest.mark.parametrize("name", ["plain", *slow("finite", "states")])
def test_the_sums_of_one_pass_are_the_true_ones(whole, tmp_path, name):
    with Trace(whole(name).path) as full:
        number = full.glance(full.last_cycle)["controller.pass"]
        cycles = search.grid_cycles(full, number)
        with Trace(narrowed(tmp_path, name, traced_pass=number).path) as part:
            assert_same(part, full, range(cycles.start + 1, cycles.stop + 1), bundled(part.description))


def test_zero_times_infinity_in_an_earlier_pass_is_in_the_sum(tmp_path):
    a, b = A.copy(), B.copy()
    a[9, 0] = b[3, 2] = np.inf
    platform = Platform(Config(grid=(2, 2)))
    runs = [trace_product(tmp_path / f"{n}.vcd", a, b, platform, n).path for n in (None, 5)]
    with Trace(runs[0]) as full, Trace(runs[1]) as part:
        cycles, places = search.grid_cycles(full, 5), list(full.description.places())
        ours, theirs = (repr([t.frame(c).sum(p) for c in cycles for p in places]) for t in (part, full))
    assert ours == theirs and "nan" in ours


def test_some_dpes_leave_all_else_as_it_is(whole, tmp_path):
    run = narrowed(tmp_path, "finite", trace_dpes=[(1, 9), (0, 1)])
    assert run.waves.dpes == ["grid.dpe_1_0", "grid.dpe_2_0"]
    with Trace(run.path) as part, Trace(whole("finite").path) as full:
        assert_same(part, full, late_passes(full)[0], format.all_signals(part.description))
        found = search.next_event(part, "multiplies", 0, forward=True)
        assert found == min(run.waves.cycles_high(f"{dpe}.multiply")[0] for dpe in run.waves.dpes)


@pytest.mark.parametrize("name", ["finite", *slow("states", "signal")])
def test_no_dpes_leave_the_passes_stalls_and_transfers(cli, whole, tmp_path, stepped, name):
    report = whole(name).report
    stepped.clear()
    run = narrowed(tmp_path, name, trace_dpes="none")
    assert run.report == report and not run.waves.dpes and bool(stepped) == (name == "signal")
    assert_totals_match(run)
    with Trace(run.path) as part, Trace(whole(name).path) as full:
        ends = [cycles.stop for cycles in late_passes(full)]
        assert_same(part, full, ends, ["controller.pass", "totals.multiplies", "totals.dram_bytes"])
        assert all(part.glance(end - 1).is_outlined for end in ends)
    assert "no DPEs" in cli("replay", run.path, "--cycle", ends[0] - 1).out


def test_a_bank_whose_time_is_its_own_is_stepped_up_to_the_cycles(tmp_path):
    platform = Platform(Config(grid=(3, 4), level="signal"), Parts(bank=StallingBank))
    with Trace(trace_product(tmp_path / "whole.vcd", A, B, platform).path) as full:
        cycles = late_passes(full)[1][10:20]
        with Trace(trace_product(tmp_path / "part.vcd", A, B, platform, trace_cycles=cycles).path) as part:
            assert_same(part, full, cycles, format.all_signals(part.description).keys() - APPROXIMATE)


@pytest.mark.slow
def test_the_verilog_gives_the_same_range(whole, tmp_path):
    need_program("iverilog")
    a, b, config = RUNS["signal"]
    with Trace(whole("signal").path) as full:
        cycles, platform = late_passes(full)[0][3:], Platform(replace(config, level="rtl"))
        with Trace(trace_product(tmp_path / "t.vcd", a, b, platform, trace_cycles=cycles).path) as part:
            assert_same(part, full, cycles, format.all_signals(part.description).keys() - APPROXIMATE)


def test_python_has_the_keywords_and_names_them(cli, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    diamond_sim.evolve("tfim-2", trace="a.vcd", trace_cycles=slice(100, None), trace_dpes=(range(1), "0:2"))
    cli("run", "tfim-2", "--trace=b.vcd", "--trace-cycles=100:", "--trace-dpes=0:1,:2")
    assert (tmp_path / "a.vcd").read_bytes() == (tmp_path / "b.vcd").read_bytes()
    with pytest.raises(ValueError, match='trace_cycles="9:5": the range is backwards'):
        diamond_sim.multiply([[1]], [[1]], trace="c.vcd", trace_cycles=(9, 5))
    with pytest.raises(ValueError, match="trace_cycles must be A:B"):
        diamond_sim.Session(trace="c.vcd", trace_cycles=(1.5, 5))
