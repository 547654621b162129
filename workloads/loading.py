"""From whatever names or holds a Hamiltonian to its matrix.

The readers are imported only when they are needed, so that a built-in model starts fast.
"""

import errno
import numbers
import os
from dataclasses import dataclass
from typing import Any

from scipy.sparse import csr_array, eye_array, kron

from diamond_sim.workloads import limits
from diamond_sim.workloads.errors import NoDatasetsError, WorkloadError
from diamond_sim.workloads.fermions import FermionSum, jordan_wigner, unmapped
from diamond_sim.workloads.mappings import checked_mapping
from diamond_sim.workloads.matrices import as_matrix, drop_residue, qubit_count
from diamond_sim.workloads.models import built_in, is_built_in, nearest_built_in
from diamond_sim.workloads.pauli import PauliSum, pauli_matrix


@dataclass(frozen=True)
class Workload:
    name: str
    matrix: csr_array


def load_workload(
    source: Any,
    *,
    dataset: str | None = None,
    qubits: int | None = None,
    mapping: str | None = None,
    fit_qubits: int | None = None,
) -> Workload:
    """Load a built-in name, a path, "-" for standard input, a matrix, or another library's operator.

    The matrix is canonical (see `matrices`), free of rounding residue, and real if every entry is.
    `dataset` picks one of a file's several; `qubits` pads with idle qubits after the last.
    `mapping` takes a fermionic operator to qubits, and leaves any other workload as it is.
    `fit_qubits` pads only a smaller operator written with indices alone, which has no size of its own.
    """
    qubits, mapping = checked_qubits(qubits), checked_mapping(mapping)
    if dataset is not None and not isinstance(dataset, str):
        raise WorkloadError(f"the dataset must be a name, not {dataset!r}")
    if isinstance(source, str | os.PathLike) and not (isinstance(source, str) and is_built_in(source)):
        path = file_path(source)
        from diamond_sim.workloads.readers.files import log_notes, read_file

        name, operator, notes = read_file(path, dataset, qubits, mapped=mapping is not None)
        workload = built(name, operator, qubits, mapping, fit_qubits)
        if mapping is not None and not isinstance(operator, FermionSum):
            notes.append(f"{name}: is not fermionic, so the mapping leaves it as it is")
        log_notes(notes)
        return workload
    if isinstance(source, str):
        name, operator = source, built_in(source)
    else:
        from diamond_sim.workloads.readers.objects import read_object

        name, operator = read_object(source)
    if dataset is not None:
        raise NoDatasetsError(f"{name}: is not a file and has no datasets, so leave out --dataset")
    return built(name, operator, qubits, mapping, fit_qubits)


def file_path(source: str | os.PathLike[str]) -> str | None:
    """The path of a file that exists, or None for "-"."""
    if source == "-":
        return None
    path = os.fsdecode(source)
    if not is_absent(path):
        return path
    if isinstance(source, str) and "." not in path and os.sep not in path:
        hint = f"did you mean {nearest}?" if (nearest := nearest_built_in(path)) else "`list` shows the names"
        raise WorkloadError(f"{path[:200]!r} is no built-in workload and no file; {hint}")
    raise WorkloadError(f"{path[:500]}: no such file")


def is_absent(path: str) -> bool:
    """A loop of links or a closed folder is no absence: opening the path will name that cause."""
    try:
        os.lstat(path)
    except OSError as error:
        return error.errno not in (errno.ELOOP, errno.EACCES)
    except ValueError:
        return True
    return False


def checked_qubits(qubits: Any) -> int | None:
    if qubits is None:
        return None
    if not isinstance(qubits, numbers.Integral) or isinstance(qubits, bool) or int(qubits) < 1:
        raise WorkloadError(f"--qubits must be a whole number of at least 1, not {qubits!r}")
    limits.require_qubits(int(qubits), "--qubits")
    return int(qubits)


def built(
    name: str,
    operator: PauliSum | FermionSum | csr_array,
    qubits: int | None,
    mapping: str | None,
    fit_qubits: int | None,
) -> Workload:
    """The matrix of what a reader gave. See `load_workload`."""
    if isinstance(operator, FermionSum):
        if mapping is None:
            raise unmapped(operator.place, operator.form)
        operator = jordan_wigner(operator)
    if isinstance(operator, PauliSum):
        if qubits is None and fit_qubits is not None and operator.open_ended:
            qubits = max(fit_qubits, operator.qubits)
        extra = _extra_qubits(name, operator.qubits, qubits)
        matrix = pauli_matrix(operator.padded(extra), name)
    else:
        matrix = operator if qubits is None else _padded(name, operator, qubits)
    return Workload(name, drop_residue(matrix))


def _extra_qubits(name: str, own: int, wanted: int | None) -> int:
    if wanted is not None and wanted < own:
        raise WorkloadError(
            f"{name}: has {own} qubits, and --qubits {wanted} is fewer; it can only add qubits"
        )
    return 0 if wanted is None else wanted - own


def _padded(name: str, matrix: csr_array, qubits: int) -> csr_array:
    dimension = int(matrix.shape[0])
    if (own := qubit_count(dimension)) is None:
        raise WorkloadError(
            f"{name}: --qubits cannot pad it, since its dimension {dimension} is no power of two"
        )
    copies = 1 << _extra_qubits(name, own, qubits)
    limits.require_room(1 << qubits, matrix.nnz * copies, 2 * matrix.dtype.itemsize, name)
    return as_matrix(kron(matrix, eye_array(copies), format="coo"), name)
