"""Other libraries' operators, recognised by their attributes so that none of them is imported."""

import numbers
from typing import Any

import numpy as np
from scipy.sparse import issparse

from diamond_sim.workloads import limits
from diamond_sim.workloads.errors import WorkloadError
from diamond_sim.workloads.matrices import as_matrix
from diamond_sim.workloads.pauli import PauliSum
from diamond_sim.workloads.readers.numerals import finite
from diamond_sim.workloads.readers.source import ContentError, Operator
from diamond_sim.workloads.readers.terms import FERMIONIC, Terms


def read_object(value: Any) -> tuple[str, Operator]:
    """A name for it, and its operator."""
    name = type(value).__name__
    try:
        if isinstance(getattr(value, "terms", None), dict):
            return name, _from_openfermion(value.terms, name)
        if hasattr(value, "paulis") and hasattr(value, "coeffs"):
            return name, _from_qiskit(value, name)
    except ContentError as error:
        raise WorkloadError(f"{name}: {error}") from None
    if hasattr(value, "isoper") and hasattr(value, "data"):
        return name, as_matrix(_from_qutip(value), name)
    return "matrix", as_matrix(value, "matrix")


def _coefficient(value: Any) -> complex:
    try:
        return finite(complex(value))
    except (TypeError, ValueError, OverflowError, RuntimeError):
        raise ContentError(
            f"the coefficient {value} is not a number; give its symbols values first"
        ) from None


def _from_openfermion(table: dict[Any, Any], name: str) -> PauliSum:
    limits.require_terms(len(table), name)
    if name == "FermionOperator":
        raise ContentError(f"this is {FERMIONIC}")
    terms = Terms(name)
    for factors, coefficient in table.items():
        if not isinstance(factors, tuple) or not all(map(_is_pauli_factor, factors)):
            raise ContentError(
                f"the term {factors} is not made of Pauli factors; map the operator to qubits first"
            )
        terms.add_factors([(int(qubit), letter) for qubit, letter in factors], _coefficient(coefficient))
    return terms.finish()


def _is_pauli_factor(factor: Any) -> bool:
    match factor:
        case (numbers.Integral(), "X" | "Y" | "Z" | "I"):
            return True
    return False


def _from_qiskit(operator: Any, name: str) -> PauliSum:
    """Qiskit's qubit 0 is the least significant bit, and the last letter of its labels."""
    x, z = np.asarray(operator.paulis.x), np.asarray(operator.paulis.z)
    limits.require_terms(len(x), name)
    limits.require_qubits(x.shape[1], name)
    bits = 1 << np.arange(x.shape[1], dtype=np.int64)
    turns = (x & z).sum(axis=1) + operator.paulis.phase
    coefficients = np.array([_coefficient(value) for value in operator.coeffs], np.complex128)
    return PauliSum(x.shape[1], x @ bits, z @ bits, coefficients * np.array([1, -1j, -1, 1j])[turns % 4])


def _from_qutip(operator: Any) -> Any:
    # QuTiP 4 holds a SciPy matrix. QuTiP 5 gives a dense or a sparse one, as it stores it.
    return operator.data if issparse(operator.data) else operator.data_as(copy=False)
