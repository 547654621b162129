"""What a file holds, told by its content."""

import re
import struct
from dataclasses import replace

from diamond_sim.workloads.errors import WorkloadError
from diamond_sim.workloads.limits import LimitError
from diamond_sim.workloads.readers.containers import tar_members, unpacked, zip_members
from diamond_sim.workloads.readers.numpy_files import NPY_MAGIC, npy_dataset, npz_datasets
from diamond_sim.workloads.readers.octave import OWN_FORMAT
from diamond_sim.workloads.readers.source import COLLECTION_RANK, MATRIX, Dataset, Source, refused
from diamond_sim.workloads.readers.text_files import text_datasets

_HEAD_BYTES = 4096
_ZIP = (b"PK\x03\x04", b"PK\x05\x06")
# A block of the writer's own, such as MATLAB's header, may come first.
_HDF5 = re.compile(rb"(?:|.{512}|.{1024}|.{2048})\x89HDF\r\n\x1a\n", re.DOTALL)
_MATLAB = re.compile(rb"MATLAB (?:5\.0|7\.3) MAT-file|.{124}(?:\x00\x01IM|\x01\x00MI)", re.DOTALL)
_UNREAD_FORMATS = {
    b"BZh": "is packed with bzip2; unpack it first",
    b"\xfd7zXZ": "is packed with xz; unpack it first",
    b"[(]\xb5\x2f\xfd": "is packed with zstd; unpack it first",
    b"7z\xbc\xaf": "is a 7z archive; unpack it first",
    b"\x80[\x02-\x05]": "is a Python pickle, which is never loaded",
    b"Octave-1-[LB]": OWN_FORMAT,
    b"[)\xa9]\x02..[A-Z][a-z]+Operator": "is OpenFermion's binary form, which is never loaded; "
    "pass plain_text=True to save_operator",
}
_SUITESPARSE_FILE = re.compile(r"(?:.*/)?([^/]+)/\1\.mtx")  # NAME_b.mtx and the like are its companions.


def find_datasets(packed: Source) -> list[Dataset]:
    source = unpacked(packed)
    if not source.head(1):
        raise source.fault("is empty")
    datasets = binary_datasets(source)
    return text_datasets(source) if datasets is None else datasets


def binary_datasets(source: Source) -> list[Dataset] | None:
    """A binary file's datasets, or None for text. The libraries for HDF5 and MATLAB load on demand."""
    head = source.head(_HEAD_BYTES)
    if head.startswith(_ZIP):
        return _zip_datasets(source)
    if head.startswith(NPY_MAGIC):
        return [npy_dataset(source)]
    if head[257:263] in (b"ustar\0", b"ustar ") and b"\0" in head[:257]:
        return _member_datasets(tar_members(source))
    if _HDF5.match(head):
        from diamond_sim.workloads.readers.hdf5 import hdf5_datasets

        return hdf5_datasets(source)
    if _MATLAB.match(head) or _is_matlab_4(head):
        from diamond_sim.workloads.readers.matlab import matlab_datasets

        return matlab_datasets(source)
    for magic, refusal in _UNREAD_FORMATS.items():
        if re.match(magic, head, re.DOTALL):
            raise source.fault(refusal)
    return None


def _is_matlab_4(head: bytes) -> bool:
    """Whether it starts with a variable's type, rows, columns, imaginary flag and name. It has no mark."""
    for order, machine in (("<", 0), (">", 1)):
        code, _, _, imaginary, name_length = struct.unpack_from(f"{order}5I", head.ljust(20, b"\xff"))
        known = code // 100 == 10 * machine and code // 10 % 10 <= 5 and code % 10 <= 2
        if known and imaginary <= 1 and 1 < name_length <= 200 and head[20:21].isalpha():
            return True
    return False


def _zip_datasets(source: Source) -> list[Dataset]:
    members = zip_members(source)
    if "xl/workbook.xml" in members or {"mimetype", "content.xml"} <= members.keys():
        raise source.fault("is a spreadsheet or an office document; export it as CSV")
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
