"""The process that reads HDF5. See `isolation`."""

import re
from collections.abc import Iterator
from contextlib import suppress
from functools import partial
from typing import Any

import h5py
import numpy as np

from diamond_sim.workloads import limits
from diamond_sim.workloads.errors import WorkloadError
from diamond_sim.workloads.readers import hdf5_arrays
from diamond_sim.workloads.readers.isolation import rewind_watchdog, serve

_INTEGRALS = ("nuclear_repulsion", "one_body_integrals", "two_body_integrals")
# Other programs give the integrals these names too, with their indices in another order.
_MOLECULAR_DATA = {*_INTEGRALS, "n_orbitals", "multiplicity", "basis"}
_OPERATORS = ("pauli", "fermionic")
_SLOWEST_BYTES_PER_SECOND = 1_000_000
_MATLAB_INTERNALS = (b"#refs#", b"#subsystem#")
_PAULI = re.compile(rb"\[\s*[IXYZixyz][0-9]|\A\s*(?:QubitOperator:\s*)?[-+(]*[0-9.][^\s\[]*\s*\[\s*\]\s*\Z")
_LADDER = re.compile(rb"\[[0-9 ]*+\^")
_INDEX = re.compile(rb"[IXYZixyz]([0-9]{1,9})")


def _bytes(name: str | bytes) -> bytes:
    return name if isinstance(name, bytes) else name.encode("utf-8", "surrogateescape")


def _walk(
    group: h5py.Group, path: tuple[bytes, ...], seen: set[Any], place: str
) -> Iterator[tuple[str, Any]]:
    """Every dataset and sparse matrix, by hard links alone: any other repeats one or leaves the file."""
    if len(path) >= limits.MAX_NESTING:
        raise limits.too_deep(place)
    seen.add(group.id)
    for name in map(_bytes, group):
        if name in _MATLAB_INTERNALS or group.id.links.get_info(name).type != h5py.h5l.TYPE_HARD:
            continue
        item = group[name]
        if isinstance(item, h5py.Dataset) or hdf5_arrays.is_matlab_sparse(item):
            yield b"/".join((*path, name)).decode("utf-8", "surrogateescape"), item
        elif isinstance(item, h5py.Group) and item.id not in seen:
            yield from _walk(item, (*path, name), seen, place)


def _text(dataset: h5py.Dataset, place: str) -> bytes | None:
    if (
        dataset.size != 1
        or not h5py.check_string_dtype(dataset.dtype)
        or not hdf5_arrays.is_stored_within(dataset)
    ):
        return None
    limits.require_size(dataset.dtype.itemsize, limits.MAX_TERM_TEXT_BYTES, "Pauli terms", place)
    return bytes(dataset[(0,) * dataset.ndim])


def _whole_number(dataset: h5py.Dataset, attribute: str) -> int | None:
    with suppress(KeyError, TypeError, ValueError, OverflowError):
        value = dataset.attrs[attribute]
        return int(value.item() if hasattr(value, "item") else value)
    return None


def _entry(name: str, dataset: h5py.Dataset, place: str, with_text: bool) -> dict[str, Any]:
    if array := hdf5_arrays.declared(dataset):
        return {"name": name, "kind": "array", **array}
    qubits, terms = _whole_number(dataset, "nqubits"), _whole_number(dataset, "terms")
    entry = {"name": name, "kind": "pauli", "qubits": qubits, "terms": terms}
    most_qubits = limits.MAX_TERM_QUBITS if with_text else limits.MAX_QUBITS
    if qubits and terms and (qubits > most_qubits or terms > limits.MAX_TERMS):
        return entry  # It cannot be loaded, and its text may run to gigabytes.
    try:
        text = _text(dataset, place) or b""
    except (OSError, MemoryError, WorkloadError):
        if with_text:
            raise
        return entry  # One dataset that is too large or damaged should not hide the others.
    if _LADDER.search(text):
        entry["kind"] = "fermionic"
    elif not _PAULI.search(text):
        return {"name": name, "kind": "other"}
    elif qubits is None:
        entry["qubits"] = max((int(found[1]) + 1 for found in _INDEX.finditer(text)), default=0)
    entry["terms"] = text.count(b"[")
    if with_text:
        limits.require_size(len(text), limits.MAX_TERM_TEXT_BYTES, "Pauli terms", f"{place}:{name}")
        entry["text"] = text.decode("utf-8", "surrogateescape")
    return entry


def _molecule(datasets: dict[str, Any]) -> dict[str, Any]:
    """Where OpenFermion has not calculated something, it stores False."""
    parts = [datasets[name] for name in _INTEGRALS]
    shapes = [
        part.shape if hdf5_arrays.holds_numbers(part) and part.dtype.kind != "b" else None for part in parts
    ]
    orbitals = shapes[1][0] if shapes[1] else 0
    whole = shapes == [(), (orbitals,) * 2, (orbitals,) * 4] and 2 * orbitals <= limits.MAX_QUBITS
    integrals = [hdf5_arrays.numbers(part[...]) if whole else np.zeros(0) for part in parts]
    return {"name": "", "kind": "molecule", "orbitals": orbitals, "integrals": integrals}


def _answer(
    path: str, place: str, separator: str, text_of: str | None, matrix_of: str | None, patience: float
) -> list[dict[str, Any]]:
    """The operator `text_of` with its text, or the array `matrix_of` with its entries; else all, without."""
    beat = partial(rewind_watchdog, patience)

    def items() -> Iterator[tuple[str, Any]]:
        for count, (name, item) in enumerate(_walk(file, (), set(), place), 1):
            beat()
            limits.require_datasets(count, place)
            yield name.replace("/", separator), item

    beat()
    with h5py.File(path, "r", locking=False) as file:
        molecular = {}
        for name, item in items():
            if name == matrix_of:
                entry = _entry(name, item, place, with_text=False)
                rewind_watchdog(patience + entry["bytes"] / _SLOWEST_BYTES_PER_SECOND)
                return [entry | hdf5_arrays.entries(item, f"{place}:{name}")]
            if name == text_of and (entry := _entry(name, item, place, with_text=True))["kind"] in _OPERATORS:
                return [entry]
            if name in _MOLECULAR_DATA:
                molecular[name] = item
        if molecular.keys() == _MOLECULAR_DATA:
            return [_molecule(molecular)]
        return [_entry(name, item, place, with_text=False) for name, item in items()]


if __name__ == "__main__":
    serve(_answer)
