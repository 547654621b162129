"""Inputs that are easily misread: which qubit is which, what a state is, and a model unlike its family."""

import numpy as np
import pytest
import scipy.sparse as sp

import diamond_sim
from support.needs import need_library

pytestmark = pytest.mark.filterwarnings("ignore")


def measured(h, state, *observables):
    """The values at t = 0, and the report's notes."""
    observe = {f"o{number}": observable for number, observable in enumerate(observables)}
    result = diamond_sim.evolve(h, [0], state=state, observe=observe)
    return [result.series[name][0] for name in observe], " ".join(result.report["notes"])


def product(*factors):
    return diamond_sim.multiply(*factors).matrix.toarray()


@pytest.mark.slow
def test_pennylanes_wires_are_those_of_h():
    qml = need_library("pennylane")
    h = qml.X("a") + 0.5 * qml.Z("b")
    assert measured(h, "01", qml.Z("b") + 2 * qml.Z("a"), 2 * qml.Z("a") + qml.Z("b"))[0] == [1, 1]
    random = np.random.default_rng(0)
    state, dense = random.normal(size=8) + 1j * random.normal(size=8), random.normal(size=(4, 4))
    state /= np.linalg.norm(state)
    for order in (["c", "a", "b"], [1, "a", 0], ["a", 2, 5], [0, 1, 2]):
        a, b, c = order
        h = qml.X(a) + qml.Z(b) @ qml.Y(c)
        observables = [
            qml.Z(c),
            qml.Y(c) @ qml.X(a) + 2 * qml.Z(b),
            (qml.X(c) + 3 * qml.Z(a)).pauli_rep,
            qml.Projector([1], b),
            qml.Projector([0, 1], [c, a]),
            qml.Hermitian(dense + dense.T, [c, b]),
            qml.Hadamard(c) @ qml.Z(a),
            qml.SparseHamiltonian(sp.csr_matrix(dense + dense.T), [c, a]),
        ]
        expected = [np.vdot(state, qml.matrix(one, wire_order=order) @ state).real for one in observables]
        values, notes = measured(h, state, *observables)
        np.testing.assert_allclose(values, expected, atol=1e-6)
        assert "wire" not in notes


@pytest.mark.slow
def test_a_wire_that_h_lacks_is_refused_and_wires_beside_a_matrix_are_noted():
    qml = need_library("pennylane")
    for h in (qml.X("a") + qml.Z("b"), qml.X(0) + qml.Z(2)):
        with pytest.raises(ValueError, match="acts on the wire 'c', but H has the wires"):
            measured(h, 0, qml.Z("c"))
    values, notes = measured("tfim-2", "01", qml.Z("b") + 2 * qml.Z("a"))
    assert values == [-1] and "in the order ['b', 'a']" in notes
    assert measured(qml.X("a") + qml.Z("b"), "01", qml.Z(1), "Z1")[0] == [-1, -1]
    assert measured("tfim-3", "010", qml.Projector([1], 1), qml.Projector([1], 0))[0] == [1, 0]


@pytest.mark.slow
def test_factors_share_their_wires():
    qml = need_library("pennylane")
    x, y, z = qml.X, qml.Y, qml.Z
    np.testing.assert_array_equal(product(x("a") @ z("b"), z("b") @ x("a")), np.eye(4))
    for factors in ((x("a"), z("b")), (x("a") @ y(0), z(0), qml.Hadamard("c") @ y("a")), (x(0), z(1) @ y(0))):
        np.testing.assert_allclose(product(*factors), qml.matrix(qml.prod(*factors)), atol=1e-6)
    compared = diamond_sim.compare(x("a") @ z("b"), z("b") @ x("a"))
    np.testing.assert_array_equal(compared.matrix.toarray(), np.eye(4))


@pytest.mark.slow
def test_cirqs_qubits_are_shared_too():
    cirq = need_library("cirq")
    for a, b, c in (cirq.GridQubit.rect(1, 3), cirq.NamedQubit.range(3, prefix="q"), cirq.LineQubit.range(3)):
        left, right = cirq.X(b) * cirq.Z(c), cirq.Y(a) * cirq.Z(b)
        np.testing.assert_array_equal(product(left, right), (left * right).matrix([a, b, c]))
        assert measured(left + right, "001", cirq.Z(c) + 2 * cirq.Z(b), cirq.Z(a))[0] == [1, 1]


def test_qiskits_order_is_noted_where_it_meets_ours(saved):
    info = need_library("qiskit.quantum_info")
    h = info.SparsePauliOp(["XII", "IZZ"])
    first = info.SparsePauliOp.from_sparse_list([("Z", [0], 1)], 3)
    for form in (h, info.SparseObservable(h), info.Operator(h)):
        for indexed in ("Z0", saved("1 [Z0]")):
            values, notes = measured(form, "001", indexed)
            assert values == [1] and "its qubit 0 is Qiskit's last, qubit 2" in notes
    values, notes = measured(h, "001", first, "IIZ")
    assert values == [-1, -1] and "Qiskit" not in notes
    assert "is H's last, qubit 2" in measured("X0 + Z1 Z2", "001", first)[1]
    assert "Qiskit" not in measured("tfim-3", "001", first, "Z0")[1]


def test_a_density_matrix_is_noted(tmp_path):
    def notes(state):
        return " ".join(diamond_sim.evolve("tfim-2", 0.1, state=state).report["notes"])

    mixed = np.eye(4) / 8 + np.outer([1, 1j, 1, 1], [1, -1j, 1, 1]) / 8
    np.save(tmp_path / "rho.npy", mixed)
    for state in (np.eye(4) / 4, mixed, mixed.tolist(), sp.csr_array(mixed), tmp_path / "rho.npy"):
        assert "taken as 4 kets, each evolved by itself, but it looks like a density matrix" in notes(state)
    for state in (np.eye(4), np.eye(4)[:, :2] / 2, np.triu(np.ones((4, 4))) / 4):
        assert "density" not in notes(state)
    with pytest.raises(ValueError, match="every amplitude is zero, and it looks like a density matrix"):
        notes(np.diag([1.0, 0, 0, 0]))


def test_qutips_array_of_eigenstates_is_taken_as_its_list():
    qutip = need_library("qutip")
    h = qutip.tensor(qutip.sigmax(), qutip.sigmay()) + 0.5 * qutip.tensor(qutip.sigmaz(), qutip.qeye(2))
    energies, kets = h.eigenstates()
    for count in (1, 2, 4):
        expected = [
            np.exp(-1j * energy) * ket.full().ravel() for energy, ket in zip(energies, kets, strict=True)
        ]
        state = diamond_sim.evolve(h, 1, state=kets[:count]).state
        np.testing.assert_allclose(state, np.squeeze(expected[:count]), atol=1e-4)
    with pytest.raises(ValueError, match=r"pass eigenstates\(\)\[1\]"):
        diamond_sim.evolve(h, 1, state=h.eigenstates())


def test_a_liouvillian_is_pointed_to_the_session():
    qutip = need_library("qutip")
    with pytest.raises(ValueError, match=r"not Hermitian.*chip\.put\(L\) of a diamond_sim\.Session"):
        diamond_sim.evolve(qutip.liouvillian(qutip.sigmax(), [qutip.sigmam()]), 1, state=0)


@pytest.mark.parametrize("form", [(), ("--json",)])
def test_every_command_says_that_tfim_8_is_a_cube(cli, form):
    assert "tfim-8 is a cube" in cli("list", *form).out
    for command in (("info",), ("run", "--products", 1)):
        assert "tfim-8 is a cube" in cli(*command, "tfim-8", *form).out
        assert "cube" not in cli(*command, "tfim-6", *form).out
