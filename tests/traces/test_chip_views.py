"""What the viewer makes of stalls, spills, overlap, stages, zeros, masks and states."""

import re
from itertools import groupby

import numpy as np
import pytest
from rich.cells import cell_len

from diamond_sim.traces import search
from diamond_sim.traces.reader import Trace
from diamond_sim.traces.viewer.keys import Keyboard
from diamond_sim.traces.viewer.replay import Replay
from diamond_sim.traces.viewer.screen import Screen
from diamond_sim.traces.viewer.text import plain

PERIOD = 1429
# XI + IX, with the masks 1 and 2.
FLIPS = np.array([[0.0, 1, 1, 0], [1, 0, 0, 1], [1, 0, 0, 1], [0, 1, 1, 0]])


def rises(waves, *wires):
    runs = (groupby(enumerate(waves.cycles_high(wire)), lambda pair: pair[1] - pair[0]) for wire in wires)
    return sorted(next(run)[1] for of_wire in runs for _, run in of_wire)


def visited(replay, key):
    keyboard, cycles = Keyboard(replay), []
    while keyboard.press(key) or not replay.message:
        cycles.append(replay.cycle)
    return cycles


@pytest.mark.parametrize(
    ("key", "wires"),
    [
        ("t", ["grid.stall"]),
        ("o", ["controller.hidden"]),
        ("r", ["accumulators.spill", "accumulators.refill"]),
    ],
)
def test_a_key_visits_the_start_of_each(chip, key, wires):
    starts = rises(chip.waves, *wires)
    with Trace(chip.path) as trace:
        replay = Replay(trace)
        assert visited(replay, key) == starts and len(starts) > 3
        replay.go_to(trace.last_cycle)
        assert visited(replay, key.upper()) == starts[::-1]


def test_a_stall_shows_its_bank_and_freezes_the_busy_dpes(cli, chip):
    waves = chip.waves
    time, dpe = next(
        (time, dpe)
        for time in waves.high("grid.stall")
        for dpe in waves.dpes
        if waves.at(f"{dpe}.a_valid", time)
    )
    frame = cli("replay", chip.path, "--cycle", time // PERIOD, "--dpe", ",".join(dpe.split("_")[1:])).out
    cause = f"bank 0 has {waves.at('accumulators.waiting', time)} product"
    assert f"stalled: {cause}" in frame and f"stall: {cause}" in frame and "[= a" in frame


def test_the_last_frame_has_the_reports_totals(cli, chip):
    report = chip.report
    frame = cli("replay", chip.path, "--cycle", report["cycles"]["total"]).out
    counts = {name: report["cycles"][name] for name in ("stalls", "hidden")}
    counts |= {name: report["accumulators"][name] for name in ("spills", "refills")}
    counts["by zero"] = report["multiplies"]["total"] - report["multiplies"]["useful"]
    assert all(count and f"{name} {count:,}" in frame for name, count in counts.items())


def test_every_kind_of_frame_fits_80_columns_and_keeps_its_cause_on_screen(chip):
    expected = {
        "grid.stall": "left to add",
        "controller.hidden": "beside the grid",
        "accumulators.spill": "DRAM      spills",
        "accumulators.refill": "DRAM      refills",
    }
    with Trace(chip.path) as trace:
        replay = Replay(trace)
        screen = Screen(replay, "utf-8")
        for wire, text in expected.items():
            for cycle in rises(chip.waves, wire)[-3:]:
                replay.go_to(cycle)
                lines = plain(screen.draw(80, 23)).splitlines()
                assert max(map(cell_len, lines)) <= 80 and any(text in line for line in lines)


def test_a_product_is_followed_through_its_stages_to_its_sum_and_a_spill(chip):
    waves, delays = chip.waves, set()
    made, added = (waves.high(wire) for wire in ("grid.dpe_0_0.multiply", "accumulators.lane_0_0.add"))
    with Trace(chip.path) as trace:
        replay = Replay(trace)
        screen = Screen(replay, "utf-8")
        for start, end in list(zip(made, added, strict=True))[::3]:
            replay.go_to(start // PERIOD)
            replay.follow()
            delays.add(delay := (end - start) // PERIOD)
            assert replay.cycle == end // PERIOD and f"after {delay} cycles" in replay.message
            assert f"after adding the product of cycle {start // PERIOD:,}" in plain(screen.draw_whole())
            replay.follow()
            assert "past the cache" in replay.message and replay.frames[0]["accumulators.spill"]
    assert min(delays) == 3 < max(delays)


def test_a_multiply_by_zero_has_a_glyph_of_its_own(cli, traced):
    run = traced("multiply", np.diag([2.0, 0, 3]), np.diag([1.0, 5, 4]))
    frames = [cli("replay", run.path, "--cycle", cycle).out for cycle in (113, 114, 115)]
    assert [re.search(r"\|\[(. k\d)", frame)[1] for frame in frames] == ["X k0", "0 k1", "X k2"]
    assert "multiply by zero: A and B meet at k=1" in frames[1] and "multiplies 3  by zero 1" in frames[2]


def test_masks_are_shown_as_masks(cli, traced):
    run = traced("multiply", FLIPS, FLIPS, "--diagonals", "xor")
    frame = cli("replay", run.path, "--cycle", run.waves.cycles_high("grid.dpe_0_0.multiply")[1]).out
    assert re.search(r"mask +\^1 +\^2\n>0 +\^2 \|.*\n 1 +\^1 \|", frame)
    for text in ("mask ^1 (01): k=1, A[0,1]", "mask ^2 (10): k=1, B[1,3]", "C[0,3] += 1, to accumulator ^3"):
        assert text in frame
    assert "diagonals ^1 to ^2" in cli("replay", run.path, "--cycle", 0).out
    by_offsets = traced("multiply", FLIPS, FLIPS)
    assert re.search("differs: .*the cut", cli("replay", run.path, "--diff", by_offsets.path).out)


@pytest.mark.parametrize("diagonals", ["offset", "xor"])
def test_states_are_shown_as_states_and_followed_to_their_lines(cli, traced, diagonals):
    flags = "--method vector --state 011 --state 010 --time 0.05 --tile 4 --diagonals"
    run = traced("run", "heisenberg-3", *flags.split(), diagonals)
    made = run.waves.cycles_high("grid.dpe_1_1.multiply")
    frame = cli("replay", run.path, "--cycle", made[0], "--dpe", "1,1").out
    assert re.search(r" 0 +s1 \|.*\n>1 +s0 \|", frame)
    assert all(text in frame for text in ("B's states", "state 0: k=", "to accumulator s0"))
    with Trace(run.path) as trace:
        for term in (trace.frame(cycle).term((1, 1)) for cycle in made):
            written = trace.frame(search.write_back(trace, term).cache_cycle)
            assert written["cache.states"] and written["controller.product"] == term.product
            assert written["cache.tile_start"] <= term.row < written["cache.tile_end"]


def test_the_first_loss_is_where_the_report_says(cli, lossy):
    loss = lossy.report["first_loss"]
    with Trace(lossy.path) as trace:
        assert search.first_loss(trace) == loss["cycle"]
    frame = cli("replay", lossy.path, "--cycle", loss["cycle"], "--dpe", "{},{}".format(*loss["dpe"])).out
    assert f"product {loss['product']}  pass {loss['pass']} " in frame
    assert "at k={} before its partner comes; C[{},{}] lacks".format(loss["k"], *loss["element"]) in frame
