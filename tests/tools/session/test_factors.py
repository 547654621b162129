"""`multiply` with more than two factors."""

from functools import reduce

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy.sparse import load_npz

import diamond_sim
from diamond_sim import Config
from diamond_sim.components.storage import diaq
from support.model import banded, bits, counters, designs, offset_lists
from support.needs import DATA


@settings(max_examples=25)
@given(st.lists(st.tuples(offset_lists(7, 3), st.booleans()), min_size=3, max_size=5), designs())
def test_factors_give_scipys_bits_from_left_to_right_at_both_levels(cuts, config):
    factors = [banded(7, offsets, seed, is_complex) for seed, (offsets, is_complex) in enumerate(cuts)]
    config = config.with_settings({"order": "up-down"})
    fast, stepped = (
        diamond_sim.multiply(*factors, config.with_settings({"level": v})) for v in ("tlm", "signal")
    )
    assert fast.ok and counters(fast.report) == counters(stepped.report)
    assert (
        bits(fast.matrix)
        == bits(stepped.matrix)
        == bits(reduce(lambda a, b: (a @ b).sorted_indices(), factors))
    )


def test_a_result_stays_in_the_cache_for_the_next_product():
    # A, B, AB, C and ABC each miss once, and the second product's read of AB hits.
    report = diamond_sim.multiply(np.eye(8), np.eye(8), np.eye(8), config=Config(cache="1x8")).report
    assert (report["cache"]["misses"], report["cache"]["hits"]) == (5, 1)


def test_many_gates_make_one_report_with_a_small_error():
    turn = np.kron([[0.6, 0.8j], [0.8j, 0.6]], np.eye(4))
    result = diamond_sim.multiply(*[turn] * 30, Config(diagonals="auto"))
    np.testing.assert_allclose(result.matrix.toarray(), np.linalg.matrix_power(turn, 30), atol=1e-5)
    labels = [product["label"] for product in result.report["products"]]
    assert labels[:3] == ["F1 x F2", "F1 x F2 x F3", "F1 x ... x F4"] and len(labels) == 29
    assert 0 < result.report["check"]["error"] < 1e-5


def test_each_product_is_scaled_into_float32s_range():
    factors = [
        banded(5, (-1, 0, 1), seed).astype(float) * scale
        for seed, scale in enumerate((1e30, 1e30, 1e60, 1e-100))
    ]
    result = diamond_sim.multiply(*factors)
    np.testing.assert_allclose(
        result.matrix.toarray(), reduce(np.matmul, (f.toarray() for f in factors)), rtol=1e-4
    )
    assert result.ok and result.report["check"]["error"] < 1e-6


def test_a_last_factor_that_keeps_only_what_was_lost_fails_the_check():
    wide = np.diag([1, 1e-30])
    assert diamond_sim.multiply(wide, wide, np.diag([1.0, 0])).ok
    lost = diamond_sim.multiply(wide, wide, np.diag([0, 1.0]))
    assert not lost.ok and lost.report["check"]["error"] == pytest.approx(1)
    assert "some that matter were lost" in lost.report["notes"][-1]


def test_a_last_factor_that_cancels_the_rest_is_only_rounding():
    a, b = np.random.default_rng(0).normal(size=(2, 2, 2))
    a[1] = a[0] / 3
    first, second = (a @ b)[0]
    result = diamond_sim.multiply(a, b, np.array([[second, 0], [-first, 0]]))
    assert result.ok and result.report["check"]["error"] > 1


def test_a_wrong_value_names_its_product(monkeypatch):
    right, calls = diaq.ordered_product, []

    def wrong(a, b):
        calls.append(None)
        return right(a, b) * (1.001 if len(calls) == 2 else 1)

    monkeypatch.setattr(diaq, "ordered_product", wrong)
    check = diamond_sim.multiply(*["tfim-3"] * 4).report["check"]
    assert (check["failed_products"], check["error"]) == ([2], pytest.approx(1e-3, rel=0.01))


def test_the_command_takes_any_number_of_factors(cli, tmp_path):
    names, out = ["tfim-3", "heisenberg-3", "tfim-3", "maxcut-3"], tmp_path / "product.npz"
    printed = cli("multiply", *names, "--out", out)
    assert printed.status == 0 and "A x ... x D" in printed.out and "\nD " in printed.out
    assert (load_npz(out) != reduce(lambda a, b: a @ b, map(diamond_sim.load, names))).nnz == 0
    assert "tfim-3 is 8x8 but tfim-2 is 4x4" in cli("multiply", "tfim-3", "tfim-3", "tfim-2").refusal()
    assert "is an input" in cli("multiply", "tfim-3", "tfim-3", out, "--out", out).refusal()


def test_a_result_that_is_lost_to_cancellation_says_so(cli):
    report = cli(
        "multiply", DATA / "faults" / "cancel_a.txt", DATA / "faults" / "cancel_b.txt", "--json"
    ).json
    assert report["check"]["ok"] and "float32 has lost the result to cancellation" in report["notes"][-1]
    ones, nearly = np.ones((2, 2)), np.array([[1 + 1e-5, 0], [-1, 0]])
    assert "lost most of the result's digits" in diamond_sim.multiply(ones, nearly, ones).report["notes"][-1]
    assert not diamond_sim.multiply(ones, np.array([[1, 0], [-1, 0]])).report["notes"]
