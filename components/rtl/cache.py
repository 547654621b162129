"""What takes long to build, kept in the user's cache folder."""

import hashlib
import os
from collections.abc import Callable, Iterable
from contextlib import suppress

from platformdirs import user_cache_path

_KEPT_OF_A_KIND = 32


def cached(kind: str, key: Iterable[str], build: Callable[[], bytes]) -> bytes:
    """What `build` gave for this key, on this kind of machine. A cache that fails only costs a build."""
    name = _digest("\0".join([os.uname().machine, *key]).encode(errors="surrogateescape"))[:16].decode()
    path = user_cache_path("diamond-sim") / f"{kind}-{name}.cached"
    with suppress(OSError):
        # The first line tells a damaged or half-written file before anything runs it.
        digest, _, content = path.read_bytes().partition(b"\n")
        if digest == _digest(content):
            with suppress(OSError):
                path.touch()
            return content
    content = build()
    with suppress(OSError):
        path.parent.mkdir(parents=True, exist_ok=True)
        path.write_bytes(_digest(content) + b"\n" + content)
        for stale in sorted(path.parent.glob(f"{kind}-*.cached"), key=os.path.getmtime)[:-_KEPT_OF_A_KIND]:
            stale.unlink()
    return content


def _digest(content: bytes) -> bytes:
    return hashlib.sha256(content).hexdigest().encode()
