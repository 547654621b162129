"""MATLAB's files of versions 4 to 7, which `matlab_worker` reads. Version 7.3 is HDF5."""

import struct
import zlib
from functools import partial

from diamond_sim.workloads import limits
from diamond_sim.workloads.errors import WorkloadError
from diamond_sim.workloads.readers.containers import path_on_disk
from diamond_sim.workloads.readers.isolation import ask
from diamond_sim.workloads.readers.source import Dataset, Source, refused
from diamond_sim.workloads.readers.variables import array_dataset, from_entries

_HEADER_BYTES = 128
_VERSION_5_ORDERS = {b"\x00\x01IM": "<", b"\x01\x00MI": ">"}
_BANNERS = (b"MATLAB 5.0 MAT-file", b"MATLAB 7.3 MAT-file")
_COMPRESSED = 15
_SPARE_BYTES = 200_000_000
_MOST_GROWTH = 64  # A number stored in one byte becomes a complex entry with two indices, and is copied.
_PATIENCE_SECONDS = 10
_SLOWEST_BYTES_PER_SECOND = 1_000_000


def is_matlab(head: bytes) -> bool:
    return head[124:_HEADER_BYTES] in _VERSION_5_ORDERS or _is_version_4(head) or head.startswith(_BANNERS)


def _is_version_4(head: bytes) -> bool:
    """It has no mark. It starts with a variable's type, rows, columns, imaginary flag and name."""
    for order, machine in (("<", 0), (">", 1)):
        code, _, _, imaginary, name_length = struct.unpack_from(f"{order}5I", head.ljust(20, b"\xff"))
        known = code // 100 == 10 * machine and code // 10 % 10 <= 5 and code % 10 <= 2
        if known and imaginary <= 1 and 1 < name_length <= 200 and head[20:21].isalpha():
            return True
    return False


def matlab_datasets(source: Source) -> list[Dataset]:
    size = source.size if _is_version_4(source.head(21)) else _unpacked_size(source)
    limits.require_size(size, limits.MAX_UNPACKED_BYTES, "MATLAB variables", source.place)
    limits.require_memory(2 * size, f"{source.place}: its variables")
    spare_bytes = _SPARE_BYTES + min(_MOST_GROWTH * size, limits.available_bytes())
    patience = _PATIENCE_SECONDS + size / _SLOWEST_BYTES_PER_SECOND
    entries = ask(
        "matlab_worker", "MATLAB", source.place, spare_bytes, path=path_on_disk(source), patience=patience
    )
    datasets = []
    for entry in entries:
        name, place = entry["name"], f"{source.place}:{entry['name']}"
        if "shape" in entry:
            read = partial(from_entries, entry, place)
            datasets.append(array_dataset(name, tuple(entry["shape"]), place, read, len(entries) == 1))
        else:
            cause = "is text, a cell or struct array or an object, and no workload"
            datasets.append(refused(name, WorkloadError(f"{place}: {cause}")))
    return datasets


def _unpacked_size(source: Source) -> int:
    """What the variables declare. Of a compressed one, only the first bytes are unpacked."""
    damaged = WorkloadError(f"{source.place}: the MATLAB file is damaged or cut off")
    order = _VERSION_5_ORDERS.get(source.head(_HEADER_BYTES)[124:])
    if order is None:
        raise damaged
    position, size, count = _HEADER_BYTES, 0, 0
    source.stream.seek(position)
    while position < source.size:
        try:
            kind, length = struct.unpack(f"{order}2I", source.stream.read(8))
            position += 8 + length
            if kind == _COMPRESSED:
                start = zlib.decompressobj().decompress(source.stream.read(min(length, 4096)), 8)
                _, length = struct.unpack(f"{order}2I", start)
        except (struct.error, zlib.error):
            raise damaged from None
        if position > source.size:
            raise damaged
        size, count = size + length, count + 1
        limits.require_datasets(count, source.place)
        source.stream.seek(position)
    return size
