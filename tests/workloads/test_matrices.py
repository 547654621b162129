import json
import subprocess
import sys

import numpy as np
import pytest
import scipy.sparse as sp

from diamond_sim.workloads import matrices
from diamond_sim.workloads.errors import WorkloadError
from diamond_sim.workloads.loading import load_workload
from diamond_sim.workloads.matrices import as_matrix, describe
from diamond_sim.workloads.operator import Operator
from support.needs import need_library

DENSE = np.array([[1, 0, 2], [0, 0, 3], [4, 0, 0]])
FORMS = [sp.csr_array, sp.csc_matrix, sp.coo_array, sp.dia_array, sp.lil_matrix, sp.dok_array, sp.bsr_array]


@pytest.mark.parametrize("form", [*FORMS, np.ndarray.tolist, np.float16, np.asfortranarray])
def test_every_form_becomes_canonical(form):
    matrix = as_matrix(form(DENSE), "a")
    assert isinstance(matrix, sp.csr_array)
    assert (matrix.dtype, matrix.indices.dtype, matrix.nnz) == (float, np.int32, 4)
    np.testing.assert_array_equal(matrix.toarray(), DENSE)


def test_the_callers_matrix_is_not_changed():
    given = sp.csr_array(([1.0, 1e-20, 2.0, 0.0], [1, 0, 1, 0], [0, 3, 4]), shape=(2, 2))
    assert load_workload(given).matrix.toarray().tolist() == [[0, 3], [0, 0]]
    assert (given.data.tolist(), given.indices.tolist()) == ([1, 1e-20, 2, 0], [1, 0, 1, 0])


def test_repeated_small_integers_do_not_wrap():
    given = sp.coo_array((np.array([100, 100], np.int8), ([0, 0], [0, 0])))
    assert as_matrix(given, "a")[0, 0] == 200


def test_only_loading_drops_residue_and_a_needless_complex_type():
    given = np.array([[1 + 1e-17j, 1e-14], [2e-14, 0]])
    assert (as_matrix(given, "a").nnz, as_matrix(given, "a").dtype) == (3, complex)
    for scale in (1, 2.0**-100, 2.0**50):
        matrix = load_workload(given * scale).matrix
        assert (matrix.nnz, matrix.dtype) == (2, float)


@pytest.mark.parametrize(
    ("value", "message"),
    [
        (np.ones((2, 3)), r"not square \(2 x 3\)"),
        (np.ones(4), "two axes"),
        (np.ones((0, 0)), "empty"),
        ([[1, 2], [3]], "rows differ in length"),
        ([["a"]], "not numbers"),
        (None, "not a matrix but of type NoneType"),
        ([[0, np.nan], [0, 0]], r"non-finite entry \(nan at row 0, column 1, 0-based\)"),
        ([[1e308, 0], [1e308, 0]], "one-norm overflows"),
        (sp.coo_array((2**40, 2**40)), "past the limit"),
        (sp.csr_array(([1.0], [7], [0, 1, 1]), shape=(2, 2)), "damaged"),
    ],
)
def test_refused_matrices(value, message):
    with pytest.raises(WorkloadError, match=message):
        load_workload(value)


@pytest.mark.parametrize("size", [1, 2, 7, 40])
def test_facts_match_numpy(size, monkeypatch):
    monkeypatch.setattr(matrices, "_PIECE", 5)
    random = np.random.default_rng(size)
    dense = (random.normal(size=(size, size)) + 1j) * (random.random((size, size)) < 0.2)
    facts = json.loads(json.dumps(describe("a", as_matrix(dense, "a"))))
    assert facts == {
        "name": "a",
        "dimension": size,
        "nonzeros": np.count_nonzero(dense),
        "diagonals": sum(np.diag(dense, d).any() for d in range(1 - size, size)),
        "hermitian": np.array_equal(dense, dense.conj().T),
        "one_norm": pytest.approx(np.linalg.norm(dense, 1)),
    }


@pytest.mark.parametrize("scale", [1e-30, 1, 1e30])
def test_hermiticity_is_judged_by_the_matrixs_own_scale(scale):
    Operator("h", as_matrix(scale * np.array([[1, 2j], [-2j + 1e-10, 0]]), "h")).require_hermitian()
    for wrong in ([[1, 2j], [2j, 0]], [[1, 1e-6], [0, 1]], [[1j]], [[0, 1, -1], [-1, 0, 1], [1, -1, 0]]):
        with pytest.raises(WorkloadError, match="not Hermitian"):
            Operator("h", as_matrix(scale * np.array(wrong), "h")).require_hermitian()


def test_the_worst_pair_is_named():
    with pytest.raises(WorkloadError) as caught:
        Operator("h", as_matrix([[0, 1, 0], [1.5, 0, 2], [0, -2, 0]], "h")).require_hermitian()
    assert "H[1, 2] = 2 is not the conjugate of H[2, 1] = -2" in str(caught.value)
    assert "`multiply` takes any square pair" in str(caught.value)


def test_padding_adds_idle_qubits_after_the_last():
    small = load_workload("tfim-2").matrix.toarray()
    for source in ("tfim-2", small):
        np.testing.assert_array_equal(
            load_workload(source, qubits=4).matrix.toarray(), np.kron(small, np.eye(4))
        )


@pytest.mark.parametrize(
    ("source", "options", "message"),
    [
        ("tfim-3", {"qubits": 2}, "has 3 qubits, and --qubits 2 is fewer"),
        ("tfim-3", {"qubits": 0}, "at least 1"),
        ("tfim-3", {"qubits": 2.5}, "whole number"),
        ("tfim-3", {"qubits": 999}, "limit of 28"),
        (DENSE, {"qubits": 2}, "no power of two"),
        ("tfim-3", {"dataset": "a"}, "has no datasets"),
    ],
)
def test_refused_options(source, options, message):
    with pytest.raises(WorkloadError, match=message):
        load_workload(source, **options)


def test_a_built_in_imports_no_reader():
    script = (
        "import sys; from diamond_sim.workloads.loading import load_workload; load_workload('tfim-2');"
        "print([name for name in sys.modules if 'workloads.readers' in name or name == 'h5py'])"
    )
    assert subprocess.check_output([sys.executable, "-c", script], text=True) == "[]\n"


def test_openfermion_operators():
    openfermion = need_library("openfermion")
    operator = openfermion.QubitOperator("0.5 [X0 Y2] + (1+2j) [Z1] + -3 [] + 2 [Y0 Y1 Y3]")
    for qubits in (None, 5):
        expected = openfermion.get_sparse_operator(operator, qubits).toarray()
        np.testing.assert_array_equal(load_workload(operator, qubits=qubits).matrix.toarray(), expected)
    assert (load_workload(openfermion.QubitOperator()).matrix.toarray() == [[0]]).all()
    for other in (openfermion.FermionOperator("0^ 1"), openfermion.BosonOperator("0^ 1")):
        with pytest.raises(WorkloadError, match="to qubits"):
            load_workload(other)


def test_qiskit_operators():
    info = need_library("qiskit.quantum_info")
    for keep_phase in (False, True):
        labels = info.PauliList(["XYZI", "-iIIYZ", "YYYX", "XYZI"])
        operator = info.SparsePauliOp(labels, [0.5, 2, 1 - 1j, 3], ignore_pauli_phase=keep_phase)
        expected = sum(
            c * pauli.to_matrix() for pauli, c in zip(operator.paulis, operator.coeffs, strict=True)
        )
        np.testing.assert_array_equal(load_workload(operator).matrix.toarray(), expected)
    operator = info.SparsePauliOp.from_sparse_list([("XY", [0, 2], 0.5), ("Z", [1], 2)], 4)
    np.testing.assert_array_equal(load_workload(operator).matrix.toarray(), operator.to_matrix())
    with pytest.raises(WorkloadError, match="not a number"):
        load_workload(info.SparsePauliOp(["X"], np.array([need_library("qiskit.circuit").Parameter("a")])))


@pytest.mark.filterwarnings("ignore:matplotlib not found")
def test_qutip_operators():
    qutip = need_library("qutip")
    operator = qutip.tensor(qutip.sigmay(), qutip.num(3)) + qutip.tensor(qutip.sigmaz(), qutip.destroy(3))
    for storage in ("csr", "dense", "dia"):
        np.testing.assert_array_equal(load_workload(operator.to(storage)).matrix.toarray(), operator.full())
    with pytest.raises(WorkloadError, match="not square"):
        load_workload(qutip.basis(4, 0))
