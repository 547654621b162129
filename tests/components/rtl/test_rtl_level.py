"""Whole products and runs at the rtl level, against the two other levels."""

import numpy as np
import psutil
import pytest
from scipy.sparse import csr_array, diags_array, load_npz, save_npz

import diamond_sim
from diamond_sim.components.config.numbers import Number
from diamond_sim.components.schedule.geometry import GridShape
from diamond_sim.components.schedule.jobs import Job
from diamond_sim.components.storage.diaq import DiaQ
from diamond_sim.tools.session.platform import Platform
from support.hardware import need_icarus, random_matrix
from support.model import powered_on

LEVELS = ("rtl", "signal", "tlm")
COUNTERS = (
    "grid",
    "cycles",
    "multiplies",
    "holds",
    "utilization",
    "cache",
    "dram",
    "fifo",
    "products",
    "energy",
)


@pytest.fixture(autouse=True)
def icarus():
    need_icarus()


@pytest.fixture
def saved(tmp_path):
    def save(name, matrix):
        save_npz(tmp_path / name, csr_array(matrix))
        return tmp_path / name

    return save


@pytest.fixture
def at_each_level(cli, tmp_path):
    """Runs a command, checks that the levels agree in counters and bits, and gives the rtl level's report."""

    def run(*arguments, levels=LEVELS, status=0):
        reports, matrices = [], []
        for level in levels:
            outcome = cli(*arguments, "--level", level, "--json", "--out", tmp_path / f"{level}.npz")
            assert (outcome.status, outcome.json["level"]) == (status, level), outcome
            reports.append({key: outcome.json[key] for key in (*COUNTERS, "check")})
            matrices.append(load_npz(tmp_path / f"{level}.npz").toarray().tobytes())
        assert reports[1:] == reports[:-1]
        assert matrices[1:] == matrices[:-1]
        return reports[0]

    return run


def test_the_walk_through(at_each_level, saved):
    band = saved("band.npz", diags_array([1.5, -2.1, 0.3], offsets=(-1, 0, 1), shape=(5, 5)))
    report = at_each_level("multiply", band, band, "--grid", "3x3")
    assert (report["cycles"]["grid"], report["multiplies"]["total"], report["holds"]) == (10, 35, 2)


@pytest.mark.slow
def test_heisenberg_4(at_each_level):
    assert len(at_each_level("run", "heisenberg-4")["products"]) == 4


def test_a_complex_hamiltonian(at_each_level, saved):
    half = random_matrix(np.random.default_rng(1), 8, is_complex=True, diagonals=2)
    assert at_each_level("run", saved("h.npz", half + half.conj().T), "--grid", "3x3")["check"]["ok"]


@pytest.mark.slow
def test_squaring_turns_a_real_run_complex(at_each_level):
    report = at_each_level("run", "tfim-2", "--steps", 2, "--time", 0.1, "--grid", "2x3")
    assert report["check"]["ok"]


@pytest.mark.parametrize(
    ("flags", "is_complex"),
    [
        ("--grid 3x3", True),
        ("--grid 3x3 --tile 4 --order up-up", False),
        ("--grid 1x4 --tile 5 --order down-down", False),
        ("--grid 3x3 --tile 7 --feed aligned", False),
    ],
)
def test_blocked_and_tiled_products(at_each_level, saved, flags, is_complex):
    random = np.random.default_rng(len(flags))
    a, b = (saved(name, random_matrix(random, 13, is_complex, diagonals=8)) for name in ("a.npz", "b.npz"))
    assert at_each_level("multiply", a, b, *flags.split())["products"][0]["passes"] >= 9


def test_the_order_that_sums_in_another_way(at_each_level, saved):
    a = saved("a.npz", random_matrix(np.random.default_rng(3), 13, diagonals=9))
    report = at_each_level("multiply", a, a, "--grid", "3x3", "--order", "down-up", levels=LEVELS[:2])
    assert report["check"]["ok"]


def test_the_literal_feed_fails_the_check_alike(cli, saved):
    a, b = saved("a.npz", [[1.0, 2], [0, 3]]), saved("b.npz", [[4.0, 5], [6, 7]])
    flags = ("--feed", "literal", "--order", "down-down", "--json")
    rtl, signal = (cli("multiply", a, b, *flags, "--level", level) for level in LEVELS[:2])
    assert (rtl.status, rtl.json["multiplies"]["total"]) == (1, 5)
    assert [rtl.json[key] for key in COUNTERS] == [signal.json[key] for key in COUNTERS]


def test_the_trace_is_that_of_the_signal_level(cli, saved, tmp_path):
    a = saved("a.npz", random_matrix(np.random.default_rng(4), 13, diagonals=5))
    changes = []
    for level in LEVELS[:2]:
        trace = tmp_path / f"{level}.vcd"
        assert cli("multiply", a, a, "--grid", "3x3", "--level", level, "--trace", trace).status == 0
        moments = trace.read_text().partition("$enddefinitions")[2].split("\n#")
        changes.append([sorted(moment.splitlines()) for moment in moments])
    assert len(changes[0]) > 100
    assert changes[0] == changes[1]


def test_the_python_interface():
    a = random_matrix(np.random.default_rng(5), 13, diagonals=3)
    result = diamond_sim.multiply(a, a, diamond_sim.Config(level="rtl"))
    assert (result.matrix != csr_array(a) @ csr_array(a)).nnz == 0


def test_icarus_starts_once_for_the_core_and_once_for_the_add_path_and_ends_with_the_run():
    def simulators():
        return [child.pid for child in psutil.Process().children() if child.name() == "vvp"]

    a = DiaQ.rounded(csr_array(random_matrix(np.random.default_rng(6), 13)), Number())
    with powered_on(Platform(diamond_sim.Config(level="rtl")), GridShape(3, 3)) as chip:
        [square] = chip.execute(Job.of(a, a))
        first = simulators()
        chip.execute(Job.of(square.matrix, a))
        assert len(first) == 2
        assert simulators() == first
    assert simulators() == []
