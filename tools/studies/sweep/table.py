"""The CSV file of a sweep: locked while the sweep runs, and good to resume from at every moment."""

import os
import zlib
from collections import Counter
from collections.abc import Collection, Iterable, Iterator, Sequence
from contextlib import ExitStack, contextmanager, suppress
from io import FileIO
from itertools import chain, zip_longest
from pathlib import Path

from filelock import lock_descriptor

from diamond_sim.tools.host.csv_files import csv_line
from diamond_sim.tools.host.errors import UsageError
from diamond_sim.tools.host.files import require_disk_room, whole_file, write_errors
from diamond_sim.tools.studies.sweep import cells
from diamond_sim.tools.studies.sweep.rows import TABLE_FORMAT, Row, completed, with_counters

_CHECKSUM = "checksum"
# Generous, for the cells that a row gains.
_RESULT_BYTES = 500
_VERDICT_BYTES = 40
_LONGEST_HEADER = 1_000_000
_ELSEWHERE = "choose another --out"


class Table:
    """The lock is on the file itself, so it ends with the process and leaves nothing behind."""

    def __init__(self, path: Path, header: Sequence[str]) -> None:
        self.path = path
        self._header = list(header)
        self._is_new = not path.exists()
        self._held = ExitStack()
        self._file = self._held.enter_context(_locked(path))

    def read(self) -> list[Row]:
        """The whole rows, with every column. A last line without its newline was torn, and is left out."""
        with open(self._file.fileno(), "rb", closefd=False) as file:
            file.seek(0)
            if not (start := file.read(_LONGEST_HEADER)):
                return []
            first = start.splitlines()[0]
            separator = cells.separator_of(first)
            header = self._checked_header(cells.split(first, separator))
            lines = (start + file.read()).splitlines(keepends=True)[1:]
        return [
            self._row(header, number, texts)
            for number, line in enumerate(lines, start=2)
            if line.endswith((b"\n", b"\r")) and (texts := cells.split(line, separator))
        ]

    def begin(self, known: Collection[Row], due: Sequence[Row]) -> None:
        """Be ready to append. `due` has the rows to come, without their results.

        A disk that cannot hold the finished table beside the growing one is found before the file changes.
        """
        longest = len(self._line(due[0]).encode()) + max(len(row["workload"].encode()) for row in due)
        size = (
            len(self._text(known).encode())
            + len(known) * _VERDICT_BYTES
            + len(due) * (longest + _RESULT_BYTES)
        )
        require_disk_room(self.path, size, size)
        self.replace(known)

    def append(self, row: Row) -> None:
        """A row with a counter that has no column yet has the file written anew."""
        if with_counters(self._header, row) != self._header:
            self.replace([*self.read(), row])
            return
        with write_errors(self.path):
            _write(self._file, self._line(row))

    def replace(self, rows: Collection[Row]) -> None:
        """All at once. The new file is locked before it takes the name, so no other sweep can slip in."""
        self._header = with_counters(self._header, chain.from_iterable(rows))
        with whole_file(self.path) as partial:
            self._file = self._held.enter_context(_locked(partial))
            _write(self._file, self._text(rows))

    def close(self) -> None:
        with self._held, suppress(FileNotFoundError):
            # A sweep that was refused leaves no empty file.
            if self._is_new and not self.path.stat().st_size:
                self.path.resolve().unlink()

    def _text(self, rows: Iterable[Row]) -> str:
        return csv_line([*self._header, _CHECKSUM]) + "".join(map(self._line, rows))

    def _line(self, row: Row) -> str:
        return csv_line([*map(row.get, self._header), _checksum(row, self._header)])

    def _checked_header(self, header: list[str]) -> list[str]:
        if not {"workload", "workload_digest", "format", _CHECKSUM} <= set(header):
            raise UsageError(f"{self.path}: exists and is not a sweep's table, so it stays; {_ELSEWHERE}")
        if extra := Counter(header) - Counter([*with_counters(self._header, header), _CHECKSUM]):
            raise UsageError(
                f"{self.path}: its columns are not those of format {TABLE_FORMAT}, which this release "
                f"reads: it has no place for {next(iter(extra))!r}; {_ELSEWHERE}"
            )
        return header

    def _row(self, header: list[str], number: int, texts: list[str]) -> Row:
        for value in (cells.as_written, cells.as_respelt) if len(texts) <= len(header) else ():
            row = {column: value(column, text) for column, text in zip_longest(header, texts, fillvalue="")}
            if isinstance(row["format"], int) and row["format"] != TABLE_FORMAT:
                raise UsageError(
                    f"{self.path}:{number}: format {row['format']} is unknown; this release reads format "
                    f"{TABLE_FORMAT}"
                )
            if row.pop(_CHECKSUM) == _checksum(row, row):
                return completed(row)
        raise UsageError(
            f"{self.path}:{number}: this row has changed since the sweep wrote it; delete the line to have "
            f"it computed again, or {_ELSEWHERE}"
        )


def check_table_path(path: Path) -> None:
    if path.suffix.lower() != ".csv":
        raise UsageError(f"--out {path}: the name must end in .csv")


@contextmanager
def open_table(path: Path, header: Sequence[str]) -> Iterator[Table]:
    table = Table(path, header)
    try:
        yield table
    finally:
        table.close()


def _locked(path: Path) -> FileIO:
    while True:
        try:
            file = FileIO(path, "a+")
        except OSError as error:
            raise UsageError(f"{path}: cannot open it: {error.strerror}") from error
        try:
            is_ours = lock_descriptor(file.fileno(), blocking=False)
        except OSError:  # Some network file systems have no locks.
            return file
        if not is_ours:
            file.close()
            raise UsageError(f"{path}: another sweep is writing it; wait for that, or {_ELSEWHERE}")
        # Its last holder may have replaced the file between the opening and the locking.
        with suppress(FileNotFoundError):
            if os.path.samestat(os.fstat(file.fileno()), path.stat()):
                return file
        file.close()


def _write(file: FileIO, text: str) -> None:
    rest = memoryview(text.encode())
    while rest:
        rest = rest[file.write(rest) :]


def _checksum(row: Row, columns: Iterable[str]) -> str:
    """It finds a row that a spreadsheet has rounded. The order of the file's columns does not matter."""
    return f"crc32:{zlib.crc32(csv_line(map(row.get, sorted(columns))).encode()):08x}"
