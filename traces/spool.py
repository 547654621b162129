"""A trace's values, kept on disk until the run has shown which signals the header must declare."""

import math
from collections.abc import Iterator
from typing import IO, NamedTuple

from diamond_sim.traces.errors import TraceTooLargeError

# A reader starts from the last $dumpall before the cycle that it wants, so these bound the cost of a seek.
_LEAST_BYTES_BETWEEN_DUMPS = 100_000
_BYTES_BETWEEN_DUMPS_PER_DUMPED_BYTE = 1.5
_COPIED_BYTES = 1 << 20


class _Dump(NamedTuple):
    """Where the values of the first `signals` signals stand in the spool."""

    start: int
    end: int
    signals: int


class Spool:
    """Counts its bytes, and refuses to pass `limit_bytes`. `scratch` is an empty file for its own use."""

    def __init__(self, scratch: IO[bytes], limit_bytes: int) -> None:
        self.length_bytes = 0
        self.limit_bytes = limit_bytes
        self._scratch = scratch
        self._dumps: list[_Dump] = []
        self._next_dump = 0.0
        self.bytes_between_dumps: float = _LEAST_BYTES_BETWEEN_DUMPS

    @property
    def dump_is_due(self) -> bool:
        return self.length_bytes >= self._next_dump

    def write(self, text: str) -> None:
        self.length_bytes += self._scratch.write(text.encode("ascii"))
        if self.length_bytes > self.limit_bytes:
            raise TraceTooLargeError

    def dump(self, lines: list[str]) -> None:
        """A line for each signal that has been declared so far."""
        start = self.length_bytes
        self.write("".join(lines))
        self._dumps.append(_Dump(start, self.length_bytes, len(lines)))
        apart = _BYTES_BETWEEN_DUMPS_PER_DUMPED_BYTE * (self.length_bytes - start)
        self.bytes_between_dumps = max(_LEAST_BYTES_BETWEEN_DUMPS, apart)
        self._next_dump = self.length_bytes + self.bytes_between_dumps

    def copy_to(self, file: IO[bytes], header: str, resting: list[str]) -> None:
        """`resting` has each signal's line at rest, in the order in which they were declared."""
        written = 0
        for piece in self._pieces(header, resting):
            written += file.write(piece)
            if written > self.limit_bytes:
                raise TraceTooLargeError

    def _pieces(self, header: str, resting: list[str]) -> Iterator[bytes]:
        yield header.encode("ascii")
        self._scratch.seek(0)
        keyword, last_end, signals, undeclared = b"$dumpvars\n", -math.inf, -1, b""
        for dump in self._dumps:
            if dump.signals != signals:
                signals, undeclared = dump.signals, "".join(resting[dump.signals :]).encode("ascii")
            # Where the signals that came later would swamp the changes, a dump stays a run of plain values.
            if dump.start - last_end >= _BYTES_BETWEEN_DUMPS_PER_DUMPED_BYTE * len(undeclared):
                yield from self._read_until(dump.start)
                yield keyword
                yield from self._read_until(dump.end)
                yield undeclared + b"$end\n"
                keyword, last_end = b"$dumpall\n", dump.end
        yield from self._read_until(self.length_bytes)

    def _read_until(self, end: int) -> Iterator[bytes]:
        while piece := self._scratch.read(min(_COPIED_BYTES, end - self._scratch.tell())):
            yield piece
