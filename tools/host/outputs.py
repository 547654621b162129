"""Writing a result's matrix and state."""

from collections.abc import Mapping, Sequence
from pathlib import Path

import numpy as np
from scipy.sparse import csr_array, save_npz

from diamond_sim.tools.host.errors import UsageError
from diamond_sim.tools.host.files import check_output, whole_file

_SUFFIXES = {"--out": (".npz", ".mtx"), "--state-out": (".npy",)}


def check_outputs(outputs: Mapping[str, Path | None], inputs: Sequence[str | None]) -> None:
    """Before the work: each flag's file has a known format, can be written, and is not one of the inputs."""
    for flag, path in outputs.items():
        if path is None:
            continue
        if path.suffix.lower() not in _SUFFIXES[flag]:
            raise UsageError(f"{flag} {path}: the name must end in {' or '.join(_SUFFIXES[flag])}")
        check_output(flag, path, inputs)


def write_matrix(path: Path, matrix: csr_array) -> None:
    with whole_file(path) as partial, partial.open("wb") as file:
        if path.suffix.lower() == ".npz":
            save_npz(file, matrix)
        else:
            from scipy.io import mmwrite

            # In double precision the text reads back as exactly the float32 value.
            mmwrite(file, matrix.astype(np.result_type(matrix.dtype, np.float64)), symmetry="general")


def write_state(path: Path, state: np.ndarray) -> None:
    with whole_file(path) as partial, partial.open("wb") as file:
        np.save(file, state)
