"""Single passes through the Verilog core, against the signal level and the reference data."""

import json
import random

import pytest

from diamond_sim.components.config.hardware import FEEDS, Config
from diamond_sim.components.grid.signal_level import SignalGrid
from diamond_sim.components.interfaces.events import Action
from diamond_sim.components.rtl.grid import VerilogGrid
from diamond_sim.tlm.module import Top
from diamond_sim.tools.verilog.lone_pass import run_lone_pass
from support.hardware import need_icarus, pass_with_values, spelt_out
from support.needs import DATA


@pytest.fixture
def on_both_levels():
    """Runs a pass on the Verilog, and checks every count and every DPE's every cycle by the signal level."""
    need_icarus()
    grids = {feed: VerilogGrid("grid", Top("top"), Config(level="rtl", feed=feed)) for feed in FEEDS}

    def run(feed, *description):
        work = pass_with_values(*description)
        counts, events = run_lone_pass(grids[feed], *work)
        twin = SignalGrid("grid", Top("top"), Config(level="signal", feed=feed))
        expected_counts, expected_events = run_lone_pass(twin, *work)
        assert spelt_out(events) == spelt_out(expected_events), description
        assert counts == expected_counts, description
        return counts, events

    yield run
    for grid in grids.values():
        grid.close()


def test_the_walk_through(on_both_levels):
    counts, events = on_both_levels("paced", 5, (-1, 0, 1), (1, 0, -1))
    assert (counts.cycles, counts.multiplies, counts.holds) == (10, 35, 2)
    assert [(e.cycle, e.row, e.column) for e in events if e.action is Action.HOLD] == [(3, 0, 2), (3, 2, 0)]


def test_the_literal_feed_loses_a_product_that_the_others_make(on_both_levels):
    made = {feed: on_both_levels(feed, 2, (1, 0), (1, 0, -1))[0].multiplies for feed in FEEDS}
    assert made == {"paced": 6, "literal": 5, "aligned": 6}


@pytest.mark.parametrize("feed", FEEDS)
def test_random_passes_one_after_another(on_both_levels, feed):
    # N = 16 fills the index width, so a count that overflows would show.
    draw, actions = random.Random(feed), set()
    on_both_levels(feed, 16, (-15, -1, 0, 15), (15, 1, 0, -15))
    for _ in range(40):
        first, end = draw.choice([(0, 16), sorted(draw.sample(range(17), 2))])
        columns = draw.sample(range(first - 15, end), draw.randint(1, 4))
        rows = draw.sample(range(1 - end, 16 - first), draw.randint(1, 4))
        _, events = on_both_levels(feed, 16, columns, rows, (first, end))
        actions |= {event.action for event in events}
    assert (Action.HOLD in actions, Action.BLOCKED in actions) == (feed != "aligned", feed == "literal")


def test_a_matrix_of_one_element(on_both_levels):
    counts, _ = on_both_levels("paced", 1, (0,), (0,))
    assert (counts.cycles, counts.multiplies) == (2, 1)


@pytest.mark.slow
def test_the_reference_passes(on_both_levels):
    cases = json.loads((DATA / "reference" / "passes.json").read_text())
    assert len(cases) == 60
    # The largest first, so that the core is rebuilt only when the index width changes.
    for case in sorted(cases, key=lambda case: ((case["n"] - 1).bit_length(), case["n"]), reverse=True):
        description = [case[key] for key in ("n", "column_offsets", "row_offsets", "tile")]
        paced, literal = (on_both_levels(feed, *description)[0] for feed in ("paced", "literal"))
        assert [paced.cycles, paced.multiplies, paced.holds] == [
            case[key] for key in ("cycles", "multiplies", "holds")
        ]
        assert {"cycles": literal.cycles, "multiplies": literal.multiplies} == case["literal"]
