"""The machine's cores and memory."""

import math
from dataclasses import dataclass

from diamond_sim.components.config.rules import apply_rule, bytes_in
from diamond_sim.tools.host.errors import UsageError
from diamond_sim.workloads.cgroups import core_count as core_count
from diamond_sim.workloads.memory import available_bytes, format_bytes, memory_cap


@dataclass(frozen=True, kw_only=True)
class Host:
    """What a run may use: `memory_bytes` for the whole process, and a Dask `scheduler` for its blocks."""

    memory_bytes: int | None = None
    scheduler: str | None = None

    def room_bytes(self) -> int:
        with memory_cap(self.memory_bytes):
            return available_bytes()

    def require_room(self, needed_bytes: float, what: str, hint: str = "") -> None:
        room = self.room_bytes()
        if needed_bytes > room:
            cap = "" if self.memory_bytes is None else f" under --memory {format_bytes(self.memory_bytes)}"
            cure = f"; {hint}" if hint else ""
            raise UsageError(
                f"{what} would need about {format_bytes(needed_bytes)} of memory, but only "
                f"{format_bytes(room)} is free{cap}{cure}"
            )


def parse_memory(size: str | float | None, name: str = "memory") -> int | None:
    """Bytes from a number or from text such as "1.5GB", "800M" or "2GiB"."""
    if size is None:
        return None
    if not 0 < (count := apply_rule(name, str(size), bytes_in)) < math.inf:
        raise UsageError(f"{name} must be a size such as 500MB or 2GB, not {size!r}")
    return int(count)
