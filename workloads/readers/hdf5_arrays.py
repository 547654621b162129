"""Arrays in HDF5, plain or as MATLAB 7.3 stores them. This runs in `hdf5_worker`'s process."""

import math
from typing import Any

import h5py
import numpy as np

from diamond_sim.workloads import limits

_PIECE = 1 << 20
_COMPLEX_PARTS = (("r", "i"), ("re", "im"), ("real", "imag"), ("real", "imaginary"))
_MATLAB_NUMBERS = ("double", "single", "logical", "int", "uint")


def is_stored_within(dataset: h5py.Dataset) -> bool:
    return not dataset.external and not dataset.is_virtual


def is_matlab_sparse(group: h5py.Group) -> bool:
    return "MATLAB_sparse" in group.attrs


def _parts(dtype: np.dtype) -> tuple[str, str] | None:
    """The names of the real and the imaginary field, if this is a complex compound type."""
    fields = {name.lower(): name for name in dtype.names or () if dtype[name].kind in "iuf"}
    for real, imaginary in _COMPLEX_PARTS:
        if len(dtype.names or ()) == 2 and fields.keys() == {real, imaginary}:
            return fields[real], fields[imaginary]
    return None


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
    """MATLAB leaves out the rows and the values of a matrix of zeros."""
    if name != "jc" and name not in group:
        return np.zeros(0, int)
    if group.id.links.get_info(name.encode()).type != h5py.h5l.TYPE_HARD or not holds_numbers(group[name]):
        raise ValueError(f"{name} of a sparse matrix is not an array of numbers")
    return group[name]


def declared(item: h5py.Dataset | h5py.Group) -> dict[str, Any] | None:
    """The shape of an array of numbers, and how many it stores in how many bytes. None for anything else."""
    if isinstance(item, h5py.Group):
        parts = [_sparse_part(item, name) for name in ("jc", "ir", "data")]
        shape = [int(np.asarray(item.attrs["MATLAB_sparse"]).item()), int(parts[0].size) - 1]
        size = sum(int(part.nbytes) for part in parts)
        return {"shape": shape, "sparse": True, "stored": int(parts[2].size), "bytes": size}
    if not holds_numbers(item):
        return None
    kind = np.asarray(item.attrs.get("MATLAB_class", "double"), "S").item().decode()
    if not kind.startswith(_MATLAB_NUMBERS) or "MATLAB_empty" in item.attrs:
        return None
    shape, stored = item.shape[:: -1 if _by_columns(item) else 1], math.prod(item.shape)
    return {"shape": shape, "sparse": False, "stored": stored, "bytes": stored * item.dtype.itemsize}


def entries(item: h5py.Dataset | h5py.Group, place: str) -> dict[str, np.ndarray]:
    """The rows, columns and values of a square array's entries."""
    if isinstance(item, h5py.Group):
        starts, rows, values = (_sparse_part(item, name)[...].ravel() for name in ("jc", "ir", "data"))
        counts = np.diff(starts.astype(np.int64))
        if starts[0] or (counts < 0).any() or starts[-1] > min(rows.size, values.size):
            raise ValueError("the starts of a sparse matrix's columns do not fit its entries")
        used = int(starts[-1])
        columns = np.repeat(np.arange(counts.size), counts)
        return {"rows": rows[:used].astype(np.int64), "columns": columns, "values": numbers(values[:used])}
    # Whole chunks are read, so that each is unpacked once. Only the non-zeros are kept.
    dimension = len(item)
    height, width = item.chunks or (1, dimension)
    width = min(dimension, width * max(1, _PIECE // (height * width)))
    height *= max(1, _PIECE // (height * width))
    pieces, count = [], 0
    for top in range(0, dimension, height):
        for left in range(0, dimension, width):
            block = numbers(item[top : top + height, left : left + width])
            rows, columns = np.nonzero(block)
            count += rows.size
            limits.require_room(dimension, count, 16, place)
            pieces.append((rows + top, columns + left, block[rows, columns]))
    keys = ("columns", "rows", "values") if _by_columns(item) else ("rows", "columns", "values")
    return dict(zip(keys, map(np.concatenate, zip(*pieces, strict=True)), strict=True))
