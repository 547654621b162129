"""Gates, each a matrix on a few qubits: loaded, fused for the chip, and applied for the check."""

from collections.abc import Callable, Hashable, Iterable, Sequence
from functools import lru_cache, reduce
from typing import Any, NamedTuple

import numpy as np
from scipy.sparse import csr_array, eye_array, issparse

from diamond_sim.workloads.circuits import GivenGate, given_gates
from diamond_sim.workloads.errors import WorkloadError
from diamond_sim.workloads.gate_action import GateAction
from diamond_sim.workloads.matrices import as_matrix, drop_residue, embedded

_KEPT_WIDENINGS = 256


class Gate(NamedTuple):
    """The matrix's own index takes the ascending `qubits` from its most significant bit."""

    matrix: csr_array
    qubits: tuple[int, ...]


def gates_from(source: Any, qubits: int) -> list[Gate]:
    """Load gates from a Qiskit or Cirq circuit, or pairs of a matrix and its qubits, most significant first.

    The state is then the library's own, global phase included. So Qiskit's qubit q is our last but q.
    """
    gates, phase = [], 1 + 0j
    # It holds what was given, so that no id is used twice.
    known: dict[Hashable, tuple[Gate, GivenGate]] = {}
    for given in given_gates(source, qubits):
        is_plain = type(given.matrix) is np.ndarray and given.matrix.dtype != object
        key = _content(given.matrix) if is_plain else id(given.matrix), given.qubits
        if key not in known:
            known[key] = _checked(given, qubits), given
        gate = known[key][0]
        if gate.qubits:
            gates.append(gate)
        else:
            phase *= gate.matrix[0, 0]
    if phase != 1:
        matrix, targets = gates[0] if gates else (eye_array(2, format="csr"), (qubits - 1,))
        gates[:1] = [Gate(drop_residue(phase * matrix), targets)]
    return gates


def _checked(given: GivenGate, count: int) -> Gate:
    place, value, qubits = given
    for number, qubit in enumerate(qubits):
        if qubit >= count:
            raise WorkloadError(
                f"{place}: acts on qubit {qubit}, but the state's qubits are 0 to {count - 1}"
            )
        if qubit in qubits[:number]:
            raise WorkloadError(f"{place}: names qubit {qubit} twice")
    matrix, size = drop_residue(as_matrix(value, place)), 1 << len(qubits)
    if matrix.shape[0] != size:
        raise WorkloadError(
            f"{place}: the matrix is {matrix.shape[0]} x {matrix.shape[0]}, "
            f"but the qubits {list(qubits)} need {size} x {size}"
        )
    ascending = tuple(sorted(qubits))
    return Gate(_on(matrix, qubits, ascending), ascending)


def _on(matrix: csr_array, qubits: tuple[int, ...], among: tuple[int, ...]) -> csr_array:
    """The matrix with its qubits in their places among these, and the identity on the rest."""
    if qubits == among:
        return matrix
    return embedded(matrix, [among.index(qubit) for qubit in qubits], len(among), "a gate")


def _content(matrix: Any) -> Hashable:
    arrays = (matrix.data, matrix.indices, matrix.indptr) if issparse(matrix) else (matrix,)
    return tuple((array.dtype, array.shape, array.tobytes()) for array in arrays)


def fused(
    gates: Iterable[Gate], most_qubits: int, most_diagonals: int, count_diagonals: Callable[[csr_array], int]
) -> list[Gate]:
    """Products of consecutive gates, each as long as the limits allow. A gate past them stands alone.

    Groups of equal gates are one object, and are multiplied out once.
    """
    distinct, numbers = _numbered(gates)

    @lru_cache(_KEPT_WIDENINGS)
    def widened(number: int, qubits: tuple[int, ...]) -> csr_array:
        return _on(*distinct[number], qubits)

    def joined(group: Gate, number: int) -> Gate:
        qubits = tuple(sorted({*group.qubits, *distinct[number].qubits}))
        product = widened(number, qubits) @ _on(*group, qubits)
        product.sort_indices()
        return Gate(drop_residue(product), qubits)

    def product_of(first: int, end: int) -> Gate:
        return reduce(joined, numbers[first + 1 : end], distinct[numbers[first]])

    # A tree of the groups so far. From a group and a gate it gives the longer group, or None if that is too
    # large. A group of one gate has that gate's number. Only finished groups keep their matrices.
    longer: dict[tuple[int, int], int | None] = {}
    finished: dict[int, Gate] = {}
    # For a start, the last group that had it, and that group's gates with the one that no longer fitted.
    latest: dict[tuple[int, ...], tuple[Gate, list[int]]] = {}
    groups, end = [], 0
    while end < len(numbers):
        first, node, product, start = end, numbers[end], None, tuple(numbers[end : end + 2])
        if (known := latest.get(start)) and numbers[first : first + len(known[1])] == known[1]:
            groups.append(known[0])
            end += len(known[1]) - 1
            continue
        while (end := end + 1) < len(numbers):
            step, trial = (node, numbers[end]), None
            if step not in longer:
                product = product or product_of(first, end)
                if len({*product.qubits, *distinct[numbers[end]].qubits}) <= most_qubits:
                    trial = joined(product, numbers[end])
                fits = trial is not None and count_diagonals(trial.matrix) <= most_diagonals
                longer[step] = len(distinct) + len(longer) if fits else None
            if (grown := longer[step]) is None:
                break
            node, product = grown, trial
        if node not in finished:
            finished[node] = product or product_of(first, end)
        groups.append(finished[node])
        latest[start] = finished[node], numbers[first : end + 1]
    return groups


def _numbered(gates: Iterable[Gate]) -> tuple[list[Gate], list[int]]:
    """The gates that differ, and each gate's place among them."""
    gates = list(gates)
    distinct: list[Gate] = []
    by_content: dict[Hashable, int] = {}
    by_identity = {}
    for identity, gate in dict(zip(map(id, gates), gates, strict=True)).items():
        gate = gate if isinstance(gate.matrix, csr_array) else Gate(csr_array(gate.matrix), gate.qubits)
        by_identity[identity] = by_content.setdefault((_content(gate.matrix), gate.qubits), len(distinct))
        if len(by_content) > len(distinct):
            distinct.append(gate)
    return distinct, list(map(by_identity.__getitem__, map(id, gates)))


def apply_gates(gates: Sequence[Gate], states: np.ndarray) -> np.ndarray:
    """New states after the gates, one by one, in float64. They are N values or an N × S array."""
    distinct = {id(gate): gate for gate in gates}
    is_complex = np.iscomplexobj(states) or any(np.iscomplexobj(gate.matrix) for gate in distinct.values())
    current = np.array(states, complex if is_complex else float, order="C")
    spare = np.empty_like(current)
    actions = {key: GateAction(*gate, current) for key, gate in distinct.items()}
    for gate in gates:
        current, spare = actions[id(gate)].apply(current, spare)
    return current
