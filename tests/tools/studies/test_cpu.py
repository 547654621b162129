"""`compare --cpu`: the CPU's series gives the run's own result, and each side is charged for its part."""

import itertools
import os
import time

import numpy as np
import pytest
from scipy.linalg import expm
from threadpoolctl import threadpool_info

import diamond_sim
from diamond_sim import Config
from diamond_sim.tools.evolution.powers import plan
from diamond_sim.tools.studies import cpu, cpu_series


@pytest.fixture
def ticking(monkeypatch):
    """A clock on which each timed stretch takes a millisecond."""
    ticks = itertools.count()
    monkeypatch.setattr(time, "thread_time", lambda: next(ticks) * 1e-3)


@pytest.fixture
def watch(monkeypatch):
    """watch(module, name) is the list of all that this function gives from now on."""

    def start(module, name):
        right, given = getattr(module, name), []
        monkeypatch.setattr(module, name, lambda *a, **o: given.append(right(*a, **o)) or given[-1])
        return given

    return start


def said(outcome):
    return " ".join(outcome.out.split())


def shifted(name, shift=3, unit=1):
    h = diamond_sim.load(name).toarray()
    return (h + shift * np.eye(len(h))) * unit


@pytest.mark.parametrize(
    "h, times, state",
    [
        (shifted("heisenberg-4"), 30, "0101"),
        (shifted("tfim-3"), [0, 3, -2, 1], ["001", "110"]),
        (shifted("tfim-2"), np.linspace(0, 2, 70), np.array([3e100, 4e100j, 0, 0])),
        (shifted("tfim-2", unit=1e-60), 1e60, 1),
        (np.array([[0, 1j], [-1j, 0]]), 1, 0),
    ],
)
def test_the_cpu_sums_the_same_chebyshev_series(ticking, watch, h, times, state):
    reached = watch(cpu_series, "by_vectors")
    result = diamond_sim.compare(h, time=times, state=state, method="vector", cpu=True)
    units = np.atleast_2d(result.state / result.report["state"]["norm_before"])
    np.testing.assert_allclose(reached[-1].T, units, atol=2e-5)
    products = result.report["evolution"]["vector_products"]
    assert result.report["cpu"]["product_seconds"] == pytest.approx(1e-3 * products)


@pytest.mark.parametrize(
    "method, keywords",
    [
        ("one step", {"time": 0.1, "steps": 1}),
        ("one step", {"time": 1e-4, "products": 0}),
        ("squared", {"time": 1, "steps": 11}),
        ("squared", {"time": 1e-4, "steps": 2, "products": 0}),
        ("stepped", {"time": 1}),
    ],
)
@pytest.mark.parametrize("unit", [1, 1e30])
def test_the_cpu_sums_the_same_taylor_series(monkeypatch, ticking, watch, method, keywords, unit):
    if method == "stepped":
        monkeypatch.setattr(plan, "SQUARING_LIMIT", 0)
    reached, keywords = watch(cpu_series, "by_powers"), keywords | {"time": keywords["time"] / unit}
    result = diamond_sim.compare(shifted("tfim-3", unit=unit), state=3, method="powers", cpu=True, **keywords)
    evolution = result.report["evolution"]
    phase = np.exp(-1j * evolution["identity_shift"] * evolution["time"])
    assert evolution["method"] == method
    np.testing.assert_allclose(phase * reached[-1].ravel(), result.state, atol=1e-5)
    assert result.report["cpu"]["product_seconds"] == pytest.approx(1e-3 * len(result.report["products"]))


@pytest.mark.parametrize("name, config", [("tfim-4", Config()), ("maxcut-4", Config(pipeline=True))])
def test_without_a_state_the_host_adds_up_all_of_u(monkeypatch, watch, name, config):
    monkeypatch.setattr(cpu_series, "_BLOCK_ENTRIES", 10)
    monkeypatch.setattr(cpu, "_MOST_TRIES", 1)
    blocks = watch(cpu_series, "_weighted_sum")
    span = diamond_sim.compare(name, config=config, cpu=True).report["evolution"]["time"]
    exact = expm(-1j * span * diamond_sim.load(name).toarray())
    assert len(blocks) > 1
    np.testing.assert_allclose(np.hstack([block.toarray() for block in blocks]), exact, atol=1e-6)


def test_both_sides_pay_for_the_additions_and_the_old_keys_leave_them_out(cli, ticking):
    report = cli("compare", "tfim-4", "--cpu", "--json").json
    chip = report["seconds"]
    expected = {
        "seconds": 4e-3,
        "product_seconds": 4e-3,
        "speedup": 4e-3 / chip,
        "host_seconds": 1e-3,
        "same_series_seconds": 5e-3,
        "diamond_seconds": chip + 1e-3,
        "same_series_speedup": 5e-3 / (chip + 1e-3),
    }
    assert {key: report["cpu"][key] for key in expected} == pytest.approx(expected)
    assert report["cpu"]["job"] == "products"
    for clock, winner in ((700, "DIAMOND"), (0.01, "the CPU")):
        words = said(cli("compare", "tfim-4", "--cpu", "--clock-mhz", clock))
        assert f"5 ms on one core of {report['cpu']['processor']}" in words and f": {winner} is " in words
        assert "include 1 ms for the host's additions" in words and "expm_multiply" not in words


def test_the_same_series_has_the_sentence_and_expm_multiply_comes_second(cli, ticking):
    job = ("compare", "tfim-4", "--time", 1, "--state", 3, "--method", "vector", "--cpu")
    report = cli(*job, "--json").json
    figures = report["cpu"]
    assert (figures["job"], figures["seconds"]) == ("state", pytest.approx(1e-3))
    assert figures["speedup"] == pytest.approx(1e-3 / report["seconds"])
    first, _, second = said(cli(*job)).partition("expm_multiply")
    assert f"DIAMOND is {figures['same_series_speedup']:.3g}x as fast" in first
    assert f"the CPU is {figures['diamond_seconds'] / 1e-3:.3g}x as fast" in second


def test_one_product_leaves_the_host_nothing(cli, ticking):
    figures = cli("compare", "tfim-2", "tfim-2", "--cpu", "--json").json["cpu"]
    assert (figures["host_seconds"], figures["same_series_speedup"]) == (0, figures["speedup"])
    assert "host's additions" not in said(cli("compare", "tfim-2", "tfim-2", "--cpu"))


@pytest.mark.parametrize("flags", [(), ("--state", 1), ("--state", 1, "--method", "vector")])
def test_a_run_without_a_product_gets_no_verdict(cli, flags):
    job = ("compare", "tfim-2", "--time", 0, *flags, "--cpu")
    assert cli(*job, "--json").json["cpu"]["same_series_speedup"] is None
    assert "DIAMOND has nothing to do" in said(cli(*job))


def test_the_clock_is_one_threads_cpu_time(monkeypatch):
    threads = []

    def wait(*_, **__):
        threads.extend(pool["num_threads"] for pool in threadpool_info())
        time.sleep(0.05)

    monkeypatch.setattr(cpu, "expm_multiply", wait)
    assert diamond_sim.compare("tfim-2", state=0, cpu=True).report["cpu"]["seconds"] < 0.05
    assert set(threads) == {1}


def test_expm_multiply_goes_through_the_same_times(watch):
    reached = watch(cpu, "expm_multiply")
    result = diamond_sim.compare("tfim-4", time=[0, 0.5, 2], state=3, cpu=True)
    np.testing.assert_allclose(reached[-1], result.state, atol=1e-5)


def test_the_order_of_the_times_does_not_lengthen_scipys_job(monkeypatch):
    spans = []
    monkeypatch.setattr(cpu, "_MOST_TRIES", 1)
    monkeypatch.setattr(cpu, "expm_multiply", lambda a, v: spans.append(-a[0, 0].imag) or v)
    cpu._evolution_seconds(np.eye(1), np.eye(1), [3, -2, 0, 1, -0.5, 3])
    assert spans == [1, 2, -0.5, -1.5]


def test_equally_spaced_times_are_also_tried_in_one_call(watch):
    reached = watch(cpu, "expm_multiply")
    result = diamond_sim.compare("tfim-4", time=[0, -1, -2], state=3, cpu=True)
    assert len(reached[-1]) == 3
    np.testing.assert_allclose(reached[-1][-1].ravel(), result.state, atol=1e-5)


def test_the_hosts_steps_are_charged_in_the_sentence_and_not_in_the_table(cli, monkeypatch):
    monkeypatch.setattr(plan, "SQUARING_LIMIT", 0)
    words = said(cli("compare", "tfim-4", "--time", 1, "--state", 3, "--method", "powers", "--cpu"))
    assert "for the host's additions and steps" in words and "Partial" in words
    assert "DIAMOND total" not in words.partition("Partial DIAMOND grid")[2]
    assert "DIAMOND with memory" in words


def test_a_state_may_come_through_a_pipe(cli):
    reader, writer = os.pipe()
    os.write(writer, b"0 1 0 0")
    os.close(writer)
    piped = cli("compare", "tfim-2", "--state", f"/dev/fd/{reader}", "--cpu", "--json").json
    os.close(reader)
    assert piped["state"] == cli("compare", "tfim-2", "--state", 1, "--json").json["state"]
