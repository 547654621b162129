"""MATLAB's files of versions 4 to 7, which SciPy reads in a child process. Version 7.3 is HDF5."""

import copy
import struct
import warnings
import zlib
from collections.abc import Iterator
from functools import partial
from typing import Any

import numpy as np
from scipy.io import loadmat
from scipy.sparse import issparse

from diamond_sim.workloads import limits
from diamond_sim.workloads.errors import WorkloadError
from diamond_sim.workloads.readers.containers import path_on_disk
from diamond_sim.workloads.readers.isolation import isolated, rewind_watchdog
from diamond_sim.workloads.readers.source import Dataset, Source, refused
from diamond_sim.workloads.readers.variables import array_dataset, nonzeros

_HEADER_BYTES = 128
_VERSION_5_ORDERS = {b"\x00\x01IM": "<", b"\x01\x00MI": ">"}
_COMPRESSED = 15
_BLOCK_ROWS = 256
_SPARE_BYTES = 200_000_000
_MOST_GROWTH = 96  # A number stored in one byte becomes a complex entry with two indices, and is copied.
_PATIENCE_SECONDS = 10


def matlab_datasets(source: Source) -> list[Dataset]:
    size = source.size if 0 in source.head(4) else _unpacked_size(source)  # Version 4 starts with a number.
    limits.require_size(size, limits.MAX_UNPACKED_BYTES, "MATLAB variables", source.place)
    limits.require_memory(2 * size, f"{source.place}: its variables")
    spare_bytes = _SPARE_BYTES + min(_MOST_GROWTH * size, limits.available_bytes())
    read = partial(_variables, path_on_disk(source), source.place, size)
    return list(isolated(read, f"{source.place}: the MATLAB file", spare_bytes))


def _unpacked_size(source: Source) -> int:
    """The bytes that the variables declare. Of a compressed one, only the first bytes are unpacked."""
    damaged = source.fault("the MATLAB file is damaged or cut off")
    order = _VERSION_5_ORDERS.get(source.head(_HEADER_BYTES)[124:])
    position, size, count = _HEADER_BYTES, 0, 0
    while order and position < source.size:
        source.stream.seek(position)
        try:
            kind, length = struct.unpack(f"{order}2I", source.stream.read(8))
            position += 8 + length
            if kind == _COMPRESSED:
                start = zlib.decompressobj().decompress(source.stream.read(min(length, 4096)), 8)
                _, length = struct.unpack(f"{order}2I", start)
        except (struct.error, zlib.error):
            raise damaged from None
        size, count = size + length, count + 1
        limits.require_datasets(count, source.place)
    if not order or position > source.size:
        raise damaged
    return size


def _variables(path: str, place: str, size: int) -> list[Dataset]:
    rewind_watchdog(_PATIENCE_SECONDS, size)
    # SciPy only warns of a variable that it cannot read, or that comes twice. It calls every object None.
    warnings.filterwarnings(
        "error", 'Unreadable variable|Duplicate variable name "(?!None)|We do not support'
    )
    with open(path, "rb") as file:
        stored = loadmat(file, chars_as_strings=False)
    leaves = [leaf for name in stored if name[:2] != "__" for leaf in _leaves(name, stored[name], 1, place)]
    limits.require_datasets(len(leaves), place)
    return [_dataset(name, value, f"{place}:{name}", len(leaves) == 1) for name, value in leaves]


def _leaves(name: str, value: Any, depth: int, place: str) -> Iterator[tuple[str, Any]]:
    """A variable, or the fields of a struct under names such as Problem.A."""
    if depth > limits.MAX_NESTING:
        raise limits.too_deep(place)
    if type(value) is np.ndarray and value.dtype.names and value.size == 1:
        for field in value.dtype.names:
            yield from _leaves(f"{name}.{field}", value[field].item(), depth + 1, place)
    else:
        yield name, value


def _dataset(name: str, value: Any, place: str, alone: bool) -> Dataset:
    """A variable as a dataset. Only the entries of a square array or a vector are sent to the parent."""
    if not (issparse(value) or type(value) is np.ndarray) or value.dtype.kind not in "biufc":
        cause = "is text, a cell or struct array or an object, and no workload"
        return refused(name, WorkloadError(f"{place}: {cause}"))
    shape, entries = tuple(map(int, value.shape)), None
    if len(shape) == 2 and min(shape) in (1, max(shape)) and 0 < max(shape) <= limits.MAX_DIMENSION:
        entries = value
        if issparse(value) and value.format == "csc":  # SciPy's compiled routines trust the indices.
            value.check_format(full_check=True)
            if (np.diff(value.indptr) < 0).any():
                raise ValueError("the starts of the columns decrease")
        elif not issparse(value) and min(shape) > 1:
            blocks = ((top, 0, value[top : top + _BLOCK_ROWS]) for top in range(0, len(value), _BLOCK_ROWS))
            entries = nonzeros(blocks, len(value), place)
    return array_dataset(name, shape, place, partial(copy.copy, entries), alone)
