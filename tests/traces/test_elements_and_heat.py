"""Which products made an element, and where the useful work and the stalls are."""

import re
from collections import Counter

import numpy as np
import pytest

import diamond_sim
from diamond_sim import Config
from diamond_sim.traces.heat import heat
from diamond_sim.traces.reader import Trace
from diamond_sim.traces.viewer.keys import Keyboard
from diamond_sim.traces.viewer.replay import Replay
from diamond_sim.traces.viewer.screen import Screen
from diamond_sim.traces.viewer.text import plain
from support.model import banded
from support.needs import DATA, ROOT
from support.traces import Traced, added_up, listed_terms

A, B = banded(8, (-3, -1, 0, 1, 4), 1, zeros=0.2), banded(8, (-2, -1, 0, 2), 2, zeros=0.2)
STALLING = Config(grid=(2, 3), tile=4, multiplier_stages=2, accumulator_banks=2, accumulator_ports=1)


@pytest.mark.parametrize(
    ("factor", "settings"), [(1, {}), (1 + 2j, {"diagonals": "xor", "order": "down-up"})]
)
def test_the_listed_terms_add_up_to_the_element_bit_for_bit(cli, tmp_path, factor, settings):
    config = STALLING.with_settings({"level": "signal", **settings})
    made = diamond_sim.multiply(A * factor, B, config, trace=tmp_path / "t.vcd").matrix.toarray()
    for row, column in [(0, 0), (3, 2), (4, 4), (5, 7), (7, 6), (2, 3)]:
        [terms] = listed_terms(cli("replay", tmp_path / "t.vcd", "--element", f"{row},{column}").out).values()
        assert added_up(terms) == made[row, column] == terms[-1]["sum"]
        useful = {int(re.findall(r"\d+", term["A"])[1]) for term in terms if term["term"]}
        assert useful == set(np.flatnonzero(A.toarray()[row] * B.toarray()[:, column]))


def test_the_keys_step_through_an_element_s_terms_both_ways(evolution, cli):
    listed = listed_terms(cli("replay", evolution.path, "--element", "5,6").out)
    assert list(listed) == list(range(1, 1 + len(evolution.report["products"])))
    places = [(int(term["cycle"]), term["DPE"]) for terms in listed.values() for term in terms]
    with Trace(evolution.path) as trace:
        replay = Replay(trace)
        keyboard = Keyboard(replay)

        def press(*keys):
            for key in keys:
                keyboard.press(key)
            return replay.cycle, "{},{}".format(*replay.chosen)

        assert [press(*"i5,6", "enter"), *(press("e") for _ in places[1:])] == places
        assert press("e") == places[-1] and "No later term of C[5,6]" in replay.message
        assert [press("E") for _ in places[1:]] == places[-2::-1]
        assert "C[5,6] of product 1: term 1 of" in replay.message
        assert press("home", "e") == places[0] and press("end", "E") == places[-1]
        press("home", "m", "e")
        assert replay.element != (5, 6)
        press(*"i16,0", "enter")
        assert "C[16,0] is outside the result" in replay.message


@pytest.mark.parametrize(
    ("flags", "message"),
    [
        ("--element 5,0", "--element 5,0: C[5,0] is outside the result, which has C[0,0] to C[4,4]"),
        ("--element 1", "--element must be I,J"),
        ("--heat 9:3", "--heat 9:3: the range is backwards"),
        ("--heat 9000:9001", "--heat 9000:9001: the trace has cycles 0 to"),
        ("--heat : --element 0,0", "leave out --element"),
    ],
)
def test_bad_requests_get_one_message(cli, walk, flags, message):
    assert message in cli("replay", walk.path, *flags.split()).refusal()


def test_a_list_says_what_it_lacks(cli, walk, one_pass):
    assert cli("replay", walk.path, "--element", "0,4").out == "No DPE makes a term of C[0,4] in this run.\n"
    with Trace(one_pass.path) as trace:
        replay = Replay(trace)
        replay.find_event("multiplies", forward=True)
        term = replay.frames[0].term(replay.chosen)
    assert "only a part of the run" in cli("replay", one_pass.path, f"--element={term.row},{term.column}").out


def test_an_older_trace_of_one_pass_has_its_sums_marked_as_partial(cli, tmp_path):
    text = (DATA / "stored" / "trace-2.vcd").read_text()
    (tmp_path / "t.vcd").write_text(text.replace('"traced_pass": 0', '"traced_pass": 1'))
    assert "its sums are partial" in cli("replay", tmp_path / "t.vcd", "--element", "0,0").out
    sums = re.findall(r"^ sum ++(?!none)(.*)", cli("replay", tmp_path / "t.vcd", "--dump").out, re.MULTILINE)
    assert sums and all("partial" in line for line in sums)


def useful_in(waves, cycles):
    counts = Counter()
    for dpe in waves.dpes:
        useful = set(waves.cycles_high(f"{dpe}.multiply")) - set(waves.cycles_high(f"{dpe}.by_zero"))
        counts[tuple(map(int, dpe.split("_")[1:]))] = len(useful & set(cycles))
    return +counts


def test_the_heat_is_what_the_waves_show(chip, traced, band):
    a = np.kron(band[:2, :2], band)
    banks = traced("multiply", a, a, "--grid", "3x3", "--accumulator-banks", 3, "--accumulator-ports", 1)
    for run in (chip, banks):
        stalls = run.waves.cycles_high("grid.stall")
        with Trace(run.path) as trace:
            whole = heat(trace, trace.cycles)
            assert whole.useful.total() == run.report["multiplies"]["useful"]
            assert whole.stalls.total() == run.report["cycles"]["stalls"]
            cycles = range(stalls[3], stalls[-4])
            part, period = heat(trace, cycles), trace.description.period
        assert part.useful == useful_in(run.waves, cycles)
        assert part.stalls == Counter(
            run.waves.at("accumulators.full_bank", c * period) for c in stalls[3:-4]
        )
    assert len(part.stalls) > 1


def test_the_heat_map_is_drawn_between_the_markers(cli, chip):
    stalls = chip.waves.cycles_high("grid.stall")
    first, last = stalls[0], stalls[9]
    counts, out = (
        useful_in(chip.waves, range(first, last + 1)),
        cli("replay", chip.path, f"--heat={first}:{last + 1}").out,
    )
    rows = [re.findall(r"\d+|\.", line.partition("|")[2]) for line in out.splitlines() if "|" in line]
    assert rows == [[str(counts[row, column] or ".") for column in range(2)] for row in range(2)]
    assert "stalls    bank 0: 10\n" in out
    with Trace(chip.path) as trace:
        replay = Replay(trace)
        keyboard = Keyboard(replay)
        for key in ("g", *str(first), "enter", "[", "g", *str(last), "enter", "]", "u"):
            keyboard.press(key)
        assert "bank 0: 10" in plain(Screen(replay, "utf-8").draw(80, 23))


def test_narrow_cells_show_ninths(wide):
    with Trace(wide.path) as trace:
        replay = Replay(trace)
        replay.toggle_heat()
        screen = plain(Screen(replay, "utf-8").draw(80, 40))
        counts = replay.heats[0].useful
    assert "in ninths of 40" in screen and counts[9, 26] == 40
    row = next(line for line in screen.splitlines() if re.match(r" +9 .*\|", line)).partition("|")[2]
    assert row == "".join(str(-(-9 * counts[9, column] // 40)) for column in range(53))


def test_the_occupancy_and_gtkwave_tell_useful_multiplies_from_zeros(cli, evolution):
    out = cli("replay", evolution.path, "--cycle", 0).out
    of_all, useful = (
        int(peak) for peak in re.findall(r"^(?:occupancy| useful) .* peak (\d+)%", out, re.MULTILINE)
    )
    assert 0 < useful < of_all
    waves = evolution.waves
    assert (
        sum(waves.at("grid.useful", t) for t in waves.sample_times)
        == evolution.report["multiplies"]["useful"]
    )
    first_screen = evolution.path.with_suffix(".gtkw").read_text().partition("-dpe_0_0")[0]
    assert "diamond.grid.useful" in first_screen and "diamond.grid.dpe_1_1.by_zero" in first_screen


@pytest.mark.parametrize("name", ["trace-1", "trace-2", "trace-2-states", "trace-3"])
def test_stored_traces_have_terms_and_heat(cli, name):
    run = Traced.stored(name)
    for terms in listed_terms(cli("replay", run.path, "--element", "0,0").out).values():
        assert added_up(terms) == terms[-1]["sum"]
    assert (
        f"of the {run.report['multiplies']['useful']:,} useful" in cli("replay", run.path, "--heat", ":").out
    )


def test_the_guide_s_commands_print_what_it_shows(cli, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    page = (ROOT / "docs" / "guide" / "debug-a-dataflow.md").read_text("utf-8")
    steps = re.findall(r"^\$ diamond-sim (.*)\n((?:[^$`].*\n)*)", page, re.MULTILINE)
    assert len(steps) == 9
    for command, shown in steps:
        outcome = cli(*command.removesuffix(" | cat").split())
        assert outcome.status == 0
        assert set(shown.splitlines()) <= set(map(str.rstrip, outcome.out.splitlines())), outcome.out
