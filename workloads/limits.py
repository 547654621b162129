"""What a workload may not exceed, and the refusals that come before any memory is taken."""

from collections.abc import Iterator
from contextlib import contextmanager
from contextvars import ContextVar

from diamond_sim.workloads.errors import WorkloadError
from diamond_sim.workloads.memory import available_bytes, format_bytes

MAX_QUBITS = 28  # Of a matrix.
MAX_TERM_QUBITS = 62  # Of Pauli terms, whose masks are int64.
MAX_DIMENSION = 2**MAX_QUBITS
MAX_ENTRIES = 2**31 - 1  # Indices are int32.
MAX_TERMS = 1_000_000
MAX_LADDER_FACTORS = 100
MAX_INTEGRALS = 100_000  # 14 orbitals have 38,627, with every order of the indices written out.
MAX_NESTING = 64
MAX_JSON_CONTAINERS = 2_000_000
MAX_JSON_VALUES = 10_000_000
MAX_WRAPPERS = 3
MAX_ZIP_FILES = 1000
MAX_DATASETS = 100_000
MAX_TERM_TEXT_BYTES = 100_000_000
MAX_ENTRY_TEXT_BYTES = 2_000_000_000
MAX_UNPACKED_BYTES = 2_000_000_000
MAX_STREAM_BYTES = 300_000_000  # Lower, since the size of a gzip file or a pipe shows only by reading it.

_ALWAYS_FITS = 4_000_000

_most_qubits = ContextVar("most_qubits", default=MAX_QUBITS)


class LimitError(WorkloadError):
    """Too much data. Unlike a damaged file, this ends the search through an archive."""


def too_deep(place: str) -> WorkloadError:
    return WorkloadError(f"{place}: the nesting is deeper than the limit of {MAX_NESTING} levels")


def require_datasets(count: int, place: str) -> None:
    if count > MAX_DATASETS:
        raise LimitError(f"{place}: holds more than the limit of {MAX_DATASETS:,} datasets")


def require_memory(needed: float, what: str) -> None:
    if needed > _ALWAYS_FITS and needed > (room := available_bytes()):
        raise WorkloadError(
            f"{what} would take about {format_bytes(needed)} of memory, and {format_bytes(room)} is available"
        )


def matrix_bytes(dimension: int, entries: float, value_bytes: int) -> float:
    """Room for a CSR matrix, one working copy of its entries, and four vectors."""
    return 2 * entries * (value_bytes + 4) + dimension * (4 + 4 * value_bytes)


@contextmanager
def terms_suffice() -> Iterator[None]:
    """Within the block no matrix is wanted, so readers take terms on more qubits than a matrix can have."""
    token = _most_qubits.set(MAX_TERM_QUBITS)
    try:
        yield
    finally:
        _most_qubits.reset(token)


def most_qubits() -> int:
    return _most_qubits.get()


def require_qubits(qubits: int, place: str) -> None:
    if qubits > most_qubits():
        raise WorkloadError(f"{place}: {qubits:,} qubits are past the limit of {most_qubits()}")


def require_orbitals(orbitals: int, place: str) -> None:
    if 2 * orbitals > MAX_QUBITS:
        raise WorkloadError(
            f"{place}: {orbitals:,} orbitals need {2 * orbitals:,} qubits, which are past the limit of "
            f"{MAX_QUBITS}; choose an active space"
        )


def require_size(size: int, limit: int, what: str, place: str) -> None:
    if size > limit:
        raise LimitError(
            f"{place}: {format_bytes(size)} of {what} is past the limit of {format_bytes(limit)}"
        )


def require_terms(terms: int, place: str) -> None:
    if terms > MAX_TERMS:
        raise WorkloadError(f"{place}: holds more than the limit of {MAX_TERMS:,} Pauli terms")


def require_square(shape: tuple[int, ...], place: str) -> int:
    """The dimension of a square matrix that is within the limit."""
    if len(shape) != 2:
        raise WorkloadError(f"{place}: is not a matrix: its shape is {shape}, and a matrix has two axes")
    rows, columns = shape
    if rows != columns:
        raise WorkloadError(f"{place}: the matrix is not square ({rows} x {columns})")
    if rows < 1:
        raise WorkloadError(f"{place}: the matrix is empty ({rows} x {columns})")
    if rows > MAX_DIMENSION:
        raise WorkloadError(
            f"{place}: the dimension {rows:,} is past the limit of {MAX_DIMENSION:,} (2^{MAX_QUBITS})"
        )
    return int(rows)


def require_room(dimension: int, entries: int, value_bytes: int, place: str) -> None:
    """Refuse a matrix that has too many entries for the indices or for the memory."""
    if entries > MAX_ENTRIES:
        raise WorkloadError(f"{place}: {entries:,} entries are past the limit of {MAX_ENTRIES:,}")
    require_memory(
        matrix_bytes(dimension, entries, value_bytes),
        f"{place}: a matrix of dimension {dimension:,} with {entries:,} entries",
    )
