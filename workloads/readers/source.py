"""What readers are given, and what they give back."""

import logging
from collections.abc import Callable, Iterator
from contextlib import ExitStack, contextmanager
from dataclasses import dataclass, replace
from functools import partial
from typing import IO, Any, NoReturn, Self, TypeAlias

from scipy.sparse import csr_array

from diamond_sim.workloads.errors import WorkloadError
from diamond_sim.workloads.fermions import FermionSum
from diamond_sim.workloads.pauli import PauliSum

Operator: TypeAlias = PauliSum | FermionSum | csr_array

PAULI = "pauli"
MATRIX = "matrix"
FERMIONIC = "fermionic"
OTHER = "other"

COLLECTION_RANK = 3  # The matrix of a SuiteSparse download is taken whatever lies beside it.
_MOST_NOTES = 20


class ContentError(Exception):
    """A fault found by code that does not know the place. Its caller adds that."""


@contextmanager
def faults_at(place: str) -> Iterator[None]:
    """Give a `ContentError` of the block this place."""
    try:
        yield
    except ContentError as error:
        raise WorkloadError(f"{place}: {error}") from None


def excerpt(text: str) -> str:
    """A user's text, quoted and cut to a length that suits a message."""
    return repr(text if len(text) <= 60 else text[:57] + "...")


def log_notes(notes: list[str]) -> None:
    """Log the notes, which go to standard error unless the program sets up logging."""
    notes = list(dict.fromkeys(notes))  # A text may be gone through twice.
    if len(notes) > _MOST_NOTES:
        notes = [*notes[:_MOST_NOTES], f"and {len(notes) - _MOST_NOTES:,} more like these"]
    for note in notes:
        logging.getLogger("diamond_sim").warning("note: %s", note if note.isprintable() else ascii(note))


@dataclass
class ReadRequest:
    """What one reading shares, however deep in archives it goes."""

    cleanup: ExitStack
    dataset: str | None = None
    qubits: int | None = None
    unpacked_bytes: int = 0


@dataclass(frozen=True)
class Origin:
    """Where something is read, as messages name it, with the notes of the whole reading."""

    place: str
    notes: list[str]

    def at(self, part: int | str) -> Self:
        """A copy whose messages name this line or dataset."""
        return replace(self, place=f"{self.place}:{part}")

    def fault(self, cause: object) -> WorkloadError:
        return WorkloadError(f"{self.place}: {cause}")

    def note(self, remark: str) -> None:
        self.notes.append(f"{self.place}: {remark}")


@dataclass(frozen=True)
class Source(Origin):
    """Seekable bytes of known size. `path` is set when they are a plain file."""

    stream: IO[bytes]
    size: int
    request: ReadRequest
    path: str | None = None
    wrappers: int = 0

    def head(self, count: int) -> bytes:
        """The first bytes. The stream is left at its start."""
        self.stream.seek(0)
        start = self.stream.read(count)
        self.stream.seek(0)
        return start

    def inner(self, place: str, stream: IO[bytes], size: int) -> "Source":
        self.request.cleanup.enter_context(stream)
        return replace(self, place=place, stream=stream, size=size, path=None, wrappers=self.wrappers + 1)


@dataclass(frozen=True)
class Dataset:
    """One thing in a file, not yet read. A file that can hold only one gives it the name ""."""

    name: str
    kind: str  # For OTHER, `read` raises the reason why it is no workload.
    read: Callable[[], Operator]
    rank: int = 0  # See `naming_rank`.
    qubits: int | None = None
    terms: int | None = None
    dimension: int | None = None
    shape: tuple[int, ...] | None = None  # Of an array of numbers, square or not,
    entries: Callable[[], Any] | None = None  # and how to read it as a NumPy or SciPy array.

    @property
    def is_workload(self) -> bool:
        return self.kind != OTHER


def naming_rank(name: str) -> int:
    """How plainly a name says "the Hamiltonian": 2 outright, 1 as in qubit_hamiltonian, else 0."""
    return 2 if name.lower() in ("hamiltonian", "ham", "h") else int("hamiltonian" in name.lower())


def refused(name: str, error: Exception) -> Dataset:
    return Dataset(name, OTHER, partial(_throw, error))


def _throw(error: Exception) -> NoReturn:
    raise error
