"""`compare --cpu`, on a clock that moves only while SciPy does the job."""

import os

import numpy as np
import pytest
import scipy.sparse.linalg

import diamond_sim
from diamond_sim.tools.evolution.powers import plan
from diamond_sim.tools.studies import cpu


@pytest.fixture
def timed(monkeypatch):
    """Each piece of work takes a millisecond, and what it gave is kept."""
    results = []
    monkeypatch.setattr(cpu, "_fastest", lambda work, tries: results.append(work()) or 1e-3)
    return results


def test_the_powers_are_scipys_own_products(cli, timed):
    report, h = cli("compare", "tfim-4", "--cpu", "--json").json, diamond_sim.load("tfim-4").toarray()
    assert [product.toarray().tolist() for product in timed] == [
        np.linalg.matrix_power(h, k).tolist() for k in (2, 3, 4, 5)
    ]
    assert (report["cpu"]["job"], report["cpu"]["speedup"]) == (
        "products",
        pytest.approx(4e-3 / report["seconds"]),
    )
    for clock, winner in ((700, "DIAMOND"), (0.01, "the CPU")):
        said = " ".join(cli("compare", "tfim-4", "--cpu", "--clock-mhz", clock).out.split())
        assert f"takes 4 ms for the same products on one core of {report['cpu']['processor']}" in said
        assert f": {winner} is " in said


def test_a_state_goes_through_the_same_times(monkeypatch, timed):
    right, reached = scipy.sparse.linalg.expm_multiply, []

    def watched(*arguments, **options):
        reached.append(right(*arguments, **options))
        return reached[-1]

    monkeypatch.setattr(scipy.sparse.linalg, "expm_multiply", watched)
    result = diamond_sim.compare("tfim-4", time=[0, 0.5, 2], state=3, cpu=True)
    np.testing.assert_allclose(reached[-1], result.state, atol=1e-5)
    figures = result.report["cpu"]
    assert (figures["job"], figures["seconds"]) == ("state", 1e-3)
    assert figures["product_seconds"] == pytest.approx(1e-3 * result.report["evolution"]["vector_products"])


def test_the_order_of_the_times_does_not_lengthen_scipys_job(monkeypatch, timed):
    spans = []
    monkeypatch.setattr(scipy.sparse.linalg, "expm_multiply", lambda a, v: spans.append(-a[0, 0].imag) or v)
    cpu._evolution_seconds(np.eye(1), np.eye(1), [3, -2, 0, 1, -0.5, 3])
    assert spans == [1, 2, -0.5, -1.5]


def test_equally_spaced_times_are_also_tried_in_one_call(monkeypatch, timed):
    right, reached = scipy.sparse.linalg.expm_multiply, []
    monkeypatch.setattr(
        scipy.sparse.linalg, "expm_multiply", lambda *a, **o: reached.append(right(*a, **o)) or reached[-1]
    )
    result = diamond_sim.compare("tfim-4", time=[0, -1, -2], state=3, cpu=True)
    assert len(reached[-1]) == 3
    np.testing.assert_allclose(reached[-1][-1].ravel(), result.state, atol=1e-5)


def test_a_run_that_the_host_steps_gets_no_verdict(cli, monkeypatch):
    monkeypatch.setattr(plan, "SQUARING_LIMIT", 0)
    outcome = cli("compare", "tfim-4", "--time", 1, "--state", 3, "--method", "powers", "--cpu")
    said = " ".join(outcome.out.split())
    assert "the two do not compare" in said and "Partial" in said and "as fast" not in said
    assert "DIAMOND total" not in said.partition("Partial DIAMOND grid")[2] and "DIAMOND with memory" in said


def test_a_state_may_come_through_a_pipe(cli, timed):
    reader, writer = os.pipe()
    os.write(writer, b"0 1 0 0")
    os.close(writer)
    piped = cli("compare", "tfim-2", "--state", f"/dev/fd/{reader}", "--cpu", "--json").json
    os.close(reader)
    assert piped["state"] == cli("compare", "tfim-2", "--state", 1, "--json").json["state"]
