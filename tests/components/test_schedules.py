"""The schedule by rows, and schedules of a user's own."""

import json
import random
from dataclasses import replace

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import diamond_sim
from diamond_sim import Config, Parts
from diamond_sim.components.errors import ConfigError, ScheduleError
from diamond_sim.components.schedule.walks import by_tiles
from support.docs import python_of
from support.hardware import need_icarus
from support.model import bits, chips, counters, masked, operand_pairs, xor_pairs

SMALL = Config(grid=(2, 2), tile=4)


@settings(max_examples=25)
@given(xor_pairs(), chips(diagonals="xor"))
def test_both_levels_agree_by_rows(operands, config):
    fast, stepped = (
        diamond_sim.multiply(*operands, replace(config, schedule="rows", level=level))
        for level in ("tlm", "signal")
    )
    assert fast.ok and stepped.ok and counters(fast.report) == counters(stepped.report)


def test_the_verilog_agrees_by_rows():
    need_icarus()
    h = masked(16, (0, 1, 5, 9, 12))
    config = replace(SMALL, diagonals="xor", schedule="rows", accumulator_bytes=256, accumulator_ports=1)
    signal, rtl = (diamond_sim.multiply(h, h, replace(config, level=level)) for level in ("signal", "rtl"))
    assert rtl.ok and counters(rtl.report) == counters(signal.report)
    assert bits(rtl.matrix) == bits(signal.matrix) and rtl.report["accumulators"]["spills"]


@pytest.mark.parametrize("bands", [2, 4, 8])
def test_by_rows_no_sum_is_refilled_if_a_band_fits(bands):
    h = masked(32, (0, 3, 5, 9, 18, 28))
    sums = diamond_sim.multiply(h, h, Config(diagonals="xor")).report["accumulators"]["count"]
    config = replace(SMALL, diagonals="xor", accumulator_bytes=sums * 32 * 4 // bands)
    tiles, rows = (
        diamond_sim.multiply(h, h, replace(config, schedule=name)).report["accumulators"]
        for name in ("tiles", "rows")
    )
    assert (rows["spills"], rows["refills"]) == (sums * 8, 0) and tiles["refills"] > 0


def test_states_go_by_rows_too():
    config = replace(SMALL, diagonals="xor", accumulator_bytes=128)
    tiles, rows = (
        diamond_sim.evolve("tfim-6", 0.1, replace(config, schedule=name), state=5, method="vector")
        for name in ("tiles", "rows")
    )
    assert rows.ok and np.array_equal(rows.state, tiles.state)
    assert rows.report["accumulators"]["refills"] == 0 < tiles.report["accumulators"]["refills"]


@pytest.mark.slow
def test_by_rows_a_large_run_moves_half_the_bytes_in_fewer_cycles():
    config = Config(preset="buildable", diagonals="xor", accumulator_ports=16)
    rows = diamond_sim.sweep("heisenberg-14", {"schedule": ["tiles", "rows"]}, config=config, workers=1)
    assert rows[1]["dram_bytes"] <= rows[0]["dram_bytes"] / 2 and rows[1]["cycles"] < rows[0]["cycles"]


@pytest.mark.parametrize(
    ("flags", "message"),
    [("", "add --diagonals xor"), ("--diagonals xor --pipeline", "no order for --schedule rows")],
)
def test_rows_are_refused_where_they_cannot_apply(cli, flags, message):
    assert message in cli("run", "maxcut-4", "--schedule", "rows", *flags.split()).refusal()


def scattered(seed, leave_out=False):
    """Every pair of diagonals by itself or with its neighbour, in a random order."""

    def schedule(tiling):
        rng, passes = random.Random(seed), []
        for tile in range(tiling.tiles):
            for a in tiling.a_keys:
                keys, size = rng.sample(tiling.b_keys, len(tiling.b_keys)), rng.randint(1, tiling.rows)
                passes += [(tile, np.array([a]), keys[at : at + size]) for at in range(0, len(keys), size)]
        rng.shuffle(passes)
        return passes[leave_out:]

    return Parts(schedule=schedule)


@settings(max_examples=25)
@given(operand_pairs(8), chips(), st.integers(0, 99))
def test_any_order_that_covers_the_work_is_taken(operands, config, seed):
    fast, stepped = (
        diamond_sim.multiply(*operands, replace(config, level=level), parts=scattered(seed))
        for level in ("tlm", "signal")
    )
    assert fast.ok and stepped.ok and counters(fast.report) == counters(stepped.report)
    assert fast.report["multiplies"] == diamond_sim.multiply(*operands, config).report["multiplies"]


@pytest.mark.parametrize("seed", range(4))
def test_a_schedule_that_leaves_out_a_pass_fails(seed):
    h = masked(8, (0, 1, 6))
    with pytest.raises(ScheduleError, match="no pass covers A's diagonal"):
        diamond_sim.multiply(h, h, replace(SMALL, diagonals="xor"), parts=scattered(seed, leave_out=True))


@pytest.mark.parametrize(
    ("schedule", "message"),
    [
        (lambda: [], r"must take \(tiling\)"),
        (lambda tiling: None, "must yield its passes"),
        (lambda tiling: [(0, 1, 1)], r"must be \(tile, keys of A, keys of B\)"),
        (lambda tiling: [(0.5, [0], [0])], "in whole numbers"),
        (lambda tiling: [(2, [0], [0])], "tile 2, but the tiles are 0 to 1"),
        (lambda tiling: [(0, [-1, 0, 1], [0])], "3 keys of A, but the grid takes 2"),
        (
            lambda tiling: [(0, [0], [0]), (0, [1], [7])],
            "pass 2 of the schedule has the key 7, which B lacks",
        ),
    ],
)
def test_a_pass_that_does_not_fit_is_refused(schedule, message):
    band = np.eye(8) + np.eye(8, k=1) + np.eye(8, k=-1)
    with pytest.raises(ConfigError, match=message):
        diamond_sim.multiply(band, band, SMALL, parts=Parts(schedule=schedule))


def test_two_schedules_are_refused():
    with pytest.raises(ConfigError, match="a schedule of their own"):
        config = Config(diagonals="xor", schedule="rows")
        diamond_sim.multiply("tfim-2", "tfim-2", config, parts=Parts(schedule=by_tiles))


@pytest.mark.slow
def test_the_schedule_of_the_docs_runs_from_a_file_and_in_a_sweep(cli, tmp_path):
    text = python_of("parts.md")
    snake = "import diamond_sim\n" + text[text.index("def snake") : text.index("small = ")]
    (tmp_path / "snake.py").write_text(snake)
    (tmp_path / "short.py").write_text(snake.replace("in a_groups:", "in a_groups[1:]:"))
    flags = ["heisenberg-5", "--grid=2x4", "--json"]
    ran, stock = (
        json.loads(cli("run", *flags, "--cache=1x3", f"--parts={parts}").out)["cycles"]["total"]
        for parts in (f"{tmp_path}/snake.py:SNAKE", "stock")
    )
    good, short = (
        cli("sweep", *flags, "--vary=cache=1x3", "--workers=1", f"--parts={tmp_path}/{name}.py:SNAKE")
        for name in ("snake", "short")
    )
    assert json.loads(good.out)["rows"][0]["cycles"] == ran < stock
    assert "no pass covers" in short.out
    assert cli("run", *flags, f"--parts={tmp_path}/short.py:SNAKE").status == 1
