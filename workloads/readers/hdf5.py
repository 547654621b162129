"""HDF5 files: HamLib's operators as text, square arrays, MATLAB 7.3 and OpenFermion's MolecularData.

`hdf5_worker` does the reading.
"""

from dataclasses import dataclass, replace
from functools import partial
from typing import Any

from scipy.sparse import csr_array

from diamond_sim.workloads import limits
from diamond_sim.workloads.errors import WorkloadError
from diamond_sim.workloads.fermions import MOLECULAR_DATA, FermionSum, from_integrals
from diamond_sim.workloads.readers.containers import path_on_disk
from diamond_sim.workloads.readers.isolation import ask
from diamond_sim.workloads.readers.pauli_text import read_pauli_string
from diamond_sim.workloads.readers.source import FERMIONIC, PAULI, Dataset, Operator, Source, refused
from diamond_sim.workloads.readers.variables import array_dataset, from_entries

HDF5_HEAD_BYTES = 4096
PATIENCE_SECONDS = 5.0  # For one dataset. An array gets more, by its size.

_MAGIC = b"\x89HDF\r\n\x1a\n"
_SPARE_BYTES = 4 * limits.MAX_TERM_TEXT_BYTES
_ENTRY_BYTES = 128  # A complex value with two indices, its copies, and the room that the limits ask for.

_Entry = dict[str, Any]


def is_hdf5(head: bytes) -> bool:
    """A block of the writer's own, such as MATLAB's header, may come first."""
    return any(head.startswith(_MAGIC, offset) for offset in (0, 512, 1024, 2048))


def hdf5_datasets(source: Source) -> list[Dataset]:
    file = _File(source, path_on_disk(source))
    entries = file.ask(source.request.dataset)
    beside_operators = any(entry["kind"] in (PAULI, FERMIONIC) for entry in entries)
    return [file.dataset(entry, beside_operators, len(entries) == 1) for entry in entries]


@dataclass(frozen=True)
class _File:
    source: Source
    path: str

    def ask(
        self, text_of: str | None = None, matrix_of: str | None = None, more_bytes: int = 0
    ) -> list[_Entry]:
        matlab = self.source.head(6) == b"MATLAB"
        return ask(
            "hdf5_worker",
            "MATLAB" if matlab else "HDF5",
            self.source.place,
            _SPARE_BYTES + more_bytes,
            path=self.path,
            separator="." if matlab else "/",
            text_of=text_of,
            matrix_of=matrix_of,
            patience=PATIENCE_SECONDS,
        )

    def dataset(self, entry: _Entry, beside_operators: bool, alone: bool) -> Dataset:
        name, kind = entry["name"], entry["kind"]
        place = f"{self.source.place}:{name}"
        if kind == "molecule":
            read = partial(_read_molecule, entry, self.source.place)
            return Dataset(name, FERMIONIC, read, qubits=2 * entry["orbitals"] or None)
        if kind in (PAULI, FERMIONIC):
            counts = {key: entry[key] for key in ("qubits", "terms") if kind == PAULI}
            return Dataset(name, kind, partial(self._read_operator, entry, place), **counts)
        # HamLib keeps graphs beside its operators, as lists of edges that can be square by chance.
        if kind == "array" and not (beside_operators and "graph" in name.lower()):
            read_matrix = partial(self._read_matrix, entry, place)
            dataset = array_dataset(name, tuple(entry["shape"]), place, read_matrix, alone)
            return replace(dataset, rank=-1) if beside_operators else dataset
        cause = "this is no workload: it holds neither OpenFermion's terms nor a matrix of numbers"
        return refused(name, WorkloadError(f"{place}: {cause}"))

    def _read_operator(self, entry: _Entry, place: str) -> Operator:
        limits.require_qubits(entry["qubits"] or 0, place)
        limits.require_terms(entry["terms"] or 0, place)
        if "text" not in entry:
            return self._read_operator(self.ask(text_of=entry["name"])[0], place)
        operator = read_pauli_string(entry["text"], place).finish(max(0, entry["qubits"] or 0))
        if isinstance(operator, FermionSum):  # A line of the string means nothing to the user.
            return FermionSum(place, operator.form, operator.modes, operator.products, operator.open_ended)
        return operator

    def _read_matrix(self, entry: _Entry, place: str) -> csr_array:
        dimension = entry["shape"][0]
        if entry["bytes"] > self.source.size:  # It is compressed, or declared and never written.
            limits.require_size(entry["bytes"], limits.MAX_UNPACKED_BYTES, "unpacked data", place)
        limits.require_room(dimension, entry["stored"] if entry["sparse"] else 0, 16, place)
        more_bytes = min(_ENTRY_BYTES * (entry["stored"] + dimension), limits.available_bytes())
        return from_entries(self.ask(matrix_of=entry["name"], more_bytes=more_bytes)[0], place)


def _read_molecule(entry: _Entry, place: str) -> FermionSum:
    limits.require_orbitals(entry["orbitals"], place)
    return from_integrals(place, MOLECULAR_DATA, *entry["integrals"])
