"""The rtl level under Verilator, and the cache of its builds."""

import os
import shutil
from dataclasses import replace

import numpy as np
import pytest
from scipy import sparse

import diamond_sim
from diamond_sim import Config
from diamond_sim.components.config.numbers import Number
from diamond_sim.components.rtl import verilator
from diamond_sim.components.rtl.cache import cached
from diamond_sim.components.schedule.geometry import GridShape
from diamond_sim.components.storage.diaq import Layout
from diamond_sim.tools.session.pace import LONG_SECONDS, simulating
from support.model import banded, counters, masked
from support.needs import DATA, need_program


@pytest.fixture
def builds(monkeypatch):
    """The tops that are built from here on."""
    for program in ("verilator", "g++", "make"):
        need_program(program)
    tops, build = [], verilator._build
    monkeypatch.setattr(verilator, "_build", lambda top, *rest: tops.append(top) or build(top, *rest))
    return tops


def agrees_with_the_signal_level(a, config, **keywords):
    rtl = diamond_sim.multiply(a, a, replace(config, level="rtl", simulator="verilator"), **keywords)
    signal = diamond_sim.multiply(a, a, replace(config, level="signal"))
    rtl.report.pop("verilog", None)
    assert (counters(rtl.report), rtl.ok) == (counters(signal.report), signal.ok)
    assert (rtl.matrix != signal.matrix).nnz == 0


@pytest.mark.slow
def test_one_build_of_a_dpe_by_hand_serves_every_feed_and_size_until_an_include_changes(builds, tmp_path):
    folder = shutil.copytree(DATA / "own_dpe", tmp_path / "my rtl")
    config = Config(level="rtl", grid="2x3", multiplier_stages=2)
    a = banded(13, (-5, -1, 0, 2))
    for settings in ({"feed": "literal"}, {"feed": "aligned", "tile": 4}):
        agrees_with_the_signal_level(a, replace(config, **settings), verilog=folder)
    # So many steps do not come in one piece.
    values = np.random.default_rng(0).normal(size=(3, 6000))
    agrees_with_the_signal_level(sparse.dia_array((values, (-1, 0, 1)), (6000, 6000)), config, verilog=folder)
    assert builds == ["core", "accumulator"]
    (folder / "widths.svh").write_text("`define INDEX_BITS 16\nmodule broken(; endmodule")
    with pytest.raises(RuntimeError, match=r"widths\.svh:2"):
        agrees_with_the_signal_level(a, config, verilog=folder)


@pytest.mark.slow
def test_complex_xor_diagonals_with_stalls(builds):
    config = Config(grid="2x2", diagonals="xor", accumulator_banks=2, accumulator_ports=1, tile=4)
    agrees_with_the_signal_level(masked(16, (0, 3, 5, 6, 9), is_complex=True), config)


def test_the_warning_before_long_work_knows_each_simulator():
    h = Layout(1 << 14, tuple(range(-15, 16)), Number())

    def seconds(**settings):
        efforts = simulating(Config(level="rtl", **settings), GridShape(4, 4), {(h, h): 1})
        return sum(effort.seconds for effort in efforts)

    assert seconds(simulator="verilator") < LONG_SECONDS < seconds(simulator="verilator", accumulator_ports=1)
    assert seconds() > LONG_SECONDS


def test_a_simulator_needs_the_rtl_level(cli):
    assert "add --level rtl" in cli("run", "tfim-2", "--simulator", "verilator").refusal()


def test_the_cache_builds_again_what_is_damaged_and_keeps_what_was_last_used(monkeypatch, tmp_path):
    monkeypatch.setenv("XDG_CACHE_HOME", str(tmp_path))
    assert [cached("kind", ["a"], lambda n=n: bytes([n])) for n in (1, 2)] == [b"\1", b"\1"]
    [path] = (tmp_path / "diamond-sim").iterdir()
    path.write_bytes(path.read_bytes() + b"\0")
    assert cached("kind", ["a"], lambda: b"again") == b"again"
    os.utime(path, (0, 0))
    for n in range(32):
        cached("kind", [str(n)], bytes)
    assert not path.exists() and len(list(path.parent.iterdir())) == 32
