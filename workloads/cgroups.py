"""What Linux's control groups, v1 or v2, leave this process. Slurm and containers set their limits there.

A limit holds for all the groups below it, so every group from the process's own to the top is read.
"""

import math
import os
import re
from collections.abc import Iterator
from contextlib import suppress
from functools import cache
from pathlib import Path, PurePosixPath

_PROCESS = Path("/proc/self")
# The limit, the use, and how memory.stat names the use of a group with all below it.
_MEMORY_FILES = (
    ("memory.max", "memory.current", ""),
    ("memory.limit_in_bytes", "memory.usage_in_bytes", "total_"),
)
# v1 writes "no limit" as a number near 2^63.
_UNLIMITED_BYTES = 2**60


def memory_room(own_bytes: int) -> float:
    """The least that any group has left. The other processes of a group count, and cached files do not."""
    room = math.inf
    for group in _groups(_PROCESS, "memory"):
        for limit_file, use_file, prefix in _MEMORY_FILES:
            if (limit := _number(group / limit_file)) is None or limit > _UNLIMITED_BYTES:
                continue
            stat = _text(group / "memory.stat")
            cached = sum(map(int, re.findall(rf"^{prefix}(?:in)?active_file (\d+)$", stat, re.MULTILINE)))
            used = _number(group / use_file)
            room = min(room, limit - (own_bytes if used is None else max(0, used - cached)))
    return room


def core_count() -> int:
    """The cores that the process may run on, or fewer if its CPU quota would not keep them busy."""
    cores = len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1
    return math.ceil(min(cores, cpu_quota()))


def cpu_quota() -> float:
    """The least CPU quota of any group, in cores."""
    cores = math.inf
    for group in _groups(_PROCESS, "cpu"):
        v1 = f"{_text(group / 'cpu.cfs_quota_us')} {_text(group / 'cpu.cfs_period_us')}"
        with suppress(ValueError, ZeroDivisionError):  # No such files, or the word "max".
            quota, period = map(int, (_text(group / "cpu.max") or v1).split())
            if quota > 0:
                cores = min(cores, quota / period)
    return cores


@cache
def _groups(process: Path, controller: str) -> tuple[Path, ...]:
    """The folders of the process's groups and of all above them, as far as they are mounted."""
    groups: list[Path] = []
    for controllers, own in re.findall(r"^\d+:([^:]*):(.*)$", _text(process / "cgroup"), re.MULTILINE):
        if controllers and controller not in controllers.split(","):
            continue
        for root, folder in _mounts(process, controllers and controller):
            with suppress(ValueError):  # This mount shows another branch.
                below = PurePosixPath(own).relative_to(root)
                groups += [folder / part for part in (below, *below.parents) if ".." not in below.parts]
    return tuple(groups)


def _mounts(process: Path, v1_controller: str) -> Iterator[tuple[str, Path]]:
    """The group at the top of each mount, and its folder. Without a controller, those of v2."""
    pattern = r"^\S+ \S+ \S+ (\S+) (\S+) .* - (cgroup2?) \S* (\S+)$"
    for root, folder, kind, options in re.findall(pattern, _text(process / "mountinfo"), re.MULTILINE):
        if v1_controller in options.split(",") if v1_controller else kind == "cgroup2":
            yield _unescaped(root), Path(_unescaped(folder))


def _unescaped(field: str) -> str:
    return re.sub(r"\\([0-7]{3})", lambda octal: chr(int(octal[1], 8)), field)


def _text(path: Path) -> str:
    try:
        return path.read_text(errors="surrogateescape")
    except OSError:
        return ""


def _number(path: Path) -> int | None:
    text = _text(path).strip()
    return int(text) if text.isdigit() else None
