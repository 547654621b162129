"""Output files that appear whole or not at all, and never in the place of an input or of each other."""

import errno
import io
import os
import secrets
import shutil
import stat
import tempfile
from collections.abc import Iterable, Iterator
from contextlib import ExitStack, contextmanager, suppress
from contextvars import ContextVar
from pathlib import Path
from typing import IO, Any, NamedTuple

from diamond_sim.tools.host.errors import UsageError


class _Written(NamedTuple):
    path: Path
    partial: Path


# The files of the open `all_or_none`, by the file that each will replace.
_waiting: ContextVar[dict[Path, _Written] | None] = ContextVar("waiting", default=None)


def check_writable(path: Path) -> None:
    """Refuse a path now, rather than after the work that would have filled it."""
    mode = None
    with write_errors(path), suppress(FileNotFoundError, NotADirectoryError):
        mode = path.stat().st_mode
    if mode is not None and not stat.S_ISREG(mode):
        raise UsageError(
            f"{path}: is a folder; name a file" if stat.S_ISDIR(mode) else f"{path}: is not a regular file"
        )
    folder = _target(path).parent
    if not folder.is_dir():
        raise UsageError(f"{path}: the folder {folder if path.is_symlink() else path.parent} does not exist")
    if not os.access(folder, os.W_OK) or (mode is not None and not os.access(path, os.W_OK)):
        raise UsageError(f"{path}: no permission to write there")


def check_apart(outputs: Iterable[tuple[str, Path | None]], inputs: Iterable[Any] = ()) -> None:
    """Check that each flag's file can be written, and is neither another's nor an input.

    An input counts if it names a file, and "-" is standard input.
    """
    names = [os.fsdecode(name) for name in inputs if isinstance(name, str | os.PathLike)]
    flags: dict[Path, str] = {}
    for flag, path in outputs:
        if path is None:
            continue
        check_writable(path)
        if any(_is_same_file(path, name) for name in names):
            raise UsageError(f"{flag}: {path} is an input of this run; choose another name")
        if other := flags.get(_target(path)):
            raise UsageError(f"{flag}: {path} is the file that {other} writes; choose another name")
        flags[_target(path)] = flag


def require_disk_room(path: Path, *sizes_bytes: int) -> None:
    """Try files of these sizes beside `path`, since a quota does not show as free space."""
    with write_errors(path), ExitStack() as stack:
        for size in sizes_bytes:
            trial = stack.enter_context(tempfile.TemporaryFile(dir=_target(path).parent))
            for done in range(0, size, 2**20):
                trial.write(bytes(min(2**20, size - done)))
            trial.flush()


@contextmanager
def all_or_none() -> Iterator[dict[Path, _Written]]:
    """The whole files that the block writes take their names together, and only if all of it succeeds."""
    if (waiting := _waiting.get()) is not None:
        yield waiting
        return
    token = _waiting.set(waiting := dict[Path, _Written]())
    try:
        yield waiting
        for target, (path, partial) in waiting.items():
            with write_errors(path):
                partial.replace(target)
    finally:
        _waiting.reset(token)
        for _, partial in waiting.values():
            partial.unlink(missing_ok=True)


def as_written(path: Path) -> Path:
    """Where to read a whole file back, also before its `all_or_none` has ended."""
    written = (_waiting.get() or {}).get(_target(path))
    return written.partial if written else path


@contextmanager
def whole_file(path: Path) -> Iterator[Path]:
    """Give a temporary path with the same suffix, which replaces `path` if the block succeeds.

    A library may hide a failed write, so give it a `whole_stream`.
    """
    check_writable(path)
    target = _target(path)
    partial = target.with_name(f".{secrets.token_hex(4)}.partial{path.suffix}")
    with all_or_none() as waiting:
        if target in waiting:
            raise UsageError(f"{path}: is the same file as {waiting[target].path}, which is written too")
        waiting[target] = _Written(path, partial)
        try:
            with write_errors(path):
                # The file that it replaces may be private.
                partial.touch(0o600 if target.exists() else 0o666, exist_ok=False)
                yield partial
                _settle(partial)
                if target.exists():
                    _copy_access(target, partial)
        except BaseException:
            waiting.pop(target).partial.unlink(missing_ok=True)
            raise


@contextmanager
def whole_stream(path: Path) -> Iterator[IO[bytes]]:
    """A `whole_file`, open. It fails if any write has failed, whatever the writer made of that."""
    with whole_file(path) as partial:
        raw = _WatchedFile(partial, "w")
        try:
            with io.BufferedWriter(raw) as stream:
                yield stream
        finally:
            if raw.failure:
                raise raw.failure


@contextmanager
def write_errors(path: Path) -> Iterator[None]:
    """Turn the system's errors into a message about `path`."""
    try:
        yield
    except BrokenPipeError:
        raise
    except OSError as error:
        raise UsageError(f"{path}: cannot write it: {error.strerror or error}") from error


def make_folder(path: Path) -> None:
    try:
        with suppress(FileNotFoundError):
            path.stat()  # Of a loop of links, mkdir would say that it exists.
        path.mkdir(parents=True, exist_ok=True)
    except OSError as error:
        raise UsageError(f"{path}: cannot make this folder: {error.strerror}") from error


class _WatchedFile(io.FileIO):
    failure: OSError | None = None

    def write(self, data: Any, /) -> int:
        """Write, or after a failure only pretend to, since some writers cannot survive an error."""
        if not self.failure:
            try:
                return super().write(data)
            except OSError as error:
                self.failure = error
        return memoryview(data).nbytes

    def fileno(self) -> int:
        """Refuse, or NumPy would write through C's buffer and miss an error in emptying that."""
        raise io.UnsupportedOperation("fileno")


def _copy_access(old: Path, new: Path) -> None:
    """Let no one read the new file who could not read the old one."""
    before = old.stat()
    for owners in ((-1, before.st_gid), (before.st_uid, -1)):
        with suppress(OSError):
            os.chown(new, *owners)
    if new.stat().st_gid == before.st_gid:
        shutil.copystat(old, new)  # Unlike `copymode`, this takes the access control list.
        new.touch()
    else:
        new.chmod(stat.S_IMODE(before.st_mode) & ~stat.S_IRWXG)


def _settle(partial: Path) -> None:
    """Write the file through, since a network file system may tell of a full disk only then."""
    with partial.open("rb+") as file:
        try:
            os.fsync(file.fileno())
        except OSError as error:
            if error.errno not in (errno.EINVAL, errno.ENOTSUP):
                raise


def _target(path: Path) -> Path:
    """The file that a path leads to. Unlike `Path.resolve`, this survives a loop of links."""
    return Path(os.path.realpath(path))


def _is_same_file(path: Path, name: str) -> bool:
    with suppress(OSError, ValueError):
        return os.path.samestat(path.stat(), os.fstat(0) if name == "-" else os.stat(name))
    return False
