"""Warnings for Python callers. The command line prints its own."""

import warnings
from collections.abc import Callable
from contextvars import ContextVar

# The public function that is running sets this, to turn the flags in a message into its keywords.
WORDING: ContextVar[Callable[[str], str]] = ContextVar("wording", default=str)


def warn(message: str) -> None:
    warnings.warn(WORDING.get()(message), RuntimeWarning, stacklevel=2)
