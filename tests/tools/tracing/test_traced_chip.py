"""Traces of finite accumulators, stages, overlap, masks and states, read back with vcdvcd alone."""

import re
from collections import Counter
from dataclasses import replace
from itertools import pairwise

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from diamond_sim import Config
from diamond_sim.components.parts import Parts
from diamond_sim.tools.host.errors import UsageError
from diamond_sim.tools.session.platform import Platform
from diamond_sim.traces import spool
from diamond_sim.traces.format import all_signals, is_signed
from diamond_sim.traces.reader import Trace
from support.model import banded, chips, masked, operand_pairs, xor_pairs
from support.needs import need_program
from support.traces import StallingBank, assert_counts_match, assert_totals_match, trace_product

PERIOD = 1429
# With its matrix, this one stalls, spills, refills and overlaps.
TIGHT = Config(grid=(2, 2), tile=2, accumulator_bytes=128, accumulator_banks=1, accumulator_ports=1)
TIGHT = replace(TIGHT, overlap=True, multiplier_stages=3, dram_latency_cycles=3)
MATRIX = banded(10, (-5, -3, -1, 0, 2, 6), zeros=0.2)


@st.composite
def products(draw):
    """A, B as a matrix or as states, and the platform."""
    (a, b), config = draw(
        st.tuples(operand_pairs(largest=9), chips()) | st.tuples(xor_pairs(), chips(diagonals="xor"))
    )
    if draw(st.booleans()):
        # Few of the sparse pairs on the small grids stall or spill.
        a, b = banded(8, (-3, -1, 0, 1, 4), zeros=0.2), banded(8, (-2, 0, 1, 3), seed=1)
        config = replace(config, accumulator_banks=draw(st.integers(1, 2)))
    if count := draw(st.sampled_from([0, 0, 1, 5])):
        b = np.outer(np.arange(a.shape[0]) - 1.0, np.arange(1, count + 1))
    parts = Parts(bank=draw(st.sampled_from([None, None, StallingBank])))
    level = "signal" if parts.bank else draw(st.sampled_from(["tlm", "signal"]))
    config = replace(config, level=level, dram_latency_cycles=draw(st.sampled_from([0, 3])))
    return a, b, Platform(replace(config, dram_bandwidth=draw(st.sampled_from([None, 4]))), parts)


def assert_spills_match(run):
    """From the wires alone: each transfer that leaves the cache out has a line number of its own."""
    waves = run.waves
    for kind, direction in (("spill", "write"), ("refill", "read")):
        times = [cycle * PERIOD for cycle in waves.cycles_high(f"accumulators.{kind}")]
        assert all(waves.at(f"dram.{direction}", time) for time in times)
        lines = (waves.at(f"dram.{direction}_line", time) for time in times)
        blocks = {n: waves.at(f"accumulators.{kind}_blocks", t) for n, t in zip(lines, times, strict=True)}
        assert sum(blocks.values()) == run.report["accumulators"][f"{kind}s"]


def assert_each_product_reaches_its_sum(run, a, b, config):
    waves, result, stalls = run.waves, {}, set(run.waves.high("grid.stall"))
    for dpe in waves.dpes:
        lane = dpe.replace("grid.dpe", "accumulators.lane")
        # If the output takes no time, the last addition is in the cycle after the last tick.
        added = [cycle * PERIOD for cycle in waves.cycles_high(f"{lane}.add")]
        made = [time - PERIOD * waves.at(f"{lane}.age", time) for time in added]
        assert made == waves.high(f"{dpe}.multiply")
        for start, end in zip(made, added, strict=True):
            assert len(set(range(start, end, PERIOD)) - stalls) == config.multiplier_stages
            i, k, j = (waves.at(f"{dpe}.{name}", start) for name in ("a_row", "a_index", "b_column"))
            assert waves.value(f"{dpe}.product", start) == pytest.approx(a[i, k] * b[k, j], rel=1e-5)
            result.setdefault((i, j), []).append((end, k, waves.value(f"{lane}.sum", end)))
    exact = a @ b
    assert all(max(sums)[2] == pytest.approx(exact[element], abs=1e-4) for element, sums in result.items())


def check(folder, a, b, platform, traced_pass):
    whole = trace_product(folder / "whole.vcd", a, b, platform)
    report, config = whole.report, platform.config
    assert report == trace_product(None, a, b, platform)
    assert_counts_match(whole)
    assert_each_product_reaches_its_sum(
        whole, a.toarray(), b if isinstance(b, np.ndarray) else b.toarray(), config
    )
    runs = [whole]
    if passes := report["products"][0]["passes"]:
        runs.append(trace_product(folder / "part.vcd", a, b, platform, 1 + traced_pass % passes))
    for run in runs:
        assert run.report == report
        assert_totals_match(run)
        for wire in ("controller.hidden", "accumulators.spill", "accumulators.refill", "cache.miss"):
            assert run.waves.cycles_high(wire) == whole.waves.cycles_high(wire)
        if config.dram_latency_cycles:
            assert_spills_match(run)
    return report


@settings(max_examples=12)
@given(products(), st.integers(0, 99))
def test_a_trace_of_any_chip_adds_up_to_its_report(tmp_path_factory, product, traced_pass):
    check(tmp_path_factory.mktemp("chip"), *product, traced_pass)


@pytest.mark.slow
@settings(max_examples=30)
@given(products(), st.integers(0, 99))
def test_many_more_chips(tmp_path_factory, product, traced_pass):
    check(tmp_path_factory.mktemp("chip"), *product, traced_pass)


def test_a_chip_that_does_it_all(tmp_path):
    report = check(tmp_path, MATRIX, MATRIX, Platform(TIGHT), traced_pass=7)
    assert all(report["cycles"][name] for name in ("stalls", "hidden")) and report["accumulators"]["refills"]


def test_a_stall_names_the_bank_with_the_most_products(tmp_path):
    config = Config(grid=(3, 3), accumulator_banks=2, accumulator_ports=1)
    band = banded(6, (-1, 0, 1))
    waves, expected = trace_product(tmp_path / "t.vcd", band, band, Platform(config)).waves, {}
    for time in waves.sample_times:
        busy = (dpe for dpe in waves.dpes if waves.at(f"{dpe}.multiply", time))
        # The output's offsets run from −2 to 2, so a diagonal's bank is its parity.
        loads = Counter((waves.at(f"{d}.b_column", time) - waves.at(f"{d}.a_row", time)) % 2 for d in busy)
        bank = int(loads[1] > loads[0])
        expected |= {time + n * PERIOD: (bank, loads[bank] - n) for n in range(1, loads[bank])}
    named = {
        time: (waves.at("accumulators.full_bank", time), waves.at("accumulators.waiting", time))
        for time in waves.high("grid.stall")
    }
    assert named == expected and {bank for bank, _ in named.values()} == {0, 1}


def test_a_full_slot_is_ready_exactly_if_its_operand_is_gone_in_the_next_cycle(traced):
    waves = traced("run", "heisenberg-3", "--products", 1, "--feed", "literal", "--order", "down-up").waves
    kept = 0
    for slot in (f"{dpe}.{side}" for dpe in waves.dpes for side in "ab"):
        states = [
            [waves.at(f"{slot}_{name}", time) for name in ("ready", "valid", "index")]
            for time in waves.sample_times
        ]
        for (ready, *now), (_, *then) in pairwise(states):
            assert ready == (not now[0] or now != then)
            kept += not ready
    assert kept > 10


def test_the_edges_carry_masks_and_states(tmp_path):
    h, config = masked(4, [1, 2]), Config(grid=(5, 2), diagonals="xor")
    run = trace_product(tmp_path / "t.vcd", h, np.ones((4, 5)), Platform(config))
    with Trace(run.path) as trace:
        assert (trace.description.diagonals, trace.description.states) == ("xor", 5)
    for dpe in run.waves.dpes:
        row, column = dpe.split("_")[1:]
        for time in run.waves.high(f"{dpe}.multiply"):
            i, k, j, key = (
                run.waves.at(f"{dpe}.{n}", time) for n in ("a_row", "a_index", "b_column", "product_key")
            )
            assert run.waves.at(f"grid.offsets.column_{column}", time) == i ^ k
            assert run.waves.at(f"grid.offsets.row_{row}", time) == j == key


def test_dumps_are_right_while_the_grid_runs_ahead_of_a_burst(tmp_path, monkeypatch):
    monkeypatch.setattr(spool, "_LEAST_BYTES_BETWEEN_DUMPS", 0)
    config, band = Config(grid=(2, 2), tile=30, overlap=True, dram_bandwidth=2), banded(60, (-1, 0, 1))
    dumped = trace_product(tmp_path / "dumped.vcd", band, band, Platform(config))
    monkeypatch.undo()
    waves = trace_product(tmp_path / "plain.vcd", band, band, Platform(config)).waves
    dumps = [int(time) for time in re.findall(r"#(\d+)\n\$dumpall", dumped.path.read_text())]
    dumps = [time for time in dumps if waves.at("controller.hidden", time) and waves.at("dram.read", time)]
    assert len(dumps) > 10
    with Trace(dumped.path) as trace:
        names = [n for n in all_signals(trace.description) if not is_signed(n) and n != "controller.phase"]
        for time in dumps:
            frame = trace.frame(time // PERIOD)
            assert [frame[name] for name in names] == [waves.at(name, time) for name in names]


@settings(max_examples=8)
@given(products(), st.sampled_from([None, 1]))
def test_no_bound_refuses_a_trace_that_fits(tmp_path_factory, product, traced_pass):
    path = tmp_path_factory.mktemp("limit") / "t.vcd"
    traced_pass = traced_pass if trace_product(None, *product)["products"][0]["passes"] else None
    size = trace_product(path, *product, traced_pass).path.stat().st_size
    trace_product(path, *product, traced_pass, limit=str(size))
    with pytest.raises(UsageError, match="the trace would take more than"):
        trace_product(path, *product, traced_pass, limit=str(size - 1))


@pytest.mark.slow
@pytest.mark.parametrize("diagonals", ["offset", "xor"])
def test_the_verilog_writes_the_same_waveforms(tmp_path, diagonals):
    need_program("iverilog")
    h = MATRIX[:8, :8]
    platforms = {
        level: Platform(replace(TIGHT, level=level, diagonals=diagonals)) for level in ("signal", "rtl")
    }
    signal, rtl = (trace_product(tmp_path / f"{n}.vcd", h, h, p).waves.vcd for n, p in platforms.items())
    assert {name: signal[name].tv for name in signal.signals} == {name: rtl[name].tv for name in rtl.signals}
