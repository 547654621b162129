"""Windows in a trace, and one session's products of every kind, cut and size."""

import numpy as np
import pytest

import diamond_sim
from diamond_sim import Config
from diamond_sim.traces import search
from diamond_sim.traces.reader import Trace
from diamond_sim.traces.shape import Shape
from diamond_sim.traces.viewer.replay import Replay
from support.model import banded
from support.needs import need_program
from support.traces import Traced, added_up, assert_counts_match, assert_totals_match, listed_terms

RANDOM = np.random.default_rng(0)
SMALL, LARGE = banded(3, (-1, 0), 1), banded(20, (-17, 0, 1), 2)
FLIP = np.eye(4, dtype=np.float32)[::-1] * np.float32([1, 2, 3, 4])
VECTORS = RANDOM.normal(size=(20, 2)).astype(np.float32)
GATE = np.linalg.qr(RANDOM.normal(size=(4, 4)) + 1j * RANDOM.normal(size=(4, 4)))[0]
STATES = np.linalg.qr(RANDOM.normal(size=(16, 2)))[0]
WINDOWS = (
    "run",
    "heisenberg-4",
    "--state",
    "neel",
    "--window",
    3,
    "--time",
    0.02,
    "--grid",
    "1x3",
    "--overlap",
)


def mixed_session(path, level, **scope):
    """The results of a small product, one by masks, one with states, a larger one, and a window's."""
    config = Config(grid=(3, 2), diagonals="auto", level=level)
    with diamond_sim.Session(config, trace=path, **scope) as chip:
        small, flip, large = map(chip.put, (SMALL, FLIP, LARGE))
        results = [(small @ small).matrix.toarray(), (flip @ flip).matrix.toarray(), large @ VECTORS]
        results += [(large @ large).matrix.toarray(), chip.apply([(GATE, (0, 2))], STATES)]
    return Traced(path, chip.report), results


@pytest.mark.parametrize(
    "level", ["tlm", *(pytest.param(level, marks=pytest.mark.slow) for level in ("signal", "rtl"))]
)
def test_each_product_of_a_session_replays_as_what_it_is(cli, tmp_path, level):
    if level == "rtl":
        need_program("iverilog")
    run, results = mixed_session(tmp_path / "t.vcd", level)
    assert_counts_match(run)
    sums = [np.zeros_like(result, np.complex64) for result in results]
    shapes, keys, frames = {}, {}, {}
    with Trace(run.path) as trace:
        cycle = 0
        while cycle := search.next_event(trace, "multiplies", cycle, forward=True):
            frame = trace.frame(cycle)
            product = frame["controller.product"]
            shapes[product], frames[product] = frame.shape, cycle
            keys.setdefault(product, set()).update(frame.keys("column"))
            for place in search.places_with(frame, "multiplies"):
                term = frame.term(place)
                sums[product - 1][term.row, term.column] += np.complex64(term.value)
    assert list(shapes.values()) == [
        Shape(3, "offset", 0, (), 0),
        Shape(4, "xor", 0, (), 0),
        Shape(20, "offset", 2, (), 0),
        Shape(20, "offset", 0, (), 0),
        Shape(16, "xor", 2, (0, 1, 2, 3), 1),
    ]
    assert (keys[1], keys[2], keys[4]) == ({-1, 0}, {3}, {-17, 0, 1})
    for ours, theirs in zip(sums, results, strict=True):
        assert np.array_equal(ours, theirs) if level != "tlm" else np.allclose(ours, theirs, atol=1e-6)
    shown = {product: cli("replay", run.path, "--cycle", cycle).out for product, cycle in frames.items()}
    assert (
        "mask ^3 (11)" in shown[2] and "B's states" in shown[3] and "offsets of their diagonals" in shown[4]
    )
    assert "product 5 (window 1 on qubits 0-3)" in shown[5]
    listed = listed_terms(cli("replay", run.path, "--element", "13,1").out)
    assert {product: added_up(terms) for product, terms in listed.items()} == {
        n: sums[n - 1][13, 1] for n in (3, 5)
    }


@pytest.mark.parametrize("qubits", [(0,), (1, 3), (0, 1, 2, 3)])
def test_a_short_state_s_indices_are_those_of_moving_the_window_s_axes_first(qubits):
    shape, whole = Shape(16, "offset", 3, qubits, 1), np.arange(48).reshape(2, 2, 2, 2, 3)
    short = np.moveaxis(whole, qubits, range(len(qubits))).reshape(1 << len(qubits), -1)
    for indices, number in np.ndenumerate(short):
        assert shape.in_whole(*indices) == divmod(number, 3) and shape.on_grid(*divmod(number, 3)) == indices


@pytest.fixture(scope="module")
def windows(traced):
    return traced(*WINDOWS)


def test_a_window_s_terms_add_up_from_their_start(cli, windows):
    assert_counts_match(windows)
    text = cli("replay", windows.path, "--element", "6,0").out
    assert all(
        name in text for name in ("(a scalar)", "(window 1 on qubits 0-2)", "(window 2 on qubits 1-3)")
    )
    products = listed_terms(text).values()
    assert all(added_up(terms) == terms[-1]["sum"] for terms in products)
    assert any(terms[0]["DPE"] == "start" and terms[0]["term"] for terms in products)


def test_an_element_of_a_window_is_an_amplitude_of_the_whole_state(cli, tmp_path):
    with diamond_sim.Session(Config(window=2, level="signal"), trace=tmp_path / "t.vcd") as chip:
        result = chip.apply([(GATE, (0, 2))], STATES)
    for amplitude, state in ((3, 0), (6, 1), (9, 1)):
        text = cli("replay", tmp_path / "t.vcd", "--element", f"{amplitude},{state}").out
        [terms] = listed_terms(text).values()
        assert "window 1 on qubits 0,2" in text and added_up(terms) == result[amplitude, state]
        # Qubits 0 and 2 are the bits 8 and 2.
        partners = [f"B[{amplitude & 5 | bits},{state}]" for bits in (0, 2, 8, 10)]
        assert sorted(term["B"].split()[0] for term in terms) == sorted(partners)


def test_a_range_of_a_run_in_windows_has_the_true_sums_and_starts(traced, windows):
    with Trace(windows.path) as whole:
        last = search.grid_cycles(whole, whole.glance(whole.last_cycle)["controller.pass"] - 4)
        with Trace(traced(*WINDOWS, "--trace-cycles", f"{last.start - 80}:").path) as part:
            places, seen = list(whole.description.places()), set()
            for cycle in part.cycles:
                ours, theirs = (
                    [(frame.sum(place), frame.start(place), frame["totals.by_zero"]) for place in places]
                    for frame in (part.frame(cycle), whole.frame(cycle))
                )
                assert ours == theirs
                seen |= {start for _, start, _ in ours}
        assert len(seen) > 1
        replay = Replay(whole)
        replay.find_event("multiplies", forward=True)
        replay.follow()
        replay.follow()
        assert "goes to DRAM past the cache" in replay.message


def test_windows_without_dpes_have_the_totals_of_the_report(traced):
    assert_totals_match(traced(*WINDOWS, "--trace-dpes", "none"))


def test_gates_without_values_have_no_dpes_to_trace(tmp_path):
    with pytest.raises(ValueError, match="values"), diamond_sim.Session(trace=tmp_path / "t.vcd") as chip:
        chip.apply([(GATE, (0, 2))], STATES, values=False)
