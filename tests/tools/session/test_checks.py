"""The run's own checks can fail."""

import numpy as np
import pytest

import diamond_sim
from diamond_sim import Config
from diamond_sim.components.schedule.diagonals import DiagonalSchedule
from diamond_sim.components.storage import diaq
from diamond_sim.tools.evolution.powers import blocks, propagation
from diamond_sim.workloads import taylor
from support.model import banded


def plant(monkeypatch, module, in_product, spoil):
    right, calls = module.ordered_product, []

    def wrong(a, b):
        product = right(a, b)
        calls.append(None)
        if in_product(len(calls)):
            product.data[np.abs(product.data).argmax()] *= spoil
        return product

    monkeypatch.setattr(module, "ordered_product", wrong)


@pytest.mark.parametrize("spoil", [1.001, 0, -1, np.nan, np.inf])
def test_a_wrong_value_in_the_last_product_fails_the_run(cli, monkeypatch, spoil):
    plant(monkeypatch, diaq, lambda number: number == 4, spoil)
    outcome = cli("run", "heisenberg-8", "--json")
    assert outcome.status == 1
    assert (outcome.json["check"]["ok"], outcome.json["check"]["failed_products"]) == (False, [4])


def test_a_wrong_value_in_a_block_of_rows_fails_the_run(monkeypatch):
    monkeypatch.setattr(propagation, "_WHOLE_POWERS_BYTES", 0)
    monkeypatch.setattr(blocks, "core_count", lambda: 1)
    plant(monkeypatch, blocks, lambda number: number == 8, 1.001)
    assert diamond_sim.evolve("heisenberg-8").report["check"]["failed_products"] == [4]


def test_a_wrong_value_in_a_squaring_fails_the_run(monkeypatch):
    plant(monkeypatch, diaq, lambda number: number == 6, 1.001)
    assert diamond_sim.evolve("tfim-4", 0.1, products=4, steps=4).report["check"]["failed_products"] == [6]


def test_a_wrong_value_fails_multiply(cli, monkeypatch):
    plant(monkeypatch, diaq, lambda number: True, 1.001)
    outcome = cli("multiply", "tfim-4", "heisenberg-4")
    assert outcome.status == 1
    assert "FAILED" in outcome.out and "wrong values in product 1" in " ".join(outcome.out.split())


@pytest.mark.parametrize("time", [None, 5.0])
def test_a_wrong_series_fails_the_evolutions_check_alone(monkeypatch, time):
    right = taylor.coefficients
    monkeypatch.setattr(taylor, "coefficients", lambda t, order: [-c for c in right(t, order)])
    check = diamond_sim.evolve("tfim-4", time).report["check"]
    assert (check["ok"], check["failed_products"]) == (False, [])


def test_a_literal_run_that_loses_products_fails(cli):
    arguments = ("run", "heisenberg-5", "--level", "signal", "--grid", "3x4", "--products", "1", "--json")
    paced, literal = cli(*arguments), cli(*arguments, "--feed", "literal")
    assert (paced.status, literal.status) == (0, 1)
    lost = paced.json["multiplies"]["total"] - literal.json["multiplies"]["total"]
    assert literal.json["lost_products"] == lost > 0


def test_a_lost_product_fails_even_if_its_value_is_zero():
    config = Config(level="signal", feed="literal", order="down-down")
    results = [
        diamond_sim.multiply(banded(4, (0, 1), s, zeros=0.4), banded(4, (-1, 0, 1), s + 1, zeros=0.4), config)
        for s in range(20)
    ]
    unseen = [r for r in results if r.report["lost_products"] and not r.report["check"]["failed_products"]]
    assert unseen
    assert not any(result.ok for result in unseen)


def test_the_literal_feed_is_safe_in_the_papers_setting():
    assert diamond_sim.multiply("heisenberg-4", "heisenberg-4", Config(level="signal", feed="literal")).ok


def test_a_wrong_schedule_ends_the_command_with_one_line(cli, monkeypatch):
    monkeypatch.setattr(DiagonalSchedule, "passes", lambda self: iter(()))
    outcome = cli("run", "tfim-2")
    assert (outcome.status, outcome.out) == (1, "")
    assert outcome.err == "diamond-sim: the model failed its own check: no pass covers indices 0 to 3\n"
