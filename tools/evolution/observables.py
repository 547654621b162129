"""Loading the operators whose expectation values a series follows."""

from collections.abc import Mapping
from dataclasses import replace
from typing import Any

from diamond_sim.tools.host.units import counted
from diamond_sim.workloads.errors import WorkloadError
from diamond_sim.workloads.limits import terms_suffice
from diamond_sim.workloads.loading import is_free_text, load_operator, load_sum
from diamond_sim.workloads.operator import Operator, is_qubit_number
from diamond_sim.workloads.pauli import PauliSum


def load_observables(
    observe: Mapping[str, Any], hamiltonian: Operator, mapping: str | None
) -> dict[str, Operator]:
    """Each is anything that `load_operator` takes, put on H's qubits. Their `notes` belong in the report."""
    observables = {}
    for name, source in observe.items():
        place = f"the observable {name!r}"
        observable = replace(_loaded(source, place, hamiltonian, mapping), name=place)
        _require_same_qubits(observable, hamiltonian)
        if observable.asymmetry:
            raise WorkloadError(f"{place}: the matrix is not Hermitian: {observable.asymmetry}")
        if note := _note_on_order(observable, hamiltonian):
            observable = replace(observable, notes=(*observable.notes, note))
        observables[name] = observable
    return observables


def _loaded(source: Any, place: str, hamiltonian: Operator, mapping: str | None) -> Operator:
    if is_free_text(source):
        with terms_suffice():
            return load_sum(source, place, None, mapping, hamiltonian.qubits)
    try:
        return load_operator(source, mapping=mapping, fit_qubits=hamiltonian.qubits, wires=hamiltonian.wires)
    except WorkloadError as error:
        raise WorkloadError(f"{place}: {error}") from None


def _require_same_qubits(observable: Operator, hamiltonian: Operator) -> None:
    if hamiltonian.wires and _has_named_wires(observable) and observable.wires != hamiltonian.wires:
        stranger = observable.wires[len(hamiltonian.wires)]
        raise WorkloadError(
            f"{observable.name} acts on the wire {stranger!r}, but H has the wires {list(hamiltonian.wires)}"
        )
    if observable.dimension == hamiltonian.dimension:
        return
    if observable.terms and hamiltonian.qubits is not None and observable.dimension > hamiltonian.dimension:
        sizes = f"it acts on {observable.qubits} qubits, but H on {hamiltonian.qubits}"
    else:
        sizes = f"it is {_size(observable)}, but H is {_size(hamiltonian)}"
    raise WorkloadError(f"{observable.name} has the wrong size: {sizes}")


def _note_on_order(observable: Operator, hamiltonian: Operator) -> str | None:
    """A note where the two do not agree, or cannot be known to agree, on which qubit is which."""
    if not hamiltonian.qubits or hamiltonian.qubits == 1:
        return None
    last = hamiltonian.qubits - 1
    if hamiltonian.from_qiskit and _is_indexed(observable):
        return (
            f"H is Qiskit's, and {observable.name} numbers the qubits from the other end: its qubit 0 is "
            f"Qiskit's last, qubit {last}. A SparsePauliOp keeps Qiskit's numbers."
        )
    if observable.from_qiskit and _is_indexed(hamiltonian):
        return (
            f"Qiskit numbers the qubits from the other end, so qubit 0 of {observable.name} "
            f"is H's last, qubit {last}."
        )
    if _has_named_wires(observable) and not hamiltonian.wires:
        return (
            f"H has no named wires, so those of {observable.name} are taken "
            f"in the order {list(observable.wires)}."
        )
    return None


def _is_indexed(operator: Operator) -> bool:
    """Whether it was written with numbers for its qubits, as Z0 Z1 is."""
    if operator.wires:
        return not _has_named_wires(operator)
    return isinstance(operator.held, PauliSum) and operator.held.open_ended


def _has_named_wires(operator: Operator) -> bool:
    return not all(map(is_qubit_number, operator.wires))


def _size(operator: Operator) -> str:
    dimension, qubits = operator.dimension, operator.qubits
    return f"{dimension:,} x {dimension:,}" + (f" ({counted(qubits, 'qubit')})" if qubits else "")
