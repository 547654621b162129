"""OpenFermion's fermions, and PennyLane's and Cirq's operators, against each library's own matrices."""

from pathlib import Path

import numpy as np
import pytest

import diamond_sim
from diamond_sim.workloads.errors import WorkloadError
from diamond_sim.workloads.loading import load_operator
from support.needs import need_library

pytestmark = [pytest.mark.slow, pytest.mark.filterwarnings("ignore")]

JW = {"mapping": "jordan-wigner"}


def assert_loads_as(operator, expected, **options):
    np.testing.assert_allclose(diamond_sim.load(operator, **options).toarray(), expected, atol=1e-13)


def test_openfermions_operators(tmp_path):
    of = need_library("openfermion")
    ladders = of.FermionOperator("0.5 [3^ 0] + 2j [1 2^ 1^ 0] + -1 [] + 0.25 [2]")
    tensors = of.random_interaction_operator(4, real=False, seed=1)
    quadratic = of.random_quadratic_hamiltonian(3, seed=2)
    coulomb = of.random_diagonal_coulomb_hamiltonian(4, real=False, seed=3)
    for operator in (ladders, tensors, quadratic, coulomb, of.fermi_hubbard(2, 2, 1.0, 4.0)):
        terms = operator if isinstance(operator, of.FermionOperator) else of.get_fermion_operator(operator)
        expected = of.get_sparse_operator(of.jordan_wigner(terms)).toarray()
        assert_loads_as(operator, expected, **JW)
        of.save_operator(terms, "h", str(tmp_path), allow_overwrite=True, plain_text=True)
        assert_loads_as(tmp_path / "h.data", expected, **JW)
        with pytest.raises(WorkloadError, match=f"{type(operator).__name__}: .*mapping=.jordan-wigner"):
            diamond_sim.load(operator)
    for other in (of.BosonOperator("0^ 1"), of.MajoranaOperator((0, 1))):
        with pytest.raises(WorkloadError, match=type(other).__name__):
            diamond_sim.load(other, **JW)


@pytest.mark.parametrize(
    "name", ["H2_sto-3g_singlet_0.7414", "H2_6-31g_singlet_0.75", "H1-Li1_sto-3g_singlet_1.45"]
)
def test_openfermions_molecules(name):
    of = need_library("openfermion")
    path = Path(of.config.DATA_DIRECTORY) / f"{name}.hdf5"
    molecule = of.MolecularData(filename=str(path))
    expected = of.get_sparse_operator(of.jordan_wigner(molecule.get_molecular_hamiltonian()))
    for source in (path, molecule):
        matrix = diamond_sim.load(source, **JW)
        assert abs(matrix - expected).max() < 1e-10
        assert matrix.nnz == np.count_nonzero(abs(expected.data) > 1e-12)
    with pytest.raises(WorkloadError, match="lacks its integrals"):
        diamond_sim.load(of.MolecularData([("H", (0, 0, 0))], "sto-3g", 2), **JW)


def test_pennylanes_operators():
    qml = need_library("pennylane")
    dense = np.random.default_rng(0).normal(size=(4, 4))
    for operator, order in (
        (0.5 * qml.X(0) @ qml.Y(1) - 1.25 * qml.Z(1), [0, 1]),
        (qml.Hamiltonian([0.5, 2j], [qml.Z(2) @ qml.Y(0), qml.X(1)]), [0, 1, 2]),
        (qml.Y(2) + qml.Identity(3), [0, 1, 2, 3]),
        (qml.X("b") @ qml.Z("a") + qml.Y("a"), ["b", "a"]),
        ((qml.X(0) + qml.Y(1)) @ (qml.Y(0) + 2 * qml.Hadamard(1)), [0, 1]),
        (qml.Hermitian(dense + dense.T, [2, 0]) + qml.Y(1), [0, 1, 2]),
        (qml.Hermitian(dense + dense.T, ["b", "a"]), ["b", "a"]),
        (qml.Projector([0, 1], [1, 0]), [0, 1]),
        (qml.SparseHamiltonian((qml.X(0) @ qml.Y(1)).sparse_matrix(), [0, 1]), [0, 1]),
        (qml.pauli.PauliWord({1: "Y", 0: "Z"}), [0, 1]),
        ((qml.X(1) + 3 * qml.Z(0)).pauli_rep, [0, 1]),
    ):
        assert_loads_as(operator, qml.matrix(operator, wire_order=order))
    word = qml.FermiC(2) * qml.FermiA(0)
    for operator in (word, 0.5 * word + 2j * qml.FermiA(1) * qml.FermiC(1)):
        assert_loads_as(operator, qml.matrix(qml.jordan_wigner(operator), wire_order=range(3)), **JW)
    for other, cause in (
        (qml.X(40), "41 qubits"),
        (qml.Hermitian(np.eye(2), 27), "memory"),
        (qml.BitFlip(0.1, 0), "BitFlip: PennyLane gives no matrix"),
        (qml.expval(qml.Z(0)), "of type ExpectationMP"),
    ):
        with pytest.raises(WorkloadError, match=cause):
            diamond_sim.load(other)


def test_cirqs_operators():
    cirq = need_library("cirq")
    line, grid, named = (
        cirq.LineQubit.range(3),
        cirq.GridQubit.rect(1, 3),
        cirq.NamedQubit.range(3, prefix="q"),
    )
    for a, b, c in (line, grid, named):
        string = -2j * cirq.Z(c) * cirq.Y(a) * cirq.X(b)
        for operator in (string, string + 0.5 * cirq.Y(c) + 3):
            assert_loads_as(operator, operator.matrix([a, b, c]))
        assert_loads_as(string.mutable_copy(), string.matrix([a, b, c]))
    assert_loads_as(cirq.Y(line[2]), cirq.PauliString(cirq.Y(line[2])).matrix(line))
    dense = cirq.DensePauliString("XYZI", coefficient=-1j)
    assert_loads_as(dense, cirq.unitary(dense))
    with pytest.raises(WorkloadError, match="of type Circuit"):
        diamond_sim.load(cirq.Circuit(cirq.X(line[0])))
    with pytest.raises(WorkloadError, match="not a number"):
        diamond_sim.load(cirq.PauliString(cirq.X(line[0]), coefficient=need_library("sympy").Symbol("t")))


def test_a_qiskit_circuit_is_told_its_type():
    qiskit, info = need_library("qiskit"), need_library("qiskit.quantum_info")
    circuit = qiskit.QuantumCircuit(2)
    circuit.h(0)
    circuit.cx(0, 1)
    with pytest.raises(WorkloadError, match="of type QuantumCircuit"):
        diamond_sim.load(circuit)
    assert_loads_as(info.Operator(circuit), info.Operator(circuit).data)


def test_qiskits_sparse_observable():
    info = need_library("qiskit.quantum_info")
    terms = [("X+1", [0, 3, 1], 0.5), ("rY", [2, 0], 2j), ("l-0", [1, 2, 3], -1), ("", [], 3), ("Z", [1], 1)]
    observable = info.SparseObservable.from_sparse_list(terms, 5)
    assert_loads_as(observable, info.SparsePauliOp.from_sparse_observable(observable).to_matrix())
    assert_loads_as(info.SparseObservable.zero(2), np.zeros((4, 4)))
    with pytest.raises(WorkloadError, match="limit of 1,000,000 Pauli terms"):
        diamond_sim.load(info.SparseObservable("0" * 25))


def test_qiskits_single_pauli():
    pauli = need_library("qiskit.quantum_info").Pauli("-iXYZI")
    assert_loads_as(pauli, pauli.to_matrix())
    assert load_operator(pauli).terms == ((-1j, 0b1100, 0b0110),)


def test_operators_keep_their_terms_on_40_qubits():
    of, qml, cirq, info = map(need_library, ("openfermion", "pennylane", "cirq", "qiskit.quantum_info"))
    for operator in (
        of.QubitOperator("Y0 Z39", 0.5),
        0.5 * qml.Y(0) @ qml.Z(39),
        0.5 * cirq.Y(cirq.LineQubit(0)) * cirq.Z(cirq.LineQubit(39)),
        info.SparsePauliOp.from_sparse_list([("YZ", [39, 0], 0.5)], 40),
        info.SparseObservable.from_sparse_list([("YZ", [39, 0], 0.5)], 40),
    ):
        assert load_operator(operator).terms == ((0.5, 2**39, 2**39 + 1),)
