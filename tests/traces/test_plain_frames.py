"""What `replay` prints when it is not interactive, and how a frame fits a screen."""

import re
import subprocess
import sys
from itertools import product

import numpy as np
import pytest
from rich.cells import cell_len
from scipy.io import mmread

from diamond_sim.traces.frames import State
from diamond_sim.traces.reader import Trace
from diamond_sim.traces.viewer.replay import Replay
from diamond_sim.traces.viewer.screen import Screen
from diamond_sim.traces.viewer.text import plain

HOLDING = """\
cycle 119 of 341  product 1  pass 1  preload, pass cycle 3
A flows down, B right; the edges show the offsets of their diagonals
 column  0         1         v2
 offset  -1        0         +1
>0  +1 | X k2      X k1     [H a1 b0 ]
 1   0 | X k1      X k0      .
 2  -1 | H a0 b1   .         .
X multiply  0 by zero  H hold  > forward  o token  . idle  - off
DPE 0,2   hold: A waits at k=1 for B to catch up from k=0
 a_in     diagonal +1: k=1, A[0,1] = 10
 b_in     diagonal +1: k=0, B[0,1] = 0.5
 product  none
 sum      none
cache     idle
 lines    set 0 [0 -]  set 1 [1 -]  (* dirty)
DRAM      idle
totals    multiplies 8  holds 2  hits 4  misses 2  DRAM reads 2 writes 0
"""


def test_one_cycle_of_the_walk_through(cli, walk):
    outcome = cli("replay", walk.path, "--cycle", 119, "--dpe", "0,2")
    assert (outcome.status, outcome.err) == (0, "")
    assert HOLDING in outcome.out


@pytest.mark.parametrize(
    ("cycle", "text"),
    [
        (0, "read miss, line 0 in set 0 way 0, diagonals -1 to +1"),
        (3, "miss penalty"),
        (6, "reads line 0 (52 bytes)"),
        (56, "read hit, line 0"),
        (118, "C[2,2] += 2, to accumulator 0"),
        (118, "0.5, after adding the last cycle's product"),
        (126, "set 0 [0 2*]"),
        (300, "writes line 3"),
        (341, "multiplies 35  holds 2  hits 7  misses 4  DRAM reads 4 writes 2"),
    ],
)
def test_the_panes_say_what_happens(cli, walk, cycle, text):
    assert text in cli("replay", walk.path, "--cycle", cycle).out


def test_a_pipe_gets_every_frame_as_plain_text(cli, walk):
    dump = cli("replay", walk.path, "--dump").out
    assert [int(cycle) for cycle in re.findall(r"^cycle (\d+) of", dump, re.MULTILINE)] == list(range(342))
    assert dump.split("\n\n")[120] + "\n" == cli("replay", walk.path, "--cycle", 120).out
    assert cli("replay", walk.path).out == dump and "\x1b" not in dump


def test_a_pipe_that_closes_or_is_not_unicode_ends_quietly(evolution):
    command = [sys.executable, "-m", "diamond_sim", "replay", evolution.path]
    pipes = {"stdout": subprocess.PIPE, "stderr": subprocess.PIPE}
    with subprocess.Popen(command, env={"PYTHONIOENCODING": "ascii"}, **pipes) as viewer:
        start = viewer.stdout.read(5000)
        viewer.stdout.close()
        assert (viewer.stderr.read(), viewer.wait()) == (b"", 141)
    assert re.search(rb"occupancy [_.:=+*#@-]{50,} peak", start)


def test_a_pass_that_was_not_traced_says_so_and_is_skipped_in_a_dump(cli, one_pass):
    frame = cli("replay", one_pass.path, "--cycle", 125).out
    assert "not traced: record this pass's DPEs with --trace-pass 1" in frame and "[~" in frame
    with Trace(one_pass.path) as trace:
        recorded = set(trace.recorded_cycles())
    assert {time // 1429 for time in one_pass.waves.sample_times} < recorded and 130 not in recorded


def test_a_low_peak_is_not_shown_as_none(cli, traced):
    run = traced("multiply", np.eye(2), np.eye(2), "--grid", "50x50")
    assert "peak <1%" in cli("replay", run.path, "--cycle", 0).out


def test_complex_values_are_decoded(cli, traced):
    run = traced("multiply", np.array([[1 + 2j]]), np.array([[-3j]]))
    frame = cli("replay", run.path, "--cycle", 113).out
    assert all(text in frame for text in ("A[0,0] = 1+2i", "B[0,0] = -3i", "C[0,0] += 6-3i"))


def test_a_blocked_dpe_names_the_one_in_its_way(traced):
    lossy = traced("run", "heisenberg-3", "--products", 1, "--feed", "literal", "--order", "down-up")
    waves = lossy.waves
    blocked = [(dpe, time) for dpe in waves.dpes for time in waves.high(f"{dpe}.blocked")]
    assert blocked
    with Trace(lossy.path) as trace:
        replay = Replay(trace)
        screen = Screen(replay, "utf-8")
        for dpe, time in blocked[::5]:
            row, column = replay.chosen = tuple(map(int, dpe.split("_")[1:]))
            replay.go_to(time // 1429)
            assert replay.frames[0].state(replay.chosen) is State.BLOCKED
            cause = rf"DPE {row + 1},{column} keeps its A|DPE {row},{column + 1} keeps its B"
            assert re.search(rf"blocked: no room, as ({cause})", plain(screen.draw_whole()))


def test_a_diff_shows_where_the_literal_feed_loses_a_product(cli, traced, tmp_path):
    a, b = np.array([[1.0, 2], [0, 3]]), np.array([[4.0, 5], [6, 7]])
    paced, literal = (
        traced("multiply", a, b, "--order", "down-down", "--feed", feed, "--out", tmp_path / f"{feed}.mtx")
        for feed in ("paced", "literal")
    )
    assert (paced.report["multiplies"]["total"], literal.report["multiplies"]["total"]) == (6, 5)
    frames = cli("replay", paced.path, "--diff", literal.path).out.split("\n\n")
    assert len(frames) == 2 and all("differs: " in frame and "*" in frame for frame in frames)
    row, column = map(int, re.search(r"2: DPE .* lost: .* C\[(\d),(\d)\] lacks a term", frames[1]).groups())
    assert np.argwhere(mmread(tmp_path / "literal.mtx").toarray() != a @ b).tolist() == [[row, column]]


def test_a_diff_of_equal_traces_says_so(cli, walk):
    assert "The traces do not differ." in cli("replay", walk.path, "--diff", walk.path).out


def test_traces_of_other_sizes_can_be_compared(cli, walk, evolution):
    assert "first differ in cycle 0" in cli("replay", walk.path, "--diff", evolution.path).out
    assert "1: done" in cli("replay", walk.path, "--diff", evolution.path, "--cycle", 3000).out


def test_a_cut_off_trace_replays_up_to_the_cut_and_says_so(cli, walk, tmp_path):
    content = walk.path.read_bytes()
    (tmp_path / "cut.vcd").write_bytes(content[: content.index(b"#%d\n" % (120 * 1429)) + 30])
    outcome = cli("replay", tmp_path / "cut.vcd", "--dump")
    notice = "cut.vcd is cut off: it replays up to cycle 119"
    assert (outcome.status, outcome.out.count(notice), outcome.err.count(notice)) == (0, 120, 1)
    assert notice in cli("replay", tmp_path / "cut.vcd", "--cycle", 120).refusal()


@pytest.mark.parametrize(
    ("flags", "message"),
    [
        ("--cycle 342", "--cycle 342: the trace has cycles 0 to 341"),
        ("--cycle -1", "the trace has cycles 0 to 341"),
        ("--cycle 1 --dump", "not allowed with"),
        ("--dpe 3,0", "--dpe must be ROW,COLUMN from 0,0 to 2,2, not '3,0'"),
        ("--diff none.vcd", "none.vcd: cannot read it"),
    ],
)
def test_bad_flags_are_refused(cli, walk, flags, message):
    assert message in cli("replay", walk.path, *flags.split()).refusal()


@pytest.mark.parametrize(
    "name", ["my $end [bold red]h[0] :smile:", '$scope "x" $enddefinitions $end \\', "量子 é", "a\x1b[2J\n#5"]
)
def test_a_name_stays_text(cli, traced, tmp_path, name):
    np.save(tmp_path / f"{name}.npy", np.diag([1.0, 2]))
    run = traced("run", tmp_path / f"{name}.npy", "--products", 1)
    assert len(run.waves.high("grid.dpe_0_0.multiply")) == 2
    with Trace(run.path) as trace:
        assert trace.description.workload == run.report["workload"]["name"]
    title = cli("replay", run.path, "--cycle", 0).out.splitlines()[0]
    assert (name if name.isprintable() else r"a\x1b[2J\n#5") in title


@pytest.mark.parametrize("copies", [1, 2])
def test_a_large_grid_keeps_the_chosen_dpe_on_screen(wide, copies):
    sizes = (80, 23), (200, 49), (60, 15), (20, 5), (1, 0)
    with Trace(wide.path, trusted=True) as trace:
        replay = Replay(*[trace] * copies)
        replay.open()
        screen = Screen(replay, "utf-8")
        replay.step(30)
        for (width, height), replay.shrunk, replay.chosen in product(
            sizes, (False, True), ((18, 52), (0, 0))
        ):
            lines = plain(screen.draw(width, height)).splitlines()
            assert len(lines) <= height
            if width >= 60:
                grid = [line for line in lines if " |" in line]
                assert max(map(cell_len, grid)) <= width
                assert sum(line.startswith(">") for line in grid) == 1
                assert any(re.search(r"column.*v\d", line) for line in lines)
                assert "DPE {},{}".format(*replay.chosen) in "".join(lines)


def test_a_large_cache_shows_the_set_in_use(cli, traced):
    run = traced("run", "heisenberg-4", "--tile", 2, "--cache", "64x2", "--products", 1, "--trace-pass", 1)
    time = run.waves.vcd.endtime
    frame = cli("replay", run.path, "--cycle", run.waves.at("cycle", time)).out
    (sets,) = [line for line in frame.splitlines() if line.startswith(" lines")]
    assert (
        len(sets) <= 80
        and f"set {run.waves.at('cache.set', time)} [{run.waves.at('cache.line', time)} " in sets
    )
