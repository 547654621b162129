"""The gates of a circuit as its author gave them: Qiskit's, Cirq's, or pairs of a matrix and its qubits."""

import cmath
from collections.abc import Iterable, Iterator, Sequence
from typing import Any, NamedTuple

from diamond_sim.workloads.errors import WorkloadError
from diamond_sim.workloads.operator import classes_of, is_qubit_number

_MOST_DENSE_QUBITS = 12  # Both libraries give a gate's matrix only as a dense one.
_MOST_WHOLE_QUBITS = 6


class GivenGate(NamedTuple):
    """The first of `qubits` is the matrix's most significant. A global phase has none."""

    place: str
    matrix: Any
    qubits: tuple[int, ...]


def given_gates(source: Any, qubits: int) -> Iterator[GivenGate]:
    """The gates in their order, on a state of so many qubits. Their matrices are not yet checked."""
    library = _library(source)
    if library and (own := qubits_reached(source)) > qubits:
        raise WorkloadError(f"the circuit has {own} qubits, but the state has {qubits}")
    if library == "qiskit":
        _require_bound([parameter.name for parameter in source.parameters])
        return _of_qiskit(source, range(qubits - 1, -1, -1), "")
    return _of_cirq(source, qubits) if library else _of_pairs(source)


def qubits_reached(source: Any) -> int:
    """The fewest qubits that a state must have for these gates. It uses up an iterator."""
    if library := _library(source):
        return int(source.num_qubits) if library == "qiskit" else len(source.all_qubits())
    return 1 + max((qubit for gate in _of_pairs(source) for qubit in gate.qubits), default=0)


def _library(source: Any) -> str | None:
    """The library whose circuit it is, if any."""
    circuits = {("qiskit", "QuantumCircuit"), ("cirq", "AbstractCircuit")}.intersection(classes_of(source))
    return circuits.pop()[0] if circuits else None


def _of_pairs(source: Any) -> Iterator[GivenGate]:
    if not isinstance(source, Iterable) or isinstance(source, str | bytes):
        raise WorkloadError(
            "the gates must be pairs of a matrix and its qubits, or a circuit of Qiskit or Cirq, "
            f"and not of type {type(source).__name__}"
        )
    for number, pair in enumerate(source):
        place = f"gate {number}"
        if not isinstance(pair, list | tuple) or len(pair) != 2:
            raise WorkloadError(f"{place}: is not a pair of a matrix and its qubits, as in [(cnot, (0, 1))]")
        matrix, targets = pair
        try:
            qubits = tuple(targets)
        except TypeError:
            qubits = (targets,)
        if not all(map(_is_qubit, qubits)) or isinstance(targets, set | frozenset):
            raise WorkloadError(
                f"{place}: its qubits must be a list of whole numbers from 0, not {targets!r:.80}"
            )
        yield GivenGate(place, matrix, tuple(map(int, qubits)))


def _is_qubit(value: Any) -> bool:
    return is_qubit_number(value) and not isinstance(value, bool)


def _of_qiskit(circuit: Any, ours: Sequence[int], within: str) -> Iterator[GivenGate]:
    """The gates of a Qiskit circuit.

    `ours` has our qubit for each of the circuit's. `within` names the gate that this circuit defines.
    """
    from qiskit.exceptions import QiskitError
    from qiskit.quantum_info import Operator

    if circuit.global_phase:
        yield GivenGate("the global phase", [[cmath.exp(1j * float(circuit.global_phase))]], ())
    for number, instruction in enumerate(circuit.data):
        operation, name = instruction.operation, instruction.operation.name
        place = f"{within}, in its {name}" if within else f"gate {number} ({name})"
        qubits = [ours[circuit.find_bit(qubit).index] for qubit in instruction.qubits]
        if name in ("barrier", "delay"):
            continue
        if name in ("measure", "reset"):
            raise _not_unitary(place, "is a measurement" if name == "measure" else "is a reset")
        if _goes_by_definition(operation):
            yield from _of_qiskit(operation.definition, qubits, within or place)
            continue
        _require_narrow(place, len(qubits))
        try:
            matrix = Operator(operation).data
        except QiskitError:
            raise _not_unitary(place, "has no matrix") from None
        yield GivenGate(place, matrix, tuple(reversed(qubits)))


def _goes_by_definition(operation: Any) -> bool:
    """Whether to take a Qiskit gate's parts in place of its matrix. They must be exact, and quick to find."""
    if operation.name in ("unitary", "hamiltonian"):
        return False
    if operation.name == "PauliEvolution":
        # Its parts are a product formula, and Qiskit's own state takes the true exponential.
        is_formula = type(operation.synthesis).__name__ in ("LieTrotter", "SuzukiTrotter")
        is_one_sum = hasattr(operation.operator, "group_commuting")
        return is_formula and is_one_sum and len(operation.operator.group_commuting()) == 1
    is_small = hasattr(operation, "__array__") and operation.num_qubits <= _MOST_WHOLE_QUBITS
    return not is_small and getattr(operation, "definition", None) is not None


def _of_cirq(circuit: Any, qubits: int) -> Iterator[GivenGate]:
    import cirq

    _require_bound(sorted(cirq.parameter_names(circuit)))
    own = sorted(circuit.all_qubits())
    if qudits := [qubit for qubit in own if qubit.dimension != 2]:
        raise WorkloadError(
            f"the circuit: {qudits[0]} is no qubit, since it has {qudits[0].dimension} levels"
        )
    ours = {qubit: number for number, qubit in enumerate(own)}
    if len(own) < qubits:
        # A Cirq circuit does not know its idle qubits, so only their numbers can place the others.
        if not all(isinstance(qubit, cirq.LineQubit) and 0 <= qubit.x < qubits for qubit in own):
            raise WorkloadError(
                f"the circuit acts on {len(own)} of the state's {qubits} qubits, and does not say which; "
                "put cirq.I on the idle ones"
            )
        ours = {qubit: qubit.x for qubit in own}
    flat = cirq.unroll_circuit_op(circuit, deep=True, tags_to_check=None)
    for number, operation in enumerate(flat.all_operations()):
        place = f"gate {number} ({str(operation).splitlines()[0]:.60})"
        if cirq.is_measurement(operation):
            raise _not_unitary(place, "is a measurement")
        if isinstance(operation.gate, cirq.ResetChannel):
            raise _not_unitary(place, "is a reset")
        if isinstance(operation.gate, cirq.IdentityGate | cirq.WaitGate):
            continue
        _require_narrow(place, len(operation.qubits))
        if (matrix := cirq.unitary(operation, None)) is None:
            raise _not_unitary(place, "has no matrix")
        yield GivenGate(place, matrix, tuple(ours[qubit] for qubit in operation.qubits))


def _not_unitary(place: str, cause: str) -> WorkloadError:
    return WorkloadError(f"{place}: {cause}; only unitary gates can be applied")


def _require_bound(unbound: Sequence[str]) -> None:
    if unbound:
        others = f", and so are {len(unbound) - 1:,} more" if len(unbound) > 1 else ""
        raise WorkloadError(
            f"the circuit's parameter {unbound[0]} is unbound{others}; give each a value first"
        )


def _require_narrow(place: str, qubits: int) -> None:
    if qubits > _MOST_DENSE_QUBITS:
        raise WorkloadError(
            f"{place}: a dense gate may have {_MOST_DENSE_QUBITS} qubits, and not {qubits}; decompose it"
        )
