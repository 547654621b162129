"""Simulate DIAMOND, a systolic accelerator for sparse matrices stored by diagonal.

The names in `__all__` are the public Python interface; docs/python.md describes them. Bad input raises a
ValueError. `diamond_sim.parts` has what a part of your own needs.

PYTEST_DONT_REWRITE keeps pytest from warning when it finds the package of its plugin imported already.
"""

import importlib
from typing import TYPE_CHECKING, Any

from diamond_sim.tools.host.version import __version__ as __version__

__all__ = [
    "Config",
    "Parts",
    "Result",
    "Session",
    "compare",
    "cosimulate",
    "evolve",
    "load",
    "load_config",
    "multiply",
    "sweep",
]

if TYPE_CHECKING:
    from diamond_sim._compare import compare
    from diamond_sim._cosimulate import cosimulate
    from diamond_sim._inputs import load, load_config
    from diamond_sim._multiply import multiply
    from diamond_sim._session import Session
    from diamond_sim._simulate import evolve
    from diamond_sim._sweep import sweep
    from diamond_sim.components.config.hardware import Config
    from diamond_sim.components.parts import Parts
    from diamond_sim.tools.session.result import Result

# NumPy and SciPy load on first use, so that `diamond-sim --help` answers at once.
_HOMES = {
    "Config": "components.config.hardware",
    "Parts": "components.parts",
    "Result": "tools.session.result",
    "Session": "_session",
    "compare": "_compare",
    "cosimulate": "_cosimulate",
    "evolve": "_simulate",
    "load": "_inputs",
    "load_config": "_inputs",
    "multiply": "_multiply",
    "sweep": "_sweep",
}


def __getattr__(name: str) -> Any:
    if name == "parts":
        return importlib.import_module("diamond_sim.parts")
    if name not in _HOMES:
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
    from diamond_sim._keywords import with_keywords

    public = with_keywords(getattr(importlib.import_module(f"diamond_sim.{_HOMES[name]}"), name))
    if not isinstance(public, type):
        public.__module__ = __name__  # Where pickle must look for it.
    return globals().setdefault(name, public)


def __dir__() -> list[str]:
    return [*__all__, "__version__", "parts"]
