"""The machine's cores and memory."""

import math
import os
import re

from diamond_sim.tools.host.errors import UsageError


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
