"""Seeking and searching, against a plain read of the whole file; and files that are not whole."""

import gzip
import os
import random
import re
import subprocess
import sys
from itertools import product

import numpy as np
import pytest

from diamond_sim.traces import format, reader, search, source
from diamond_sim.traces.codes import code_pattern
from diamond_sim.traces.difference import compare, first_difference
from diamond_sim.traces.errors import TraceError
from diamond_sim.traces.reader import Trace

FOREIGN = b"""$timescale 1ns $end
$scope module top $end
$var wire 1 ! clk $end
$upscope $end
$enddefinitions $end
#0
1!
#5
0!
"""


@pytest.mark.parametrize(("name", "samples"), [("evolution", 25), ("one_pass", 10), ("wide", 2)])
def test_any_cycle_in_any_order_equals_a_plain_read(request, name, samples):
    run = request.getfixturevalue(name)
    assert name == "one_pass" or run.path.read_bytes().count(b"$dumpall") > 3
    with Trace(run.path) as trace:
        signals, draw = format.all_signals(trace.description), random.Random(0)
        busy = search.opening_cycles(trace)
        cycles = [*draw.sample(range(trace.last_cycle), samples), *draw.sample(busy, 2), trace.last_cycle]
        for cycle in cycles:
            time, frame, glance = cycle * trace.description.period, trace.frame(cycle), trace.glance(cycle)
            for number, (signal, width) in enumerate(signals.items()):
                expected = (
                    run.waves.phase(time) if signal == "controller.phase" else run.waves.at(signal, time)
                )
                if format.is_signed(signal) and expected >= 2 ** (width - 1):
                    expected -= 2**width
                assert frame[signal] == expected, (cycle, signal)
                assert number % 50 or glance[signal] == expected, (cycle, signal)


@pytest.mark.parametrize(
    ("total", "flag"), [("multiplies", "multiply"), ("holds", "hold"), ("lost", "lost"), ("misses", None)]
)
def test_a_search_finds_what_a_scan_finds(lossy, total, flag):
    waves = lossy.waves
    wires = [f"{dpe}.{flag}" for dpe in waves.dpes] if flag else ["cache.miss"]
    cycles = sorted({waves.at("cycle", time) for wire in wires for time in waves.high(wire)})
    with Trace(lossy.path) as trace:
        for start in [
            0,
            *cycles[:3],
            *random.Random(0).sample(range(trace.last_cycle), 12),
            trace.last_cycle,
        ]:
            later, earlier = [c for c in cycles if c > start], [c for c in cycles if c < start]
            assert search.next_event(trace, total, start, forward=True) == min(later, default=None)
            assert search.next_event(trace, total, start, forward=False) == max(earlier, default=None)


def test_passes_are_found_both_ways(evolution):
    waves = evolution.waves
    starts = sorted({int(text, 2) for _, text in waves.vcd["diamond.controller.grid_start"].tv} - {0})
    assert len(starts) == sum(product["passes"] for product in evolution.report["products"])
    with Trace(evolution.path) as trace:
        assert [search.next_pass(trace, cycle, True) for cycle in [0, *starts]] == [*starts, None]
        assert [search.next_pass(trace, c, False) for c in [*starts, trace.last_cycle]] == [None, *starts]


def test_the_timeline_adds_up_and_spreads_a_fast_pass_over_its_cycles(evolution, one_pass):
    with Trace(evolution.path) as whole, Trace(one_pass.path) as part:
        cycles = whole.last_cycle + 1
        means = search.occupancy(part, part.cycles, cycles)
        assert sum(means) == pytest.approx(evolution.report["multiplies"]["total"])
        assert min(means) > -1e-6 and max(means) <= 16
        assert sum(search.occupancy(whole, whole.cycles, 1)) * cycles == pytest.approx(sum(means))
        for trace in (whole, part):
            useful = search.occupancy(trace, trace.cycles, cycles, useful=True)
            assert sum(useful) == pytest.approx(evolution.report["multiplies"]["useful"])
            assert all(
                -1e-6 < own < of_all + 1e-6
                for own, of_all in zip(useful, means, strict=True)
                if trace is part
            )


@pytest.mark.parametrize("flags", [(), ("--cache", "1x1"), ("--cache", "8x8")])
def test_every_product_is_followed_to_its_line_and_to_dram(traced, band, flags):
    run = traced("multiply", band, band, "--grid", "2x2", "--tile", 3, *flags)
    waves, followed = run.waves, 0
    with Trace(run.path) as trace:
        period = trace.description.period
        for cycle in trace.recorded_cycles():
            for term in filter(None, map(trace.frame(cycle).term, trace.description.places())):
                back = search.write_back(trace, term)
                frame = trace.frame(back.cache_cycle)
                assert frame["cache.miss"] and frame["cache.write"]
                assert frame["cache.low_offset"] <= term.column - term.row <= frame["cache.high_offset"]
                assert frame["cache.tile_start"] <= term.column < frame["cache.tile_end"]
                writes = [t for t in waves.high("dram.write") if waves.at("dram.write_line", t) == back.line]
                assert back.dram_cycle == writes[0] // period
                followed += 1
    assert followed == 35


def test_a_diagonal_that_cancels_is_not_written_back(traced):
    run = traced("multiply", np.array([[1.0, 1], [0, 1]]), np.array([[1.0, -1], [0, 1]]))
    with Trace(run.path) as trace:
        frames = map(trace.frame, search.opening_cycles(trace))
        terms = [term for frame in frames for term in map(frame.term, trace.description.places()) if term]
        written = {(term.row, term.column): search.write_back(trace, term) is not None for term in terms}
    assert written == {(0, 0): True, (0, 1): False, (1, 1): True}


def test_the_first_difference_is_the_one_that_a_scan_finds(traced, evolution, lossy, one_pass, tmp_path):
    (tmp_path / "slow.toml").write_text("clock_mhz = 100")
    slower = traced(
        "run", "heisenberg-4", "--grid", "4x4", "--feed", "literal", "--config", tmp_path / "slow.toml"
    )
    with Trace(evolution.path) as paced, Trace(lossy.path) as literal, Trace(slower.path) as slow:
        scanned = next(c for c in paced.recorded_cycles() if compare(paced.frame(c), literal.frame(c)))
        assert first_difference(paced, literal) == first_difference(slow, paced) == scanned > 0
        assert first_difference(paced, paced) is None
        with Trace(one_pass.path) as part:
            assert first_difference(part, paced) is None


def test_a_single_changed_value_is_a_difference(traced, walk, band):
    changed = band.copy()
    changed[4, 4] += 1
    with Trace(walk.path) as one, Trace(traced("multiply", changed, band.T / 2).path) as other:
        # A[4,4] is the last of column 1's five operands, so it enters in cycle 6 of the pass.
        assert first_difference(one, other) == 116 + 6
        assert compare(one.frame(122), other.frame(122)) == ([(0, 1)], [])


@pytest.mark.parametrize(
    ("content", "message"),
    [
        (b"", "the file is empty"),
        (b" \n\n", "the file is empty"),
        (FOREIGN, "this VCD was not written by diamond-sim --trace"),
        (b"$timescale 1", "cut off in its header"),
        (b"$comment never ends\n", "cut off in its header"),
        (bytes(range(256)) * 9, "not a VCD file"),
        (b"[*]\n[dumpfile] x\n", "GTKWave's save file"),
        (gzip.compress(FOREIGN, mtime=0), "unpack it with gunzip"),
    ],
    ids=range(8),
)
def test_another_kind_of_file_is_refused(cli, tmp_path, content, message):
    (tmp_path / "t.vcd").write_bytes(content)
    refusal = cli("replay", tmp_path / "t.vcd").refusal()
    assert message in refusal and "t.vcd" in refusal


def test_what_is_not_a_file_is_refused(cli, tmp_path):
    os.mkfifo(tmp_path / "pipe.vcd")
    assert "is a pipe or a device" in cli("replay", tmp_path / "pipe.vcd").refusal()
    assert "is a folder" in cli("replay", tmp_path).refusal()
    assert "No such file" in cli("replay", tmp_path / "none.vcd").refusal()


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ('"version": 3', '"version": 4', "has format version 4, but this release reads versions 1 to 3"),
        ('"traced_cycles": []', '"traced_cycles": [5]', "traced_cycles is [5]"),
        ('"traced_dpes": []', '"traced_dpes": [0, 1, 0, "x"]', "traced_dpes is 'x'"),
        ('"float32"', '"float7"', "precision is 'float7'"),
        ('"diagonals": "offset"', '"diagonals": "rows"', "description is damaged: diagonals is 'rows'"),
        ('"rows": 3', '"rows": "3"', "description is damaged: rows is '3'"),
        ('"rows": 3, ', "", "description lacks 'rows'"),
        ('"clock_mhz": 700.0', '"clock_mhz": 0.0', "description is damaged"),
        ('{"rows": 3', '{"rows": 3000000000', "far more signals than it declares"),
        (" multiply $end", " other $end", "diamond.grid.dpe_0_0.multiply has no signal of its own"),
        ("$scope module cache $end", "$scope", "its declarations cannot be read"),
    ],
)
def test_a_damaged_header_is_refused(cli, walk, tmp_path, old, new, message):
    (tmp_path / "t.vcd").write_text(walk.path.read_text().replace(old, new, 1))
    assert message in cli("replay", tmp_path / "t.vcd").refusal()


@pytest.mark.parametrize("junk", ["hello", "b12 !", "#7", "#1e3", "r1.5", "1~~~", "\0\0\0", "é", "$comment"])
def test_a_damaged_line_is_refused_with_its_number(cli, walk, tmp_path, junk):
    lines = walk.path.read_text().splitlines()
    lines.insert(1500, junk)
    (tmp_path / "t.vcd").write_text("\n".join(lines) + "\n", encoding="utf-8")
    assert "t.vcd:1501: the trace is damaged at" in cli("replay", tmp_path / "t.vcd").refusal()


@pytest.mark.parametrize("quickly_read", [0, 10**9])
@pytest.mark.parametrize(
    ("junk", "why"),
    [("junk", "not a value change"), ("b101 ~~~~", "no such signal"), ("1~~", "no such signal")],
)
def test_damage_in_a_large_file_is_found_when_it_is_reached(
    evolution, tmp_path, monkeypatch, quickly_read, junk, why
):
    monkeypatch.setattr(reader, "_CHECKED_WHOLE_BYTES", 0)
    monkeypatch.setattr(reader, "_QUICKLY_READ_BYTES", quickly_read)
    before, after = evolution.path.read_text().split(f"\n#{2000 * 1429}\n")
    (tmp_path / "t.vcd").write_text(f"{before}\n#{2000 * 1429}\n{junk}\n{after}")
    with Trace(tmp_path / "t.vcd") as trace:
        assert trace.frame(1999)["cycle"] == 1999
        with pytest.raises(TraceError, match=f"t.vcd:{len(before.splitlines()) + 2}: .* damaged.*{why}"):
            trace.frame(2000)


def test_the_pattern_of_some_codes_matches_no_other():
    words = ["".join(letters) for length in (1, 2, 3) for letters in product("a-^]\\[&~", repeat=length)]
    choose = random.Random(0)
    for size in (1, 5, 50, 500):
        codes = set(choose.sample(words, size))
        assert set(filter(re.compile(code_pattern(codes)).fullmatch, words)) == codes


@pytest.mark.parametrize("held_in_memory", [0, 10**9])
def test_an_open_trace_outlives_its_file(evolution, tmp_path, monkeypatch, held_in_memory):
    monkeypatch.setattr(source, "_HELD_IN_MEMORY_BYTES", held_in_memory)
    path = tmp_path / "t.vcd"
    path.write_bytes(evolution.path.read_bytes())
    with Trace(path) as trace:
        path.write_text("overwritten")
        assert trace.frame(2000)["cycle"] == 2000


def test_a_file_cut_anywhere_is_refused_or_replays_up_to_the_cut(walk, tmp_path):
    content, path = walk.path.read_bytes(), tmp_path / "cut.vcd"
    header, body = content.index(b"\n#0\n"), content.index(b"\n#714\n")
    stamps = [(stamp.end(), int(stamp[1])) for stamp in re.finditer(rb"\n#(\d+)", content)]
    middle = content.index(b"\n#%d\n" % (120 * 1429))
    # Without only its last line break, a file is still whole.
    longest = len(content) - 2
    cuts = [*range(1, 30), *range(30, longest, 311), *range(middle - 9, middle + 12), longest]
    with Trace(walk.path) as whole:
        for cut in cuts:
            path.write_bytes(content[:cut])
            if cut <= body + 2:
                with pytest.raises(
                    TraceError, match="cut off in its header" if cut <= header else "first cycle"
                ):
                    Trace(path)
                continue
            with Trace(path) as trace:
                last_whole_stamp = max(time for end, time in stamps if end <= cut)
                assert (trace.complete, trace.last_cycle) == (False, max(0, last_whole_stamp - 1) // 1429)
                assert not compare(trace.frame(trace.last_cycle), whole.frame(trace.last_cycle))


@pytest.mark.parametrize(
    "save",
    [
        lambda text: text.replace("\n", "\r\n").encode(),
        lambda text: text.encode("utf-8-sig"),
        lambda text: text.replace("\n", "\r\n").encode("utf-16"),
        lambda text: text.encode("utf-16-be"),
        lambda text: text.encode("utf-32"),
        lambda text: text.replace("\n", " \n\n").encode(),
        lambda text: text.rstrip().encode(),
    ],
    ids=["crlf", "bom", "utf-16", "unmarked", "utf-32", "spaced", "unended"],
)
def test_a_file_saved_again_by_an_editor_reads_the_same(cli, walk, tmp_path, save):
    (tmp_path / "t.vcd").write_bytes(save(walk.path.read_text()))
    assert cli("replay", tmp_path / "t.vcd", "--cycle", 120) == cli("replay", walk.path, "--cycle", 120)


def test_importing_the_reader_leaves_sigpipe_alone():
    program = "import signal, diamond_sim.traces.reader; print(signal.getsignal(signal.SIGPIPE).name)"
    assert subprocess.check_output([sys.executable, "-c", program], text=True) == "SIG_IGN\n"


def test_a_pipelined_product_is_followed_to_its_own_power(traced):
    run = traced("run", np.diag([2.0, -2]), "--pipeline", "--products", 3)
    with Trace(run.path) as trace:
        frames = map(trace.frame, search.opening_cycles(trace))
        terms = [term for frame in frames for term in map(frame.term, trace.description.places()) if term]
        written = [trace.frame(search.write_back(trace, term).cache_cycle) for term in terms]
        assert [frame["controller.product"] for frame in written] == [term.product for term in terms]
    assert [(term.product, term.value) for term in terms if term.row == 0] == [(1, 4), (2, 8), (3, 16)]
