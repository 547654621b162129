import json
import pickle
from dataclasses import replace

import numpy as np
import pytest
from scipy import sparse
from scipy.linalg import expm
from scipy.sparse.linalg import expm_multiply

import diamond_sim
from diamond_sim import Config, Parts
from diamond_sim.components.accumulators.deferred import DeferredBank
from diamond_sim.tools.evolution.chebyshev import plan as vector_plan
from diamond_sim.tools.evolution.powers import plan
from diamond_sim.tools.evolution.request import Request
from diamond_sim.tools.evolution.run import simulate_evolution
from diamond_sim.tools.session.platform import Observers, Platform
from diamond_sim.tools.session.timing import played
from diamond_sim.workloads import chebyshev
from diamond_sim.workloads.loading import load_workload
from support.hardware import need_icarus
from support.model import counters, hermitian
from support.needs import SHARED, need_library, needs_shared

X, Z = sparse.csr_array([[0.0, 1], [1, 0]]), sparse.diags_array([1.0, -1])
BUILDABLE = Config().with_settings({"preset": "buildable"})
CRAMPED = Config(grid=(2, 3), accumulator_banks=2, accumulator_ports=1, accumulator_bytes=192, overlap=True)


def on(pauli, site, qubits):
    left, right = sparse.eye_array(2**site), sparse.eye_array(2 ** (qubits - site - 1))
    return sparse.csr_array(sparse.kron(sparse.kron(left, pauli), right))


def random_field_chain(n=10):
    fields = np.random.default_rng(1).uniform(-3, 3, n)
    return diamond_sim.load(f"heisenberg-{n}") + sum(field * on(Z, i, n) for i, field in enumerate(fields))


def ising_lattice(side=3):
    n = side * side
    bonds = [(i, i + 1) for i in range(n) if (i + 1) % side] + [(i, i + side) for i in range(n - side)]
    return -sum(on(Z, i, n) @ on(Z, j, n) for i, j in bonds) - 3.04 * sum(on(X, i, n) for i in range(n))


def basis(h, index):
    return np.eye(1, h.shape[0], index)[0]


def by_vectors(h, time, config=None, **options):
    return diamond_sim.evolve(h, time, config, **{"method": "vector", "state": 5} | options)


def assert_follows_scipy(h, index):
    z = on(Z, 1, h.shape[0].bit_length() - 1)
    exact = expm_multiply(-1j * h, basis(h, index), start=0, stop=10, num=51)
    result = diamond_sim.evolve(h, np.linspace(0, 10, 51), state=index, observe={"z": "Z1"})
    assert result.ok
    assert np.linalg.norm(result.state - exact[-1]) < 1e-4
    expected = {
        "z": np.sum(exact.conj().T * (z @ exact.T), axis=0).real,
        "return_probability": np.abs(exact[:, index]) ** 2,
        "energy": h[index, index].real,
        "norm": 1,
    }
    for name, values in expected.items():
        np.testing.assert_allclose(result.series[name], values, atol=1e-4, rtol=0)


@pytest.mark.parametrize("model", [random_field_chain, ising_lattice, lambda: hermitian(256, (0, 1, 7, 100))])
def test_a_state_and_an_observable_follow_scipy_to_time_ten(model):
    assert_follows_scipy(sparse.csr_array(model()), 0b01010101)


@needs_shared
@pytest.mark.slow
def test_a_molecule_follows_scipy_to_time_ten():
    h = diamond_sim.load(SHARED / "samples" / "beh2_14q_alternate_lines.txt")
    assert_follows_scipy(h, int(h.diagonal().real.argmin()))


@pytest.mark.slow
def test_a_series_agrees_with_qutip():
    qutip = need_library("qutip")
    h, z = (qutip.Qobj(sparse.csr_matrix(m)) for m in (random_field_chain(6), on(Z, 2, 6)))
    state, times = qutip.basis(64, 0b010101), np.linspace(0, 10, 51)
    theirs = qutip.sesolve(h, state, times, e_ops=[z], options={"atol": 1e-11, "rtol": 1e-11}).expect[0]
    ours = diamond_sim.evolve(h, times, state=state, observe={"z": z}).series["z"]
    np.testing.assert_allclose(ours, theirs, atol=1e-5)


@pytest.mark.parametrize(
    ("name", "time", "scale", "identity"),
    [
        ("tfim-5", -10, 1, 0),
        ("tfim-5", 2, 1, 1e7),
        ("maxcut-5", 10, 1, 0),
        ("heisenberg-5", 10, 1e12, 0),
        ("heisenberg-5", 10, 1e-12, 0),
        ("tfim-5", 1, 1e200, 0),
        ("tfim-5", 0, 1, 0),
        ("tfim-5", 1e-9, 1, 0),
    ],
)
def test_any_time_scale_and_identity_term(name, time, scale, identity):
    h = diamond_sim.load(name)
    state = 1e-40 * np.random.default_rng(0).normal(size=32)
    result = by_vectors(scale * (h + identity * sparse.eye_array(32)), time / scale, state=state)
    exact = np.exp(-1j * identity * time) * expm(-1j * time * h.toarray()) @ state
    assert result.ok
    assert np.linalg.norm(result.state - exact) < 1e-5 * np.linalg.norm(state)
    assert result.report["evolution"]["vector_products"] <= 250


@pytest.mark.parametrize("h", [[[0.0]], [[2.5]], np.zeros((4, 4)), np.eye(3)])
def test_a_multiple_of_the_identity_needs_no_product(h):
    result = diamond_sim.evolve(h, [0, 7], state=0)
    assert (result.ok, result.report["products"]) == (True, [])
    assert result.state[0] == pytest.approx(np.exp(-7j * h[0][0]))
    assert "0 vector products" in str(result)


@pytest.mark.parametrize("angle", [0, 1e-3, 0.9, 7, -300])
@pytest.mark.parametrize("tol", [1e-2, 1e-11])
def test_the_series_is_within_its_remainder_and_no_longer_than_needed(angle, tol):
    x = np.linspace(-1, 1, 2001)

    def error(order):
        terms = np.array(list(chebyshev.terms(np.ones_like(x), order, lambda term: x * term)))
        weights = chebyshev.weights(np.arange(order + 1), np.array([angle]))[:, 0]
        total = weights[::2] @ terms[::2] - 1j * weights[1::2] @ terms[1::2]
        return np.abs(total - np.exp(-1j * angle * x)).max()

    order, remainder = chebyshev.order_for(angle, tol)
    assert error(order) - 1e-12 <= remainder <= tol
    assert order < 3 or error(order - 3) > tol


@pytest.mark.parametrize("level", ["tlm", "signal"])
def test_one_product_of_one_state_takes_n_plus_d_grid_cycles(level):
    report = by_vectors("heisenberg-4", 0.2, Config(level=level)).report
    products, each = report["evolution"]["vector_products"], 16 + report["workload"]["diagonals"]
    assert [product["cycles"] for product in report["products"]] == [each] * products
    assert (report["cycles"]["grid"], report["grid"]) == (each * products, {"rows": 1, "columns": 7})


@pytest.mark.parametrize("level", ["signal", pytest.param("rtl", marks=pytest.mark.slow)])
@pytest.mark.parametrize(
    ("h", "config", "state"),
    [("tfim-3", Config(), 5), (hermitian(11, (0, 1, 6)), CRAMPED, ["1", "4", "7"])],
    ids=["real", "complex, cramped"],
)
def test_the_levels_give_the_same_counters_and_bits(level, h, config, state):
    if level == "rtl":
        need_icarus()
    fast, stepped = (by_vectors(h, 0.1, replace(config, level=at), state=state) for at in ("tlm", level))
    assert fast.ok and stepped.ok
    assert counters(fast.report) == counters(stepped.report)
    assert fast.state.tobytes() == stepped.state.tobytes()
    assert (fast.report["accumulators"]["spills"] > 0 < fast.report["cycles"]["stalls"]) == (
        config is CRAMPED
    )


@pytest.mark.parametrize("diagonals", ["xor", "auto"])
def test_xor_diagonals_on_the_preset(diagonals):
    plain, cut = (by_vectors("heisenberg-6", 2, c) for c in (None, replace(BUILDABLE, diagonals=diagonals)))
    assert cut.ok and cut.report["grid"] == {"rows": 1, "columns": 6}
    assert np.array_equal(plain.state, cut.state)


@pytest.mark.parametrize(("number", "change"), [(1, 1e-3), (9, 1e-4), (17, 1e-4j), (4, np.nan)])
def test_a_value_planted_in_one_product_fails_the_run(number, change):
    class Planting(DeferredBank):
        drains = 0

        def drain(self):
            [outcome] = super().drain()
            self.drains += 1
            if self.drains == number:
                outcome.matrix.values[3, -1] += change
            return (outcome,)

    result = by_vectors(hermitian(20, (0, 1, 5)), 1, state=["5", "6"], parts=Parts(bank=Planting))
    assert not result.ok and result.report["check"]["failed_products"][0] == number
    assert f"wrong values in product {number}" in " ".join(str(result).split())


def test_a_fault_in_the_hosts_sums_fails_the_check_against_scipy(monkeypatch):
    right = chebyshev.weights
    # Only the middle time is wrong.
    monkeypatch.setattr(chebyshev, "weights", lambda k, angles: right(k, angles * [1, 1.001, 1]))
    check = by_vectors("heisenberg-6", [0, 1, 2]).report["check"]
    assert (check["ok"], check["failed_products"]) == (False, [])


@pytest.mark.parametrize(
    ("h", "options", "value_bytes"),
    [
        ("tfim-3", {"time": np.linspace(-1, 1, 9)}, 4),
        ("tfim-3", {"state": np.arange(8) * 1j + 1}, 8),
        ("tfim-3", {"time": np.linspace(0, 1, 70)}, 8),
        (hermitian(8, (0, 1)), {}, 8),
    ],
)
def test_arithmetic_stays_real_where_it_can(h, options, value_bytes):
    result = by_vectors(h, **{"time": 1} | options)
    assert result.ok and result.report["accumulators"]["bytes"] == 8 * value_bytes


@pytest.mark.parametrize("most_times", [1, 3, 64])
def test_times_in_any_order_and_in_several_series(monkeypatch, most_times):
    monkeypatch.setattr(vector_plan, "_MOST_TIMES", most_times)
    h, times = hermitian(12, (0, 1, 4)), [0.5, -1, 0, 2, 0, 0.5, -0.25, 1.5]
    result = diamond_sim.evolve(h, times, state=5)
    exact = [expm(-1j * time * h.toarray())[:, 5] for time in times]
    assert result.ok and result.series["time"].tolist() == times
    np.testing.assert_allclose(result.series["return_probability"], np.abs(exact)[:, 5] ** 2, atol=1e-5)
    np.testing.assert_allclose(result.state, exact[-1], atol=1e-5)
    np.testing.assert_allclose(result.matrix.toarray()[:, 5], exact[-1], atol=1e-5)
    assert pickle.loads(pickle.dumps(result)).report == result.report


def test_several_states_take_a_row_each_and_come_back_as_they_were_given():
    h = diamond_sim.load("tfim-3")
    columns = np.random.default_rng(0).normal(size=(8, 3))
    exact = expm(-1j * h.toarray()) @ columns
    for given, expected in [
        (columns, exact),
        (columns.T, exact.T),
        (list(columns.T), exact.T),
        (columns.tolist(), exact),
    ]:
        result = diamond_sim.evolve(h, 1, state=given, observe={"z": "Z0"})
        np.testing.assert_allclose(result.state, expected, atol=1e-5)
    report, alone = result.report, by_vectors(h, 1, state=columns[:, 2], observe={"z": "Z0"})
    assert (report["grid"]["rows"], report["products"][0]["cycles"]) == (3, 8 + 7 + 2)
    assert report["state"] == report["states"][0] and "states" not in alone.report
    assert report["states"][2]["energy_after"] == pytest.approx(alone.report["state"]["energy_after"])
    np.testing.assert_allclose(result.series["z"][:, 2], alone.series["z"], atol=1e-9)
    np.testing.assert_allclose(
        diamond_sim.evolve(h, 1, state=np.eye(8)).state, expm(-1j * h.toarray()), atol=1e-5
    )


@pytest.mark.parametrize(
    ("options", "method"),
    [
        ({"time": 0.01}, "one step"),
        ({"time": 0.2}, "squared"),
        ({}, "vector"),
        ({"method": "powers"}, "stepped"),
        ({"steps": 64}, "stepped"),
        ({"steps": 64, "products": 9}, "stepped"),
        ({"time": 0.01, "state": ["1", "2"]}, "vector"),
    ],
)
def test_auto_keeps_the_powers_unless_the_host_would_step(monkeypatch, options, method):
    monkeypatch.setattr(plan, "SQUARING_LIMIT", 1e5)
    result = diamond_sim.evolve("tfim-5", **{"time": 4, "state": 5} | options)
    evolution, text = result.report["evolution"], str(result)
    assert result.ok and evolution["method"] == method
    assert evolution["host_steps"] == (evolution["steps"] if method == "stepped" else 0)
    assert ("total" in text, "Partial cost" in text) == (method != "stepped", method == "stepped")
    assert ("on the host" in repr(result)) == (method == "stepped")
    assert ("taken to be free" in " ".join(text.split())) == (method == "vector")
    assert len(text.splitlines()) < 70


def test_auto_takes_vectors_where_the_powers_would_be_refused():
    config = Config(tile=16, accumulator_bytes=8064)
    with pytest.raises(ValueError, match="tile 16 is too long"):
        diamond_sim.evolve("tfim-4", 1, config, state=5, method="powers")
    report = diamond_sim.evolve("tfim-4", 1, config, state=5).report
    assert report["evolution"]["method"] == "vector" and "would be refused: tile 16" in report["notes"][0]


def test_auto_keeps_the_powers_for_the_pipeline(monkeypatch):
    monkeypatch.setattr(plan, "SQUARING_LIMIT", 0)
    report = diamond_sim.evolve("maxcut-4", 3, Config(pipeline=True), state=1).report
    assert report["evolution"]["host_steps"] > 0


@pytest.mark.parametrize("flags", [["--method", "vector"], ["--points", 4], ["--method", "powers"], []])
def test_a_report_as_config_repeats_its_run(cli, saved, monkeypatch, flags):
    monkeypatch.setattr(plan, "SQUARING_LIMIT", 0)
    first = cli("run", "tfim-3", "--time", 1, "--state", 1, "--json", *flags)
    again = ["run", "tfim-3", "--state", 1, "--json", "--config", saved(first.out + " " * 2_000_000)]
    assert cli(*again).json == first.json
    assert cli(*again, "--steps", 1).json["evolution"]["method"] == "one step"
    assert len(cli(*again, "--points", 2).json["series"]["time"]) == 3


def test_a_stepped_report_that_names_no_method_is_stepped_again(cli, saved, monkeypatch):
    monkeypatch.setattr(plan, "SQUARING_LIMIT", 0)
    report = diamond_sim.evolve("tfim-3", 1, state=1, method="powers").report
    del report["request"]["method"]
    again = cli("run", "tfim-3", "--state", 1, "--json", "--config", saved(json.dumps(report))).json
    assert (again["evolution"], again["cycles"]) == (report["evolution"], report["cycles"])


@pytest.mark.parametrize("config", [Config(), CRAMPED, BUILDABLE])
def test_a_recording_is_timed_as_the_run_itself(config):
    log = by_vectors("tfim-4", 0.3, state=["1", "2"]).ledger.log
    report = by_vectors("tfim-4", 0.3, config, state=["1", "2"]).report
    replayed = counters(played(log, Platform(config)))
    assert replayed.pop("products")[0]["count"] == len(report["products"])
    assert replayed == {key: report[key] for key in replayed}


def test_a_vector_run_is_traced_and_replayed(cli, tmp_path):
    trace = tmp_path / "t.vcd"
    run = ["run", "tfim-3", "--time", 0.05, "--state", 1, "--state", 2, "--json"]
    assert counters(cli(*run, "--trace", trace).json) == counters(cli(*run).json)
    assert cli("replay", trace, "--cycle", 130).status == 0


def test_progress_runs_once_through_the_products():
    shown = []
    observers = Observers(progress=lambda doing, fraction: shown.append((doing, fraction)))
    request = Request(time=3, state=1, method="vector")
    simulate_evolution(load_workload("tfim-3"), request, Platform(observers=observers))
    fractions = [fraction for doing, fraction in shown if doing.startswith("product")]
    assert fractions == sorted(fractions) and (fractions[0], fractions[-1]) == (0, 1)


def test_a_longer_time_keeps_no_more_records():
    def kept(time):
        result = by_vectors("tfim-3", time)
        assert len(result.report["products"]) == result.report["evolution"]["vector_products"] > 10 * time
        return [len(set(map(id, products))) for products in (result.ledger.rows, result.report["products"])]

    assert max(kept(20)) <= min(kept(2)) + 1 < 15
