"""The process that reads HDF5. On a damaged file the HDF5 library can crash, or loop for ever.

It takes one JSON request on standard input, and answers with one JSON object on standard output.
"""

import faulthandler
import json
import re
import sys
from collections.abc import Iterator
from contextlib import suppress
from typing import Any

import h5py
import psutil

from diamond_sim.workloads import limits
from diamond_sim.workloads.errors import WorkloadError

_SPARE_BYTES = 4 * limits.MAX_TERM_TEXT_BYTES
_PAULI = re.compile(rb"\[\s*[IXYZixyz][0-9]|\A\s*(?:QubitOperator:\s*)?[-+(]*[0-9.][^\s\[]*\s*\[\s*\]\s*\Z")
_LADDER = re.compile(rb"\[[0-9 ]*+\^")
_INDEX = re.compile(rb"[IXYZixyz]([0-9]{1,9})")


def _bytes(name: str | bytes) -> bytes:
    return name if isinstance(name, bytes) else name.encode("utf-8", "surrogateescape")


def _walk(
    group: h5py.Group, path: tuple[bytes, ...], seen: set[Any], place: str
) -> Iterator[tuple[str, Any]]:
    """Every dataset below, by hard links alone: any other link repeats an object or leaves the file."""
    if len(path) >= limits.MAX_NESTING:
        raise limits.too_deep(place)
    seen.add(group.id)
    for name in map(_bytes, group):
        if group.id.links.get_info(name).type != h5py.h5l.TYPE_HARD:
            continue
        item = group[name]
        if isinstance(item, h5py.Dataset):
            yield b"/".join((*path, name)).decode("utf-8", "surrogateescape"), item
        elif isinstance(item, h5py.Group) and item.id not in seen:
            yield from _walk(item, (*path, name), seen, place)


def _text(dataset: h5py.Dataset, place: str) -> bytes | None:
    if (
        dataset.size != 1
        or not h5py.check_string_dtype(dataset.dtype)
        or dataset.external
        or dataset.is_virtual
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
    qubits, terms = _whole_number(dataset, "nqubits"), _whole_number(dataset, "terms")
    declared = {"name": name, "kind": "pauli", "qubits": qubits, "terms": terms}
    if qubits and terms and (qubits > limits.MAX_QUBITS or terms > limits.MAX_TERMS):
        return declared  # It cannot be loaded, and its text may run to gigabytes.
    try:
        text = _text(dataset, place) or b""
    except (OSError, MemoryError, WorkloadError):
        if with_text:
            raise
        return declared  # One dataset that is too large or damaged should not hide the others.
    if _LADDER.search(text):
        return {"name": name, "kind": "fermionic"}
    if not _PAULI.search(text):
        return {"name": name, "kind": "other"}
    if qubits is None:
        qubits = max((int(found[1]) + 1 for found in _INDEX.finditer(text)), default=0)
    entry = {"name": name, "kind": "pauli", "qubits": qubits, "terms": text.count(b"[")}
    if with_text:
        limits.require_size(len(text), limits.MAX_TERM_TEXT_BYTES, "Pauli terms", f"{place}:{name}")
        entry["text"] = text.decode("utf-8", "surrogateescape")
    return entry


def _answer(path: str, place: str, wanted: str | None, patience: float) -> list[dict[str, Any]]:
    """The wanted dataset with its text or, if there is no such one, all of them without."""

    def rewind_watchdog() -> None:
        faulthandler.dump_traceback_later(patience, exit=True)

    rewind_watchdog()
    with h5py.File(path, "r", locking=False) as file:
        for count, (name, dataset) in enumerate(_walk(file, (), set(), place), 1):
            rewind_watchdog()
            limits.require_datasets(count, place)
            if name == wanted:
                return [_entry(name, dataset, place, with_text=True)]
        entries = []
        for name, dataset in _walk(file, (), set(), place):
            rewind_watchdog()
            entries.append(_entry(name, dataset, place, with_text=False))
        return entries


def _bound_memory() -> None:
    if hasattr(psutil, "RLIMIT_AS"):
        process = psutil.Process()
        with suppress(ValueError, psutil.Error):  # The limit is lower already.
            process.rlimit(psutil.RLIMIT_AS, (process.memory_info().vms + _SPARE_BYTES,) * 2)


def main() -> None:
    request = json.load(sys.stdin)
    _bound_memory()
    try:
        answer: dict[str, Any] = {"datasets": _answer(**request)}
    except WorkloadError as error:
        answer = {"error": str(error)}
    except Exception as error:  # h5py turns the library's errors into many kinds of exception.
        cause = " ".join(str(error).split()) or type(error).__name__
        answer = {"error": f"{request['place']}: the HDF5 file is damaged or cut off, or too large: {cause}"}
    faulthandler.cancel_dump_traceback_later()
    json.dump(answer, sys.stdout)


if __name__ == "__main__":
    main()
