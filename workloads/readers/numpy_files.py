"""NumPy's `.npy` and `.npz`, and SciPy's sparse `.npz`. Sizes are checked first, and nothing is unpickled."""

import math
import tokenize
import warnings
from collections.abc import Iterator
from dataclasses import dataclass, replace

import numpy as np
import scipy.sparse
from numpy.lib import format as npy

from diamond_sim.workloads import limits
from diamond_sim.workloads.errors import WorkloadError
from diamond_sim.workloads.matrices import as_matrix
from diamond_sim.workloads.readers.source import MATRIX, Dataset, Source, excerpt, naming_rank, refused
from diamond_sim.workloads.readers.variables import nonzeros

NPY_MAGIC = b"\x93NUMPY"

_PIECE = 1 << 20
_LONGEST_HEADER = 10_000
_SPARSE_PARTS: dict[str, tuple[str, ...]] = dict.fromkeys(("csr", "csc", "bsr"), ("indices", "indptr"))
_SPARSE_PARTS |= {"coo": ("row", "col"), "dia": ("offsets",)}


@dataclass(frozen=True)
class StoredArray:
    """A `.npy` stream whose header has been read."""

    source: Source
    shape: tuple[int, ...]
    by_columns: bool
    dtype: np.dtype
    offset: int

    @classmethod
    def open(cls, source: Source) -> "StoredArray":
        start = source.head(12)
        if not start.startswith(NPY_MAGIC):
            raise source.fault("is not a NumPy .npy file")
        try:
            major, _ = npy.read_magic(source.stream)
            if major > 1 and int.from_bytes(start[8:], "little") > _LONGEST_HEADER:
                raise ValueError("the header is too long")
            with warnings.catch_warnings(action="ignore"):
                read_header = npy.read_array_header_1_0 if major == 1 else npy.read_array_header_2_0
                shape, by_columns, dtype = read_header(source.stream)
        except (ValueError, TypeError, IndexError, SyntaxError, RecursionError, tokenize.TokenError) as error:
            raise source.fault("the .npy header is damaged or cut off") from error
        if any(length < 0 for length in shape):
            raise source.fault(f"the .npy header is damaged: the shape is {shape}")
        return cls(source, tuple(map(int, shape)), by_columns, dtype, source.stream.tell())

    @property
    def size(self) -> int:
        return math.prod(self.shape)

    def require_whole(self, kinds: str = "biufc") -> None:
        if self.dtype.hasobject:
            raise self.source.fault(
                "holds pickled Python objects, which are never loaded; "
                "save plain numbers, or a sparse matrix with scipy.sparse.save_npz"
            )
        if self.dtype.kind not in kinds or self.dtype.itemsize == 0:
            raise self.source.fault(f"the entries are of type {self.dtype}, where numbers were expected")
        held = (self.source.size - self.offset) // self.dtype.itemsize
        if held < self.size:
            raise self.source.fault(
                f"the file is cut off: it declares {self.size:,} entries, and holds {held:,}"
            )

    def _pieces(self, length: int) -> Iterator[tuple[int, np.ndarray]]:
        """The entries in stored order, each piece with the index of its first."""
        self.source.stream.seek(self.offset)
        for first in range(0, self.size, length):
            wanted = min(length, self.size - first) * self.dtype.itemsize
            stored = self.source.stream.read(wanted)
            if len(stored) < wanted:
                raise self.source.fault("the file is cut off")
            yield first, np.frombuffer(stored, self.dtype)

    def read(self, kinds: str = "biufc") -> np.ndarray:
        self.require_whole(kinds)
        limits.require_memory(self.size * self.dtype.itemsize, f"{self.source.place}: the array")
        entries = np.empty(self.size, self.dtype.newbyteorder("="))
        for first, piece in self._pieces(_PIECE):
            entries[first : first + piece.size] = piece
        try:
            return entries.reshape(self.shape, order="F" if self.by_columns else "C")
        except ValueError as error:
            raise self.source.fault(f"the .npy header is damaged: {error}") from error

    def read_matrix(self) -> scipy.sparse.csr_array:
        dimension, place = self.shape[0], self.source.place
        pieces = self._pieces(max(1, _PIECE // dimension) * dimension)
        blocks = ((first // dimension, 0, piece.reshape(-1, dimension)) for first, piece in pieces)
        matrix = nonzeros(blocks, dimension, place)
        return as_matrix(matrix.T if self.by_columns else matrix, place)


def npy_dataset(source: Source, name: str = "") -> Dataset:
    array = None
    try:
        array = StoredArray.open(source)
        if not array.dtype.hasobject:
            limits.require_square(array.shape, source.place)
        array.require_whole()
        dataset = Dataset(name, MATRIX, array.read_matrix, rank=naming_rank(name))
    except WorkloadError as error:
        dataset = refused(name, error)
    return replace(dataset, shape=array.shape, entries=array.read) if array else dataset


def npz_datasets(members: dict[str, Source], place: str) -> list[Dataset]:
    """The datasets of an archive, whose `members` are named without `.npy`."""
    if "data" in members and (members.keys() & {"indptr", "row"} or members.keys() >= {"format", "shape"}):
        return [Dataset("", MATRIX, lambda: _read_sparse(members, place))]
    return [npy_dataset(source, name) for name, source in members.items()]


def _read_sparse(members: dict[str, Source], place: str) -> scipy.sparse.csr_array:
    def part(name: str, kinds: str, most: int = limits.MAX_ENTRIES) -> np.ndarray:
        if name not in members:
            raise WorkloadError(
                f"{place}: the sparse matrix lacks its {name!r} array; write it with scipy.sparse.save_npz"
            )
        array = StoredArray.open(members[name])
        if array.size * max(1, array.dtype.itemsize // 32) > most:
            raise array.source.fault(f"{array.size:,} entries are past the limit of {most:,}")
        return array.read(kinds)

    dimension = limits.require_square(tuple(part("shape", "iu", 64).ravel().tolist()), place)
    stored = ["coo"] if "row" in members else part("format", "SU", 1).ravel().tolist()
    layout = "".join(item.decode("latin-1") if isinstance(item, bytes) else item for item in stored)
    if layout not in _SPARSE_PARTS:
        raise WorkloadError(
            f"{place}: the sparse format {excerpt(layout)} is none of {', '.join(_SPARSE_PARTS)}"
        )
    limits.require_room(dimension, StoredArray.open(members["data"]).size, 16, place)
    data = part("data", "biufc")
    try:
        if layout == "coo" and "coords" in members:
            structure = tuple(part("coords", "iu"))
        else:
            structure = tuple(part(name, "iu") for name in _SPARSE_PARTS[layout])
        # SciPy would narrow an index that is too large, and so move its entry.
        if any(array.size and np.abs(array, dtype=float).max() > limits.MAX_ENTRIES for array in structure):
            raise ValueError("an index is out of range")
        arguments = (data, structure) if layout == "coo" else (data, *structure)
        matrix = getattr(scipy.sparse, f"{layout}_array")(arguments, shape=(dimension, dimension))
        if "indptr" in _SPARSE_PARTS[layout] and len(matrix.data) != len(data):
            raise ValueError("indptr ends before the data does")
    except WorkloadError:
        raise
    except (ValueError, TypeError, IndexError, ZeroDivisionError) as error:
        raise WorkloadError(f"{place}: the sparse matrix is damaged: {error}") from error
    return as_matrix(matrix, place)
