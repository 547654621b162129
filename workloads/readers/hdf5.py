"""HDF5 files: HamLib's operators as text, square arrays, MATLAB 7.3 and OpenFermion's MolecularData.

Whatever takes an open file or one of its items runs in a child process.
"""

import re
from collections.abc import Callable, Iterator
from contextlib import suppress
from dataclasses import dataclass, replace
from functools import partial
from typing import Any

import h5py
import numpy as np

from diamond_sim.workloads import limits
from diamond_sim.workloads.errors import WorkloadError
from diamond_sim.workloads.fermions import MOLECULAR_DATA, FermionSum, from_integrals
from diamond_sim.workloads.readers import hdf5_arrays as arrays
from diamond_sim.workloads.readers.containers import path_on_disk
from diamond_sim.workloads.readers.isolation import isolated, rewind_watchdog
from diamond_sim.workloads.readers.octave import OWN_FORMAT
from diamond_sim.workloads.readers.pauli_text import read_pauli_string
from diamond_sim.workloads.readers.source import (
    FERMIONIC,
    MATRIX,
    PAULI,
    Dataset,
    Operator,
    Source,
    naming_rank,
    refused,
)
from diamond_sim.workloads.readers.variables import array_dataset

PATIENCE_SECONDS = 5.0  # For one dataset. An array gets more, by its size.

_SPARE_BYTES = 4 * limits.MAX_TERM_TEXT_BYTES
_ENTRY_BYTES = 128  # A complex value with two indices, its copies, and the room that the limits ask for.
_INTEGRALS = (b"nuclear_repulsion", b"one_body_integrals", b"two_body_integrals")
# Other programs give the integrals these names too, with their indices in another order.
_MOLECULAR_DATA = {*_INTEGRALS, b"n_orbitals", b"multiplicity", b"basis"}
_MATLAB_INTERNALS = (b"#refs#", b"#subsystem#")
_PAULI = re.compile(rb"\[\s*[IXYZixyz][0-9]|\A\s*(?:QubitOperator:\s*)?[-+(]*[0-9.][^\s\[]*\s*\[\s*\]\s*\Z")
_LADDER = re.compile(rb"\[[0-9 ]*+\^")
_INDEX = re.compile(rb"[IXYZixyz]([0-9]{1,9})")


def hdf5_datasets(source: Source) -> list[Dataset]:
    is_matlab = source.head(6) == b"MATLAB"
    file = _File(source.place, path_on_disk(source), source.size, is_matlab, PATIENCE_SECONDS)
    return list(file.ask(partial(file.contents, source.request.dataset)))


@dataclass(frozen=True)
class _File:
    place: str
    path: str
    size: int
    is_matlab: bool
    patience: float

    def ask(self, read: Callable[[Any], Any], key: bytes = b"/", size: int = 0, more_bytes: int = 0) -> Any:
        """What `read` makes of the item `key`, which holds `size` bytes."""
        what = f"{self.place}: the {'MATLAB' if self.is_matlab else 'HDF5'} file"
        return isolated(partial(self._answer, read, key, size), what, _SPARE_BYTES + more_bytes)

    def _answer(self, read: Callable[[Any], Any], key: bytes, size: int) -> Any:
        rewind_watchdog(self.patience, size)
        with h5py.File(self.path, "r", locking=False) as root:
            return read(root[key])

    def _name(self, key: bytes) -> str:
        return key.decode("utf-8", "surrogateescape").replace("/", "." if self.is_matlab else "/")

    def contents(self, wanted: str | None, root: h5py.Group) -> list[Dataset]:
        """All datasets; or only the operator that is wanted, since HamLib's files hold thousands."""
        keys = []
        for key in self._keys(root, (), set()):
            if self._name(key) == wanted and (operator := self._operator(key, root[key], keep_text=True)):
                return [operator]
            keys.append(key)
            limits.require_datasets(len(keys), self.place)
        if _MOLECULAR_DATA.issubset(keys):
            return [_molecule([root[key] for key in _INTEGRALS], self.place)]
        operators = {key: self._operator(key, root[key], keep_text=False) for key in keys}
        is_beside = any(operators.values())
        return [operators[key] or self._array(key, root[key], is_beside, len(keys) == 1) for key in keys]

    def _keys(self, group: h5py.Group, path: tuple[bytes, ...], seen: set[Any]) -> Iterator[bytes]:
        """Every dataset and sparse matrix, by hard links alone: any other repeats one or leaves the file."""
        if len(path) >= limits.MAX_NESTING:
            raise limits.too_deep(self.place)
        seen.add(group.id)
        for name in group.id:
            rewind_watchdog(self.patience)
            if name in _MATLAB_INTERNALS or not arrays.is_hard_link(group, name):
                continue
            item = group[name]
            is_sparse = arrays.is_matlab_sparse(item) or arrays.is_octave_sparse(item)
            if is_sparse or isinstance(item, h5py.Dataset):
                yield b"/".join((*path, name))
            elif isinstance(item, h5py.Group) and item.id not in seen:
                yield from self._keys(item, (*path, name), seen)

    def _operator(self, key: bytes, item: Any, keep_text: bool) -> Dataset | None:
        rewind_watchdog(self.patience)
        if not isinstance(item, h5py.Dataset) or arrays.holds_numbers(item):
            return None
        name, text = self._name(key), None
        qubits, terms = _whole_number(item, "nqubits"), _whole_number(item, "terms")
        # The text of an operator that has no matrix may run to gigabytes.
        if not (qubits and terms and (qubits > limits.MAX_QUBITS or terms > limits.MAX_TERMS)):
            with suppress(OSError, MemoryError, WorkloadError):  # One such dataset must not hide the others.
                text = _text(self.place, item)
        is_fermionic = text is not None and _LADDER.search(text)
        if text is not None:
            if not (is_fermionic or _PAULI.search(text)):
                return None
            if qubits is None:
                qubits = max((int(found[1]) + 1 for found in _INDEX.finditer(text)), default=0)
            terms = text.count(b"[")
        read = partial(self._read_operator, key, qubits or 0, terms or 0, text if keep_text else None)
        if is_fermionic:
            return Dataset(name, FERMIONIC, read)
        return Dataset(name, PAULI, read, 0, qubits, terms)

    def _read_operator(self, key: bytes, qubits: int, terms: int, text: bytes | None) -> Operator:
        place = f"{self.place}:{self._name(key)}"
        limits.require_qubits(qubits, place)
        limits.require_terms(terms, place)
        text = text or self.ask(partial(_text, place), key)
        limits.require_size(len(text), limits.MAX_TERM_TEXT_BYTES, "Pauli terms", place)
        operator = read_pauli_string(text.decode(errors="replace"), place, []).finish(max(0, qubits))
        # A line of the string means nothing to the user.
        return replace(operator, place=place) if isinstance(operator, FermionSum) else operator

    def _array(self, key: bytes, item: Any, beside_operators: bool, alone: bool) -> Dataset:
        rewind_watchdog(self.patience)
        name = self._name(key)
        place = f"{self.place}:{name}"
        if arrays.is_octave_sparse(item):
            dataset = refused(name, WorkloadError(f"{place}: this sparse matrix {OWN_FORMAT}"))
            return replace(dataset, kind=MATRIX, rank=max(map(naming_rank, name.split("/"))) or -1)
        declared = arrays.declared(item)
        # HamLib keeps graphs beside its operators, as lists of edges that can be square by chance.
        if not declared or (beside_operators and "graph" in name.lower()):
            cause = "this is no workload: it holds neither OpenFermion's terms nor a matrix of numbers"
            return refused(name, WorkloadError(f"{place}: {cause}"))
        entries = partial(self._entries, key, declared, place)
        dataset = array_dataset(name, declared.shape, place, entries, alone)
        return replace(dataset, rank=-1) if beside_operators else dataset

    def _entries(self, key: bytes, declared: arrays.Declared, place: str) -> Any:
        if declared.size > self.size:  # It is compressed, or declared and never written.
            limits.require_size(declared.size, limits.MAX_UNPACKED_BYTES, "unpacked data", place)
        limits.require_room(max(declared.shape), declared.stored if declared.is_sparse else 0, 16, place)
        more_bytes = min(_ENTRY_BYTES * (declared.stored + max(declared.shape)), limits.available_bytes())
        return self.ask(partial(arrays.entries, declared.shape, place), key, declared.size, more_bytes)


def _text(place: str, dataset: h5py.Dataset) -> bytes:
    if not (
        dataset.size == 1 and h5py.check_string_dtype(dataset.dtype) and arrays.is_stored_within(dataset)
    ):
        return b""
    limits.require_size(dataset.dtype.itemsize, limits.MAX_TERM_TEXT_BYTES, "Pauli terms", place)
    return bytes(dataset[(0,) * dataset.ndim])


def _whole_number(dataset: h5py.Dataset, attribute: str) -> int | None:
    with suppress(KeyError, TypeError, ValueError, OverflowError):
        return int(np.asarray(dataset.attrs[attribute]).item())
    return None


def _molecule(parts: list[Any], place: str) -> Dataset:
    """A molecule's integrals as a dataset. Where OpenFermion has not calculated some, it stores False."""
    shapes = [part.shape if arrays.holds_numbers(part) and part.dtype.kind != "b" else None for part in parts]
    orbitals = shapes[1][0] if shapes[1] else 0
    whole = shapes == [(), (orbitals,) * 2, (orbitals,) * 4] and 2 * orbitals <= limits.MAX_QUBITS
    integrals = [arrays.numbers(part[...]) if whole else np.zeros(0) for part in parts]
    read = partial(_read_molecule, orbitals, integrals, place)
    return Dataset("", FERMIONIC, read, qubits=2 * orbitals or None)


def _read_molecule(orbitals: int, integrals: list[np.ndarray], place: str) -> FermionSum:
    limits.require_orbitals(orbitals, place)
    return from_integrals(place, MOLECULAR_DATA, *integrals)
