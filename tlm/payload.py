"""The payload of a memory transaction. Caches and memories take the same one."""

from enum import Enum
from typing import NamedTuple


class Command(Enum):
    READ = "read"
    WRITE = "write"
    FLUSH = "flush"


class Payload(NamedTuple):
    """A burst of `accesses` accesses to the line at `address`, which holds `length_bytes`.

    A flush asks for every dirty line to be written back. A cache passes it on, and a memory just answers.
    What goes straight to memory may be several `pieces` of equal length, at addresses far apart.
    """

    command: Command
    address: int = 0
    length_bytes: int = 0
    accesses: int = 1
    pieces: int = 1
