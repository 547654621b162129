"""Output files that appear whole or not at all."""

import os
import secrets
import shutil
from collections.abc import Iterable, Iterator
from contextlib import contextmanager, suppress
from pathlib import Path

from diamond_sim.tools.host.errors import UsageError


def check_writable(path: Path) -> None:
    """Refuse a path now, rather than after the work that would have filled it."""
    folder = path.resolve().parent
    if path.is_dir():
        raise UsageError(f"{path}: is a folder; name a file")
    if path.exists() and not path.is_file():
        raise UsageError(f"{path}: is not a regular file")
    if not folder.is_dir():
        raise UsageError(f"{path}: the folder {path.parent} does not exist")
    if not os.access(folder, os.W_OK) or (path.exists() and not os.access(path, os.W_OK)):
        raise UsageError(f"{path}: no permission to write there")


def check_output(flag: str, path: Path, inputs: Iterable[str | None]) -> None:
    """As `check_writable`, and the path must be none of `inputs`, in which "-" is standard input."""
    check_writable(path)
    if any(name and _is_same_file(path, name) for name in inputs):
        raise UsageError(f"{flag}: {path} is an input of this run; choose another name")


def _is_same_file(path: Path, name: str) -> bool:
    with suppress(OSError, ValueError):
        return os.path.samestat(path.stat(), os.fstat(0) if name == "-" else os.stat(name))
    return False


@contextmanager
def whole_file(path: Path) -> Iterator[Path]:
    """Give a temporary path with the same suffix, which replaces `path` if the block succeeds."""
    check_writable(path)
    target = path.resolve()
    partial = target.with_name(f".{secrets.token_hex(4)}.partial{path.suffix}")
    try:
        yield partial
        if target.exists():
            shutil.copymode(target, partial)
        partial.replace(target)
    except BrokenPipeError:
        raise
    except OSError as error:
        raise UsageError(f"{path}: cannot write it: {error.strerror or error}") from error
    finally:
        partial.unlink(missing_ok=True)


def make_folder(path: Path) -> None:
    try:
        path.mkdir(parents=True, exist_ok=True)
    except OSError as error:
        raise UsageError(f"{path}: cannot make this folder: {error.strerror}") from error
