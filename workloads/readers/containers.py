"""Opening a path or standard input, and unwrapping gzip, zip and tar within the limits."""

import gzip
import io
import os
import shutil
import stat
import sys
import tarfile
import tempfile
import zipfile
import zlib
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager
from typing import IO, cast

from diamond_sim.workloads import limits
from diamond_sim.workloads.errors import WorkloadError
from diamond_sim.workloads.memory import format_bytes
from diamond_sim.workloads.readers.source import ReadRequest, Source

_PIECE = 1 << 20
_BEST_DEFLATE_RATIO = 1032
_LIMIT = format_bytes(limits.MAX_STREAM_BYTES)


@contextmanager
def opened(path: str | None, dataset: str | None = None, qubits: int | None = None) -> Iterator[Source]:
    """The file at `path`, or standard input for None. Streams are lazy, so any reader may meet its damage."""
    place = path or "standard input"
    try:
        with ExitStack() as cleanup:
            yield _source(path, place, ReadRequest(cleanup, dataset, qubits))
    except (zipfile.BadZipFile, gzip.BadGzipFile, tarfile.TarError, zlib.error, EOFError) as error:
        raise WorkloadError(f"{place}: the archive is damaged or cut off: {error}") from error
    except IsADirectoryError:
        raise WorkloadError(f"{place}: is a folder; name a file") from None
    except OSError as error:
        raise WorkloadError(f"{place}: cannot read it: {error.strerror or error}") from error
    except WorkloadError as error:
        if "\ufffd" in str(error):  # Such a byte does no harm in a comment or a title.
            error.args = (f"{error}; \ufffd marks a byte that is not UTF-8, so save it as UTF-8",)
        raise


def _source(path: str | None, place: str, request: ReadRequest) -> Source:
    if path is None and (sys.stdin is None or sys.stdin.isatty()):
        raise WorkloadError(f"{place}: nothing is piped in; try: cat FILE | diamond-sim info -")
    stream = sys.stdin.buffer if path is None else request.cleanup.enter_context(open(path, "rb"))  # noqa: SIM115
    if path is not None and stat.S_ISREG((status := os.fstat(stream.fileno())).st_mode):
        # Another process cannot open /dev/stdin or /dev/fd/3, but it can open what they lead to.
        real = os.path.realpath(path)
        return Source(place, [], stream, status.st_size, request, real if os.path.isfile(real) else None)
    copy = request.cleanup.enter_context(tempfile.SpooledTemporaryFile(32 * _PIECE))  # noqa: SIM115
    for piece in _pieces(stream, f"{place}: holds more than the limit of {_LIMIT} for a pipe; name a file"):
        copy.write(piece)
    return Source(place, [], copy, copy.tell(), request)


def _pieces(stream: IO[bytes], refusal: str) -> Iterator[bytes]:
    size = 0
    while piece := stream.read(_PIECE):
        size += len(piece)
        if size > limits.MAX_STREAM_BYTES:
            raise limits.LimitError(refusal)
        yield piece


def path_on_disk(source: Source) -> str:
    """A path that another process can read. What is no plain file is copied to the temporary folder."""
    if source.path:
        return os.path.abspath(source.path)
    path = os.path.join(source.request.cleanup.enter_context(tempfile.TemporaryDirectory()), "unpacked")
    source.stream.seek(0)
    with open(path, "wb") as copy:
        shutil.copyfileobj(source.stream, copy, _PIECE)
    return path


def _require_few_wrappers(source: Source) -> None:
    if source.wrappers >= limits.MAX_WRAPPERS:
        raise limits.LimitError(
            f"{source.place}: the nesting of archives is past the limit of {limits.MAX_WRAPPERS}"
        )


def _charge(source: Source, size: int) -> None:
    source.request.unpacked_bytes = total = source.request.unpacked_bytes + size
    limits.require_size(total, limits.MAX_UNPACKED_BYTES, "unpacked data", source.place)


def unpacked(source: Source) -> Source:
    """The source less any gzip around it. It is unpacked once, to prove its size and checksum."""
    if source.head(2) != b"\x1f\x8b":
        return source
    _require_few_wrappers(source)
    refusal = f"{source.place}: unpacks to more than the limit of {_LIMIT} for gzip; unpack it first"
    source.stream.seek(max(0, source.size - 4))
    declared = int.from_bytes(source.stream.read(4), "little")
    if limits.MAX_STREAM_BYTES < declared <= source.size * _BEST_DEFLATE_RATIO:
        raise limits.LimitError(
            f"{refusal} (or it is cut off: its last bytes declare {format_bytes(declared)})"
        )
    source.stream.seek(0)
    stream = cast(IO[bytes], gzip.GzipFile(fileobj=source.stream, mode="rb"))
    size = sum(map(len, _pieces(stream, refusal)))
    _charge(source, size)
    return unpacked(source.inner(source.place, stream, size))


def zip_members(source: Source) -> dict[str, Source]:
    """The files in a zip archive, less the clutter that macOS and Windows add."""
    _require_few_wrappers(source)
    try:
        archive = source.request.cleanup.enter_context(zipfile.ZipFile(source.stream))
        entries = [entry for entry in archive.infolist() if not _is_clutter(entry.filename)]
        _require_few_files(len(entries), source)
        _charge(source, sum(entry.file_size for entry in entries))
        members = [(entry.filename, _member(source, archive, entry)) for entry in entries]
    except WorkloadError:
        raise
    except (NotImplementedError, ValueError, OverflowError) as error:
        raise zipfile.BadZipFile(error) from error
    return _distinct(members, source)


def tar_members(source: Source) -> dict[str, Source]:
    """The plain files in a tar archive, less the clutter. Links are not followed."""
    _require_few_wrappers(source)
    stream = source.stream
    stream.seek(0)
    if source.wrappers:  # Going back in a packed stream would unpack it again from its start.
        limits.require_memory(source.size, f"{source.place}: the archive")
        stream = io.BytesIO(stream.read())
    members = []
    try:
        archive = source.request.cleanup.enter_context(tarfile.open(fileobj=stream, mode="r:"))  # noqa: SIM115
        for count, entry in enumerate(archive, 1):
            _require_few_files(count, source)
            if entry.size < 0 or entry.issparse():
                raise tarfile.ReadError("a file in it has holes or a negative size")
            if entry.isfile() and not _is_clutter(entry.name):
                _charge(source, entry.size)
                name, content = entry.name.removeprefix("./"), cast(IO[bytes], archive.extractfile(entry))
                members.append((name, source.inner(f"{source.place}:{name}", content, entry.size)))
    except WorkloadError:
        raise
    except (ValueError, OverflowError, IndexError, MemoryError, RecursionError) as error:
        raise tarfile.ReadError("a header cannot be read") from error
    # tarfile takes a damaged header, or a missing one, for the archive's end.
    stream.seek(archive.offset)
    if stream.read(tarfile.BLOCKSIZE) != bytes(tarfile.BLOCKSIZE):
        raise tarfile.ReadError("its end is missing")
    return _distinct(members, source)


def _require_few_files(count: int, archive: Source) -> None:
    if count > limits.MAX_ZIP_FILES:
        raise archive.fault(f"holds more than the limit of {limits.MAX_ZIP_FILES:,} files")


def _distinct(members: list[tuple[str, Source]], archive: Source) -> dict[str, Source]:
    if not 0 < len(dict(members)) == len(members):
        raise archive.fault("the archive holds two files of one name" if members else "the archive is empty")
    return dict(members)


def _is_clutter(path: str) -> bool:
    name = path.rpartition("/")[2]
    return name in ("", ".DS_Store", "Thumbs.db") or name.startswith("._")


def _member(source: Source, archive: zipfile.ZipFile, entry: zipfile.ZipInfo) -> Source:
    place = f"{source.place}:{entry.filename}"
    if entry.flag_bits & 1:
        raise WorkloadError(f"{place}: is encrypted; unpack it first")
    # For the other methods, zipfile puts no bound on what one read unpacks.
    if entry.compress_type not in (zipfile.ZIP_STORED, zipfile.ZIP_DEFLATED):
        raise WorkloadError(f"{place}: is packed by a method other than deflate; unpack it first")
    return source.inner(place, archive.open(entry), entry.file_size)
