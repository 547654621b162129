"""Loading the operators whose expectation values a series follows."""

import os
import re
from collections.abc import Mapping
from typing import Any

from scipy.sparse import csr_array

from diamond_sim.tools.host.units import counted
from diamond_sim.workloads.errors import WorkloadError
from diamond_sim.workloads.loading import built, load_workload
from diamond_sim.workloads.matrices import qubit_count, require_hermitian
from diamond_sim.workloads.models import is_built_in
from diamond_sim.workloads.pauli import PauliSum

_FILE_NAME = re.compile(r"[\\/]|\.[A-Za-z]{2}\w*$|\.h5$")
_DIVISOR = re.compile(r"/\s*[\d.]+(\s|[*+-]|$)")


def load_observables(observe: Mapping[str, Any], dimension: int, mapping: str | None) -> dict[str, csr_array]:
    """Each is a Pauli sum as text, or anything that `load_workload` takes."""
    observables = {}
    for name, source in observe.items():
        place = f"the observable {name!r}"
        load = _of_text if _is_sum(source) else _loaded
        matrix = load(source, place, qubit_count(dimension), mapping)
        if (own := int(matrix.shape[0])) != dimension:
            raise WorkloadError(
                f"{place} has the wrong size: it is {_size(own)}, but H is {_size(dimension)}"
            )
        try:
            require_hermitian(place, matrix)
        except WorkloadError as error:
            # Its last sentence is advice on an evolution.
            raise WorkloadError(str(error).rpartition(". ")[0]) from None
        observables[name] = matrix
    return observables


def _is_sum(source: Any) -> bool:
    if not isinstance(source, str):
        return False
    return not (source == "-" or os.path.lexists(source) or is_built_in(source) or _FILE_NAME.search(source))


def _loaded(source: Any, place: str, qubits: int | None, mapping: str | None) -> csr_array:
    try:
        return load_workload(source, mapping=mapping, fit_qubits=qubits).matrix
    except WorkloadError as error:
        hint = "; a Pauli sum takes no division, so write 0.5 Z0 + 0.5 Z1" * _is_a_quotient(source)
        raise WorkloadError(f"{place}: {error}{hint}") from None


def _is_a_quotient(source: Any) -> bool:
    """Such as (Z0 + Z1)/2, which its slash makes a path."""
    return isinstance(source, str) and bool(_DIVISOR.search(source)) and not os.path.lexists(source)


def _of_text(text: str, place: str, qubits: int | None, mapping: str | None) -> csr_array:
    from diamond_sim.workloads.readers.pauli_text import read_pauli_string
    from diamond_sim.workloads.readers.terms import is_operator

    # In a file, a lone Pauli string would wait for its coefficient on the next line.
    operator = read_pauli_string(f"+{text}" if text.strip() and is_operator(text) else text, place).finish()
    if isinstance(operator, PauliSum) and qubits is not None and operator.qubits > qubits:
        # Its matrix may be vast, so it is not made.
        raise WorkloadError(
            f"{place} has the wrong size: it acts on {operator.qubits} qubits, but H on {qubits}"
        )
    return built(place, operator, None, mapping, qubits).matrix


def _size(dimension: int) -> str:
    qubits = qubit_count(dimension)
    return f"{dimension:,} x {dimension:,}" + (f" ({counted(qubits, 'qubit')})" if qubits else "")
