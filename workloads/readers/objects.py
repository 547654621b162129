"""Other libraries' operators, recognised by their classes' names so that no library is imported."""

import numbers
from collections.abc import Callable, Iterable, Sequence
from dataclasses import replace
from typing import Any

import numpy as np
from scipy.sparse import issparse

from diamond_sim.workloads import limits
from diamond_sim.workloads.errors import WorkloadError
from diamond_sim.workloads.fermions import MOLECULAR_DATA, FermionSum, from_integrals, from_tensors
from diamond_sim.workloads.matrices import as_matrix
from diamond_sim.workloads.pauli import PauliSum
from diamond_sim.workloads.readers.ladders import Ladders
from diamond_sim.workloads.readers.numerals import finite
from diamond_sim.workloads.readers.source import ContentError, Operator
from diamond_sim.workloads.readers.terms import Terms

_ARRAY_PROTOCOLS = ("__array__", "__array_interface__", "__array_struct__")


def read_object(value: Any) -> tuple[str, Operator]:
    """A name for it, and its operator."""
    name = type(value).__name__
    if read := _reader(value):
        try:
            return name, read(value, name)
        except ContentError as error:
            raise WorkloadError(f"{name}: {error}") from None
    if issparse(value) or isinstance(value, Sequence) or any(hasattr(value, one) for one in _ARRAY_PROTOCOLS):
        return "matrix", as_matrix(value, "matrix")
    raise WorkloadError(
        f"this is not a matrix but of type {name}; give a built-in name, a path, a matrix, or an operator "
        "of OpenFermion, Qiskit, PennyLane, Cirq or QuTiP"
    )


def _reader(value: Any) -> Callable[[Any, str], Operator] | None:
    for kind in type(value).__mro__:
        if read := _READERS.get((kind.__module__.partition(".")[0], kind.__name__)):
            return read
    # Several libraries have a class of these shapes.
    if isinstance(getattr(value, "terms", None), dict):
        return _from_qubit_operator
    if hasattr(value, "paulis") and hasattr(value, "coeffs"):
        return _from_qiskit
    if hasattr(value, "isoper") and hasattr(value, "data"):
        return _from_qutip
    return None


def _coefficient(value: Any) -> complex:
    try:
        return finite(complex(value))
    except (TypeError, ValueError, OverflowError, RuntimeError):
        raise ContentError(
            f"the coefficient {value} is not a number; give its symbols values first"
        ) from None


def _pauli_sum(
    strings: Iterable[tuple[Iterable[tuple[int, str]], Any]],
    name: str,
    qubits: int = 0,
    open_ended: bool = True,
) -> Operator:
    terms = Terms(name)
    for factors, coefficient in strings:
        terms.add_factors([(int(qubit), letter) for qubit, letter in factors], _coefficient(coefficient))
    return replace(terms.finish(qubits), open_ended=open_ended)


def _fermion_sum(products: Iterable[tuple[Iterable[tuple[int, Any]], Any]], name: str) -> FermionSum:
    ladders = Ladders(name)
    for factors, coefficient in products:
        ladders.add_factors(
            [(int(mode), bool(creates)) for mode, creates in factors], _coefficient(coefficient)
        )
    return ladders.finish()


def _from_qubit_operator(operator: Any, name: str) -> Operator:
    limits.require_terms(len(operator.terms), name)
    for factors in operator.terms:
        if not isinstance(factors, tuple) or not all(map(_is_pauli_factor, factors)):
            raise ContentError(
                f"the term {factors} is not made of Pauli factors; map the operator to qubits first"
            )
    return _pauli_sum(operator.terms.items(), name)


def _is_pauli_factor(factor: Any) -> bool:
    match factor:
        case (numbers.Integral(), "X" | "Y" | "Z" | "I"):
            return True
    return False


def _from_fermion_operator(operator: Any, name: str) -> FermionSum:
    limits.require_terms(len(operator.terms), name)
    return _fermion_sum(operator.terms.items(), name)


def _from_polynomial_tensor(operator: Any, name: str) -> FermionSum:
    tensors = {creates: np.asarray(tensor) for creates, tensor in operator.n_body_tensors.items()}
    return from_tensors(name, "a fermionic operator", tensors)


def _from_molecular_data(molecule: Any, name: str) -> FermionSum:
    limits.require_orbitals(molecule.n_orbitals or 0, name)  # The integrals are read from disk on demand.
    parts = (molecule.nuclear_repulsion, molecule.one_body_integrals, molecule.two_body_integrals)
    return from_integrals(name, MOLECULAR_DATA, *map(np.asarray, parts))


def _from_qiskit(operator: Any, name: str) -> PauliSum:
    """Qiskit's qubit 0 is the least significant bit, and the last letter of its labels."""
    x, z = np.asarray(operator.paulis.x), np.asarray(operator.paulis.z)
    limits.require_terms(len(x), name)
    limits.require_qubits(x.shape[1], name)
    bits = 1 << np.arange(x.shape[1], dtype=np.int64)
    turns = (x & z).sum(axis=1) + operator.paulis.phase
    coefficients = np.array([_coefficient(value) for value in operator.coeffs], np.complex128)
    return PauliSum(x.shape[1], x @ bits, z @ bits, coefficients * np.array([1, -1j, -1, 1j])[turns % 4])


def _from_qutip(operator: Any, name: str) -> Operator:
    # QuTiP 4 holds a SciPy matrix. QuTiP 5 gives a dense or a sparse one, as it stores it.
    return as_matrix(operator.data if issparse(operator.data) else operator.data_as(copy=False), name)


def _places(wires: Sequence[Any], labels: Sequence[Any], name: str) -> tuple[dict[Any, int], int, bool]:
    """Each wire's qubit, the number of qubits, and whether wires keep their numbers or only their order."""
    numbered = all(isinstance(label, numbers.Integral) and int(label) >= 0 for label in labels)
    places = dict(zip(wires, map(int, labels) if numbered else range(len(wires)), strict=True))
    qubits = max(places.values(), default=-1) + 1
    limits.require_qubits(qubits, name)
    return places, qubits, numbered


def _from_pennylane(operator: Any, name: str) -> Operator:
    wires = list(operator.wires)
    places, qubits, numbered = _places(wires, wires, name)
    if (sentence := operator.pauli_rep) is not None:
        strings = (
            ([(places[wire], letter) for wire, letter in word.items()], coefficient)
            for word, coefficient in sentence.items()
        )
        return _pauli_sum(strings, name, qubits, numbered)
    order = list(range(qubits)) if numbered else wires
    sparse = operator.has_sparse_matrix
    if sparse:
        limits.require_room(1 << qubits, 1 << qubits, 16, name)
    else:
        limits.require_memory(3 * 16 * 4**qubits, f"{name}: PennyLane's dense matrix of {qubits} qubits")
    try:
        matrix = (operator.sparse_matrix if sparse else operator.matrix)(wire_order=order)
    except Exception as error:  # PennyLane's own errors have no base class in common.
        raise ContentError(f"PennyLane gives no matrix for it ({type(error).__name__})") from error
    return as_matrix(matrix, name)


def _from_pennylane_fermions(operator: Any, name: str) -> FermionSum:
    """A sentence maps words to coefficients, and a word maps (position, mode) to + or -."""
    sentence = operator * 1  # Of a word, this makes a sentence.
    products = (
        ([(mode, sign == "+") for (_, mode), sign in sorted(word.items())], coefficient)
        for word, coefficient in sentence.items()
    )
    return _fermion_sum(products, name)


def _from_cirq_strings(strings: Sequence[Any], name: str) -> Operator:
    wires = sorted({wire for string in strings for wire in string.keys()})  # noqa: SIM118 (it is no dict)
    labels = [wire.x if type(wire).__name__ in ("LineQubit", "LineQid") else None for wire in wires]
    places, qubits, numbered = _places(wires, labels, name)
    factors = ([(places[wire], str(gate)) for wire, gate in string.items()] for string in strings)
    return _pauli_sum(
        zip(factors, (string.coefficient for string in strings), strict=True), name, qubits, numbered
    )


def _from_cirq_dense_string(string: Any, name: str) -> Operator:
    factors = enumerate("IXYZ"[code] for code in string.pauli_mask)
    return _pauli_sum([(factors, string.coefficient)], name, open_ended=False)


_READERS: dict[tuple[str, str], Callable[[Any, str], Operator]] = {
    ("openfermion", "FermionOperator"): _from_fermion_operator,
    ("openfermion", "PolynomialTensor"): _from_polynomial_tensor,
    ("openfermion", "MolecularData"): _from_molecular_data,
    ("pennylane", "Operator"): _from_pennylane,
    ("pennylane", "PauliSentence"): _from_pennylane,
    ("pennylane", "PauliWord"): _from_pennylane,
    ("pennylane", "FermiSentence"): _from_pennylane_fermions,
    ("pennylane", "FermiWord"): _from_pennylane_fermions,
    ("cirq", "PauliSum"): lambda strings, name: _from_cirq_strings(list(strings), name),
    ("cirq", "PauliString"): lambda string, name: _from_cirq_strings([string], name),
    ("cirq", "MutablePauliString"): lambda string, name: _from_cirq_strings([string], name),
    ("cirq", "BaseDensePauliString"): _from_cirq_dense_string,
}
