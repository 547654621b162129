"""From whatever names or holds a Hamiltonian to its matrix."""

from dataclasses import dataclass
from typing import Any

from scipy.sparse import csr_array

from diamond_sim.workloads.errors import WorkloadError
from diamond_sim.workloads.matrices import as_matrix, drop_residue
from diamond_sim.workloads.models import built_in, is_built_in, nearest_built_in
from diamond_sim.workloads.pauli import pauli_matrix


@dataclass(frozen=True)
class Workload:
    name: str
    matrix: csr_array


def load_workload(source: Any, *, dataset: str | None = None, qubits: int | None = None) -> Workload:
    if not isinstance(source, str):
        return Workload("matrix", drop_residue(as_matrix(source, "matrix")))
    if not is_built_in(source):
        raise WorkloadError(f"{source}: no such workload; did you mean {nearest_built_in(source)}?")
    return Workload(source, drop_residue(pauli_matrix(built_in(source), source)))
