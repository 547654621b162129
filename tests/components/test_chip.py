"""Finite accumulators, stages, overlap, XOR diagonals and states: the levels, and a plain model."""

from collections import Counter
from dataclasses import replace

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import diamond_sim
from diamond_sim import Config
from diamond_sim.components.config.numbers import Number
from diamond_sim.components.errors import ScheduleError
from diamond_sim.components.schedule.diagonals import DiagonalSchedule
from diamond_sim.components.schedule.geometry import GridShape, format_for, grid_for_states, tile_length
from diamond_sim.components.schedule.jobs import Job
from diamond_sim.components.schedule.stock import Scheduler
from diamond_sim.components.storage.diaq import DiaQ, Layout
from diamond_sim.components.storage.formats import MASKS, OFFSETS
from diamond_sim.components.storage.states import States
from diamond_sim.tools.session.platform import Platform
from support.model import banded, bits, chips, counters, masked, operand_pairs, powered_on, xor_pairs

LEVELS = ("tlm", "signal")


def on_both_levels(operands, config):
    fast, stepped = (diamond_sim.multiply(*operands, replace(config, level=level)) for level in LEVELS)
    assert fast.ok and stepped.ok
    assert counters(fast.report) == counters(stepped.report)
    cycles = fast.report["cycles"]
    assert cycles["total"] == cycles["grid"] + cycles["memory"] == sum(fast.report["causes"].values())
    assert cycles["grid"] == sum(cycles[phase] for phase in ("preload", "compute", "popout", "stalls"))
    return fast, stepped


@settings(max_examples=100)
@given(operand_pairs(), chips())
def test_both_levels_agree_and_no_setting_changes_a_bit(operands, config):
    fast, stepped = on_both_levels(operands, config)
    ideal = diamond_sim.multiply(*operands, Config(level="signal", grid=config.grid, order=config.order))
    assert bits(fast.matrix) == bits(operands[0] @ operands[1])
    if config.order != "down-up":
        assert bits(stepped.matrix) == bits(ideal.matrix) == bits(fast.matrix)


@settings(max_examples=60)
@given(xor_pairs(), chips(diagonals="xor"), st.booleans())
def test_both_levels_agree_on_xor_diagonals(operands, config, whole_numbers):
    a, b = (np.round(3 * matrix.toarray()) if whole_numbers else matrix.toarray() for matrix in operands)
    fast, stepped = on_both_levels((a, b), config)
    assert fast.report["holds"] == 0
    for result in (fast, stepped):
        np.testing.assert_allclose(result.matrix.toarray(), a @ b, atol=0 if whole_numbers else 2e-5)


def plain_model(job, config, shape):
    """Stalls, spills and refills, product by product, from the text of docs/chip.md alone."""
    n, length, is_xor = job.a.dimension, tile_length(config, shape, job.a), job.a.format == MASKS

    def products(work):
        for r, b in enumerate(work.rows.keys):
            for c, a in enumerate(work.columns.keys):
                for k in range(*work.tile):
                    i, j = (k ^ a, k ^ b) if is_xor else (k - a, k + b)
                    if 0 <= i < n and 0 <= j < n:
                        yield k + r + c, i ^ j if is_xor else j - i, i

    passes = [list(products(work)) for work in Scheduler(config, shape)(job).passes()]
    ranked = sorted({d for made in passes for _, d, _ in made})
    slots = config.accumulator_bytes // (length * job.a.value_bytes) if config.accumulator_bytes else np.inf
    held, gone, stalls, spills, refills = [], set(), 0, 0, 0
    for made in passes:
        g, banks = config.accumulator_interleave or 1, config.accumulator_banks or 999
        loads = Counter((step, (ranked.index(d) * g + i % g) % banks) for step, d, i in made)
        for step in {step for step, _ in loads}:
            busiest = max(load for (when, _), load in loads.items() if when == step)
            stalls += -(-busiest // (config.accumulator_ports or 999)) - 1
        touched = sorted({(d, i // length) for _, d, i in made})
        refills += sum(block in gone and block not in held for block in touched)
        held = [block for block in held if block not in touched] + touched
        while len(held) > slots:
            gone.add(held.pop(0))
            spills += 1
    return stalls, spills + (len(held) if spills else 0), refills


@settings(max_examples=120)
@given(st.tuples(operand_pairs(24), chips()) | st.tuples(xor_pairs(), chips(diagonals="xor")))
def test_stalls_and_spills_are_those_of_a_plain_model(case):
    operands, config = case
    report = diamond_sim.multiply(*operands, config).report
    is_complex = any(matrix.dtype.kind == "c" for matrix in operands)
    a, b = (
        DiaQ.rounded(matrix, config.number(is_complex), format_for(config, *operands)).layout
        for matrix in operands
    )
    counted = report["cycles"]["stalls"], report["accumulators"]["spills"], report["accumulators"]["refills"]
    assert counted == plain_model(Job.of(a, b), config, GridShape(*config.grid))


@settings(max_examples=40)
@given(operand_pairs(), chips())
def test_overlap_hides_memory_time_and_changes_nothing_else(operands, config):
    roomy = replace(config, accumulator_bytes=None)
    plain, hiding = (diamond_sim.multiply(*operands, replace(roomy, overlap=o)).report for o in (False, True))
    assert plain["cycles"]["hidden"] == 0
    assert hiding["cycles"]["memory"] + hiding["cycles"]["hidden"] == plain["cycles"]["memory"]
    assert hiding["cycles"]["hidden"] <= hiding["cycles"]["grid"] == plain["cycles"]["grid"]
    assert (hiding["cache"], hiding["dram"]) == (plain["cache"], plain["dram"])


def times_states(h, states, config):
    a, b = DiaQ.rounded(h, Number.of(states), format_for(config, h)), States(states)
    with powered_on(Platform(config), grid_for_states(config, a.layout, b.layout)) as chip:
        [outcome] = chip.execute(Job.of(a, b))
    return outcome.matrix.values, chip.tally.total


@settings(max_examples=60)
@given(
    st.tuples(operand_pairs(), chips()) | st.tuples(xor_pairs(), chips(diagonals="xor")), st.integers(1, 5)
)
def test_both_levels_agree_on_states(case, count):
    (h, _), config = case
    states = banded(max(count, h.shape[0]), (0,), 1, h.dtype.kind == "c").diagonal()[: h.shape[0], None]
    states = np.ascontiguousarray(states * np.arange(count, dtype=np.float32))
    (fast, counted), (stepped, stepped_counts) = (
        times_states(h, states, replace(config, level=v)) for v in LEVELS
    )
    assert counted == stepped_counts
    assert np.array_equal(fast, h @ states)
    np.testing.assert_allclose(stepped, fast, rtol=0, atol=2e-5 if config.diagonals == "xor" else 0)


@pytest.mark.parametrize("level", LEVELS)
def test_one_state_takes_n_plus_d_grid_cycles(level):
    _, counted = times_states(banded(12, (-5, -1, 0, 2)), np.ones((12, 1), np.float32), Config(level=level))
    assert (counted.grid_cycles, counted.peak_accumulators, counted.peak_fan_in) == (12 + 4, 1, 4)


@pytest.mark.parametrize("level", LEVELS)
@pytest.mark.parametrize("copies", [0, 2])
def test_a_wrong_schedule_of_xor_diagonals_is_caught(monkeypatch, level, copies):
    right = DiagonalSchedule.passes
    h, config = masked(8, (0, 1, 6)), Config(level=level, diagonals="xor", grid=(2, 2), tile=4)
    for place in range(8):

        def wrong(self, place=place):
            passes = list(right(self))
            return iter(passes[:place] + [passes[place]] * copies + passes[place + 1 :])

        monkeypatch.setattr(DiagonalSchedule, "passes", wrong)
        with pytest.raises(ScheduleError):
            diamond_sim.multiply(h, h, config)


@pytest.mark.parametrize(
    ("matrix", "settings", "format"),
    [
        ("heisenberg-6", {}, MASKS),
        ("tfim-6", {}, MASKS),
        ("tfim-6", {"tile": 12}, OFFSETS),
        ("maxcut-6", {}, OFFSETS),
        (banded(16, (-1, 0, 1)), {}, OFFSETS),
        (masked(16, (3, 9))[:12, :12], {}, OFFSETS),
    ],
)
def test_auto_takes_the_cut_that_stores_less(matrix, settings, format):
    assert format_for(Config(diagonals="auto", **settings), diamond_sim.load(matrix)) == format


@pytest.mark.parametrize(
    ("settings", "length"),
    [
        ({"accumulator_bytes": 4 * 6 * 2 * 20}, 16),
        ({"accumulator_bytes": 4 * 6 * 2 * 20, "overlap": True}, 8),
        ({"accumulator_bytes": 4 * 6 * 2 * 20, "line_bytes": 4 * 3 * 11}, 11),
        ({"accumulator_bytes": 4 * 6 * 2 * 20, "tile": 20}, 20),
        ({"accumulator_bytes": "1MiB"}, 100),
    ],
)
def test_the_tile_fits_the_accumulators(settings, length):
    assert tile_length(Config(**settings), GridShape(2, 3), Layout(100, (0,), Number())) == length


@pytest.mark.parametrize(
    ("flags", "message"),
    [
        ("--grid 4x4 --accumulator-bytes 127", "127 is too small for a 4x4 grid: even a tile of 1 needs 128"),
        ("--grid 4x4 --accumulator-bytes 128 --time 9", "with complex values: even a tile of 1 needs 256"),
        ("--grid 4x4 --accumulator-bytes 1KiB --tile 9", "the longest that fits is 8"),
        ("--accumulator-ports 0", "--accumulator-ports must be a whole number from 1 to"),
        ("--accumulator-bytes 8MB/s", "or a size such as 8MiB"),
        ("--pipeline --overlap", "give --no-pipeline, or overlap false"),
        ("--pipeline --accumulator-ports 2", "give --no-pipeline, or accumulator_ports unlimited"),
        ("--diagonals xor --tile 6", "need a tile that is a power of two, not 6; use --tile 4"),
    ],
)
def test_hardware_that_cannot_work_is_refused_with_what_would(cli, flags, message):
    assert message in cli("run", "tfim-4", *flags.split()).refusal()


def test_xor_diagonals_refuse_a_size_that_is_no_power_of_two():
    with pytest.raises(ValueError, match='a size that is a power of two, not 6; use diagonals="offset"'):
        diamond_sim.multiply(np.eye(6), np.eye(6), Config(diagonals="xor"))
