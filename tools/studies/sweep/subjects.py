"""The workloads of a sweep. They are loaded here, so that no worker needs the user's files."""

import hashlib
import os
from collections.abc import Iterable, Iterator, KeysView, Mapping, ValuesView
from dataclasses import dataclass
from numbers import Number
from typing import Any, NamedTuple

import numpy as np

from diamond_sim.tools.evolution.initial_states import load_states
from diamond_sim.tools.host.errors import UsageError
from diamond_sim.tools.studies.sweep.rows import explanation, one_line
from diamond_sim.workloads.errors import WorkloadError
from diamond_sim.workloads.loading import Workload, load_workload


class Source(NamedTuple):
    """How to load a workload and its states. A job of a suite also has `settings` of its own."""

    name: str | None = None
    workload: Any = None
    state: Any = None
    dataset: str | None = None
    qubits: int | None = None
    mapping: str | None = None
    settings: Mapping[str, Any] = {}


@dataclass(frozen=True, eq=False)
class Subject:
    """A workload and its initial states with a digest of both, or else the `problem` in loading them."""

    name: str
    workload: Workload | None = None
    state: np.ndarray | None = None
    digest: str | None = None
    problem: str | None = None


def named_sources(workloads: Any, common: Source) -> list[Source]:
    """From one workload, a list of them, or a mapping from names. A name or path counts once."""
    if isinstance(workloads, Mapping):
        sources = [common._replace(name=str(name), workload=each) for name, each in workloads.items()]
    else:
        distinct = {_path_or_name(each) or place: each for place, each in enumerate(_listed(workloads))}
        sources = [common._replace(workload=each) for each in distinct.values()]
    if not sources:
        raise UsageError("a sweep needs at least one workload, or --suite")
    return sources


def load_subjects(sources: list[Source], is_suite: bool) -> list[Subject]:
    """A workload that does not load fails its own points. A state that fits none of them is bad input.

    So is a job of a suite that does not load, since every design would fail.
    """
    subjects: dict[str, Subject] = {}
    state_errors = []
    for given_name, source, state, dataset, qubits, mapping, _ in sources:
        name = given_name or _path_or_name(source) or type(source).__name__
        loaded = None
        try:
            loaded = load_workload(source, dataset=dataset, qubits=qubits, mapping=mapping)
            name = given_name or loaded.name
            vector = None if state is None else _states(state, loaded)
        except (WorkloadError, MemoryError) as error:
            if is_suite:
                raise UsageError(f"job {name!r}: {explanation(error)}") from None
            if loaded:
                state_errors.append(error)
            name = _unused(name, subjects)
            subjects[name] = Subject(name, problem=explanation(error))
        else:
            name = _unused(name, subjects)
            subjects[name] = Subject(name, Workload(name, loaded.matrix), vector, _digest(loaded, vector))
    if state_errors and all(subject.problem for subject in subjects.values()):
        raise state_errors[0]
    return list(subjects.values())


def _states(spec: Any, workload: Workload) -> np.ndarray:
    """One vector, or several as columns."""
    columns = load_states(spec, workload).columns.astype(complex)
    return np.ascontiguousarray(columns[:, 0] if columns.shape[1] == 1 else columns)


def _listed(workloads: Any) -> Iterable[Any]:
    if workloads is None:
        return []
    if isinstance(workloads, set | frozenset):
        return sorted(workloads, key=str)
    if isinstance(workloads, list | tuple) and workloads and _is_row(workloads[0]):
        return [workloads]
    return (
        workloads if isinstance(workloads, list | tuple | Iterator | KeysView | ValuesView) else [workloads]
    )


def _is_row(item: Any) -> bool:
    """Of a matrix that is written as nested lists."""
    if isinstance(item, np.ndarray):
        return item.ndim == 1
    return isinstance(item, list | tuple) and all(isinstance(entry, Number) for entry in item)


def _path_or_name(source: Any) -> str | None:
    return os.fsdecode(source) if isinstance(source, str | os.PathLike) else None


def _unused(name: str, taken: Mapping[str, Subject]) -> str:
    """Matrices have no names of their own, so the second is "matrix (2)"."""
    first = candidate = one_line(name)
    number = 1
    while candidate in taken:
        number += 1
        candidate = f"{first} ({number})"
    return candidate


def _digest(workload: Workload, state: np.ndarray | None) -> str:
    """Of the numbers, not the file, so that a new comment in a file costs no results."""
    matrix = workload.matrix
    digest = hashlib.sha256(f"{matrix.shape[0]} {matrix.dtype.kind}".encode())
    for indices in (matrix.indptr, matrix.indices):
        digest.update(np.ascontiguousarray(indices, "<i8").data)
    digest.update(np.ascontiguousarray(matrix.data).data)
    if state is not None:
        digest.update(state.data)
    return f"sha256:{digest.hexdigest()[:16]}"
