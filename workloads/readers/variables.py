"""The arrays of MATLAB and HDF5 files as datasets, from what a child process says of them."""

import re
from collections.abc import Callable
from typing import Any

from scipy.sparse import coo_array, csr_array

from diamond_sim.workloads import limits
from diamond_sim.workloads.errors import WorkloadError
from diamond_sim.workloads.matrices import as_matrix
from diamond_sim.workloads.readers.source import COLLECTION_RANK, MATRIX, Dataset, naming_rank, refused

SUITESPARSE_MATRIX = "Problem.A"


def array_dataset(
    name: str, shape: tuple[int, ...], place: str, read: Callable[[], csr_array], alone: bool
) -> Dataset:
    """Only a square array is a workload. A single number, such as a parameter, is none unless `alone`."""
    try:
        dimension = limits.require_square(shape, place)
        if dimension == 1 and not alone:
            raise WorkloadError(f"{place}: is a single number, and no workload")
    except WorkloadError as error:
        # No other array stands in for one that is named as the Hamiltonian, or is only too large.
        named = _rank(name) > 0 and sum(length > 1 for length in shape) > 1
        if named or name == SUITESPARSE_MATRIX or (len(shape) == 2 and shape[0] == shape[1] > 1):
            return Dataset(name, MATRIX, refused(name, error).read, rank=_rank(name))
        return refused(name, error)
    return Dataset(name, MATRIX, read, rank=_rank(name), dimension=dimension)


def _rank(name: str) -> int:
    return COLLECTION_RANK if name == SUITESPARSE_MATRIX else naming_rank(re.split("[./]", name)[-1])


def from_entries(entry: dict[str, Any], place: str) -> csr_array:
    """The matrix that a child sent as its shape and the rows, columns and values of its entries."""
    values = entry["values"]
    limits.require_room(entry["shape"][0], values.size, 16, place)
    # SciPy holds neither half precision nor a foreign byte order.
    values = values.astype("f4" if values.dtype.char == "e" else values.dtype.newbyteorder("="), copy=False)
    try:
        matrix = coo_array((values, (entry["rows"], entry["columns"])), shape=tuple(entry["shape"]))
    except (ValueError, TypeError, OverflowError) as error:
        raise WorkloadError(f"{place}: the sparse matrix is damaged: {error}") from error
    return as_matrix(matrix, place)
