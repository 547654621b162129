"""Sparing MyHDL the source lines of a whole call stack, which it reads for each block and process."""

import inspect
import sys
from collections.abc import Iterator
from contextlib import contextmanager
from itertools import islice
from traceback import walk_stack
from typing import Any

_FRAMES_THAT_MYHDL_USES = 6


class _Inspect:
    def __getattr__(self, name: str) -> Any:
        return getattr(inspect, name)

    def stack(self) -> list[tuple[Any, ...]]:
        frames = islice(walk_stack(sys._getframe(1)), _FRAMES_THAT_MYHDL_USES)
        return [(frame, frame.f_code.co_filename, line, frame.f_code.co_name) for frame, line in frames]


@contextmanager
def short_stack(*modules: Any) -> Iterator[None]:
    """For these modules. Without it, a conversion deep inside a simulation takes several times as long."""
    before = [module.inspect for module in modules]
    for module in modules:
        module.inspect = _Inspect()
    try:
        yield
    finally:
        for module, original in zip(modules, before, strict=True):
            module.inspect = original
