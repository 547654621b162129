"""Writing a result's matrix and state."""

from collections.abc import Iterable, Mapping
from pathlib import Path
from typing import Any

import numpy as np
from scipy.sparse import csr_array, save_npz

from diamond_sim.tools.host.errors import UsageError
from diamond_sim.tools.host.files import check_apart, whole_stream
from diamond_sim.tools.host.plotting import PLOT_SUFFIXES

_SUFFIXES = {
    "--out": (".npz", ".mtx"),
    "--state-out": (".npy",),
    "--series-out": (".csv",),
    "--plot": PLOT_SUFFIXES,
    "--trace": (".vcd",),
}


def check_outputs(outputs: Mapping[str, Path | None], inputs: Iterable[Any]) -> None:
    """Check that each flag's file has a known format, can be written, and replaces no other in use."""
    for flag, path in outputs.items():
        if path is not None and path.suffix.lower() not in _SUFFIXES[flag]:
            raise UsageError(f"{flag} {path}: the name must end in {' or '.join(_SUFFIXES[flag])}")
    trace = outputs.get("--trace")
    check_apart([*outputs.items(), ("--trace", trace and trace.with_suffix(".gtkw"))], inputs)


def write_matrix(path: Path, matrix: csr_array) -> None:
    with whole_stream(path) as file:
        if path.suffix.lower() == ".npz":
            save_npz(file, matrix)
        else:
            from scipy.io import mmwrite

            # In double precision the text reads back as exactly the chip's value.
            mmwrite(file, matrix.astype(np.result_type(matrix.dtype, np.float64)), symmetry="general")


def write_state(path: Path, state: np.ndarray) -> None:
    with whole_stream(path) as file:
        np.save(file, state)
