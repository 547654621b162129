"""Simulate DIAMOND, a systolic accelerator for sparse matrices stored by diagonal.

The names in `__all__` are the public Python interface; docs/python.md describes them.
"""

import importlib
from typing import TYPE_CHECKING, Any

from diamond_sim.tools.host.version import __version__ as __version__

__all__ = ["Config", "Result", "evolve", "load", "load_config", "multiply", "sweep"]

if TYPE_CHECKING:
    from diamond_sim._interface import Config, Result, evolve, load, load_config, multiply, sweep


def __getattr__(name: str) -> Any:
    # NumPy and SciPy load on first use, so that `diamond-sim --help` answers at once.
    if name not in __all__:
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
    return getattr(importlib.import_module("diamond_sim._interface"), name)


def __dir__() -> list[str]:
    return [*__all__, "__version__"]
