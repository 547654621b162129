"""Which code this is. Two checkouts can share a version and give other figures, so their files are hashed."""

import hashlib
import importlib
import pickle
import pkgutil
from pathlib import Path
from typing import Any

# As `pkgutil.resolve_name` takes them, which a process of any release has.
VERSION_NAME, CODE_NAME, CALL_NAME = (
    "diamond_sim:__version__",
    f"{__name__}:CODE",
    f"{__name__}:call_on_release",
)
_FOLDERS = ("tlm", "components", "workloads", "tools")


def _code_digest() -> str:
    """The same for a checkout and for its wheel, which has tools/api elsewhere."""
    digest = hashlib.sha256()
    for name in _FOLDERS:
        folder = Path(importlib.import_module(f"diamond_sim.{name}").__path__[0])
        for file in sorted(path.relative_to(folder) for path in folder.rglob("*")):
            is_hidden = any(part.startswith(".") for part in file.parts)
            if file.suffix in (".py", ".csv") and file.parts[0] != "api" and not is_hidden:
                text = (folder / file).read_bytes().replace(b"\r\n", b"\n")
                digest.update(f"{name}/{file.as_posix()} {len(text)}\n".encode() + text)
    return digest.hexdigest()[:12]


# Taken at import, since a worker that outlives an upgrade still runs what it imported.
CODE = _code_digest()


def call_on_release(order: list[Any]) -> Any:
    """A version, a `CODE`, a pickled function, and its arguments. Only that release may call the function."""
    version, code, function, *arguments = order
    if (version, code) != (own := pkgutil.resolve_name(VERSION_NAME), CODE):
        raise ImportError(f"this is diamond-sim {own} with the code {CODE}")
    return pickle.loads(function)(*arguments)
