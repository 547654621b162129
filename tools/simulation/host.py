"""The machine that a simulation runs on, and whoever watches it."""

import warnings
from collections.abc import Callable, Container
from dataclasses import dataclass, replace
from typing import TYPE_CHECKING

from diamond_sim.components.config.hardware import Config
from diamond_sim.tools.host.errors import UsageError
from diamond_sim.workloads.memory import available_bytes, format_bytes, memory_cap

if TYPE_CHECKING:
    from diamond_sim.components.accelerator import Accelerator
    from diamond_sim.components.storage.diaq import DiaQ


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
