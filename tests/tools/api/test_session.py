"""The public `Session`."""

import gc
import json
import tracemalloc

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy import sparse
from scipy.linalg import expm
from scipy.sparse.linalg import LinearOperator, expm_multiply

import diamond_sim
from diamond_sim import Config, Session
from diamond_sim.components.storage.states import States
from support.model import banded, chips, counters, operand_pairs
from support.needs import need_program
from support.traces import Traced, assert_counts_match

H = diamond_sim.load("heisenberg-4")
V = np.linspace(-1, 2, 16)


@settings(max_examples=30)
@given(operand_pairs(), chips(), st.sampled_from([1, 1j, 1e-60, 1e60j]), st.sampled_from([1, 1e-70, 1e50]))
def test_every_kind_of_product_is_scipys_at_any_scale(pair, config, of_states, of_matrix):
    a, b = pair[0].astype(np.result_type(pair[0].dtype, float)) * of_matrix, pair[1]
    states = np.random.default_rng(0).normal(size=(a.shape[0], 3)) * of_states

    def assert_near(got, *factors):
        expected, size = (
            np.linalg.multi_dot([np.eye(len(states)), *each]) for each in (factors, map(abs, factors))
        )
        assert got.shape == expected.shape and got.dtype in (float, complex)
        assert np.abs(got - expected).max() <= 1e-5 * size.max()

    with Session(config) as chip:
        left, right = chip.put(a), chip.put(b)
        both = left @ right
        assert isinstance(left, LinearOperator) and isinstance(both, LinearOperator)
        a, b = a.toarray(), b.toarray().astype(complex)
        assert_near(left @ states, a, states)
        assert_near(left * states[:, 0], a, states[:, 0])
        assert_near(both @ states, a, b, states)
        assert_near((both @ both).matrix.toarray(), a, b, a, b)
        assert_near(left.H @ states, a.conj().T, states)
        assert_near((states.T @ left).T, a.T, states)
        assert_near((2 * left - left) @ states, a, states)
    assert chip.ok and chip.report["session"]["products"] == 9


def test_three_equal_products_cost_three_times_the_grid_cycles_of_one():
    def grid_cycles(times, other):
        with Session(Config(preset="buildable")) as chip:
            h = chip.put(H)
            for _ in range(times):
                h @ (h if other is None else other)
        return chip.report["cycles"]["grid"]

    for other in (V, None):
        assert grid_cycles(3, other) == 3 * grid_cycles(1, other) > 0


def test_a_real_matrix_times_a_complex_vector_is_costed_as_complex():
    def report(matrix, vector):
        with Session(Config(preset="buildable")) as chip:
            chip.put(matrix) @ vector
        return {key: chip.report[key] for key in ("energy", "dram", "cycles", "sram")}

    assert report(H, V * 1j) == report(H * 1j, V * 1j) == report(H * 1j, V) != report(H, V)
    assert report(H, V * 1j)["dram"]["bytes"] == 2 * report(H, V)["dram"]["bytes"]


def test_one_product_or_evolution_costs_what_it_does_alone():
    def costs(report):
        return {key: report[key] for key in ("cycles", "energy", "area", "dram", "grid", "multiplies")}

    with Session() as chip:
        chip.put(H) @ chip.put(H)
    assert costs(chip.report) == costs(diamond_sim.multiply(H, H).report)
    with Session() as chip:
        shared = chip.evolve(chip.put(H), 0.7, state="0101")
    alone = diamond_sim.evolve(H, 0.7, state="0101")
    assert costs(chip.report) == costs(alone.report) and np.array_equal(shared.state, alone.state)


def test_the_evolutions_of_a_session_have_their_own_shares_of_its_cost():
    with Session() as chip:
        first = chip.evolve("tfim-4", 0.3, state="0000", method="vector")
        second = chip.evolve("heisenberg-4", 0.2, state=first.state)
        assert chip.report["cycles"]["total"] == sum(run.report["cycles"]["total"] for run in (first, second))
        assert "still open" in chip.report["notes"][-1]
    expected = expm(-0.2j * H.toarray()) @ expm(-0.3j * diamond_sim.load("tfim-4").toarray())[:, 0]
    assert chip.ok and np.allclose(second.state, expected, atol=1e-5)
    assert second.report["grid"] == first.report["grid"] and chip.report["session"]["evolutions"] == 2
    assert "still open" not in str(chip)


def test_the_grid_is_sized_by_the_first_product_and_stays():
    with Session() as chip:
        assert chip.report["cycles"]["total"] == 0 and "0 products" in repr(chip)
        chip.put(H) @ np.ones((16, 2))
        chip.put("heisenberg-6") @ np.ones((64, 5))
    assert chip.report["grid"] == {"rows": 2, "columns": 7} and chip.ok


def test_a_wrong_value_fails_the_session_and_names_its_product(monkeypatch):
    right = States.premultiplied

    def wrong(self, a):
        product, useful = right(self, a)
        product.values[3] *= 1.001
        return product, useful

    with Session() as chip:
        h = chip.put(H)
        h @ V
        assert chip.ok
        with monkeypatch.context() as planted:
            planted.setattr(States, "premultiplied", wrong)
            h @ V
        h @ V
        assert not chip.ok
    assert not chip.ok and chip.report["check"]["failed_products"] == [2]
    assert "wrong values in product 2" in str(chip) and "FAILED" in repr(chip)


@pytest.mark.parametrize("precision", ["float32", "float64"])
def test_a_late_check_sees_the_vectors_as_they_were(precision):
    with Session(Config(precision=precision)) as chip:
        h, vector = chip.put(H), np.ones(16, precision)
        for _ in range(3):
            product = h @ vector
            vector[0], product[:] = vector[0] + 1, 7
        assert chip.ok and chip.report["session"]["products"] == 3


def test_it_prints_and_displays_as_a_result_does():
    with Session() as chip:
        expm_multiply(-1j * chip.put("heisenberg-4"), V, traceA=0)
    assert chip._repr_mimebundle_() == {"text/plain": str(chip)}
    assert all(words in str(chip) for words in ("heisenberg-4 x vector", "taken to be free", "passed"))
    assert json.loads(json.dumps(chip.report)) == chip.report


@pytest.mark.slow
def test_neither_the_report_nor_the_memory_grows_with_the_products():
    sizes, rng = [], np.random.default_rng(0)
    with Session() as chip:
        tracemalloc.start()
        for count in range(1, 401):
            chip.put(H * count) @ (V * (rng.random(16) < 0.5)) if count % 4 == 0 else chip.put(H)
            if count % 200 == 0:
                gc.collect()
                sizes.append((tracemalloc.get_traced_memory()[0], len(json.dumps(chip.report))))
        tracemalloc.stop()
    assert sizes[1][0] - sizes[0][0] < 20_000 and sizes[1][1] < 1.05 * sizes[0][1]


@pytest.mark.parametrize(
    ("vector", "message"),
    [
        (np.ones(15), r"heisenberg-4 is 16 x 16, .* not an array of shape \(15,\)"),
        (np.ones((2, 16)), r"as columns, and not an array of shape \(2, 16\)"),
        (np.ones((16, 0)), r"shape \(16, 0\)"),
        (np.ones((16, 1, 1)), r"shape \(16, 1, 1\)"),
        (np.where(V > 0, np.nan, V), "must be finite, but entry 6 is nan"),
        (np.column_stack([V, V + np.inf]), "entry 0 of column 1 is inf"),
        (["0101"] * 16, "arrays of numbers, not a list"),
        (sparse.eye_array(16), "put that on the chip"),
    ],
)
def test_a_bad_vector_gets_one_message_and_the_session_goes_on(vector, message):
    with Session() as chip:
        h = chip.put("heisenberg-4")
        with pytest.raises(ValueError, match=message):
            h @ vector
        h @ V
    assert chip.ok and chip.report["session"]["products"] == 1


def test_bad_operators_and_use_after_the_end_each_get_one_message():
    with Session() as chip, Session() as other:
        h, foreign = chip.put(H), other.put("tfim-4")
        for mistake in (lambda: h @ foreign, lambda: chip.put(foreign), lambda: chip.evolve(foreign)):
            with pytest.raises(ValueError, match="tfim-4 belongs to another session"):
                mistake()
        with pytest.raises(ValueError, match="matrix is 16x16 but tfim-3 is 8x8"):
            h @ chip.put("tfim-3")
        with pytest.raises(ValueError, match="finite"):
            chip.put(np.diag([1, np.nan]))
    for mistake in (
        lambda: h @ V,
        lambda: h @ h,
        lambda: chip.put(H),
        lambda: chip.evolve(H),
        chip.__enter__,
    ):
        with pytest.raises(ValueError, match="this session has ended"):
            mistake()
    assert (h.matrix != H).nnz == 0


def test_a_product_that_the_chip_refuses_leaves_the_session_usable():
    with Session(Config(grid="2x2", tile=8, accumulator_bytes=256)) as chip:
        h = chip.put(H)
        with pytest.raises(ValueError, match="too long for accumulator_bytes"):
            h @ (1j * V)
        assert np.allclose(h @ V, H @ V, atol=1e-5)
    assert chip.ok


@pytest.mark.parametrize("level", ["tlm", "signal", "rtl"])
def test_a_session_traces_and_replays_and_two_can_take_turns(cli, tmp_path, level):
    if level == "rtl":
        need_program("iverilog")
    a, path, config = banded(6, (-1, 0, 2)), tmp_path / "s.vcd", Config(grid="2x2", level=level)
    with Session(config, trace=path) as chip, Session(Config(grid="2x2")) as plain:
        ours, theirs = chip.put(a), plain.put(a)
        for vector in (np.arange(6.0), np.arange(12).reshape(6, 2) * (1 + 1j)):
            assert np.array_equal(ours @ vector, theirs @ vector)
        assert ((ours @ ours).matrix != (theirs @ theirs).matrix).nnz == 0
        assert not path.exists()
    assert chip.ok and counters(chip.report) == counters(plain.report)
    assert_counts_match(Traced(path, chip.report))
    replay = cli("replay", path, "--dump")
    assert replay.status == 0 and f"multiplies {chip.report['multiplies']['total']} " in replay.out


def test_an_error_in_the_block_is_the_users_and_leaves_no_trace(tmp_path):
    with pytest.raises(FileNotFoundError), Session(trace=tmp_path / "s.vcd") as chip:
        chip.put(H) @ V
        (tmp_path / "absent").read_text()
    assert list(tmp_path.iterdir()) == [] and chip.report["session"]["products"] == 1


def test_evolve_keeps_the_states_and_measures_a_function_of_them():
    def entropy(state):
        weights = np.linalg.svd(state.reshape(4, 4), compute_uv=False) ** 2
        return -np.sum(weights * np.log(weights + 1e-300))

    times = [0, 0.4, -0.3, 1.0]
    run = diamond_sim.evolve(H, times, state="0101", observe={"s": entropy, "z": "Z0"}, keep_states=True)
    exact = [expm(-1j * time * H.toarray())[:, 5] for time in times]
    assert np.allclose(run.states, exact, atol=1e-5)
    assert np.allclose(run.series["s"], list(map(entropy, exact)), atol=1e-5) and run.series["s"][-1] > 0.1
    several = diamond_sim.evolve(H, 0.4, state=["0101", "0011"], observe={"s": entropy}, keep_states=True)
    assert several.states.shape == (2, 2, 16) and np.array_equal(several.states[-1], several.state)
    with pytest.raises(ValueError, match=r"'s' must return one real number, .* shape \(16,\)"):
        diamond_sim.evolve(H, 1, state="0101", observe={"s": np.abs})
    with pytest.raises(ValueError, match="keep_states needs"):
        diamond_sim.evolve(H, 1, keep_states=True)
