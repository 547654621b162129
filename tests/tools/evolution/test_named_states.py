import numpy as np
import pytest
from scipy.sparse.linalg import expm_multiply

import diamond_sim
from diamond_sim.tools.evolution.initial_states import load_states
from diamond_sim.tools.evolution.state_report import state_report
from diamond_sim.workloads.errors import WorkloadError
from diamond_sim.workloads.loading import load_operator


@pytest.mark.parametrize(
    ("workload", "bits"),
    [
        ("heisenberg-5", "01010"),
        ("Z0 Z3", "0101"),
        ("heisenberg-2x4", "01011010"),
        ("tfim-3x2", "011001"),
        ("fermi-hubbard-8", "01011010"),
        ("fermi-hubbard-2x2", "01101001"),
    ],
)
def test_neel_is_the_checkerboard(workload, bits):
    assert np.flatnonzero(load_states("neel", load_operator(workload)).columns).tolist() == [int(bits, 2)]


@pytest.mark.parametrize("method", ["vector", "powers"])
def test_named_states_evolve_as_in_scipy(method):
    h = diamond_sim.load("tfim-2x2")
    for name, state in {"plus": np.full(16, 0.25), "neel": np.eye(16)[0b0110]}.items():
        result = diamond_sim.evolve("tfim-2x2", state=name, time=0.3, method=method)
        np.testing.assert_allclose(result.state, expm_multiply(-0.3j * h, state), atol=1e-4)


def test_plain_states_of_40_qubits_are_not_built():
    states = load_states(["neel", "plus", "01" * 20, 7], load_operator("heisenberg-40"))
    assert (states.count, states.is_real, states.notes) == (4, True, ())
    with pytest.raises(WorkloadError, match=r"would take about 8\.8 TB"):
        _ = load_states("neel", load_operator("heisenberg-40")).columns


def test_real_states_are_held_as_real_numbers():
    operator = load_operator("tfim-1")
    assert load_states(["plus", [1 + 0j, 2]], operator).columns.dtype == float
    assert load_states(["plus", [1j, 2]], operator).columns[0].tolist() == [2**-0.5, 1j]


def test_a_name_needs_qubits_and_yields_to_a_file(tmp_path, monkeypatch):
    with pytest.raises(WorkloadError, match="the state plus needs qubits, but the workload's dimension is 3"):
        load_states("plus", load_operator(np.eye(3)))
    monkeypatch.chdir(tmp_path)
    (tmp_path / "plus").write_text("0.6\n0.8\n")
    assert load_states("plus", load_operator("tfim-1")).columns.ravel().tolist() == [0.6, 0.8]


@pytest.mark.parametrize("norm", [1.1, 1e-100])
def test_the_report_on_a_long_state_builds_no_matrix(norm):
    operator, state = load_operator("Z0 + 0.5 Z17"), np.random.default_rng(0).integers(9, size=1 << 18) * 1j
    state[[200_000, 5, 70_000]] = 9, 9, 10
    chances = np.abs(state) ** 2 / np.vdot(state, state).real
    report = state_report(operator, np.ones(1 << 18), state * (norm / np.linalg.norm(state)))
    assert "matrix" not in vars(operator)
    assert [each["index"] for each in report["likeliest"]] == np.argsort(-chances, kind="stable")[:8].tolist()
    assert report["likeliest"][0]["probability"] == pytest.approx(chances.max())
    assert (report["norm"] / norm, report["norm_before"]) == pytest.approx((1, 512))
    assert report["energy_after"] == pytest.approx(operator.matrix.diagonal() @ chances)
