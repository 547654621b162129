"""Windows of qubits: their values, their costs at each level, and skipping what is steady."""

from collections import Counter
from contextlib import contextmanager
from dataclasses import replace

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import diamond_sim
from diamond_sim import Config, Parts
from diamond_sim.components.accelerator import Accelerator
from diamond_sim.components.config.numbers import Number
from diamond_sim.components.errors import ConfigError, ScheduleError
from diamond_sim.components.memory.dram import Dram
from diamond_sim.components.monitors.energy import Pricing
from diamond_sim.components.schedule.geometry import GridShape
from diamond_sim.components.schedule.jobs import Job, Outcome
from diamond_sim.components.schedule.stock import Scheduler
from diamond_sim.components.schedule.windows import (
    WindowSchedule,
    grid_for_windows,
    require_window_fits,
    window_job,
)
from diamond_sim.components.storage import short_states
from diamond_sim.components.storage.diaq import DiaQ, Layout
from diamond_sim.components.storage.formats import MASKS, OFFSETS
from diamond_sim.components.storage.handles import Handle
from diamond_sim.components.storage.states import States, states_layout
from diamond_sim.tools.session.chip import tally_of
from support.hardware import need_icarus
from support.model import banded, chips, masked, offset_lists

REAL = Number()


class Chip:
    def __init__(self, config, **options):
        self.top = Accelerator(config, GridShape(*config.grid), **options)
        self.tally = tally_of(self.top)

    def execute(self, job):
        return self.top.run(self.top.controller.execute(job))[0]

    def costs(self):
        self.top.run(self.top.controller.flush())
        assert sum(self.tally.total.causes.values()) == self.top.simulator.cycle
        return self.tally.total


@contextmanager
def chip_for(config, **options):
    chip = Chip(config, **options)
    try:
        yield chip
    finally:
        for module in chip.top.walk():
            module.close()


def run(job, config, **options):
    with chip_for(config, **options) as chip:
        outcome = chip.execute(job)
        return outcome.matrix and outcome.matrix.values, chip.costs()


def held(name, values):
    return Handle(name, values.layout, values)


def random_states(qubits, count, seed, is_complex):
    rng, shape = np.random.default_rng(seed), (1 << qubits, count)
    values = rng.normal(size=shape) + (1j * rng.normal(size=shape) if is_complex else 0)
    return States(Number(is_complex=is_complex).rounded(values * (rng.random(shape) > seed % 2 / 3)))


@st.composite
def window_jobs(draw, format, most_qubits=5):
    count = draw(st.integers(1, most_qubits))
    qubits = sorted(draw(st.sets(st.integers(0, count - 1), min_size=1, max_size=3)))
    size, seed, is_scalar = 1 << len(qubits), draw(st.integers(0, 99)), draw(st.integers(0, 5)) == 5
    if is_scalar:
        g = banded(size, (0,), seed, draw(st.booleans()))[0, 0] * (banded(size, (0,)) != 0) * (seed % 4 > 0)
    elif format == MASKS:
        g = masked(size, draw(st.lists(st.integers(0, size - 1), max_size=5)), seed, draw(st.booleans()), 0.2)
    else:
        g = banded(size, draw(offset_lists(size, 5)), seed, draw(st.booleans()), 0.2)
    states = draw(st.integers(1, 3))
    psi, start = (
        held(n, random_states(count, states, seed + len(n), draw(st.booleans()))) for n in ("psi", "y")
    )
    sign = draw(st.sampled_from([1, -1, None]))
    g = held("G", DiaQ.rounded(g, REAL, format))
    return window_job(g, psi, qubits, "out", sign and start, sign or 1, is_scalar)


@st.composite
def cases(draw, most_qubits=5):
    format = draw(st.sampled_from([MASKS, OFFSETS]))
    config = replace(
        draw(chips(format.name)),
        accumulator_bytes=draw(st.sampled_from([None, 512])),
        accumulator_banks=draw(st.none() | st.integers(1, 12)),
    )
    if draw(st.booleans()):
        config = config.with_settings({"dram": "hbm2"})
    return draw(window_jobs(format, most_qubits)), config


def by_definition(job):
    """Each element of I ⊗ G ⊗ I, from the bits of its row and its column."""
    size = job.right.layout.dimension
    index, count = np.arange(size), size.bit_length() - 1
    inside = sum((index >> count - 1 - qubit & 1) << place for place, qubit in enumerate(job.qubits[::-1]))
    outside = index & ~sum(1 << count - 1 - qubit for qubit in job.qubits)
    whole = job.left.values.values.toarray()[inside[:, None], inside] * (outside[:, None] == outside)
    states = job.right.values.values
    useful = ((whole != 0).astype(int) @ (states != 0)).sum()
    return whole.astype(complex) @ states + (job.sign * job.start.values.values if job.start else 0), useful


def without_values(job):
    g, states, start = (each and Handle(each.name, each.layout) for each in (job.left, job.right, job.start))
    return window_job(g, states, job.qubits, "out", start, job.sign, job.is_scalar)


@settings(max_examples=70)
@given(cases())
def test_both_levels_give_the_product_at_the_same_cost(case):
    job, config = case
    (fast, costs), (stepped, stepped_costs) = (run(job, replace(config, level=v)) for v in ("tlm", "signal"))
    expected, useful = by_definition(job)
    assert costs == stepped_costs and costs.useful_multiplies == useful
    for values in (fast, stepped):
        assert values.dtype == job.number.dtype
        np.testing.assert_allclose(values, expected, rtol=0, atol=1e-5)


@pytest.mark.slow
@settings(max_examples=12)
@given(cases(most_qubits=4))
def test_the_verilog_gives_the_same_bits_at_the_same_cost(case):
    need_icarus()
    job, config = case
    (signal, costs), (rtl, rtl_costs) = (run(job, replace(config, level=v)) for v in ("signal", "rtl"))
    assert costs == rtl_costs and signal.tobytes() == rtl.tobytes()


@settings(max_examples=40)
@given(window_jobs(MASKS, most_qubits=8), st.sampled_from([1, 2, 8]))
def test_the_host_may_cut_the_states_into_any_blocks(job, states):
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(short_states, "_BLOCK_BYTES", 0)
        patch.setattr(short_states, "_LEAST_BLOCK_STATES", states)
        [outcome] = job.evaluated()
    expected, useful = by_definition(job)
    np.testing.assert_allclose(outcome.matrix.values, expected, rtol=0, atol=1e-5)
    assert outcome.useful == useful


@settings(max_examples=50)
@given(cases(most_qubits=7))
def test_skipping_rounds_changes_no_counter(case):
    job, config = case
    full = run(job, config, in_full=True)[1]
    assert run(job, config)[1] == full
    assert run(without_values(job), config)[1] == replace(full, useful_multiplies=0)


@settings(max_examples=25)
@given(cases(), st.lists(st.sampled_from("ABCDE"), min_size=1, max_size=4), st.integers(1, 4))
def test_repeating_jobs_changes_no_counter(case, names, times):
    job, config = without_values(case[0]), case[1]
    period = [replace(job, left=replace(job.left, name=name)) for name in names]
    skipping, full = Chip(config), Chip(config, in_full=True)
    periods = 0
    while not skipping.top.repeat(len(period), times):
        periods += 1
        assert periods <= 2
        for each in period:
            skipping.execute(each)
    for each in period * (periods + times):
        full.execute(each)
    for chip in (skipping, full):
        chip.execute(job)
    assert skipping.costs() == full.costs()


def bare_job(qubits, width, diagonals, name="G", **options):
    states = Handle("psi", states_layout(1 << qubits, 1, REAL))
    g = Handle(name, Layout(1 << width, tuple(diagonals), REAL, MASKS))
    return window_job(g, states, range(width), "y", states, **options)


def test_a_cold_cache_a_users_part_and_a_watched_pass_are_never_skipped():
    job, config = bare_job(8, 2, (0, 3)), Config(grid=(2, 2))
    chip = Chip(config)
    chip.execute(job)
    assert not chip.top.repeat(1, 5) and not chip.top.repeat(2, 5)
    for options in ({"parts": Parts(dram=lambda *given: Dram(*given))}, {"stepped_passes": ()}):
        chip, transfers = Chip(config, **options), []
        chip.top.transfers.subscribe(transfers.append)
        for _ in range(2):
            chip.execute(job)
        assert len(transfers) == 1 + 2 * 32 * 3 and not chip.top.repeat(1, 5)


@pytest.mark.parametrize("overlap", [False, True])
def test_forty_qubits_by_hand(overlap):
    """A round is 4 short states of 8 values on 2 diagonals: 13 cycles of the grid and 3 transfers of 50."""
    costs, rounds = run(bare_job(40, 3, (0, 5)), Config(grid=(4, 2), overlap=overlap))[1], 2**40 // 32
    assert (costs.passes, costs.multiplies, costs.grid_cycles) == (rounds, 2 * 2**40, 13 * rounds)
    assert costs.dram_bytes == 3 * 4 * 2**40 + 2 * 8 * 4
    assert (costs.cache_misses, costs.cache_hits, costs.spills) == (1, 2 * rounds - 1, 0)
    assert costs.memory_cycles + costs.hidden_cycles == (150 + 2) * rounds + 55
    assert costs.hidden_cycles == (13 * rounds if overlap else 0)
    assert (costs.peak_accumulators, costs.peak_accumulator_bytes) == (4, 256 if overlap else 128)
    buffers = Pricing(Config(overlap=overlap), GridShape(4, 2), costs).sram_bytes["buffers"]
    assert buffers == (6 if overlap else 4) * 32


def test_a_scalar_is_not_read():
    costs = run(bare_job(6, 3, (0,), is_scalar=True), Config(grid=(4, 2)))[1]
    assert (costs.cache_accesses, costs.dram_bytes) == (0, 3 * 4 * 64)


@pytest.mark.parametrize(("qubits", "windows", "most"), [(24, 2, 0.14), (36, 3, 0.18)])
def test_a_term_of_a_chain_fills_the_grid(qubits, windows, most):
    chip = Chip(Config(preset="buildable", grid=(32, 32), diagonals="xor"))
    for window in range(windows):
        chip.execute(bare_job(qubits, 13, (0, *(3 << bond for bond in range(12))), f"G{window}"))
    chip.execute(bare_job(qubits, 13, (0,), is_scalar=True))
    assert sum(chip.costs().causes.values()) <= most * 2**qubits


@pytest.mark.parametrize("copies", [0, 2])
def test_a_pass_that_is_left_out_or_comes_twice_is_caught(monkeypatch, copies):
    right, config = WindowSchedule.passes, Config(grid=(2, 2), tile=2)
    for place in range(8):

        def wrong(self, place=place):
            passes = list(right(self))
            return iter(passes[:place] + [passes[place]] * copies + passes[place + 1 :])

        monkeypatch.setattr(WindowSchedule, "passes", wrong)
        with pytest.raises(ScheduleError):
            run(bare_job(4, 2, (0, 1, 3)), config)


def test_a_skip_that_lands_on_the_wrong_round_is_caught(monkeypatch):
    right = WindowSchedule.passes
    monkeypatch.setattr(WindowSchedule, "passes", lambda self, first=0: right(self, max(0, first - 1)))
    with pytest.raises(ScheduleError, match="surplus pass covers short state"):
        run(bare_job(8, 2, (0, 1)), Config(grid=(2, 2)))


@pytest.mark.parametrize(
    ("qubits", "settings", "grid"),
    [
        (40, {}, (4096, 13)),
        (24, {"dpe_budget": 1024}, (64, 13)),
        (16, {}, (8, 13)),
        (24, {"dpe_budget": 5}, (1, 5)),
        (24, {"grid": "3x4"}, (3, 4)),
    ],
)
def test_the_automatic_grid(qubits, settings, grid):
    layouts = [Layout(1 << 13, tuple(range(width)), REAL, MASKS) for width in (7, 13)]
    assert grid_for_windows(Config(**settings), layouts, states_layout(1 << qubits, 1, REAL)) == grid


def test_a_window_that_is_too_large_is_refused_with_one_that_fits():
    config, g = Config(preset="buildable"), Layout(1 << 16, (0,), REAL, MASKS)
    require_window_fits(config, GridShape(32, 32), g, states_layout(1 << 21, 1, REAL))
    with pytest.raises(ConfigError, match="complex sums need 33,554,432 bytes; the widest that fits is 14"):
        require_window_fits(config, GridShape(32, 32), g, states_layout(1 << 24, 1, Number(is_complex=True)))


def test_another_schedule_is_refused():
    with pytest.raises(ConfigError, match="a window has an order of passes of its own"):
        run(bare_job(4, 2, (0,)), Config(grid=(2, 2), diagonals="xor", schedule="rows"))


def plain_stalls(passes, config, spread, is_xor, of_states):
    """From the text of docs/chip.md alone, product by product."""
    made = []
    for number, work in enumerate(passes):
        for r, c in np.ndindex(len(work.rows), len(work.columns)):
            a, b = work.columns.keys[c], work.rows.keys[r]
            first = max(work.rows.starts[r], work.columns.starts[c])
            for k in range(first, min(work.rows.ends[r], work.columns.ends[c])):
                key = r if of_states else a ^ b if is_xor else a + b
                made.append(((number, k + r + c), key, k ^ a if is_xor else k - a))
    ranks = {key: rank for rank, key in enumerate(sorted({key for _, key, _ in made}))}
    banks, busiest = config.accumulator_banks or 10**9, Counter()
    loads = Counter((step, (ranks[key] * spread + i % spread) % banks) for step, key, i in made)
    for (step, _), load in loads.items():
        busiest[step] = max(busiest[step], load)
    return sum(-(-load // config.accumulator_ports) - 1 for load in busiest.values())


@settings(max_examples=90)
@given(
    st.sampled_from(["matrices", "states", "windows"]),
    st.sampled_from([MASKS, OFFSETS]),
    st.lists(st.integers(0, 63), min_size=1, max_size=6, unique=True),
    st.builds(
        Config,
        grid=st.tuples(st.integers(1, 4), st.integers(2, 5)),
        accumulator_banks=st.none() | st.integers(1, 16),
        accumulator_ports=st.integers(1, 2),
        accumulator_interleave=st.sampled_from([None, 1, 2, 3, 4, 8, 100]),
    ),
)
def test_interleaved_banks_stall_as_a_plain_model_says(kind, format, keys, config):
    a = Layout(64, tuple(sorted(key if format == MASKS else key - 32 for key in keys)), REAL, format)
    g, spread = Handle("A", a), config.accumulator_interleave
    if kind == "windows":
        job = window_job(g, Handle("psi", states_layout(256, 1, REAL)), range(6), "y")
        banks = config.accumulator_banks
        spread = spread or (max(1, banks // config.grid[0]) if banks else 64)
    else:
        job = Job.of(a, a if kind == "matrices" else states_layout(64, 3, REAL))
        job, spread = replace(job, known=(Outcome(job.sums, 0),)), spread or 1
        config = replace(config, accumulator_interleave=spread)
    passes = Scheduler(config, GridShape(*config.grid))(job).passes()
    expected = plain_stalls(passes, config, spread, format == MASKS, kind != "matrices")
    assert run(job, config)[1].stall_cycles == expected


def test_an_interleave_stops_eight_states_from_stalling_the_preset():
    def stalls(**settings):
        config, states = Config(preset="buildable", **settings), list(map(str, range(8)))
        return diamond_sim.evolve("heisenberg-8", 0.01, config, state=states, method="vector").report[
            "cycles"
        ]

    assert stalls(accumulator_interleave=32)["stalls"] == 0 < stalls()["stalls"]
