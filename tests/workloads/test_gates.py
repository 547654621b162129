from functools import reduce

import numpy as np
import pytest
from scipy.linalg import expm
from scipy.sparse import coo_array, csr_array

from diamond_sim.workloads.circuits import qubits_reached
from diamond_sim.workloads.errors import WorkloadError
from diamond_sim.workloads.gates import apply_gates, fused, gates_from
from diamond_sim.workloads.loading import load_operator
from diamond_sim.workloads.trotter import trotter_gates
from support.needs import need_library

X, CNOT = np.array([[0, 1], [1, 0]]), np.eye(4)[[0, 1, 3, 2]]
HADAMARD = np.array([[1, 1], [1, -1]]) / np.sqrt(2)


def masks(matrix):
    return len(np.unique(np.bitwise_xor(*coo_array(matrix).coords)))


def unitary(gates, qubits):
    return apply_gates(gates, np.eye(1 << qubits))


def from_zeros(source, qubits):
    return apply_gates(gates_from(source, qubits), np.eye(1 << qubits)[0])


def by_entries(matrix, targets, qubits):
    """An entry is the gate's for the targets' bits, where the other bits agree."""
    bits = np.arange(1 << qubits)[:, None] >> np.arange(qubits)[::-1] & 1
    own, others = bits[:, targets] @ (1 << np.arange(len(targets))[::-1]), np.delete(bits, targets, axis=1)
    return matrix[own[:, None], own] * (others[:, None] == others).all(axis=2)


def random_pairs(rng, qubits, count, widest):
    for _ in range(count):
        width = int(rng.integers(1, widest + 1))
        adjacent = rng.integers(qubits - width + 1) + np.arange(width)
        targets = rng.permutation(adjacent if rng.random() < 0.5 else qubits)[:width]
        matrix = np.linalg.qr(rng.normal(size=(1 << width, 1 << width, 2)) @ [1, 1j])[0]
        yield np.diag(np.sign(matrix[0])) if rng.random() < 0.4 else matrix, targets


@pytest.mark.parametrize("seed", range(4))
def test_pairs_act_on_their_qubits_in_the_order_given(seed):
    rng = np.random.default_rng(seed)
    pairs, states = list(random_pairs(rng, 7, 15, 6)), rng.normal(size=(128, 3))
    expected = reduce(lambda done, pair: by_entries(*pair, 7) @ done, pairs, states)
    gates = gates_from(iter(pairs), 7)
    assert all(list(gate.qubits) == sorted(gate.qubits) for gate in gates)
    np.testing.assert_allclose(apply_gates(gates, states), expected, atol=1e-12)
    np.testing.assert_allclose(apply_gates(gates, states[:, 0]), expected[:, 0], atol=1e-12)


def test_real_gates_keep_a_state_real():
    pairs = [(HADAMARD + 0j, 2), (csr_array(CNOT), [2, 0]), ([[-1]], ())]
    state = from_zeros(pairs, qubits_reached(pairs))
    assert state.dtype == float and (-state * 2**0.5).round(12).tolist() == [1, 0, 0, 0, 0, 1, 0, 0]


@pytest.mark.parametrize(
    ("source", "message"),
    [
        ([(X, 0), (X, (0, 1))], "gate 1: the matrix is 2 x 2, but the qubits [0, 1] need 4 x 4"),
        ([(np.ones((2, 3)), 0)], "gate 0: the matrix is not square"),
        ([(X * np.nan, 0)], "gate 0: non-finite entry"),
        ([(CNOT, (1, 1))], "gate 0: names qubit 1 twice"),
        ([(X, 3)], "gate 0: acts on qubit 3, but the state's qubits are 0 to 2"),
        ([(X, -1)], "gate 0: its qubits must be a list of whole numbers from 0, not -1"),
        ([(CNOT, {1, 0})], "its qubits must be a list"),
        ([(0, X)], "its qubits must be a list"),
        ((X, 0), "gate 0: is not a pair"),
        ("bell.qasm", "not of type str"),
    ],
)
def test_bad_pairs_are_refused_by_their_place(source, message):
    with pytest.raises(WorkloadError) as caught:
        gates_from(source, 3)
    assert message in str(caught.value)


@pytest.mark.parametrize(("most_qubits", "most_diagonals"), [(1, 1), (3, 4), (4, 8), (5, 32)])
def test_fused_groups_are_the_same_circuit_and_as_long_as_they_may_be(most_qubits, most_diagonals):
    gates = gates_from(random_pairs(np.random.default_rng(1), 5, 7, 2), 5) * 3
    groups = fused(gates, most_qubits, most_diagonals, masks)
    np.testing.assert_allclose(unitary(groups, 5), unitary(gates, 5), atol=1e-12)
    first = 0
    for group in groups:
        end = first + 1
        while end < len(gates):
            longer = gates[first : end + 1]
            width = len({qubit for gate in longer for qubit in gate.qubits})
            if width > most_qubits or masks(abs(unitary(longer, 5)) > 1e-13) > most_diagonals:
                break
            end += 1
        np.testing.assert_allclose(unitary([group], 5), unitary(gates[first:end], 5), atol=1e-12)
        first = end


def test_what_cancels_leaves_no_diagonal():
    turn = expm(0.3j * np.array([[1, 2], [2, 0.5]]))
    (group,) = fused(gates_from([(turn, 0), (np.linalg.inv(turn), 0), (X, 1)], 2), 2, 2, masks)
    assert group.matrix.nnz == 4


def test_repeated_groups_are_one_object_and_are_counted_once():
    terms, counted = load_operator("heisenberg-20").terms, []
    gates = trotter_gates(terms, 20, 0.1, 1) * 500 + trotter_gates(terms, 20, 0.1, 1) * 500
    groups = fused(gates, 13, 8, lambda matrix: counted.append(1) or masks(matrix))
    assert len(groups) == -(-19_000 // 3) and len(set(map(id, groups))) == 20 and len(counted) == 3 * 19


@pytest.mark.parametrize("order", [1, 2, 4])
@pytest.mark.parametrize(
    "workload",
    ["fermi-hubbard-4", "0.7 II + XY + 0.3 ZY - 0.8 YX + 0.4 IZ + XI", "X0 Y1 Z3 + Z0 - 0.5 Y2 X3"],
)
def test_trotters_error_falls_with_its_order(workload, order):
    operator = load_operator(workload)
    exact, qubits = expm(-0.5j * operator.matrix.toarray()), operator.qubits
    coarse, fine = (
        np.linalg.norm(
            unitary(trotter_gates(operator.terms, qubits, 0.5 / steps, order) * steps, qubits) - exact
        )
        for steps in (8, 16)
    )
    assert np.log2(coarse / fine) == pytest.approx(order, abs=0.05)


def test_the_order_of_trotters_gates():
    terms = load_operator("X2 + Z0 Z2 + X0 + Z0 + X0 X1 + Y0 Y1").terms
    forward = [(0,), (0,), (0, 1), (0, 2), (2,)]
    assert [gate.qubits for gate in trotter_gates(terms, 3, 0.1, 1)] == forward
    assert [gate.qubits for gate in trotter_gates(terms, 3, 0.1, 2)] == forward + forward[-2::-1]
    phase = unitary(trotter_gates(load_operator("2 II").terms, 2, 0.1, 4), 2)
    np.testing.assert_allclose(phase, np.exp(-0.2j) * np.eye(4))
    with pytest.raises(WorkloadError, match="must be 1, 2 or 4, not 3"):
        trotter_gates(terms, 3, 0.1, 3)


@pytest.mark.filterwarnings("ignore::scipy.sparse.SparseEfficiencyWarning")
def test_circuits_give_qiskits_own_state():
    qiskit, library, info = map(need_library, ("qiskit", "qiskit.circuit.library", "qiskit.quantum_info"))
    cost = info.SparsePauliOp(["ZZIII", "IZIZI", "ZIIIZ", "IIZZI", "IIIII"], [1, 0.5, -2, 0.3, 0.7])
    qaoa = library.qaoa_ansatz(cost, reps=2).assign_parameters([0.3, 0.8, -0.4, 1.1])
    random = need_library("qiskit.circuit.random").random_circuit(6, 8, seed=3)
    nested = qiskit.QuantumCircuit(7, global_phase=0.4)
    nested.append(random.to_gate(), [3, 0, 6, 1, 2, 5])
    nested.barrier()
    nested.mcx([0, 4, 2], 1, ctrl_state=1)
    nested.append(library.QFTGate(7), range(7))
    nested.append(library.SGate().control(1, annotated=True), [5, 2])
    nested.append(library.PauliEvolutionGate(info.SparsePauliOp(["XZ", "YI"]), 0.6), [4, 1])
    nested.append(library.PauliEvolutionGate(cost, 0.2), [6, 1, 2, 0, 3])
    for circuit in (qaoa, random, nested, qiskit.QuantumCircuit(2, global_phase=1)):
        expected, qubits = info.Statevector(circuit).data, qubits_reached(circuit)
        np.testing.assert_allclose(from_zeros(circuit, qubits), expected, atol=1e-12)


def test_what_qiskit_circuits_are_refused():
    qiskit = need_library("qiskit")
    for spoil, message in (
        (lambda circuit: circuit.measure(0, 0), r"gate 1 \(measure\): is a measurement"),
        (lambda circuit: circuit.reset(1), r"gate 1 \(reset\): is a reset"),
        (lambda circuit: circuit.initialize("01"), r"gate 1 \(initialize\), in its reset: is a reset"),
        (lambda circuit: circuit.rx(qiskit.circuit.Parameter("beta"), 0), "parameter beta is unbound"),
        (lambda circuit: circuit.if_test((0, 1), circuit.copy(), [0, 1], [0]), r"\(if_else\): has no matrix"),
        (lambda circuit: circuit.add_bits([qiskit.circuit.Qubit()]), "has 3 qubits, but the state has 2"),
    ):
        circuit = qiskit.QuantumCircuit(2, 1)
        circuit.h(0)
        spoil(circuit)
        with pytest.raises(WorkloadError, match=message):
            gates_from(circuit, 2)


@pytest.mark.slow
def test_circuits_give_cirqs_own_state():
    cirq = need_library("cirq")
    a, b, c, d = grid = cirq.GridQubit.rect(2, 2)
    layer = cirq.FrozenCircuit(
        [cirq.ZZ(*edge) ** 0.3 for edge in ((a, b), (d, a), (c, b))], cirq.rx(0.7).on_each(grid)
    )
    qaoa = cirq.Circuit(
        cirq.H.on_each(grid), cirq.CircuitOperation(layer, repetitions=2), cirq.global_phase_operation(1j)
    )
    for circuit in (qaoa, cirq.testing.random_circuit(6, 12, 0.9, random_state=2)):
        expected = circuit.final_state_vector(dtype=complex)
        np.testing.assert_allclose(from_zeros(circuit, qubits_reached(circuit)), expected, atol=1e-12)
    assert from_zeros(cirq.Circuit(cirq.X(cirq.LineQubit(1))), 3)[0b010] == 1
    for operation, message in (
        (cirq.measure(a), "gate 1 .*: is a measurement"),
        (cirq.reset(a), "is a reset"),
        (cirq.depolarize(0.1)(a), "depolarize.*has no matrix"),
        (cirq.X(a) ** need_library("sympy").Symbol("beta"), "parameter beta is unbound"),
        (cirq.X(b), "acts on 1 of the state's 2 qubits"),
    ):
        with pytest.raises(WorkloadError, match=message):
            gates_from(cirq.Circuit(cirq.H(b), operation), 2)
