"""A trace of each format opens whole."""

import json
import re

import pytest

from diamond_sim.traces import format, format_1, search
from diamond_sim.traces.reader import Trace
from support.model import banded
from support.needs import DATA
from support.traces import Traced, Waves, assert_counts_match

FORMAT_1 = DATA / "stored" / "trace-1.vcd"


def test_the_stored_trace_replays_to_the_totals_of_its_report(cli):
    report = json.loads((DATA / "stored" / "trace-1-report.json").read_text())
    outcome = cli("replay", DATA / "stored" / "trace-1.vcd", "--dump")
    assert (outcome.status, outcome.err) == (0, "")
    assert re.findall(r"^cycle (\S+) of", outcome.out, re.MULTILINE)[-1] == f"{report['cycles']['total']:,}"
    cache, dram = report["cache"], report["dram"]
    assert re.findall(r"^totals +(.*)", outcome.out, re.MULTILINE)[-1] == (
        f"multiplies {report['multiplies']['total']}  holds {report['holds']}  hits {cache['hits']}  "
        f"misses {cache['misses']}  DRAM reads {dram['reads']} writes {dram['writes']}"
    )


def test_the_same_run_still_gives_every_signal_of_format_1(cli, traced):
    run, stored = traced("run", "tfim-2", "--grid", "2x2", "--products", 2), Waves(FORMAT_1)
    assert run.waves.sample_times == stored.sample_times
    for signal in stored.vcd.signals:
        name, times = (
            signal.removeprefix("diamond."),
            [t for w in (stored, run.waves) for t, _ in w.vcd[signal].tv],
        )
        assert [run.waves.at(name, time) for time in times] == [stored.at(name, time) for time in times], name
    for one, other in ((FORMAT_1, run.path), (run.path, FORMAT_1)):
        assert "The traces do not differ." in cli("replay", one, "--diff", other).out


@pytest.mark.parametrize("factor", [1, 1j])
def test_what_is_worked_out_for_format_1_is_what_format_2_records(traced, factor):
    a, b = (banded(8, offsets, zeros=0.3).toarray() for offsets in ((-3, 0, 1, 4), (-4, -1, 0, 3)))
    run = traced("multiply", a * factor, b, "--feed", "literal", "--order", "down-down", "--grid", "3x3")
    seen = set()
    with Trace(run.path) as new:
        names = [n for n in format.all_signals(new.description) if format_1.lacks(n) and n.count(".") == 2]
        for cycle in (cycle for number in (1, 3) for cycle in search.grid_cycles(new, number)):
            recorded = new.frame(cycle)
            for scope, _, leaf in (name.rpartition(".") for name in names):
                if "lost" not in leaf or recorded[f"{scope}.lost"]:
                    derived = format_1.completed(new.description, recorded.__getitem__, f"{scope}.{leaf}")
                    assert derived == recorded[f"{scope}.{leaf}"]
                    seen |= {leaf} if "lost" in leaf or derived != format.resting_value(leaf) else set()
    assert seen == {"a_ready", "b_ready", "by_zero", "product_key", "lost_row", "lost_column", "age"}


@pytest.mark.parametrize("name", ["trace-2", "trace-2-states", "trace-3"])
def test_a_stored_trace_of_a_later_format_replays_to_the_totals_of_its_report(cli, name):
    report = json.loads((DATA / "stored" / f"{name}-report.json").read_text())
    assert_counts_match(Traced(DATA / "stored" / f"{name}.vcd", report))
    outcome = cli("replay", DATA / "stored" / f"{name}.vcd", "--dump")
    assert (outcome.status, outcome.err) == (0, "")
    last = outcome.out.rpartition("totals")[2]
    totals = {"multiplies": report["multiplies"]["total"], "stalls": report["cycles"]["stalls"]}
    totals["spills"] = report["accumulators"]["spills"]
    assert all(f"{name} {count}" in last for name, count in totals.items() if count)
