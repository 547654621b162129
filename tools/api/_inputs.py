"""`load` and `load_config`, and the arguments that all functions take alike."""

import os
import warnings
from typing import Any, TypeVar

import numpy as np
from scipy.sparse import csr_array, issparse

from diamond_sim.components.config.hardware import Config
from diamond_sim.tools.host.config_file import read_config_file
from diamond_sim.tools.host.errors import UsageError
from diamond_sim.workloads.loading import Workload, load_workload
from diamond_sim.workloads.mappings import checked_mapping
from diamond_sim.workloads.matrices import as_matrix

T = TypeVar("T")


def load(
    name_or_path: Any, *, dataset: str | None = None, qubits: int | None = None, mapping: str | None = None
) -> csr_array:
    """A built-in name, a file, a matrix, or another library's operator, as a CSR array."""
    return load_workload(name_or_path, dataset=dataset, qubits=qubits, mapping=mapping).matrix


def load_config(path: str | os.PathLike[str]) -> Config:
    """The hardware in a TOML config, or in the JSON report of an earlier run."""
    stored = read_config_file(path)
    for had, what, remedy in (
        (stored.has_parts, "parts", "pass them as parts="),
        (stored.has_verilog, "Verilog", "pass it as verilog="),
    ):
        if had:
            message = f"{path}: that run had {what} of its own, and a config never loads code; {remedy}"
            warnings.warn(message, RuntimeWarning, stacklevel=2)
    return Config().with_settings(stored.hardware)


def operand(value: Any, name: str, mapping: str | None = None) -> Workload:
    if issparse(value) or isinstance(value, np.ndarray | list | tuple):
        checked_mapping(mapping)
        return Workload(name, as_matrix(value, name, keep_residue=True))
    return load_workload(value, mapping=mapping)


def or_default(value: T | None, kind: type[T]) -> T:
    """For `config` and `parts`."""
    if value is None:
        return kind()
    if not isinstance(value, kind):
        name = kind.__name__
        raise UsageError(f"{name.lower()} must be a diamond_sim.{name}, not a {type(value).__name__}")
    return value
