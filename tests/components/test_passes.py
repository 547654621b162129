import json

import pytest
from hypothesis import assume, given, settings
from hypothesis import strategies as st

from diamond_sim import Config
from diamond_sim.components.config.numbers import Number
from diamond_sim.components.grid.signal_level import SignalGrid
from diamond_sim.components.grid.transaction_level import closed_form
from diamond_sim.components.interfaces.events import Action
from diamond_sim.components.schedule.passes import Pass, Streams
from diamond_sim.components.storage.diaq import DiaQ
from diamond_sim.components.storage.formats import A_SIDE, B_SIDE
from diamond_sim.tlm.errors import DeadlockError
from diamond_sim.tlm.module import Top
from diamond_sim.tools.verilog.lone_pass import run_lone_pass
from support.model import banded, offset_lists
from support.needs import DATA


def make_pass(n, columns, rows, tile=None):
    tile = tuple(tile or (0, n))
    return Pass(tile, Streams(columns, A_SIDE, n, tile), Streams(rows, B_SIDE, n, tile))


def step(n, work, feed="paced"):
    grid = SignalGrid("grid", Top("top"), Config(level="signal", feed=feed))
    a, b = (DiaQ.rounded(banded(n, edge.keys), Number()) for edge in (work.columns, work.rows))
    return run_lone_pass(grid, work, a, b)


@st.composite
def sized_passes(draw):
    n = draw(st.integers(1, 20))
    start = draw(st.integers(0, n - 1))
    work = make_pass(
        n, draw(offset_lists(n)), draw(offset_lists(n)), (start, draw(st.integers(start + 1, n)))
    )
    assume(work.columns and work.rows)
    return n, work


def cell(event):
    if event.action is Action.MULTIPLY:
        return f"x{event.a.index}"
    return "".join(f"{side}{o.index}" for side, o in (("a", event.a), ("b", event.b)) if o)


def test_the_walk_through_goes_as_the_paper_says():
    counts, events = step(5, make_pass(5, (-1, 0, 1), (1, 0, -1)))
    timelines = {}
    for event in events:
        timelines.setdefault((event.row, event.column), {})[event.cycle] = cell(event)
    assert (counts.cycles, counts.feed_end, counts.multiplies, counts.holds) == (10, 7, 35, 2)
    assert timelines[0, 0] == {1: "x0", 2: "x1", 3: "x2", 4: "x3"}
    assert timelines[0, 2] == {3: "a1b0", 4: "x1", 5: "x2", 6: "x3", 7: "a4"}
    assert timelines[2, 0] == {3: "a0b1", 4: "x1", 5: "x2", 6: "x3", 7: "b4"}
    assert timelines[2, 2] == {6: "x1", 7: "x2", 8: "x3", 9: "x4"}


@pytest.mark.parametrize(("feed", "multiplies"), [("literal", 5), ("paced", 6), ("aligned", 6)])
def test_the_papers_feed_loses_a_product_that_the_others_make(feed, multiplies):
    assert step(2, make_pass(2, (1, 0), (1, 0, -1)), feed)[0].multiplies == multiplies


@settings(max_examples=300)
@given(sized_passes(), st.sampled_from(["paced", "aligned"]))
def test_the_closed_form_counts_what_the_dpes_do(sized, feed):
    n, work = sized
    counts, events = step(n, work, feed)
    counts.useful = 0
    assert counts == closed_form(work, feed)
    assert Action.BLOCKED not in {event.action for event in events}


def plain_literal_pass(work):
    """The DPE's table with no signals: the far corner decides first, so each DPE knows if it has room."""
    height, width = len(work.rows), len(work.columns)
    feeds = [
        [list(range(*ends)) for ends in zip(e.starts, e.ends, strict=True)] for e in (work.columns, work.rows)
    ]
    a, b, cycle, multiplies, holds, blocked = {}, {}, 0, 0, 0, 0
    while a or b or any(feeds[0]) or any(feeds[1]):
        for r, c in sorted({*a, *b}, reverse=True):
            x, y = a.get((r, c)), b.get((r, c))
            down, right = x is not None and (y is None or x <= y), y is not None and (x is None or y <= x)
            if (down and (r + 1, c) in a) or (right and (r, c + 1) in b):
                blocked += 1
                continue
            multiplies += x == y
            holds += x is not None and y is not None and x != y
            if down and a.pop((r, c)) is not None and r + 1 < height:
                a[r + 1, c] = x
            if right and b.pop((r, c)) is not None and c + 1 < width:
                b[r, c + 1] = y
        for slots, streams, place in ((a, feeds[0], lambda i: (0, i)), (b, feeds[1], lambda i: (i, 0))):
            for i, stream in enumerate(streams):
                if stream and cycle >= i and place(i) not in slots:
                    slots[place(i)] = stream.pop(0)
        cycle += 1
    return cycle, multiplies, holds, blocked


def test_the_ready_chain_agrees_with_a_plain_model():
    blocked_cycles = []

    @settings(max_examples=300)
    @given(sized_passes())
    def compare(sized):
        counts, events = step(*sized, "literal")
        blocked_cycles.append(sum(event.action is Action.BLOCKED for event in events))
        assert (counts.cycles, counts.multiplies, counts.holds, blocked_cycles[-1]) == plain_literal_pass(
            sized[1]
        )

    compare()
    assert sum(map(bool, blocked_cycles)) >= 10


def test_a_dpe_that_never_takes_its_operand_is_a_named_deadlock(monkeypatch):
    wire = SignalGrid._wire

    def wire_with_a_jam(self, *arguments):
        mesh = wire(self, *arguments)
        mesh[1, 0].ports.a_out.stall.next = True
        return mesh

    monkeypatch.setattr(SignalGrid, "_wire", wire_with_a_jam)
    with pytest.raises(DeadlockError, match=r"pass 1: .*top\.grid\.dpe_1_0 waits for room at a_out"):
        step(4, make_pass(4, (0,), (1, 0)))


def test_reference_passes():
    cases = json.loads((DATA / "reference" / "passes.json").read_text())
    assert len(cases) == 60
    for case in cases:
        work = make_pass(case["n"], case["column_offsets"], case["row_offsets"], case["tile"])
        for counts in (closed_form(work, "paced"), step(case["n"], work)[0]):
            assert (counts.cycles, counts.multiplies, counts.holds) == (
                case["cycles"],
                case["multiplies"],
                case["holds"],
            )
        literal = step(case["n"], work, "literal")[0]
        assert {"cycles": literal.cycles, "multiplies": literal.multiplies} == case["literal"]
