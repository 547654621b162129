"""From whatever names or holds a Hamiltonian to an `Operator`.

The readers are imported only when they are needed, so that a built-in model starts fast.
"""

import errno
import numbers
import os
import re
from collections.abc import Hashable, Sequence
from dataclasses import replace
from typing import Any

from scipy.sparse import csr_array

from diamond_sim.workloads import limits
from diamond_sim.workloads.errors import NoDatasetsError, WorkloadError
from diamond_sim.workloads.fermions import FermionSum, jordan_wigner, unmapped
from diamond_sim.workloads.mappings import checked_mapping
from diamond_sim.workloads.matrices import drop_residue, embedded, qubit_count
from diamond_sim.workloads.models import built_in, is_built_in, nearest_built_in, neel_of, notes_on
from diamond_sim.workloads.operator import Operator
from diamond_sim.workloads.pauli import PauliSum

_FILE_NAME = re.compile(r"[\\/]|\.[A-Za-z]{2}\w*$|\.h5$")
_DIVISOR = re.compile(r"[IXYZ].*/\s*[\d.]+(\s|[*+-]|$)")
# A capital Pauli string, a bracket, or a small string among other words. A lone xyz may be a lost file.
_PAULI_WORD = re.compile(r"(?<![A-Za-z])(?:j?[IXYZ]+(?![A-Za-z])|[ixyz]+\d*[\s*+])|[\s*+][ixyz]+\d*$|\[")
_MODEL_NAME = re.compile(r"[A-Za-z]+-\d+|[A-Za-z_-]{4,}\d+[xX]\d+")  # As a sum, XXZ-10 would be −10 XXZ.


def load_operator(source: Any, **options: Any) -> Operator:
    """Load anything that `_load` takes. Pauli terms stay terms, and may have more qubits than a matrix."""
    with limits.terms_suffice():
        return _load(source, **options)


def load_workload(source: Any, **options: Any) -> Operator:
    """Load an operator and build its matrix now, so that too large an input is refused at once."""
    operator = _load(source, **options)
    _ = operator.matrix
    return operator


def _load(
    source: Any,
    *,
    dataset: str | None = None,
    qubits: int | None = None,
    mapping: str | None = None,
    fit_qubits: int | None = None,
    wires: Sequence[Hashable] = (),
) -> Operator:
    """Load a built-in name, a path, a Pauli sum as text, a matrix, or another library's operator.

    The path "-" is standard input. The operator need not be Hermitian.
    The matrix is free of rounding residue, and real if every entry is.
    `dataset` picks one of a file's several; `qubits` pads with idle qubits after the last.
    `mapping` takes a fermionic operator to qubits, and leaves any other workload as it is.
    `fit_qubits` pads only a smaller operator written with indices alone, which has no size of its own.
    `wires` are those of the operators that it will meet, so that a label means the same qubit in all.
    """
    qubits, mapping = checked_qubits(qubits), checked_mapping(mapping)
    if dataset is not None and not isinstance(dataset, str):
        raise WorkloadError(f"the dataset must be a name, not {dataset!r}")
    if isinstance(source, str) and is_built_in(source):
        operator = _sized(source, built_in(source), qubits, mapping)
        operator = replace(operator, notes=notes_on(source), neel=neel_of(source))
    elif is_free_text(source) and _PAULI_WORD.search(source) and not _MODEL_NAME.fullmatch(source):
        name = " ".join(source.split())
        name = name if len(name) <= 60 else f"{name[:57]}..."
        try:
            operator = load_sum(source, name, qubits, mapping, fit_qubits)
        except WorkloadError as error:
            raise WorkloadError(f"{error} (no built-in workload or file has that name)") from None
    elif isinstance(source, str | os.PathLike):
        return _load_file(file_path(source), dataset, qubits, mapping, fit_qubits)
    else:
        from diamond_sim.workloads.readers.objects import is_qiskits, read_object

        name, content, own_wires = read_object(source, wires, fit_qubits or 0)
        operator = _sized(name, content, qubits, mapping, fit_qubits)
        operator = replace(operator, wires=own_wires, from_qiskit=is_qiskits(source))
    if dataset is not None:
        raise NoDatasetsError(f"{operator.name}: is not a file and has no datasets, so leave out --dataset")
    return operator


def _load_file(
    path: str | None, dataset: str | None, qubits: int | None, mapping: str | None, fit_qubits: int | None
) -> Operator:
    from diamond_sim.workloads.readers.files import read_file
    from diamond_sim.workloads.readers.source import log_notes

    name, content, notes = read_file(path, dataset, qubits, mapped=mapping is not None)
    operator = _sized(name, content, qubits, mapping, fit_qubits)
    if mapping is not None and not isinstance(content, FermionSum):
        notes.append(f"{name}: is not fermionic, so the mapping leaves it as it is")
    log_notes(notes)
    return operator


def shared_wires(sources: Sequence[Any]) -> tuple[Hashable, ...]:
    """The `wires` with which to load operators that will meet."""
    from diamond_sim.workloads.readers.objects import wires_of

    return wires_of(sources)


def is_free_text(source: Any) -> bool:
    """Whether this is a string that neither names a workload nor looks like a path."""
    if not isinstance(source, str):
        return False
    return not (source == "-" or os.path.lexists(source) or is_built_in(source) or _FILE_NAME.search(source))


def load_sum(
    text: str, name: str, qubits: int | None, mapping: str | None, fit_qubits: int | None
) -> Operator:
    """Load a Pauli sum as it is typed, such as Z0 Z1 + 0.5 X0."""
    from diamond_sim.workloads.readers.pauli_text import read_pauli_string
    from diamond_sim.workloads.readers.source import log_notes
    from diamond_sim.workloads.readers.terms import is_operator

    # In a file, a lone Pauli string would wait for its coefficient on the next line.
    notes: list[str] = []
    terms = read_pauli_string(f"+{text}" if text.strip() and is_operator(text) else text, name, notes)
    log_notes(notes)
    return _sized(name, terms.finish(), qubits, mapping, fit_qubits)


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
    if isinstance(source, str) and _DIVISOR.search(path[:500]):
        raise WorkloadError(
            f"{path[:500]}: no such file; a Pauli sum takes no division, so write 0.5 Z0 + 0.5 Z1"
        )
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


def _sized(
    name: str,
    content: PauliSum | FermionSum | csr_array,
    qubits: int | None,
    mapping: str | None,
    fit_qubits: int | None = None,
) -> Operator:
    """What a reader gave, mapped to qubits and padded."""
    if isinstance(content, FermionSum):
        if mapping is None:
            raise unmapped(content.place, content.form)
        content = jordan_wigner(content)
    if isinstance(content, PauliSum):
        if qubits is None:
            qubits = max(content.qubits, fit_qubits or 0) if content.open_ended else content.qubits
        _require_no_fewer(name, content.qubits, qubits)
        return Operator(name, content.padded(qubits - content.qubits).merged(name))
    if qubits is not None:
        if (own := qubit_count(dimension := int(content.shape[0]))) is None:
            raise WorkloadError(
                f"{name}: --qubits cannot pad it, since its dimension {dimension} is no power of two"
            )
        _require_no_fewer(name, own, qubits)
        content = embedded(content, range(own), qubits, name)
    return Operator(name, drop_residue(content))


def _require_no_fewer(name: str, own: int, wanted: int) -> None:
    if wanted < own:
        raise WorkloadError(
            f"{name}: has {own} qubits, and --qubits {wanted} is fewer; it can only add qubits"
        )
