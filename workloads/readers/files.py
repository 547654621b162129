"""The readers' entrance: a file's operator, its table of contents, or its one array."""

from dataclasses import dataclass

import numpy as np

from diamond_sim.workloads.errors import WorkloadError
from diamond_sim.workloads.fermions import FermionSum, unmapped
from diamond_sim.workloads.matrices import qubit_count
from diamond_sim.workloads.pauli import PauliSum
from diamond_sim.workloads.readers.choosing import choose, only_vector
from diamond_sim.workloads.readers.containers import opened, unpacked
from diamond_sim.workloads.readers.datasets import binary_datasets, find_datasets
from diamond_sim.workloads.readers.numpy_files import NPY_MAGIC, StoredArray
from diamond_sim.workloads.readers.source import FERMIONIC, Dataset, Operator, Source, log_notes
from diamond_sim.workloads.readers.state_text import read_state_text


@dataclass(frozen=True)
class Listing:
    """A line of `list FILE`."""

    name: str
    kind: str
    qubits: int | None = None
    terms: int | None = None
    dimension: int | None = None
    nonzeros: int | None = None
    problem: str | None = None


def read_file(
    path: str | None, dataset: str | None, qubits: int | None, mapped: bool
) -> tuple[str, Operator, list[str]]:
    """The workload's name, its operator, and notes on what was passed over. None is standard input."""
    wanted = None if dataset is None else dataset.strip("/")
    with opened(path, wanted, qubits) as source:
        datasets = find_datasets(source)
        chosen = choose(datasets, wanted, source, mapped)
        name = path or "-"
        if chosen.name and (wanted is not None or len(datasets) > 1):
            name += f":{chosen.name}"
        return name, chosen.read(), source.notes


def list_file(path: str | None) -> list[Listing]:
    with opened(path) as source:
        if not (datasets := find_datasets(source)):
            raise source.fault("holds no datasets")
        listings = [_listing(dataset, source.place) for dataset in datasets]
        first = listings[0]
        if len(listings) == 1 and first.problem and not first.name and first.kind != FERMIONIC:
            raise WorkloadError(first.problem)
        log_notes(source.notes)
        return listings


def _listing(dataset: Dataset, place: str) -> Listing:
    problem = str(unmapped(f"{place}:{dataset.name}".removesuffix(":"), "a fermionic operator"))
    if dataset.kind == FERMIONIC:
        return Listing(dataset.name, FERMIONIC, dataset.qubits, problem=problem)
    if dataset.dimension is not None:
        return Listing(dataset.name, dataset.kind, qubit_count(dataset.dimension), None, dataset.dimension)
    if dataset.terms is not None:  # Known without reading it, even past the limit on qubits.
        return Listing(dataset.name, dataset.kind, dataset.qubits, dataset.terms)
    try:
        operator = dataset.read()
    except WorkloadError as error:
        return Listing(dataset.name, dataset.kind, problem=str(error))
    if isinstance(operator, FermionSum):
        return Listing(dataset.name, FERMIONIC, operator.modes, problem=problem)
    if isinstance(operator, PauliSum):
        return Listing(dataset.name, dataset.kind, operator.qubits, operator.weights.size)
    dimension = int(operator.shape[0])
    return Listing(dataset.name, dataset.kind, qubit_count(dimension), None, dimension, int(operator.nnz))


def read_array(path: str, most_entries: int) -> np.ndarray:
    """The array of a `.npy` file, perhaps gzipped."""
    with opened(path) as source:
        return _array(unpacked(source), most_entries)


def read_state(path: str, dimension: int) -> np.ndarray:
    """A state from `.npy` or from text, or the one vector of this length among a file's arrays."""
    with opened(path) as packed:
        source = unpacked(packed)
        if source.head(len(NPY_MAGIC)) == NPY_MAGIC:
            return _array(source, dimension)
        datasets = binary_datasets(source)
        state = only_vector(datasets, dimension, source) if datasets else read_state_text(source, dimension)
        log_notes(source.notes)
        return state


def _array(source: Source, most_entries: int) -> np.ndarray:
    array = StoredArray.open(source)
    if array.size > most_entries:
        raise source.fault(
            f"has the shape {array.shape}, but the workload needs a vector of {most_entries:,}"
        )
    return array.read()
