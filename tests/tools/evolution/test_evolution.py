import pickle

import numpy as np
import pytest
from scipy import sparse
from scipy.linalg import expm

import diamond_sim
from diamond_sim import Config
from diamond_sim.tools.evolution.powers import fill, plan
from support.model import counters, hermitian
from support.needs import SHARED, needs_shared

FAMILIES = ["heisenberg-6", "qmaxcut-6", "maxcut-6", "tfim-6", "fermi-hubbard-6", "bose-hubbard-6", "tsp-8"]


def distance(result, h):
    exact = expm(-1j * result.report["evolution"]["time"] * h.toarray())
    return np.linalg.norm(result.matrix.toarray() - exact, 2)


def basis_state(h, index):
    return np.eye(h.shape[0])[index]


@pytest.mark.parametrize("name", [*FAMILIES, "complex"])
@pytest.mark.parametrize("tol", [1e-3, 1e-6])
def test_u_is_within_the_tolerance_of_expm(name, tol):
    h = hermitian(40, (0, 1, 7, 22)) if name == "complex" else diamond_sim.load(name)
    result = diamond_sim.evolve(h, tol=tol)
    assert result.ok
    assert distance(result, h) <= min(tol + 1e-7, result.report["check"]["bound"])
    assert len(result.report["products"]) == {1e-3: 2, 1e-6: 4}[tol]


@pytest.mark.parametrize(("time", "steps"), [(3.0, None), (-3.0, None), (0.5, 1), (0.5, 7), (0.0, None)])
def test_any_time_and_any_number_of_steps(time, steps):
    h = hermitian(24, (0, 1, 5))
    result = diamond_sim.evolve(h, time, steps=steps)
    report = result.report
    assert result.ok
    assert distance(result, h) <= min(2e-5, report["check"]["bound"])
    chosen = report["evolution"]["steps"]
    assert chosen == steps or (steps is None and chosen.bit_count() == 1)


def test_products_alone_means_one_step_and_says_when_that_is_too_few():
    report = diamond_sim.evolve("tfim-4", 1.0, products=3).report
    assert (report["evolution"]["steps"], len(report["products"]), report["check"]["ok"]) == (1, 3, True)
    assert "above the tolerance" in " ".join(report["notes"])


def test_the_bound_grows_with_the_steps_and_float32s_limit_is_said():
    reports = [diamond_sim.evolve("heisenberg-4", time).report for time in (0.01, 1, 100)]
    bounds = [report["check"]["bound"] for report in reports]
    assert bounds == sorted(bounds)
    assert all(report["check"]["error"] <= report["check"]["bound"] < 1e-2 for report in reports)
    assert reports[0]["notes"] == []
    assert "float32 cannot reach the tolerance 1e-06" in reports[2]["notes"][0]
    assert "float32 cannot reach" in diamond_sim.evolve("bose-hubbard-4", tol=1e-13).report["notes"][0]
    # Small integers multiply exactly.
    assert "It is met here" in diamond_sim.evolve("heisenberg-4", tol=1e-13).report["notes"][0]


@pytest.mark.parametrize("name", ["heisenberg-4", "maxcut-4"])
def test_a_very_long_time(name):
    h = diamond_sim.load(name)
    result = diamond_sim.evolve(h, 3000.0)
    assert result.ok
    assert distance(result, h) < 1e-2


def assert_time_ten_at_any_scale(h, index):
    exact = expm(-10j * h.toarray()) @ basis_state(h, index)
    for scale in (1, 1e-12, 1e12):
        result = diamond_sim.evolve(h * scale, 10 / scale, state=index)
        assert result.ok
        assert np.linalg.norm(result.state - exact) < 1e-3


@pytest.mark.slow
@pytest.mark.parametrize("name", ["heisenberg-6", "tfim-6"])
def test_a_state_at_time_ten(name):
    assert_time_ten_at_any_scale(diamond_sim.load(name), 0b010101)


@needs_shared
def test_a_molecule_at_time_ten():
    assert_time_ten_at_any_scale(diamond_sim.load(SHARED / "samples" / "h4_jw_openfermion.data"), 0b11110000)


@pytest.mark.parametrize("exponent", [-900, -40, 40, 900])
def test_scaling_changes_no_count_and_no_bit(exponent):
    h = diamond_sim.load("bose-hubbard-6")
    plain, scaled = (diamond_sim.evolve(h * 2.0**e) for e in (0, exponent))
    assert scaled.report["evolution"]["scale_exponent"] != 0
    for key in ("cycles", "multiplies", "products"):
        assert scaled.report[key] == plain.report[key]
    assert np.array_equal(scaled.matrix.toarray(), plain.matrix.toarray())


@pytest.mark.parametrize(("left", "right"), [(1e30, 1e30), (1e-30, 1e-30), (1e60, 1e-60), (1e-25j, 1e-25)])
def test_a_product_outside_float32s_range_is_scaled(left, right):
    h = diamond_sim.load("tfim-3")
    result = diamond_sim.multiply(h * left, h * right)
    assert result.ok
    np.testing.assert_allclose(result.matrix.toarray() / (left * right), (h @ h).toarray(), atol=1e-4)


def test_a_large_identity_term_becomes_a_phase():
    h = diamond_sim.load("tfim-4")
    heavy = sparse.csr_array(h - 500 * sparse.eye_array(16))
    light, shifted = diamond_sim.evolve(h, 2.0), diamond_sim.evolve(heavy, 2.0)
    assert shifted.report["evolution"]["identity_shift"] == pytest.approx(-500)
    assert len(shifted.report["products"]) == len(light.report["products"])
    assert "identity term -500 is taken out" in shifted.report["notes"][0]
    assert shifted.ok
    assert distance(shifted, heavy) < 1e-4


def test_an_identity_term_that_saves_nothing_stays():
    h = sparse.csr_array(diamond_sim.load("tfim-4") + 0.01 * sparse.eye_array(16))
    assert diamond_sim.evolve(h, 2.0).report["evolution"]["identity_shift"] == 0


@pytest.mark.parametrize("name", ["tfim-6", "heisenberg-8"])
def test_past_the_squaring_limit_a_state_is_stepped_and_a_matrix_refused(monkeypatch, name):
    monkeypatch.setattr(plan, "SQUARING_LIMIT", 1000)
    h = diamond_sim.load(name)
    result = diamond_sim.evolve(h, -4.0, state=5, method="powers")
    assert (result.report["evolution"]["method"], result.ok) == ("stepped", True)
    assert "stepped on the host" in result.report["notes"][0]
    assert ("cannot reach" in result.report["notes"][-1]) == (result.report["check"]["error"] > 1e-6)
    assert np.linalg.norm(result.state - expm(4j * h.toarray())[:, 5]) < 1e-5
    with pytest.raises(ValueError, match="give state"):
        diamond_sim.evolve(h, -4.0)
    with pytest.raises(ValueError, match="past the limit"):
        _ = result.matrix


@pytest.mark.parametrize("name", ["heisenberg-6", "tfim-5", "ring"])
def test_the_squaring_estimate_bounds_the_real_work(name):
    h = hermitian(300, (0, 1, 299)) if name == "ring" else diamond_sim.load(name)
    result = diamond_sim.evolve(h, 0.3, steps=6, products=3)
    real = sum(result.ledger.log.useful[3:])
    cost = fill.squaring_cost(h, 4, 6)
    assert real <= cost.multiplies < 2 * real
    assert result.matrix.nnz <= cost.entries < 2 * result.matrix.nnz


def test_sampled_fill_is_near_the_real_one():
    h = diamond_sim.load("heisenberg-10")
    assert fill.power_entries(h, 3) == pytest.approx([h.nnz, (h @ h).nnz, (h @ h @ h).nnz], rel=0.2)


def test_the_state_report():
    # Under X, |0> turns into cos t |0> − i sin t |1>.
    state = diamond_sim.evolve([[0, 1], [1, 0]], 1.0, state=[2, 0]).report["state"]
    assert (state["norm_before"], state["norm"]) == pytest.approx((2, 2), rel=1e-5)
    assert (state["energy_before"], state["energy_after"]) == pytest.approx((0, 0), abs=1e-6)
    assert [(basis["label"], basis["probability"]) for basis in state["likeliest"]] == [
        ("1", pytest.approx(np.sin(1) ** 2, rel=1e-5)),
        ("0", pytest.approx(np.cos(1) ** 2, rel=1e-5)),
    ]


@pytest.mark.parametrize("h", [[[0.0]], [[2.5]], np.zeros((4, 4)), np.eye(3)])
@pytest.mark.parametrize("options", [{}, {"time": 7.0}, {"products": 4}, {"time": 7.0, "steps": 4}])
def test_zero_and_tiny_matrices_just_work(h, options):
    fast, stepped = (diamond_sim.evolve(h, config=Config(level=at), **options) for at in ("tlm", "signal"))
    assert fast.ok and stepped.ok
    assert counters(fast.report) == counters(stepped.report)
    assert distance(fast, sparse.csr_array(h)) < 1e-5
    assert np.array_equal(diamond_sim.multiply(h, h).matrix.toarray(), np.array(h) @ h)


def test_the_callers_matrices_are_left_alone():
    unsorted = sparse.csr_array(([1.0, 2.0, 0.0, 1.0], [1, 0, 1, 0], [0, 2, 4]), shape=(2, 2))
    diamond_sim.multiply(unsorted, unsorted)
    diamond_sim.evolve(unsorted, 5.0)
    assert (unsorted.data.tolist(), unsorted.indices.tolist()) == ([1, 2, 0, 1], [1, 0, 1, 0])


@pytest.mark.parametrize(
    ("left", "right"),
    [
        ([1e25, 1e-25], [1e-25, 1e25]),
        ([1, 1e-50], [0, 1]),
        ([1, 1e-25, 0], [0, 1e-25, 1]),
        ([1e200], [0]),
        ([1e200, 0], [0, 1e-200]),
    ],
)
def test_small_entries_that_make_the_product_survive_scaling(left, right):
    result = diamond_sim.multiply(np.diag(left), np.diag(right))
    assert result.ok
    np.testing.assert_allclose(result.matrix.diagonal(), np.multiply(left, right), rtol=1e-6)


def test_a_range_that_no_scaling_can_hold_fails_and_says_why():
    report = diamond_sim.multiply(np.diag([1, 1e-200]), np.diag([0, 1])).report
    assert (report["check"]["ok"], report["check"]["error"]) == (False, 1)
    assert "float32's range" in report["notes"][-1]


def test_the_unit_of_a_weakly_coupled_h_changes_no_count():
    h = diamond_sim.load("maxcut-6") + 1e-8 * diamond_sim.load("tfim-6")
    assert diamond_sim.evolve(h).report["products"] == diamond_sim.evolve(h * 2.0**-14).report["products"]


def test_the_largest_float64_works():
    assert diamond_sim.evolve([[0, 1e308], [1e308, 0]]).ok


def test_a_time_past_float32s_reach_says_so_and_a_state_is_stepped_instead():
    h = diamond_sim.load("tfim-5")
    matrix = diamond_sim.evolve(h, 50_000.0).report
    assert "float32 cannot reach" in " ".join(matrix["notes"]) and matrix["check"]["error"] > 1e-2
    cancelling = diamond_sim.evolve("tfim-4", 6400.0, steps=8192).report
    assert not cancelling["check"]["ok"] and "Use more steps" in cancelling["notes"][-1]
    stepped = diamond_sim.evolve(h, 1500.0, state=0, method="powers")
    assert (stepped.report["evolution"]["method"], stepped.ok) == ("stepped", True)
    assert np.linalg.norm(stepped.state - expm(-1500j * h.toarray())[:, 0]) < 1e-4


def test_a_bound_past_one_says_that_only_the_products_are_checked(cli):
    text = " ".join(cli("run", "tfim-6", "--time", 10, "--products", 4).out.split())
    assert "passed: the products only" in text and "U need not be near" in text


def test_results_can_go_to_another_process():
    for result in (
        diamond_sim.multiply("tfim-3", "tfim-3"),
        diamond_sim.evolve("tfim-3"),
        diamond_sim.evolve("tfim-3", 2.0, state=1),
    ):
        copy = pickle.loads(pickle.dumps(result))
        assert copy.report == result.report and (copy.matrix != result.matrix).nnz == 0
