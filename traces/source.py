"""Opening a trace file and reading its header."""

import math
import mmap
import re
import signal
import stat
import tempfile
import threading
from collections.abc import Iterable, Iterator
from functools import partial
from pathlib import Path
from typing import Any, NamedTuple

from diamond_sim.traces import format, format_1, format_2
from diamond_sim.traces.codes import LONGEST_CODE
from diamond_sim.traces.errors import TraceError
from diamond_sim.traces.format import Description
from diamond_sim.workloads.decoding import decoded

# Importing vcdvcd makes a closed pipe kill the process, with no chance to restore the terminal.
_on_broken_pipe = signal.getsignal(signal.SIGPIPE)
from vcdvcd import VCDVCD, StreamParserCallbacks  # noqa: E402

if threading.current_thread() is threading.main_thread():
    signal.signal(signal.SIGPIPE, _on_broken_pipe)

_HEADER_END = b"$enddefinitions $end\n"
_DESCRIPTION = re.compile(rb"\$comment\s+" + format.MARK.encode() + rb"\s([^$]*)\$end")
_PEEK_BYTES = 1 << 16
_HELD_IN_MEMORY_BYTES = 500_000_000
_UNTIDY = re.compile(rb"\r|[ \t]\n|\n[\n \t]|^\s")


class Header(NamedTuple):
    """`codes` and `widths` are by name below the root. The values start at the byte `end`."""

    description: Description
    codes: dict[str, str]
    widths: dict[str, int]
    end: int


def mapped(path: Path) -> mmap.mmap:
    """The bytes of a trace that this process wrote, and that no other program knows of."""
    with path.open("rb") as file:
        return mmap.mmap(file.fileno(), 0, access=mmap.ACCESS_READ)


def snapshot(path: Path) -> mmap.mmap:
    """A private copy of the file's bytes, tidied if an editor or Windows has saved them again.

    Mapping the file itself would kill the process as soon as another program shortened it.
    """
    try:
        status = path.stat()
        if not stat.S_ISREG(status.st_mode):
            kind = "a folder" if stat.S_ISDIR(status.st_mode) else "a pipe or a device"
            raise TraceError(f"{path}: is {kind}; name a .vcd file written by --trace")
        with path.open("rb") as file:
            start = file.read(_PEEK_BYTES)
            if start.startswith(b"\x1f\x8b"):
                raise TraceError(f"{path}: is compressed; unpack it with gunzip first")
            with decoded(file) as text:
                opening = text.read(_PEEK_BYTES).encode()
                if not _DESCRIPTION.search(opening):
                    raise TraceError(f"{path}: {_what_it_is(opening, status.st_size)}")
                if not opening.startswith(start) or _UNTIDY.search(start):
                    text.seek(0)
                    return _on_disk(_tidied(text), path)
            file.seek(0)
            if status.st_size > _HELD_IN_MEMORY_BYTES:
                return _on_disk(iter(partial(file.read, _PEEK_BYTES), b""), path)
            held = mmap.mmap(-1, status.st_size)
            file.readinto(held)
            return held
    except OSError as error:
        raise TraceError(f"{path}: cannot read it: {error.strerror or error}") from None


def _tidied(lines: Iterable[str]) -> Iterator[bytes]:
    # A last line that was cut off stays without its line break.
    return ((line.strip() + "\n" * line.endswith("\n")).encode() for line in lines if line.strip())


def _on_disk(pieces: Iterable[bytes], path: Path) -> mmap.mmap:
    try:
        with tempfile.TemporaryFile() as copy:
            copy.writelines(pieces)
            copy.flush()
            return mmap.mmap(copy.fileno(), 0, access=mmap.ACCESS_READ)
    except OSError as error:
        raise TraceError(
            f"{path}: cannot copy it to the temporary folder (TMPDIR): {error.strerror or error}"
        ) from None


def read_header(data: mmap.mmap, path: Path) -> Header:
    start = data[:_PEEK_BYTES]
    described = _DESCRIPTION.search(start)
    if not described:
        raise TraceError(f"{path}: {_what_it_is(start, len(data))}")
    try:
        description = Description.from_json(described[1])
    except TraceError as error:
        raise TraceError(f"{path}:{line_number(data, described.start())}: {error}") from None
    # vcdvcd hangs on a header that never ends, so it is only given a whole one.
    end = data.find(_HEADER_END) + len(_HEADER_END)
    if end < len(_HEADER_END):
        line = line_number(data, len(data) - 1)
        raise TraceError(f"{path}:{line}: the file is cut off in its header, before $enddefinitions")
    if math.prod(map(len, description.recorded)) + sum(description.extent) > end:
        raise TraceError(f"{path}: the header is damaged: it describes far more signals than it declares")
    widths = format.all_signals(description) | _own_signals(data[:end])
    for older in (format_1, format_2)[description.version - 1 :]:
        widths = {name: width for name, width in widths.items() if not older.lacks(name)}
    return Header(description, _declared_codes(data[:end], widths, path), widths, end)


def _own_signals(header: bytes) -> dict[str, int]:
    scope = header.partition(f"$scope module {format.OWN_SCOPE} $end".encode())[2].partition(b"$upscope")[0]
    declared = re.findall(rb"\$var wire ([1-9][0-9]?) \S+ (\w+) ", scope)
    return {f"{format.OWN_SCOPE}.{name.decode()}": int(width) for width, name in declared}


def _what_it_is(start: bytes, length: int) -> str:
    text, opening = start.strip(), f"$comment {format.MARK} ".encode()
    if not text:
        return "the file is empty; write a trace with --trace"
    if text.startswith(b"[") and b"[dumpfile]" in text:
        return "this is GTKWave's save file; replay takes the .vcd beside it"
    if not text.startswith(b"$"):
        return "this is not a VCD file; write a trace with --trace"
    if opening.startswith(text[: len(opening)]) or (length < _PEEK_BYTES and b"$enddefinitions" not in text):
        return "the file is cut off in its header, before $enddefinitions"
    return "this VCD was not written by diamond-sim --trace (it has no description); try GTKWave"


def _declared_codes(header: bytes, widths: dict[str, int], path: Path) -> dict[str, str]:
    try:
        declared = VCDVCD(vcd_string=header.decode("ascii", "replace"), only_sigs=True)
    except Exception:  # vcdvcd has no error of its own: a bad line fails with whatever it trips over.
        raise TraceError(f"{path}: the header is damaged: its declarations cannot be read") from None
    codes = {}
    for name, width in widths.items():
        code = declared.references_to_ids.get(f"{format.ROOT}.{name}")
        if code is None or len(code) > LONGEST_CODE or len(declared.data[code].references) > 1:
            raise TraceError(f"{path}: the header is damaged: {format.ROOT}.{name} has no signal of its own")
        if width != format.REAL and declared.data[code].size != str(width):
            raise TraceError(f"{path}: the header is damaged: {format.ROOT}.{name} is not {width} bits wide")
        codes[name] = code
    return codes


def line_number(data: mmap.mmap, position: int) -> int:
    step = 1 << 22
    return 1 + sum(data[at : min(at + step, position)].count(b"\n") for at in range(0, position, step))


class _Declared(dict[str, None]):
    """Stands in for the signals of a header. vcdvcd goes through `values` after each read, for nothing."""

    def values(self) -> Any:
        return ()


class ChangeReader(StreamParserCallbacks):
    """Has vcdvcd read a stretch of a trace's body, without reading the header again for each."""

    def __init__(self, codes: dict[str, str]) -> None:
        self._declared = _Declared.fromkeys(codes.values())
        self._values: dict[str, str] = {}

    def read(self, text: str) -> dict[str, str]:
        """The last value, as text, of each code that changes in `text`."""
        VCDVCD(vcd_string=_HEADER_END.decode() + text, store_tvs=False, callbacks=self)
        return self._values

    def enddefinitions(self, vcd: Any, signals: Any, cur_sig_vals: dict[str, str]) -> None:
        vcd.data, self._values = self._declared, cur_sig_vals
