"""Which of a file's datasets to take."""

import difflib
import re

import numpy as np
from scipy.sparse import issparse

from diamond_sim.workloads.errors import NoDatasetsError
from diamond_sim.workloads.readers.source import FERMIONIC, MATRIX, Dataset, Source, naming_rank

_REAL_PART, _IMAGINARY_PART = (
    re.compile(rf"(?:^|[/._ ])h?{part}(?:_?part)?(?:$|[_ ])", re.IGNORECASE)
    for part in ("re(?:al)?", "im(?:ag(?:inary)?)?")
)
_NAMES_SHOWN = 5


def choose(datasets: list[Dataset], wanted: str | None, source: Source, mapped: bool) -> Dataset:
    """The dataset asked for; else the one named as the Hamiltonian; else the only workload.

    Between fermionic operators and other workloads, `mapped` decides.
    """
    if wanted is not None:
        return _named(datasets, wanted, source)
    workloads = [one for one in datasets if one.is_workload]
    if not workloads:
        if len(datasets) == 1:
            return datasets[0]  # Reading it says why it is no workload.
        held = f" among {_some_names(datasets)}; --dataset NAME says why one is not" if datasets else ""
        raise source.fault(f"holds no workload{held}")
    if fermionic := [one for one in workloads if one.kind == FERMIONIC]:
        others = [one for one in workloads if one.kind != FERMIONIC]
        if not (mapped or any(one.rank >= 0 for one in others)):
            return fermionic[0]  # It is refused for want of a mapping, as any of them would be.
        workloads = fermionic if mapped else others
    chosen = max(workloads, key=lambda one: one.rank)
    if sum(one.rank == chosen.rank for one in workloads) > 1:
        raise source.fault(
            f"holds {len(workloads):,} workloads ({_some_names(workloads)}); "
            "pick one with --dataset, and see them all with `list FILE`"
        )
    if chosen.kind == MATRIX:
        _require_whole(chosen, workloads, source)
        named = [one for one in datasets if not one.is_workload and _says_hamiltonian(one)]
        if named and not (chosen.rank or _says_hamiltonian(chosen)):
            source.note(f"{chosen.name!r} is taken, since {named[0].name!r} is no workload")
    return chosen


def only_vector(datasets: list[Dataset], length: int, source: Source) -> np.ndarray:
    """The one array that can be a state of this length."""
    arrays = [one for one in datasets if one.entries]
    vectors = [one for one in arrays if one.shape in ((length,), (length, 1), (1, length))]
    if len(vectors) != 1 or not vectors[0].entries:
        held = ", ".join(f"{one.name!r} of shape {one.shape}" for one in (vectors or arrays)[:_NAMES_SHOWN])
        raise source.fault(
            f"holds {held or 'no array of numbers'}, but the workload needs one vector of {length:,}; "
            "save that in a file of its own"
        )
    if sum(one.shape not in ((), (1, 1)) for one in arrays) > 1:
        source.note(f"{vectors[0].name!r} is taken as the state, since no other array has its length")
    entries = vectors[0].entries()
    return np.asarray(entries.toarray() if issparse(entries) else entries)


def _require_whole(chosen: Dataset, workloads: list[Dataset], source: Source) -> None:
    """Refuse an imaginary part that has no other real part, since it may belong to the chosen matrix."""
    others = [one.name for one in workloads if one is not chosen and one.kind == MATRIX]
    part = next(filter(_IMAGINARY_PART.search, others), None)
    if part and not any(map(_REAL_PART.search, others)):
        raise source.fault(
            f"{part!r} may be the imaginary part of {chosen.name!r}; "
            "save one complex matrix, or pick one with --dataset"
        )


def _says_hamiltonian(dataset: Dataset) -> bool:
    return any(map(naming_rank, re.split("[/.]", dataset.name)))


def _named(datasets: list[Dataset], wanted: str, source: Source) -> Dataset:
    """The dataset of this name, which may leave out the groups above it or the keys below it."""
    for fits in (
        lambda name: name == wanted,
        lambda name: name.endswith(f"/{wanted}"),
        lambda name: f"/{wanted}/" in f"/{name}",
        lambda name: f"/{wanted}/".replace(".", "/") in f"/{name}/".replace(".", "/"),  # As in Problem.A.
    ):
        matches = [one for one in datasets if fits(one.name)]
        if len(matches) > 1:
            raise source.fault(f"{wanted!r} fits {len(matches)} datasets: {_some_names(matches)}")
        if matches:
            return matches[0]
    if not any(one.name for one in datasets):
        raise NoDatasetsError(f"{source.place}: has no named datasets, so leave out --dataset")
    pool = [one for one in datasets if one.is_workload] or datasets
    nearest = difflib.get_close_matches(wanted[:200], [one.name[:200] for one in pool], n=3, cutoff=0)
    raise source.fault(f"has no dataset {wanted!r}; nearest: {', '.join(map(repr, nearest))}")


def _some_names(datasets: list[Dataset]) -> str:
    names = [repr(one.name) for one in datasets[:_NAMES_SHOWN]]
    return ", ".join([*names, "..."] if len(datasets) > _NAMES_SHOWN else names)
