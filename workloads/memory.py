"""How much memory this process may still take."""

from collections.abc import Iterator
from contextlib import contextmanager
from contextvars import ContextVar

import psutil

from diamond_sim.workloads import cgroups
from diamond_sim.workloads.units import with_prefix

_cap_bytes: ContextVar[int | None] = ContextVar("cap_bytes", default=None)


@contextmanager
def memory_cap(cap_bytes: int | None) -> Iterator[None]:
    """Within the block, `available_bytes` also keeps the whole process under this size."""
    token = _cap_bytes.set(cap_bytes)
    try:
        yield
    finally:
        _cap_bytes.reset(token)


def resident_bytes() -> int:
    return int(psutil.Process().memory_info().rss)


def available_bytes() -> int:
    """The least of the machine's free memory, that of its cgroups, the address-space limit and the cap."""
    process = psutil.Process()
    held = process.memory_info()
    room = [psutil.virtual_memory().available, cgroups.memory_room(held.rss)]
    if (cap := _cap_bytes.get()) is not None:
        room.append(cap - resident_bytes())
    if hasattr(psutil, "RLIMIT_AS"):
        address_space, _ = process.rlimit(psutil.RLIMIT_AS)
        if address_space != psutil.RLIM_INFINITY:
            room.append(address_space - held.vms)
    return max(0, int(min(room)))


def format_bytes(count: float) -> str:
    """Three significant digits in decimal units: 1.5 GB is 1.5e9 bytes."""
    return with_prefix(count, "B")
