"""An operator's terms and facts, against Kronecker products."""

import h5py
import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import diamond_sim
from diamond_sim.workloads.errors import WorkloadError
from diamond_sim.workloads.loading import load_operator, load_workload
from diamond_sim.workloads.operator import Operator

COEFFICIENTS = st.sampled_from([1, -1, 0.5, 0, 2j, 0.25 - 3j])
SUMS = st.integers(1, 4).flatmap(
    lambda n: st.lists(
        st.tuples(st.text("IXYZ", min_size=n, max_size=n), COEFFICIENTS), min_size=1, max_size=6
    )
)


def label(term, qubits):
    x, z = (f"{mask:0{qubits}b}" for mask in (term.x, term.z))
    return "".join({"00": "I", "10": "X", "11": "Y", "01": "Z"}[a + b] for a, b in zip(x, z, strict=True))


@settings(max_examples=100)
@given(SUMS)
def test_the_terms_alone_tell_what_the_matrix_does(kron_sum, pairs):
    expected, qubits = kron_sum(*pairs), len(pairs[0][0])
    operator = load_operator(" + ".join(f"{complex(value)} {string}" for string, value in pairs))
    assert (operator.qubits, operator.dimension) == (qubits, len(expected))
    assert operator.is_real == np.isreal(expected).all()
    assert operator.is_hermitian == np.array_equal(expected, expected.conj().T)
    sums = {string: sum(value for other, value in pairs if other == string) for string, _ in pairs}
    found = [(label(term, qubits), term.coefficient) for term in operator.terms]
    assert sorted(found) == sorted((string, value) for string, value in sums.items() if value)
    assert "matrix" not in vars(operator)
    assert operator.matrix is operator.matrix
    for same in (operator, Operator.of_terms("g", qubits, operator.terms)):
        np.testing.assert_array_equal(same.matrix.toarray(), expected)


def test_terms_are_free_of_residue():
    assert load_operator("0.1 XY + 0.2 XY - 0.3 XY + (1+1e-17j) ZI").terms == ((1, 0, 0b10),)


def test_a_matrix_has_no_terms():
    operator = load_operator([[0, 1j, 0], [0, 0, 0], [0, 0, 1]])
    assert (operator.terms, operator.qubits, operator.dimension) == (None, None, 3)
    assert (operator.is_real, operator.is_hermitian) == (False, False)
    with pytest.raises(WorkloadError, match=r"H\[0, 1\] = 0\+1j is not the conjugate.*diamond_sim.Session"):
        operator.require_hermitian()


def test_a_model_of_40_qubits_is_refused_only_as_a_matrix():
    operator = load_operator("heisenberg-40")
    assert (operator.dimension, operator.is_real, operator.is_hermitian) == (2**40, True, True)
    bonds = [3 << bit for bit in range(39)]
    assert set(operator.terms) == {
        (1, x * bond, z * bond) for bond in bonds for x, z in ((1, 0), (1, 1), (0, 1))
    }
    with pytest.raises(WorkloadError, match="the limits are 28 qubits"):
        _ = operator.matrix


@pytest.mark.parametrize(
    ("text", "expected"),
    [
        ("0.5 [X0 Y39]", {(0.5, 2**39 + 1, 1)}),
        (f"2 Z{'I' * 60}X", {(2, 1, 2**61)}),
        ('{"n_qubits": 40, "terms": {"X0": 1}}', {(1, 2**39, 0)}),
        ("2 [61^ 60] +\n2 [60^ 61]", {(1, 3, 0), (1, 3, 3)}),
    ],
)
def test_files_keep_their_terms_past_the_limit_of_a_matrix(saved, text, expected):
    assert set(load_operator(saved(text), mapping="jordan-wigner").terms) == expected
    with pytest.raises(WorkloadError, match="past the limit of 28"):
        load_workload(saved(text), mapping="jordan-wigner")


def test_so_does_hamlib(tmp_path):
    with h5py.File(path := tmp_path / "h.hdf5", "w") as file:
        file["h"] = "0.5 [Z0 Z39]"
        file["h"].attrs.update(nqubits=40, terms=1)
    assert load_operator(path).terms == ((0.5, 0, 2**39 + 1),)


@pytest.mark.parametrize("source", ["X62", "tfim-63"])
def test_terms_have_a_limit_too(source):
    with pytest.raises(WorkloadError, match="62"):
        load_operator(source)


@pytest.mark.parametrize(
    ("text", "pairs"),
    [
        ("Z0 Z1 + 0.5 X0", [("ZZ", 1), ("XI", 0.5)]),
        ("z0 z1 - 0.5*x0", [("ZZ", 1), ("XI", -0.5)]),
        ("XY", [("XY", 1)]),
        ("Z1", [("IZ", 1)]),
        ("-2 [Y0]", [("Y", -2)]),
        ("0.5 * (X(0) @ Z(1))", [("XZ", 0.5)]),
        ("1e-3 XX\n2j ZI", [("XX", 1e-3), ("ZI", 2j)]),
    ],
)
def test_a_sum_as_text_is_loaded(kron_sum, text, pairs):
    np.testing.assert_array_equal(diamond_sim.load(text).toarray(), kron_sum(*pairs))


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("XXZ-10", "is no built-in workload and no file"),
        ("xyz", "is no built-in workload and no file"),
        ("heisenberg 10", "did you mean heisenberg-10"),
        ("XX.txt", "no such file"),
        ("Z0 + 0.5 Q1", "Q1.*no built-in workload or file has that name"),
        ("(Z0 + Z1)/2", "takes no division"),
    ],
)
def test_other_text_is_not_taken_for_a_sum(text, message):
    with pytest.raises(WorkloadError, match=message):
        diamond_sim.load(text)


def test_a_file_comes_before_a_sum_of_its_name(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    (tmp_path / "XX").write_text("2 Z")
    assert diamond_sim.load("XX").toarray().tolist() == [[2, 0], [0, -2]]


@pytest.mark.parametrize(
    "text",
    [
        "5e9 4\n0 5e9",
        "-5000000001 4\n0 -5000000001",
        "5000000.5 4\n0 5000000.5",
        "1e13 1\n1.5 1e13",
        "(5e9+1j) 0\n0 5e9",
        "5e9 I + 2 X + 2j Y",
        "5e9 II + XX + 0.5j II",
    ],
)
def test_an_identity_term_hides_no_asymmetry(saved, text):
    assert not load_operator(saved(text)).is_hermitian
    with pytest.raises(WorkloadError, match=r"not Hermitian.*diamond_sim\.Session"):
        diamond_sim.evolve(saved(text), 1, state=1)


@pytest.mark.parametrize(("kind", "shift"), [(complex, 1e9), (np.complex64, 100)])
def test_the_rounding_that_an_identity_term_brings_is_allowed(kind, shift):
    random = np.random.default_rng(0)
    basis = np.linalg.qr(random.normal(size=(8, 8)) + 1j * random.normal(size=(8, 8)))[0].astype(kind)
    h = basis @ np.diag(shift + np.arange(8.0)).astype(kind) @ basis.conj().T
    assert not np.array_equal(h, h.conj().T)
    assert load_operator(h).is_hermitian
