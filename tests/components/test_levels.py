from dataclasses import replace

import numpy as np
import pytest
from hypothesis import assume, given, settings
from hypothesis import strategies as st
from scipy import sparse

import diamond_sim
from diamond_sim import Config
from diamond_sim.components.config.numbers import Number
from diamond_sim.components.errors import ScheduleError
from diamond_sim.components.schedule.diagonals import DiagonalSchedule
from diamond_sim.components.storage.diaq import DiaQ
from diamond_sim.tools.session.platform import Platform
from diamond_sim.tools.session.product import simulate_factors
from diamond_sim.workloads.operator import Operator
from support.model import banded, bits, counters, designs, hermitian, offset_lists, operand_pairs

LEVELS = ["tlm", "signal"]


@settings(max_examples=200)
@given(operand_pairs(), designs())
def test_both_levels_give_the_same_counters_and_scipys_bits(operands, config):
    a, b = operands
    fast, stepped = (diamond_sim.multiply(a, b, replace(config, level=level)) for level in LEVELS)
    assert counters(fast.report) == counters(stepped.report)
    assert fast.ok and stepped.ok
    assert bits(fast.matrix) == bits(a @ b)
    if config.order == "down-up":
        np.testing.assert_allclose(stepped.matrix.toarray(), (a @ b).toarray(), atol=2e-5)
    else:
        assert bits(stepped.matrix) == bits(a @ b)
    report = fast.report
    assert report["multiplies"]["useful"] == ((a != 0).astype(int) @ (b != 0).astype(int)).sum()
    cycles = report["cycles"]
    assert cycles["total"] == cycles["grid"] + cycles["memory"] == sum(report["causes"].values())


@settings(max_examples=25)
@given(st.integers(1, 9).flatmap(lambda n: st.builds(hermitian, st.just(n), offset_lists(n, 3))), designs())
def test_both_levels_agree_on_a_squared_evolution(h, config):
    config = replace(config, order=config.order.replace("down-up", "down-down"))
    fast, stepped = (
        diamond_sim.evolve(h, 0.1, replace(config, level=level), products=2, steps=3) for level in LEVELS
    )
    assert counters(fast.report) == counters(stepped.report)
    assert np.array_equal(fast.matrix.toarray(), stepped.matrix.toarray())


@pytest.mark.parametrize("level", LEVELS)
def test_subnormal_products_are_kept(level):
    a = sparse.csr_array(np.diag(np.float32([1, 3e-22, 1e-30])))
    product = diamond_sim.multiply(a, a, Config(level=level))
    assert 0 < product.matrix[1, 1] < np.finfo(np.float32).tiny
    assert bits(product.matrix) == bits(a @ a)
    assert product.ok


@pytest.mark.parametrize("level", LEVELS)
def test_a_diagonal_that_cancels_is_dropped(level):
    report = diamond_sim.multiply([[1, 1], [1, -1]], [[1, 1], [1, -1]], Config(level=level)).report
    assert report["products"][0]["diagonals"] == 1
    assert report["accumulators"] == {"count": 3, "bytes": 16, "fan_in": 3, "spills": 0, "refills": 0}


def test_only_down_up_changes_the_order_of_a_sum():
    # Row 1 of A meets column 1 of B at k = 0, 1, 2. Under down-up they arrive in descending k.
    a = np.zeros((3, 3))
    a[1] = [1, 2**-24, 2**-24]
    b = np.zeros((3, 3))
    b[:, 1] = 1
    assert diamond_sim.multiply(a, b, Config(level="signal", order="up-down")).matrix[1, 1] == 1
    assert diamond_sim.multiply(a, b, Config(level="signal", order="down-up")).matrix[1, 1] == 1 + 2**-23


@pytest.mark.parametrize("stepped", [{2}, range(1, 99)])
def test_stepping_some_passes_of_a_fast_run_changes_nothing(stepped):
    a, b = (Operator("m", banded(9, (-4, -1, 0, 2, 3), seed, zeros=0.2)) for seed in (1, 2))
    config, seen = Config(grid=(2, 3), order="down-up"), []
    platform = Platform(config).watched(
        stepped_passes=stepped, attach=(lambda top: top.activity.subscribe(seen.append),)
    )
    plain, watched = simulate_factors([a, b], Platform(config)), simulate_factors([a, b], platform)
    assert seen
    assert (plain.report, bits(plain.matrix)) == (watched.report, bits(watched.matrix))


@pytest.mark.parametrize("level", LEVELS)
@pytest.mark.parametrize("fault", ["removed", "repeated"])
@settings(max_examples=30)
@given(operands=operand_pairs(largest=8), config=designs(), data=st.data())
def test_a_wrong_schedule_is_caught(level, fault, operands, config, data):
    right = DiagonalSchedule.passes

    def wrong(self):
        passes = list(right(self))
        working = [place for place, work in enumerate(passes) if work.products_due]
        assume(working)
        place = data.draw(st.sampled_from(working))
        passes[place : place + 1] = [] if fault == "removed" else [passes[place]] * 2
        return iter(passes)

    with pytest.MonkeyPatch.context() as patch, pytest.raises(ScheduleError, match=r"covers|surplus"):
        patch.setattr(DiagonalSchedule, "passes", wrong)
        diamond_sim.multiply(*operands, replace(config, level=level))


def test_diaq_stores_each_diagonal_unpadded():
    matrix = DiaQ.rounded(sparse.csr_array([[1.0, 0, 5], [0, 0, 0], [0, 7, 3]]), Number())
    assert {d: matrix.diagonal(d).tolist() for d in matrix.layout.keys} == {
        -1: [0, 7],
        0: [1, 0, 3],
        2: [5],
    }
    assert (matrix.layout.stored_values, matrix.layout.storage_saving) == (6, 1 - 6 / 9)
