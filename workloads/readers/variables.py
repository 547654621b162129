"""The named arrays of MATLAB, HDF5 and NumPy files, as datasets."""

import re
from collections.abc import Callable, Iterable
from dataclasses import replace
from functools import partial
from typing import Any

import numpy as np
from scipy.sparse import coo_array, csr_array

from diamond_sim.workloads import limits
from diamond_sim.workloads.errors import WorkloadError
from diamond_sim.workloads.matrices import as_matrix
from diamond_sim.workloads.readers.source import COLLECTION_RANK, MATRIX, Dataset, naming_rank, refused

_SUITESPARSE_MATRIX = "Problem.A"


def array_dataset(
    name: str, shape: tuple[int, ...], place: str, entries: Callable[[], Any], alone: bool
) -> Dataset:
    """An array as a dataset, which is a workload if it is square. A single number is one only if `alone`."""
    rank = COLLECTION_RANK if name == _SUITESPARSE_MATRIX else naming_rank(re.split("[./]", name)[-1])
    dataset = Dataset(name, MATRIX, partial(_matrix, entries, place), rank, shape=shape, entries=entries)
    try:
        dimension = limits.require_square(shape, place)
        if dimension == 1 and not alone:
            raise WorkloadError(f"{place}: is a single number, and no workload")
    except WorkloadError as error:
        # No other array stands in for one that is named as the Hamiltonian, or is only too large.
        named = rank == COLLECTION_RANK or (rank > 0 and sum(length > 1 for length in shape) > 1)
        if named or (len(shape) == 2 and shape[0] == shape[1] > 1):
            return replace(dataset, read=refused(name, error).read)
        return replace(refused(name, error), shape=shape, entries=entries)
    return replace(dataset, dimension=dimension)


def _matrix(entries: Callable[[], Any], place: str) -> csr_array:
    return as_matrix(entries(), place)


def sparse(values: np.ndarray, rows: np.ndarray, columns: np.ndarray, shape: tuple[int, ...]) -> coo_array:
    """These entries, widened first, since SciPy holds neither half precision nor a foreign byte order."""
    with np.errstate(over="ignore", invalid="ignore"):
        values = values.astype(complex if values.dtype.kind == "c" else float, copy=False)
    return coo_array((values, (rows, columns)), shape=shape)


def nonzeros(blocks: Iterable[tuple[int, int, np.ndarray]], dimension: int, place: str) -> coo_array:
    """A square array, given in blocks after their top and left. Only its non-zeros are ever held."""
    pieces, count = [], 0
    for top, left, block in blocks:
        rows, columns = np.nonzero(block)
        count += rows.size
        limits.require_room(dimension, count, 16, place)
        pieces.append((block[rows, columns], rows + top, columns + left))
    values, rows, columns = map(np.concatenate, zip(*pieces, strict=True))
    return sparse(values, rows, columns, (dimension, dimension))
