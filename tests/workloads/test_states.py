import numpy as np
import pytest

from diamond_sim.workloads.errors import WorkloadError
from diamond_sim.workloads.states import basis_label, load_state


@pytest.mark.parametrize(
    ("spec", "dimension", "index"),
    [
        ("10", 4, 2),
        ("10", 16, 10),
        (10, 16, 10),
        ("0011", 16, 3),
        ("|011>", 8, 3),
        ("0", 1, 0),
        ("11", 12, 11),
    ],
)
def test_basis_states(spec, dimension, index):
    state = load_state(spec, dimension)
    assert state.dtype == complex
    np.testing.assert_array_equal(state, np.eye(dimension)[index])


def test_labels_read_back_as_the_same_state():
    assert (basis_label(2, 8), basis_label(10, 12), basis_label(0, 1)) == ("010", "10", "0")
    for dimension in (1, 2, 12, 16):
        assert [load_state(basis_label(i, dimension), dimension).argmax() for i in range(dimension)] == [
            *range(dimension)
        ]


def test_vectors_are_copied_and_not_normalised(tmp_path):
    vector = np.array([3, 4j])
    np.save(tmp_path / "psi.npy", vector[:, None].astype(">c8"))
    for spec in (vector, [3, 4j], tmp_path / "psi.npy", str(tmp_path / "psi.npy")):
        state = load_state(spec, 2)
        assert state.tolist() == [3, 4j]
        assert not np.shares_memory(state, vector)


@pytest.mark.parametrize(
    ("spec", "message"),
    [
        ("011", "has 3 bits, but the workload has 4 qubits"),
        ("10110", "has 5 bits"),
        ("16", "from 0 to 15"),
        (-1, "out of range"),
        ("up", "not a bit string, a basis index or an existing .npy file"),
        (1.5, "not a bit string"),
        (np.zeros(16), "every amplitude is zero"),
        (np.ones(8), "has 8 amplitudes"),
        (np.ones((4, 4)), "shape"),
        (np.r_[np.ones(15), np.inf], "amplitude 15 is non-finite"),
        (np.full(16, 1e200), "normalise it"),
    ],
)
def test_refused_states(spec, message):
    with pytest.raises(WorkloadError, match=message):
        load_state(spec, 16)


def test_refused_files(tmp_path, saved):
    with pytest.raises(WorkloadError, match="not a NumPy"):
        load_state(saved("up down"), 2)
    for array, message in ((np.array([1, None]), "never loaded"), (np.ones(3), "needs a vector of 2")):
        np.save(tmp_path / "psi.npy", array)
        with pytest.raises(WorkloadError, match=message):
            load_state(tmp_path / "psi.npy", 2)
