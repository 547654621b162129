"""The machine that a simulation runs on, and whoever watches it."""

import math
import os
import re
import warnings
from collections.abc import Callable, Container
from dataclasses import dataclass, replace
from typing import TYPE_CHECKING

from diamond_sim.components.config import Config
from diamond_sim.tools.errors import UsageError
from diamond_sim.workloads.memory import available_bytes, format_bytes, memory_cap

if TYPE_CHECKING:
    from diamond_sim.components.accelerator import Accelerator
    from diamond_sim.components.diaq import DiaQ


def _warn(message: str) -> None:
    warnings.warn(message, RuntimeWarning, stacklevel=2)


def _unwatched(doing: str, fraction: float) -> None:
    """Progress that nobody asked for."""


@dataclass(frozen=True, kw_only=True)
class Host:
    """None of this changes a counter or a product's bits.

    Fields:
        memory_bytes     a cap on the whole process's memory
        scheduler        a Dask scheduler's address, for blocks of rows
        stepped_passes   passes of a tlm run to send through the signal-level grid, numbered from 1
        attach           each is given the accelerator before cycle 0, to subscribe to its ports
        on_product       is given A and B of each product; the run then keeps whole matrices
        progress         is told what is being done, and the fraction of that which is done
        warn             is told, before it starts, of work that will take long
    """

    memory_bytes: int | None = None
    scheduler: str | None = None
    stepped_passes: Container[int] | None = None
    attach: tuple[Callable[["Accelerator"], None], ...] = ()
    on_product: Callable[["DiaQ", "DiaQ"], None] | None = None
    progress: Callable[[str, float], None] = _unwatched
    warn: Callable[[str], None] = _warn

    def room_bytes(self) -> int:
        with memory_cap(self.memory_bytes):
            return available_bytes()

    def require_room(self, needed_bytes: float, what: str, hint: str = "") -> None:
        room = self.room_bytes()
        if needed_bytes > room:
            cap = "" if self.memory_bytes is None else f" under --memory {format_bytes(self.memory_bytes)}"
            raise UsageError(
                f"{what} would need about {format_bytes(needed_bytes)} of memory, but only "
                f"{format_bytes(room)} is free{cap}{hint and '; ' + hint}"
            )


def rehearsal(config: Config, host: Host) -> tuple[Config, Host]:
    """For a fast, unwatched run that has the same passes, and so foretells a slow or a traced one."""
    feed = "paced" if config.feed == "literal" else config.feed
    return replace(config, level="tlm", feed=feed), Host(memory_bytes=host.memory_bytes, warn=host.warn)


def core_count() -> int:
    return len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1


def parse_memory(size: str | float | None) -> int | None:
    """Bytes from a number or from text such as "1.5GB", "800M" or "2GiB"."""
    if size is None:
        return None
    match = re.fullmatch(r"(\d+\.?\d*(?:e\+?\d{1,2})?) ?(?:([kmgt])(i?))?b?", str(size).strip().lower())
    if not match or not 0 < float(match[1]) < math.inf:
        raise UsageError(f"memory must be a size such as 800MB or 2GB, not {size!r}")
    exponent = "kmgt".index(match[2]) + 1 if match[2] else 0
    return int(float(match[1]) * (1024 if match[3] else 1000) ** exponent)
