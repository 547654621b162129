"""The CSV file of a sweep: locked while the sweep runs, and good to resume from at every moment."""

import csv
import fcntl
import json
import os
import zlib
from collections import Counter
from collections.abc import Iterable, Iterator, Sequence
from contextlib import contextmanager, suppress
from io import FileIO
from pathlib import Path
from typing import Any

from diamond_sim.tools.host.csv_files import cell_text, csv_line
from diamond_sim.tools.host.errors import UsageError
from diamond_sim.tools.host.files import check_writable, whole_file
from diamond_sim.tools.studies.sweep.rows import TABLE_FORMAT, Row, completed

_CHECKSUM = "checksum"
_USERS_TEXT = ("workload", "error")
_LONGEST_HEADER = 10_000
_ELSEWHERE = "choose another --out"


class Table:
    """The lock is on the file itself, so it ends with the process and leaves nothing behind."""

    def __init__(self, path: Path, header: Sequence[str]) -> None:
        self.path = path
        self._header = header
        self._is_new = not path.exists()
        self._file = _locked(path)

    def read(self) -> list[Row]:
        """The whole rows, with every column. A last line without its newline was torn, and is left out."""
        with open(self._file.fileno(), "rb", closefd=False) as file:
            file.seek(0)
            if not (first := file.readline(_LONGEST_HEADER)):
                return []
            header = self._checked_header(_cells(first))
            lines = enumerate(file, start=2)
            return [self._row(header, n, line) for n, line in lines if line.endswith(b"\n") and line.strip()]

    def append(self, row: Row) -> None:
        try:
            _write(self._file, self._line(row))
        except OSError as error:
            raise UsageError(f"{self.path}: cannot write it: {error.strerror}") from error

    def replace(self, rows: Iterable[Row]) -> None:
        """All at once. The new file is locked before it takes the name, so no other sweep can slip in."""
        with self._file, whole_file(self.path) as partial:
            self._file = _locked(partial)
            _write(self._file, csv_line([*self._header, _CHECKSUM]) + "".join(map(self._line, rows)))
            os.fsync(self._file.fileno())

    def close(self) -> None:
        with self._file, suppress(FileNotFoundError):
            # A sweep that was refused leaves no empty file.
            if self._is_new and not self.path.stat().st_size:
                self.path.resolve().unlink()

    def _line(self, row: Row) -> str:
        return csv_line([*(row[column] for column in self._header), _checksum(row, self._header)])

    def _checked_header(self, header: list[str]) -> list[str]:
        if not {"workload", "workload_digest", "format", _CHECKSUM} <= set(header):
            raise UsageError(f"{self.path}: exists and is not a sweep's table, so it stays; {_ELSEWHERE}")
        if extra := Counter(header) - Counter([*self._header, _CHECKSUM]):
            raise UsageError(
                f"{self.path}: its columns are not those of format {TABLE_FORMAT}, which this release "
                f"reads: it has no place for {next(iter(extra))!r}; {_ELSEWHERE}"
            )
        return header

    def _row(self, header: list[str], number: int, line: bytes) -> Row:
        cells = _cells(line)
        if len(cells) == len(header):
            row = {column: _value(column, text) for column, text in zip(header, cells, strict=True)}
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
    check_writable(path)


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
            fcntl.flock(file, fcntl.LOCK_EX | fcntl.LOCK_NB)
        except BlockingIOError:
            file.close()
            raise UsageError(f"{path}: another sweep is writing it; wait for that, or {_ELSEWHERE}") from None
        except OSError:  # Some network file systems have no locks.
            return file
        # Its last holder may have replaced the file between the opening and the locking.
        with suppress(FileNotFoundError):
            if os.path.samestat(os.fstat(file.fileno()), path.stat()):
                return file
        file.close()


def _write(file: FileIO, text: str) -> None:
    rest = memoryview(text.encode())
    while rest:
        rest = rest[file.write(rest) :]


def _cells(line: bytes) -> list[str]:
    try:
        return next(csv.reader([line.decode("utf-8-sig")]), [])
    except (UnicodeDecodeError, csv.Error):
        return []


def _value(column: str, text: str) -> Any:
    if not text:
        return None
    if column not in _USERS_TEXT and text[0] in "-0123456789tf":
        with suppress(ValueError):
            return json.loads(text)
    return cell_text(text)


def _checksum(row: Row, columns: Iterable[str]) -> str:
    """It finds a row that a spreadsheet has rounded. The order of the file's columns does not matter."""
    return f"crc32:{zlib.crc32(csv_line(row[column] for column in sorted(columns)).encode()):08x}"
