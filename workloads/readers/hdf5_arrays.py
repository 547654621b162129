"""Arrays in HDF5, plain or as MATLAB 7.3 stores them. This runs in a child process."""

import math
from itertools import product
from typing import Any, NamedTuple

import h5py
import numpy as np

from diamond_sim.workloads.readers.variables import nonzeros, sparse

_PIECE = 1 << 20
_COMPLEX_PARTS = (("r", "i"), ("re", "im"), ("real", "imag"), ("real", "imaginary"))
_MATLAB_NUMBERS = (b"double", b"single", b"logical", b"int", b"uint")


class Declared(NamedTuple):
    shape: tuple[int, ...]
    is_sparse: bool
    stored: int  # How many numbers the file holds,
    size: int  # in how many bytes.


def is_hard_link(group: h5py.Group, name: bytes) -> bool:
    return bool(group.id.links.get_info(name).type == h5py.h5l.TYPE_HARD)


def is_stored_within(dataset: h5py.Dataset) -> bool:
    return not dataset.external and not dataset.is_virtual


def is_matlab_sparse(item: Any) -> bool:
    return isinstance(item, h5py.Group) and "MATLAB_sparse" in item.attrs


def is_octave_sparse(item: Any) -> bool:
    return isinstance(item, h5py.Group) and "OCTAVE_NEW_FORMAT" in item.parent.attrs and "cidx" in item


def _parts(dtype: np.dtype) -> tuple[str, str] | None:
    """The names of the real and the imaginary field, if this is a complex compound type."""
    fields = {name.lower(): name for name in dtype.names or () if dtype[name].kind in "iuf"}
    pairs = [pair for pair in _COMPLEX_PARTS if len(dtype.names or ()) == 2 and fields.keys() == set(pair)]
    return (fields[pairs[0][0]], fields[pairs[0][1]]) if pairs else None


def holds_numbers(item: Any) -> bool:
    if not isinstance(item, h5py.Dataset) or item.shape is None or not is_stored_within(item):
        return False
    return item.dtype.kind in "biufc" or _parts(item.dtype) is not None


def numbers(stored: np.ndarray) -> np.ndarray:
    if (parts := _parts(stored.dtype)) is None:
        return stored
    real, imaginary = (stored[part] for part in parts)
    joined = real.astype(np.result_type(real, imaginary, np.complex64))
    joined.imag = imaginary
    return joined


def _by_columns(dataset: h5py.Dataset) -> bool:
    return "MATLAB_class" in dataset.attrs or "OCTAVE_NEW_FORMAT" in dataset.parent.attrs


def _sparse_part(group: h5py.Group, name: str) -> Any:
    """One of a sparse matrix's arrays. MATLAB leaves out the rows and the values of a matrix of zeros."""
    if name != "jc" and name not in group:
        return np.zeros(0, int)
    if not is_hard_link(group, name.encode()) or not holds_numbers(group[name]):
        raise ValueError(f"{name} of a sparse matrix is not an array of numbers")
    return group[name]


def declared(item: h5py.Dataset | h5py.Group) -> Declared | None:
    """What an array of numbers declares, or None for anything else."""
    if isinstance(item, h5py.Group):
        parts = [_sparse_part(item, name) for name in ("jc", "ir", "data")]
        shape = int(np.asarray(item.attrs["MATLAB_sparse"]).item()), int(parts[0].size) - 1
        return Declared(shape, True, int(parts[2].size), sum(int(part.nbytes) for part in parts))
    if not holds_numbers(item) or "MATLAB_empty" in item.attrs:
        return None
    if not np.asarray(item.attrs.get("MATLAB_class", "double"), "S").item().startswith(_MATLAB_NUMBERS):
        return None
    shape, stored = item.shape[::-1] if _by_columns(item) else item.shape, math.prod(item.shape)
    return Declared(shape, False, stored, stored * item.dtype.itemsize)


def entries(shape: tuple[int, ...], place: str, item: h5py.Dataset | h5py.Group) -> Any:
    """A square array or a vector, sparse unless it is a full vector."""
    if isinstance(item, h5py.Group):
        starts, rows, values = (_sparse_part(item, name)[...].ravel() for name in ("jc", "ir", "data"))
        counts = np.diff(starts.astype(np.int64))
        if starts[0] or (counts < 0).any() or starts[-1] > min(rows.size, values.size):
            raise ValueError("the starts of a sparse matrix's columns do not fit its entries")
        used = int(starts[-1])
        columns = np.repeat(np.arange(counts.size), counts)
        return sparse(numbers(values[:used]), rows[:used].astype(np.int64), columns, shape)
    if shape != shape[:1] * 2:
        return numbers(item[...])
    # Whole chunks are read, so that each is unpacked once.
    dimension = len(item)
    height, width = item.chunks or (1, dimension)
    width = min(dimension, width * max(1, _PIECE // (height * width)))
    height *= max(1, _PIECE // (height * width))
    corners = product(range(0, dimension, height), range(0, dimension, width))
    blocks = ((top, left, numbers(item[top : top + height, left : left + width])) for top, left in corners)
    matrix = nonzeros(blocks, dimension, place)
    return matrix.T if _by_columns(item) else matrix
