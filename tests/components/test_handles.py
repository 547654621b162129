"""Jobs that name their operands, and the tally of very many of them."""

import numpy as np
import pytest

from diamond_sim import Config
from diamond_sim.components.config.numbers import Number
from diamond_sim.components.schedule.geometry import GridShape
from diamond_sim.components.schedule.jobs import Job
from diamond_sim.components.storage.diaq import DiaQ
from diamond_sim.components.storage.handles import Handle
from diamond_sim.components.storage.states import States
from diamond_sim.tools.session.platform import Platform
from support.model import powered_on
from tests.support.model import banded

H = banded(8, (-1, 0, 2))
ROOMY = Config(cache=(1, 64))


def handle(name, values):
    stored = States(values) if isinstance(values, np.ndarray) else DiaQ.rounded(values, Number())
    return Handle(name, stored.layout, stored)


def chip(config=ROOMY):
    return powered_on(Platform(config), GridShape(3, 3))


def test_the_cache_knows_a_matrix_by_its_name_until_that_is_forgotten():
    def misses(left, right, output):
        session.execute(Job(handle(left, H), handle(right, H), (output,)))
        return session.tally.latest[0].counters.cache_misses

    # The square has 6 diagonals, which are two lines.
    with chip() as session:
        assert [misses("a", "a", "x"), misses("a", "a", "x"), misses("a", "b", "y")] == [3, 0, 3]
        session.accelerator.controller.forget("a")
        assert misses("a", "b", "y") == 1


@pytest.mark.parametrize("level", ["tlm", "signal"])
@pytest.mark.parametrize("complex_side", [0, 1])
def test_a_product_with_one_complex_operand_is_complex(level, complex_side):
    config = Config(level=level, accumulator_bytes=600, dram_bandwidth=2)
    mixed = [H, np.arange(8, dtype=np.float32)[:, None]]
    mixed[complex_side] = mixed[complex_side] * np.complex64(1 + 2j)
    totals = []
    for a, b in (mixed, [values.astype(np.complex64) for values in mixed]):
        with chip(config) as session:
            [outcome] = session.execute(Job(handle("a", a), handle("b", b), ("x",)))
        np.testing.assert_allclose(outcome.matrix.values, mixed[0] @ mixed[1], rtol=1e-6)
        totals.append(session.tally.total)
    assert totals[0] == totals[1]
    assert totals[0].complex_multiplies == totals[0].multiplies == 21
