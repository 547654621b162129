"""Finite accumulators, stages, overlap, XOR diagonals and states at rtl, against the signal level."""

from dataclasses import replace

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import diamond_sim
from diamond_sim import Config
from diamond_sim.components.rtl.session import CoreSession
from support.hardware import need_icarus
from support.model import banded, bits, chips, counters, hermitian, masked, operand_pairs, xor_pairs

LEVELS = ("rtl", "signal")
BUSY = Config(grid=(2, 3), multiplier_stages=3, accumulator_banks=2, accumulator_ports=1, overlap=True)


@pytest.fixture(autouse=True, scope="module")
def icarus():
    need_icarus()


def product_on_both_levels(operands, config):
    rtl, signal = (diamond_sim.multiply(*operands, replace(config, level=level)) for level in LEVELS)
    assert counters(rtl.report) == counters(signal.report)
    assert bits(rtl.matrix) == bits(signal.matrix)
    assert rtl.ok
    return rtl.report


def states_on_both_levels(h, count, config):
    states = np.random.default_rng(count).normal(size=(count, h.shape[0]))
    states = list(states / np.linalg.norm(states, axis=1, keepdims=True))
    rtl, signal = (
        diamond_sim.evolve(h, 0.02, replace(config, level=level), method="vector", state=states, tol=1e-2)
        for level in LEVELS
    )
    assert counters(rtl.report) == counters(signal.report)
    assert rtl.state.tobytes() == signal.state.tobytes()
    return rtl.report


def test_the_verilog_is_stalled_for_the_cycles_that_are_reported(monkeypatch):
    frozen, stall = [], CoreSession.stall
    monkeypatch.setattr(
        CoreSession, "stall", lambda self, cycles: frozen.append(cycles) or stall(self, cycles)
    )
    a = banded(12, (-3, -1, 0, 1, 4))
    report = product_on_both_levels((a, a), replace(BUSY, accumulator_bytes=200))
    assert sum(frozen) == report["cycles"]["stalls"] > 0
    assert report["accumulators"]["refills"] and report["cycles"]["hidden"]


@pytest.mark.parametrize("diagonals", ["offset", "xor"])
def test_states(diagonals):
    h = masked(8, (0, 3, 4, 6))
    assert states_on_both_levels(h + h.T, 3, replace(BUSY, diagonals=diagonals))["cycles"]["stalls"]


@pytest.mark.parametrize(("diagonals", "feed"), [("offset", "literal"), ("xor", "paced")])
def test_a_trace_with_stalls_is_that_of_the_signal_level(tmp_path, diagonals, feed):
    a, moments = masked(8, (0, 1, 6)), []
    for level in LEVELS:
        trace = tmp_path / f"{level}.vcd"
        config = replace(BUSY, level=level, diagonals=diagonals, feed=feed)
        assert diamond_sim.multiply(a, a, config, trace=trace).report["cycles"]["stalls"]
        changes = trace.read_text().partition("$enddefinitions")[2].split("\n#")
        moments.append([sorted(moment.splitlines()) for moment in changes])
    assert moments[0] == moments[1]


@pytest.mark.slow
@settings(max_examples=12)
@given(st.tuples(operand_pairs(), chips()) | st.tuples(xor_pairs(), chips(diagonals="xor")))
def test_a_sample_of_chips(case):
    product_on_both_levels(*case)


@pytest.mark.slow
@settings(max_examples=4)
@given(st.sampled_from(["offset", "xor"]).flatmap(chips), st.integers(1, 5), st.booleans())
def test_a_sample_of_chips_with_states(config, count, is_complex):
    states_on_both_levels(hermitian(8, (0, 1, 5), count, is_complex), count, config)


@pytest.mark.slow
def test_the_preset():
    product_on_both_levels(["tfim-3"] * 2, Config(preset="buildable"))
