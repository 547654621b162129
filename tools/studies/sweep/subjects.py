"""The workloads of a sweep. They are loaded here, so that no worker needs the user's files."""

import hashlib
import os
from collections.abc import Iterable, Iterator, KeysView, Mapping, ValuesView
from contextlib import suppress
from dataclasses import dataclass
from functools import cached_property
from numbers import Number
from typing import Any, NamedTuple

import numpy as np

from diamond_sim.tools.evolution.initial_states import InitialStates, load_states
from diamond_sim.tools.host.errors import UsageError
from diamond_sim.tools.studies.sweep.rows import explanation, one_line
from diamond_sim.workloads.errors import WorkloadError
from diamond_sim.workloads.loading import load_operator, load_workload
from diamond_sim.workloads.operator import Operator
from diamond_sim.workloads.states import PlainState

_TERMS = "terms-sha256:"


class WorkloadSource(NamedTuple):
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
    """A workload and its initial states, or else the `problem` in loading them.

    One that is known `by_terms` builds its matrix only for a point outside windows.
    """

    name: str
    operator: Operator | None = None
    states: InitialStates | None = None
    by_terms: bool = False
    problem: str | None = None

    @cached_property
    def as_matrix(self) -> Operator:
        assert self.operator
        return Operator(self.name, self.operator.matrix)

    @cached_property
    def as_terms(self) -> Operator:
        assert self.operator
        return Operator(self.name, self.operator.held)

    @property
    def digest(self) -> str | None:
        """Of the numbers, not the file, so that a new comment in a file costs no results."""
        if not self.operator:
            return None
        return self._digest_of_terms if self.by_terms else self._digest_of_matrix

    def has_digest(self, digest: str) -> bool:
        """An earlier sweep may have known it in the other way."""
        if not self.operator:
            return False
        with suppress(WorkloadError):
            return digest == (self._digest_of_terms if digest.startswith(_TERMS) else self._digest_of_matrix)
        return False

    @cached_property
    def _digest_of_matrix(self) -> str:
        matrix = self.as_matrix.matrix
        digest = hashlib.sha256(f"{matrix.shape[0]} {matrix.dtype.kind}".encode())
        for indices in (matrix.indptr, matrix.indices):
            digest.update(np.ascontiguousarray(indices, "<i8").data)
        digest.update(np.ascontiguousarray(matrix.data).data)
        if self.states:
            digest.update(np.ascontiguousarray(self.states.columns, complex).data)
        return f"sha256:{digest.hexdigest()[:16]}"

    @cached_property
    def _digest_of_terms(self) -> str:
        operator = self.as_terms
        terms = [(complex(coefficient), int(x), int(z)) for coefficient, x, z in operator.terms or ()]
        digest = hashlib.sha256(f"{operator.dimension} {terms}".encode())
        for state in self.states.each if self.states else ():
            is_plain = isinstance(state, PlainState)
            digest.update(
                f"{tuple(state)}".encode() if is_plain else np.ascontiguousarray(state, complex).data
            )
        return f"{_TERMS}{digest.hexdigest()[:16]}"


def named_sources(workloads: Any, common: WorkloadSource) -> list[WorkloadSource]:
    """From one workload, a list of them, or a mapping from names. A name or path counts once."""
    if isinstance(workloads, Mapping):
        sources = [common._replace(name=str(name), workload=each) for name, each in workloads.items()]
    else:
        distinct = {_path_or_name(each) or place: each for place, each in enumerate(_listed(workloads))}
        sources = [common._replace(workload=each) for each in distinct.values()]
    if not sources:
        raise UsageError("a sweep needs at least one workload, or --suite")
    return sources


def load_subjects(sources: list[WorkloadSource], in_windows: list[bool], is_suite: bool) -> list[Subject]:
    """A workload that does not load fails its own points. A state that fits none of them is bad input.

    So is a job of a suite that does not load, since every design would fail. `in_windows` says of each
    source whether any of its points may run in windows.
    """
    subjects: dict[str, Subject] = {}
    state_errors = []
    for (given_name, source, state, dataset, qubits, mapping, _), is_lazy in zip(
        sources, in_windows, strict=True
    ):
        load = load_operator if is_lazy else load_workload
        name = given_name or _path_or_name(source) or type(source).__name__
        loaded = None
        try:
            loaded = load(source, dataset=dataset, qubits=qubits, mapping=mapping)
            name = given_name or loaded.name
            states = None if state is None else load_states(state, loaded)
            by_terms = is_lazy and loaded.terms is not None
            if states and not by_terms:
                _ = states.columns  # Too many are refused now.
        except (WorkloadError, MemoryError) as error:
            if is_suite:
                raise UsageError(f"job {name!r}: {explanation(error)}") from None
            if loaded:
                state_errors.append(error)
            name = _unused(name, subjects)
            subjects[name] = Subject(name, problem=explanation(error))
        else:
            name = _unused(name, subjects)
            subjects[name] = Subject(name, loaded, states, by_terms)
    if state_errors and all(subject.problem for subject in subjects.values()):
        raise state_errors[0]
    return list(subjects.values())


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
