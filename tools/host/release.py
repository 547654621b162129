"""Which code this is. Two checkouts can share a version and give other figures, so their files are hashed."""

import hashlib
import importlib
import pickle
from pathlib import Path
from typing import Any

from diamond_sim.tools.host.version import __version__


def _code_digest() -> str:
    """A hash of the source, the same for a checkout and for its wheel, which has tools/api elsewhere."""
    digest = hashlib.sha256()
    for name in ("tlm", "components", "workloads", "tools"):
        folder = Path(importlib.import_module(f"diamond_sim.{name}").__path__[0])
        for file in sorted(path.relative_to(folder) for path in folder.rglob("*")):
            is_hidden = any(part.startswith(".") for part in file.parts)
            if file.suffix in (".py", ".csv") and file.parts[0] != "api" and not is_hidden:
                digest.update(f"{name}/{file}\0{(folder / file).read_text('utf-8')}\0".encode())
    return digest.hexdigest()[:12]


# Taken at import, since a worker that outlives an upgrade still runs what it imported.
CODE = _code_digest()


def call_on_release(order: list[Any]) -> Any:
    """Call a pickled function, if this is the release that sent it. Every release takes this same list."""
    version, code, function, *arguments = order
    if (version, code) != (__version__, CODE):
        raise ImportError(f"this is diamond-sim {__version__} with the code {CODE}")
    return pickle.loads(function)(*arguments)
