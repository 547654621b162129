"""Other libraries' operators, recognised by their classes' names so that no library is imported."""

import math
import numbers
from collections.abc import Callable, Hashable, Iterable, Sequence
from dataclasses import replace
from itertools import product
from typing import Any, NamedTuple

import numpy as np
from scipy.sparse import issparse

from diamond_sim.workloads import limits
from diamond_sim.workloads.errors import WorkloadError
from diamond_sim.workloads.fermions import MOLECULAR_DATA, FermionSum, from_integrals, from_tensors
from diamond_sim.workloads.matrices import as_matrix, embedded
from diamond_sim.workloads.operator import classes_of, is_qubit_number
from diamond_sim.workloads.pauli import PauliSum
from diamond_sim.workloads.readers.ladders import Ladders
from diamond_sim.workloads.readers.numerals import finite
from diamond_sim.workloads.readers.source import ContentError, Operator, faults_at
from diamond_sim.workloads.readers.terms import TermCollector

_ARRAY_PROTOCOLS = ("__array__", "__array_interface__", "__array_struct__")
# A letter of Qiskit's SparseObservable may be a projector, which is half of I ± a Pauli matrix.
_PROJECTORS = {"0": ("Z", 1), "1": ("Z", -1), "+": ("X", 1), "-": ("X", -1), "r": ("Y", 1), "l": ("Y", -1)}

_Reader = Callable[..., Operator]
_Products = Iterable[tuple[Iterable[tuple[int, Any]], Any]]  # Each has its factors and its coefficient.


class _Places(NamedTuple):
    """The qubit of each wire. `numbered` says that wires keep their numbers, and not only their order."""

    of_wire: dict[Hashable, int]
    qubits: int
    numbered: bool


def read_object(
    value: Any, shared_wires: Sequence[Hashable], least_qubits: int
) -> tuple[str, Operator, tuple[Hashable, ...]]:
    """An object's name, its operator, and the labels of its wires, which start with the shared ones.

    An operator on numbered wires has no size of its own, and gets at least `least_qubits`.
    """
    name = type(value).__name__
    with faults_at(name):
        if read_on_wires := _entry(_WIRED_READERS, value):
            places = _places(wires_of([value]), shared_wires, least_qubits, name)
            return name, read_on_wires(value, name, places), tuple(places.of_wire)
        if read := _reader(value):
            return name, read(value, name), ()
    if issparse(value) or isinstance(value, Sequence) or any(hasattr(value, one) for one in _ARRAY_PROTOCOLS):
        return "matrix", as_matrix(value, "matrix"), ()
    raise WorkloadError(
        f"this is not a matrix but of type {name}; give a built-in name, a path, a matrix, or an operator "
        "of OpenFermion, Qiskit, PennyLane, Cirq or QuTiP"
    )


def is_qiskits(value: Any) -> bool:
    return any(library == "qiskit" for library, _ in classes_of(value))


def wires_of(values: Iterable[Any]) -> tuple[Hashable, ...]:
    """The labels of these operators' wires: PennyLane's as they first come, and then Cirq's, sorted."""
    labels: list[Hashable] = []
    qubits: set[Any] = set()
    for value in values:
        read = _entry(_WIRED_READERS, value)
        if read is _from_pennylane:
            labels += value.wires
        elif read is _from_cirq:
            qubits.update(*(string.keys() for string in _cirq_strings(value)))
    return tuple(dict.fromkeys([*labels, *map(_cirq_label, sorted(qubits))]))


def _places(own: Sequence[Hashable], shared: Sequence[Hashable], least_qubits: int, name: str) -> _Places:
    if all(map(is_qubit_number, own)) and not any(map(is_qubit_number, shared)):
        shared = ()  # Beside wires that all have names, a number can only count the qubits.
    wires: list[Any] = list(dict.fromkeys([*shared, *own]))
    if all(map(is_qubit_number, wires)):
        qubits = max(int(max(wires, default=-1)) + 1, least_qubits)
        places = _Places({wire: int(wire) for wire in wires}, qubits, numbered=True)
    else:
        qubits = max(len(wires), least_qubits if shared else 0)
        places = _Places({wire: qubit for qubit, wire in enumerate(wires)}, qubits, numbered=False)
    limits.require_qubits(qubits, name)
    return places


def _entry(readers: dict[tuple[str, str], _Reader], value: Any) -> _Reader | None:
    return next((readers[kind] for kind in classes_of(value) if kind in readers), None)


def _reader(value: Any) -> _Reader | None:
    if read := _entry(_READERS, value):
        return read
    # Several libraries have a class of these shapes.
    if isinstance(getattr(value, "terms", None), dict):
        return _from_qubit_operator
    if hasattr(value, "paulis") and hasattr(value, "coeffs"):
        return lambda operator, name: _from_qiskit(operator.paulis, operator.coeffs, name)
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


def _pauli_sum(strings: _Products, name: str, qubits: int = 0, open_ended: bool = True) -> Operator:
    terms = TermCollector(name)
    for factors, coefficient in strings:
        terms.add_factors([(int(qubit), letter) for qubit, letter in factors], _coefficient(coefficient))
    return replace(terms.finish(qubits), open_ended=open_ended)


def _fermion_sum(products: _Products, name: str) -> FermionSum:
    ladders = Ladders(name)
    for factors, coefficient in products:
        ladders.add_factors([(int(mode), bool(up)) for mode, up in factors], _coefficient(coefficient))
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


def _from_diagonal_coulomb(operator: Any, name: str) -> FermionSum:
    """Σ T[p, q] a†(p) a(q) + Σ V[p, q] n(p) n(q) + a constant."""
    hops = (([(p, 1), (q, 0)], value) for (p, q), value in np.ndenumerate(operator.one_body))
    pairs = (([(p, 1), (p, 0), (q, 1), (q, 0)], value) for (p, q), value in np.ndenumerate(operator.two_body))
    return replace(_fermion_sum([([], operator.constant), *hops, *pairs], name), open_ended=False)


def _from_molecular_data(molecule: Any, name: str) -> FermionSum:
    limits.require_orbitals(molecule.n_orbitals or 0, name)  # The integrals are read from disk on demand.
    parts = (molecule.nuclear_repulsion, molecule.one_body_integrals, molecule.two_body_integrals)
    return from_integrals(name, MOLECULAR_DATA, *map(np.asarray, parts))


def _from_qiskit(paulis: Any, coeffs: Iterable[Any], name: str) -> PauliSum:
    """The sum of Qiskit's Paulis, whose qubit 0 is the least significant bit and a label's last letter."""
    x, z = np.atleast_2d(paulis.x, paulis.z)
    limits.require_terms(len(x), name)
    limits.require_qubits(x.shape[1], name)
    bits = 1 << np.arange(x.shape[1], dtype=np.int64)
    turns = (x & z).sum(axis=1) + paulis.phase
    coefficients = np.array([_coefficient(value) for value in coeffs], np.complex128)
    return PauliSum(x.shape[1], x @ bits, z @ bits, coefficients * np.array([1, -1j, -1, 1j])[turns % 4])


def _from_sparse_observable(operator: Any, name: str) -> Operator:
    qubits, terms = operator.num_qubits, operator.to_sparse_list()
    limits.require_qubits(qubits, name)
    limits.require_terms(sum(2 ** sum(letter in _PROJECTORS for letter in term[0]) for term in terms), name)
    strings = []
    for letters, indices, coefficient in terms:
        targets = [qubits - 1 - index for index in indices]
        for choice in product(*map(_pauli_parts, letters)):
            factors = zip(targets, (letter for letter, _ in choice), strict=True)
            strings.append((factors, coefficient * math.prod(weight for _, weight in choice)))
    return _pauli_sum(strings, name, qubits, open_ended=False)


def _pauli_parts(letter: str) -> list[tuple[str, float]]:
    if letter not in _PROJECTORS:
        return [(letter, 1)]
    pauli, sign = _PROJECTORS[letter]
    return [("I", 0.5), (pauli, sign / 2)]


def _from_qutip(operator: Any, name: str) -> Operator:
    # QuTiP 4 holds a SciPy matrix. QuTiP 5 gives a dense or a sparse one, as it stores it.
    return as_matrix(operator.data if issparse(operator.data) else operator.data_as(copy=False), name)


def _from_pennylane(operator: Any, name: str, places: _Places) -> Operator:
    if (sentence := operator.pauli_rep) is not None:
        strings = (
            ([(places.of_wire[wire], letter) for wire, letter in word.items()], coefficient)
            for word, coefficient in sentence.items()
        )
        return _pauli_sum(strings, name, places.qubits, places.numbered)
    # PennyLane's matrix may be dense, so it is asked for the operator's own wires alone.
    wires = sorted(operator.wires, key=places.of_wire.__getitem__)
    sparse = operator.has_sparse_matrix
    if sparse:
        limits.require_room(1 << len(wires), 1 << len(wires), 16, name)
    else:
        what = f"{name}: PennyLane's dense matrix of {len(wires)} qubits"
        limits.require_memory(3 * 16 * 4 ** len(wires), what)
    try:
        matrix = (operator.sparse_matrix if sparse else operator.matrix)(wire_order=wires)
    except Exception as error:  # PennyLane's own errors have no base class in common.
        raise ContentError(f"PennyLane gives no matrix for it ({type(error).__name__})") from error
    return embedded(as_matrix(matrix, name), [places.of_wire[wire] for wire in wires], places.qubits, name)


def _from_pennylane_fermions(operator: Any, name: str) -> FermionSum:
    """The sum of a sentence, which maps words to coefficients. A word maps (position, mode) to + or -."""
    sentence = operator * 1  # Of a word, this makes a sentence.
    products = (
        ([(mode, sign == "+") for (_, mode), sign in sorted(word.items())], coefficient)
        for word, coefficient in sentence.items()
    )
    return _fermion_sum(products, name)


def _cirq_strings(operator: Any) -> list[Any]:
    return list(operator) if ("cirq", "PauliSum") in classes_of(operator) else [operator]


def _cirq_label(qubit: Any) -> Hashable:
    return qubit.x if type(qubit).__name__ in ("LineQubit", "LineQid") else qubit


def _from_cirq(operator: Any, name: str, places: _Places) -> Operator:
    strings = (
        ([(places.of_wire[_cirq_label(qubit)], str(gate)) for qubit, gate in one.items()], one.coefficient)
        for one in _cirq_strings(operator)
    )
    return _pauli_sum(strings, name, places.qubits, places.numbered)


def _from_cirq_dense_string(string: Any, name: str) -> Operator:
    factors = enumerate("IXYZ"[code] for code in string.pauli_mask)
    return _pauli_sum([(factors, string.coefficient)], name, open_ended=False)


_READERS: dict[tuple[str, str], _Reader] = {
    ("openfermion", "FermionOperator"): _from_fermion_operator,
    ("openfermion", "PolynomialTensor"): _from_polynomial_tensor,
    ("openfermion", "DiagonalCoulombHamiltonian"): _from_diagonal_coulomb,
    ("openfermion", "MolecularData"): _from_molecular_data,
    ("qiskit", "Pauli"): lambda pauli, name: _from_qiskit(pauli, [1], name),
    ("qiskit", "SparseObservable"): _from_sparse_observable,
    ("pennylane", "FermiSentence"): _from_pennylane_fermions,
    ("pennylane", "FermiWord"): _from_pennylane_fermions,
    ("cirq", "BaseDensePauliString"): _from_cirq_dense_string,
}
# These also take the places of the wires.
_WIRED_READERS: dict[tuple[str, str], _Reader] = {
    ("pennylane", "Operator"): _from_pennylane,
    ("pennylane", "PauliSentence"): _from_pennylane,
    ("pennylane", "PauliWord"): _from_pennylane,
    ("cirq", "PauliSum"): _from_cirq,
    ("cirq", "PauliString"): _from_cirq,
    ("cirq", "MutablePauliString"): _from_cirq,
}
