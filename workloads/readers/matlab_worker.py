"""The process that reads MATLAB's files of versions 4 to 7 with SciPy. See `isolation`."""

import warnings
from collections.abc import Iterator
from typing import Any

import numpy as np
from scipy.io import loadmat
from scipy.sparse import issparse

from diamond_sim.workloads import limits
from diamond_sim.workloads.readers.isolation import rewind_watchdog, serve


def _leaves(name: str, value: Any, depth: int, place: str) -> Iterator[tuple[str, Any]]:
    """A variable, or the fields of a struct under names such as Problem.A."""
    if depth > limits.MAX_NESTING:
        raise limits.too_deep(place)
    if type(value) is np.ndarray and value.dtype.names and value.size == 1:
        for field in value.dtype.names:
            yield from _leaves(f"{name}.{field}", value[field].item(), depth + 1, place)
    else:
        yield name, value


def _entry(name: str, value: Any, place: str) -> dict[str, Any]:
    if not (issparse(value) or type(value) is np.ndarray) or value.dtype.kind not in "biufc":
        return {"name": name}
    entry = {"name": name, "shape": list(map(int, value.shape))}
    if value.ndim != 2 or value.shape[0] != value.shape[1] or not 0 < value.shape[0] <= limits.MAX_DIMENSION:
        return entry
    if issparse(value):
        if value.format == "csc":  # SciPy's compiled routines trust the indices.
            value.check_format(full_check=True)
            if (np.diff(value.indptr) < 0).any():
                raise ValueError("the starts of the columns decrease")
        entries = value.tocoo()
        return entry | {"rows": entries.row, "columns": entries.col, "values": entries.data}
    limits.require_room(len(value), int(np.count_nonzero(value)), 16, f"{place}:{name}")
    rows, columns = np.nonzero(value)
    return entry | {"rows": rows, "columns": columns, "values": value[rows, columns]}


def _answer(path: str, place: str, patience: float) -> list[dict[str, Any]]:
    rewind_watchdog(patience)
    # SciPy only warns of a variable that it cannot read, or that comes twice. It calls every object None.
    warnings.filterwarnings(
        "error", 'Unreadable variable|Duplicate variable name "(?!None)|We do not support'
    )
    with open(path, "rb") as file:
        variables = loadmat(file, chars_as_strings=False)
    entries = []
    for variable, value in variables.items():
        for name, leaf in () if variable.startswith("__") else _leaves(variable, value, 1, place):
            entries.append(_entry(name, leaf, place))
            limits.require_datasets(len(entries), place)
    return entries


if __name__ == "__main__":
    serve(_answer)
