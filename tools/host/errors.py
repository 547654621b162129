"""Exit statuses, the error for a request that cannot be met, and the answer of work that was lost."""

from typing import NamedTuple

CHECK_FAILED = 1
BAD_INPUT = 2


class UsageError(ValueError):
    """Bad input. The message names the cause and the place, and is shown to the user as it is."""


class WorkerDied(NamedTuple):
    """Stands for the answer of a call that no worker survived."""

    reason: str
