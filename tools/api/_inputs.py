"""`load` and `load_config`, and the arguments that all functions take alike."""

import os
import warnings
from collections.abc import Hashable, Sequence
from typing import Any

import numpy as np
from scipy.sparse import csr_array, issparse

from diamond_sim.components.config.hardware import Config
from diamond_sim.tools.host.config_file import read_config_file
from diamond_sim.workloads.loading import load_operator, load_workload, shared_wires
from diamond_sim.workloads.mappings import checked_mapping
from diamond_sim.workloads.matrices import as_matrix
from diamond_sim.workloads.operator import Operator


def load(
    name_or_path: Any, *, dataset: str | None = None, qubits: int | None = None, mapping: str | None = None
) -> csr_array:
    """A built-in name, a file, a Pauli sum as text, a matrix, or a library's operator, as a CSR array."""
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
            warnings.warn(message, RuntimeWarning, stacklevel=3)
    return Config().with_settings(stored.hardware)


def operand(value: Any, name: str, mapping: str | None = None, wires: Sequence[Hashable] = ()) -> Operator:
    """Any square operator, with its matrix not yet built. A SciPy or NumPy matrix is used entry for entry."""
    if issparse(value) or isinstance(value, np.ndarray | list | tuple):
        checked_mapping(mapping)
        return Operator(name, as_matrix(value, name, keep_residue=True))
    return load_operator(value, mapping=mapping, wires=wires)


def operands(values: Sequence[Any], names: Sequence[str], mapping: str | None = None) -> list[Operator]:
    """The factors of a product, in which a wire's label means the same qubit throughout."""
    wires = shared_wires(values)
    return [operand(value, name, mapping, wires) for value, name in zip(values, names, strict=True)]
