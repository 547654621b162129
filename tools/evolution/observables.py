"""Loading the operators whose expectation values a series follows."""

import os
import re
from collections.abc import Mapping
from typing import Any

from scipy.sparse import csr_array

from diamond_sim.workloads.errors import WorkloadError
from diamond_sim.workloads.loading import load_workload
from diamond_sim.workloads.matrices import drop_residue, qubit_count, require_hermitian
from diamond_sim.workloads.models import is_built_in
from diamond_sim.workloads.pauli import pauli_matrix

_FILE_NAME = re.compile(r"[\\/]|\.[A-Za-z]{2}\w*$|\.h5$")


def load_observables(observe: Mapping[str, Any], dimension: int, mapping: str | None) -> dict[str, csr_array]:
    """Each is a Pauli sum as text, or anything that `load_workload` takes."""
    observables = {}
    for name, source in observe.items():
        place = f"the observable {name!r}"
        matrix = (
            _of_text(source, place, dimension)
            if _is_sum(source)
            else _loaded(source, place, dimension, mapping)
        )
        _require_size(place, matrix.shape[0], dimension)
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


def _loaded(source: Any, place: str, dimension: int, mapping: str | None) -> csr_array:
    try:
        return load_workload(source, mapping=mapping).matrix
    except WorkloadError as error:
        raise WorkloadError(f"{place}: {error}") from None


def _of_text(text: str, place: str, dimension: int) -> csr_array:
    from diamond_sim.workloads.readers.pauli_text import read_pauli_string
    from diamond_sim.workloads.readers.terms import is_operator

    # In a file, a lone Pauli string would wait for its coefficient on the next line.
    terms = read_pauli_string(f"+{text}" if text.strip() and is_operator(text) else text, place)
    operator = terms.finish()
    if not terms.has_labels:
        operator = operator.padded(max(0, (qubit_count(dimension) or 0) - operator.qubits))
    _require_size(place, 1 << operator.qubits, dimension)
    return drop_residue(pauli_matrix(operator, place))


def _require_size(place: str, own: int, dimension: int) -> None:
    def size(count: int) -> str:
        qubits = qubit_count(int(count))
        return f"{count:,} x {count:,}" + (f" ({qubits} qubit{'s' * (qubits != 1)})" if qubits else "")

    if own != dimension:
        raise WorkloadError(f"{place} has the wrong size: it is {size(own)}, but H is {size(dimension)}")
