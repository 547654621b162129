"""The monitor that finds lost products, against the products that the result lacks."""

from dataclasses import replace

import numpy as np
import pytest
from hypothesis import example, given, settings

import diamond_sim
from diamond_sim import Config
from diamond_sim.components.accelerator import Accelerator
from diamond_sim.components.schedule.geometry import GridShape
from diamond_sim.components.schedule.jobs import Job
from diamond_sim.components.storage.diaq import DiaQ
from diamond_sim.tools.session.platform import Platform
from diamond_sim.tools.text.run import report_text
from support.model import banded, chips, operand_pairs, powered_on
from support.needs import need_program

LOSSY = Config(level="signal", feed="literal", order="down-down", grid=(3, 3))
PAIR = [banded(8, (-3, 0, 1, 4), 5, zeros=0.3), banded(8, (-4, -1, 0, 3), 6, zeros=0.3)]


@settings(max_examples=40)
@given(operand_pairs(largest=9), chips())
@example(PAIR, LOSSY)
def test_the_losses_are_the_terms_that_the_result_lacks(pair, config):
    found, (a, b) = [], (matrix.toarray() for matrix in pair)
    stored = [DiaQ.rounded(matrix, config.number(True)) for matrix in pair]
    config = replace(config, level="signal", feed="literal")
    with powered_on(Platform(config), GridShape(*config.grid)) as chip:
        losses = chip.accelerator.losses
        losses.found.subscribe(found.append)
        result = chip.execute(Job.of(*stored))[0].matrix.values.toarray()
    terms = {loss: a[loss.element[0], loss.k] * b[loss.k, loss.element[1]] for loss in found}
    for loss, term in terms.items():
        result[loss.element] += term
    np.testing.assert_allclose(result, a @ b, atol=1e-4)
    assert len(found) == chip.tally.total.lost_multiplies
    assert losses.first == min(found, default=None)
    assert losses.first_harmful == min(filter(terms.get, found), default=None)


def test_the_verilog_loses_the_same_products():
    need_program("iverilog")
    stalling = replace(LOSSY, accumulator_banks=1, accumulator_ports=1)
    signal, rtl = (diamond_sim.multiply(*PAIR, replace(stalling, level=v)).report for v in ("signal", "rtl"))
    assert signal["first_loss"]["cycle"] < signal["first_harmful_loss"]["cycle"]
    assert all(signal[key] == rtl[key] for key in ("first_loss", "first_harmful_loss"))


def test_the_readable_report_names_both():
    report = diamond_sim.multiply(*PAIR, LOSSY).report
    first, harmful = (
        "cycle {}, DPE {},{}".format(report[key]["cycle"], *report[key]["dpe"])
        for key in ("first_loss", "first_harmful_loss")
    )
    text = " ".join(report_text(report).split())
    assert f"First loss {first}" in text and f"the first that changes a value: {harmful}" in text


@pytest.mark.parametrize("feed", ["paced", "aligned"])
def test_the_other_feeds_are_not_watched(feed):
    assert not Accelerator(Config(level="signal", feed=feed), GridShape(2, 2)).activity.subscribers
