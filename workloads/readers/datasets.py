"""What a file holds, told by its content, and which of those things to take."""

import difflib
import re
from dataclasses import replace

from diamond_sim.workloads.errors import NoDatasetsError, WorkloadError
from diamond_sim.workloads.limits import LimitError
from diamond_sim.workloads.readers.containers import (
    GZIP_MAGIC,
    ZIP_MAGIC,
    gunzipped,
    is_tar,
    tar_members,
    zip_members,
)
from diamond_sim.workloads.readers.hdf5 import HDF5_HEAD_BYTES, hdf5_datasets, is_hdf5
from diamond_sim.workloads.readers.matlab import is_matlab, matlab_datasets
from diamond_sim.workloads.readers.numpy_files import NPY_MAGIC, npy_dataset, npz_datasets
from diamond_sim.workloads.readers.source import (
    COLLECTION_RANK,
    FERMIONIC,
    MATRIX,
    Dataset,
    Source,
    naming_rank,
    refused,
)
from diamond_sim.workloads.readers.text_files import text_datasets

_UNREAD_FORMATS = {
    b"BZh": "is packed with bzip2; unpack it first",
    b"\xfd7zXZ": "is packed with xz; unpack it first",
    b"\x28\xb5\x2f\xfd": "is packed with zstd; unpack it first",
    b"7z\xbc\xaf": "is a 7z archive; unpack it first",
    **{bytes([0x80, protocol]): "is a Python pickle, which is never loaded" for protocol in range(2, 6)},
}
_MARSHALLED_OPERATOR = re.compile(rb"[)\xa9]\x02..[A-Z][a-z]+Operator", re.DOTALL)
_SUITESPARSE_FILE = re.compile(r"(?:.*/)?([^/]+)/\1\.mtx")  # NAME_b.mtx and the like are its companions.
_REAL_PART, _IMAGINARY_PART = (
    re.compile(rf"(?:^|[/._ ])h?{part}(?:_?part)?(?:$|[_ ])", re.IGNORECASE)
    for part in ("re(?:al)?", "im(?:ag(?:inary)?)?")
)
_NAMES_SHOWN = 5


def find_datasets(source: Source) -> list[Dataset]:
    head = source.head(HDF5_HEAD_BYTES)
    if not head:
        raise WorkloadError(f"{source.place}: is empty")
    if head.startswith(GZIP_MAGIC):
        return find_datasets(gunzipped(source))
    if head.startswith(ZIP_MAGIC):
        return _zip_datasets(source)
    if head.startswith(NPY_MAGIC):
        return [npy_dataset(source)]
    if is_tar(head):
        return _member_datasets(tar_members(source))
    if is_hdf5(head):
        return hdf5_datasets(source)
    if is_matlab(head):
        return matlab_datasets(source)
    if _MARSHALLED_OPERATOR.match(head):
        raise WorkloadError(
            f"{source.place}: is OpenFermion's binary form, which is never loaded; "
            "pass plain_text=True to save_operator"
        )
    for magic, refusal in _UNREAD_FORMATS.items():
        if head.startswith(magic):
            raise WorkloadError(f"{source.place}: {refusal}")
    return text_datasets(source)


def _zip_datasets(source: Source) -> list[Dataset]:
    members = zip_members(source)
    if "xl/workbook.xml" in members or {"mimetype", "content.xml"} <= members.keys():
        raise WorkloadError(f"{source.place}: is a spreadsheet or an office document; export it as CSV")
    if all(name.endswith(".npy") for name in members):
        return npz_datasets({name.removesuffix(".npy"): file for name, file in members.items()}, source.place)
    return _member_datasets(members)


def _member_datasets(members: dict[str, Source]) -> list[Dataset]:
    if len(members) == 1:
        return find_datasets(*members.values())
    found = []
    for file_name, member in members.items():
        try:
            inside = find_datasets(member)
        except LimitError:
            raise
        except WorkloadError as error:  # A read-me file, say.
            inside = [refused("", error)]
        if _SUITESPARSE_FILE.fullmatch(file_name[-1000:]):
            # Even if it is unreadable, no companion stands in for it.
            inside = [replace(one, kind=MATRIX, rank=COLLECTION_RANK) for one in inside]
        found += [replace(one, name=f"{file_name}/{one.name}".removesuffix("/")) for one in inside]
    return found


def choose(datasets: list[Dataset], wanted: str | None, place: str, mapped: bool) -> Dataset:
    """The one asked for; else the one named as the Hamiltonian; else the only workload.

    Between fermionic operators and other workloads, `mapped` decides.
    """
    if wanted is not None:
        return _named(datasets, wanted, place)
    workloads = [one for one in datasets if one.is_workload]
    if not workloads:
        if len(datasets) == 1:
            return datasets[0]  # Reading it says why it is no workload.
        held = f" among {_some_names(datasets)}; --dataset NAME says why one is not" if datasets else ""
        raise WorkloadError(f"{place}: holds no workload{held}")
    if any(one.kind == FERMIONIC for one in workloads):
        if not mapped and any(one.kind != FERMIONIC and one.rank >= 0 for one in workloads):
            workloads = [one for one in workloads if one.kind != FERMIONIC]
        else:
            workloads = [one for one in workloads if one.kind == FERMIONIC]
            if not mapped:
                return workloads[0]  # It is refused for want of a mapping, as any of them would be.
    best = max(one.rank for one in workloads)
    likeliest = [one for one in workloads if one.rank == best]
    if len(likeliest) > 1:
        raise WorkloadError(
            f"{place}: holds {len(workloads):,} workloads ({_some_names(workloads)}); "
            "pick one with --dataset, and see them all with `list FILE`"
        )
    _require_whole(likeliest[0], workloads, place)
    return likeliest[0]


def _require_whole(chosen: Dataset, workloads: list[Dataset], place: str) -> None:
    """An imaginary part that has no other real part may belong to the chosen matrix."""
    others = [one.name for one in workloads if one is not chosen and one.kind == chosen.kind == MATRIX]
    if (part := next(filter(_IMAGINARY_PART.search, others), None)) and not any(
        map(_REAL_PART.search, others)
    ):
        raise WorkloadError(
            f"{place}: {part!r} may be the imaginary part of {chosen.name!r}; "
            "save one complex matrix, or pick one with --dataset"
        )


def passed_over(datasets: list[Dataset], chosen: Dataset, place: str) -> list[str]:
    """A note, if what is named as the Hamiltonian is no workload and another matrix stands in for it."""
    if chosen.kind != MATRIX or chosen.rank or _says_hamiltonian(chosen):
        return []
    named = [one for one in datasets if not one.is_workload and _says_hamiltonian(one)]
    return [f"{place}: {chosen.name!r} is taken, since {one.name!r} is no workload" for one in named[:1]]


def _says_hamiltonian(dataset: Dataset) -> bool:
    return any(map(naming_rank, re.split("[/.]", dataset.name)))


def _named(datasets: list[Dataset], wanted: str, place: str) -> Dataset:
    """A name may leave out the groups above it, or the keys below it, if that is clear."""
    for fits in (
        lambda name: name == wanted,
        lambda name: name.endswith(f"/{wanted}"),
        lambda name: f"/{wanted}/" in f"/{name}",
        lambda name: f"/{wanted}/".replace(".", "/") in f"/{name}/".replace(".", "/"),  # As in Problem.A.
    ):
        matches = [one for one in datasets if fits(one.name)]
        if len(matches) > 1:
            raise WorkloadError(f"{place}: {wanted!r} fits {len(matches)} datasets: {_some_names(matches)}")
        if matches:
            return matches[0]
    if not any(one.name for one in datasets):
        raise NoDatasetsError(f"{place}: has no named datasets, so leave out --dataset")
    pool = [one for one in datasets if one.is_workload] or datasets
    nearest = difflib.get_close_matches(wanted[:200], [one.name[:200] for one in pool], n=3, cutoff=0)
    raise WorkloadError(f"{place}: has no dataset {wanted!r}; nearest: {', '.join(map(repr, nearest))}")


def _some_names(datasets: list[Dataset]) -> str:
    names = [repr(one.name) for one in datasets[:_NAMES_SHOWN]]
    return ", ".join(names + ["..."] * (len(datasets) > _NAMES_SHOWN))
