"""The parts that a user can swap, and building them."""

import inspect
import pkgutil
from collections.abc import Callable, Iterable
from dataclasses import dataclass, fields
from typing import Any, TypeAlias

from diamond_sim.components.config.hardware import Config
from diamond_sim.components.config.levels import LEVELS
from diamond_sim.components.errors import ConfigError
from diamond_sim.components.memory.cache import Cache
from diamond_sim.components.memory.dram import Dram
from diamond_sim.components.schedule.walks import Tiling, Walk, checked
from diamond_sim.tlm.analysis import AnalysisPort
from diamond_sim.tlm.module import Module
from diamond_sim.tlm.sockets import InitiatorSocket, TargetSocket

Factory: TypeAlias = Callable[[str, Module, Config], Module]

_SOCKETS: dict[str, dict[str, type]] = {
    "cache": {"target": TargetSocket, "memory": InitiatorSocket},
    "dram": {"target": TargetSocket},
    "bank": {"control": TargetSocket, "inputs": TargetSocket},
    "grid": {"target": TargetSocket, "bank": InitiatorSocket},
}


@dataclass(frozen=True, kw_only=True)
class Parts:
    """Each is a factory `(name, parent, config)` that gives a module. None is the level's own.

    A `schedule` is a function of a `Tiling` that yields each pass as (tile, keys of A, keys of B).
    """

    cache: Factory = Cache
    dram: Factory = Dram
    bank: Factory | None = None
    grid: Factory | None = None
    schedule: Callable[[Tiling], Iterable[Any]] | None = None

    def __post_init__(self) -> None:
        for role, factory in swapped(self).items():
            if not callable(factory):
                wanted = "a factory (name, parent, config), such as a class"
                wanted = "a function (tiling)" if role == "schedule" else wanted
                raise ConfigError(f"Parts({role}=) takes {wanted}, not a {type(factory).__name__}")


def swapped(parts: Parts) -> dict[str, Any]:
    """The factories that are not the stock ones, by role."""
    given = ((role, getattr(parts, role.name)) for role in fields(Parts))
    return {role.name: factory for role, factory in given if factory is not role.default}


def makes_own_values(parts: Parts) -> bool:
    """Whether the values must come from a run on these parts, and not from SciPy or an earlier run."""
    return bool(parts.bank or parts.grid)


def build(parts: Parts, role: str, name: str, parent: Module, config: Config) -> Any:
    """The part for a role, with the sockets that the platform binds."""
    factory = getattr(parts, role) or pkgutil.resolve_name(getattr(LEVELS[config.level], role))
    _require_arguments(factory, f"the {role} factory", "name", "parent", "config")
    part = factory(name, parent, config)
    if not any(part is module for module in parent.walk()):
        raise ConfigError(
            f"the {role} factory must return a Module that is built under the parent that it was given, "
            f"but it returned a {type(part).__name__}"
        )
    for socket, kind in _SOCKETS[role].items():
        if not isinstance(getattr(part, socket, None), kind):
            raise ConfigError(f"the {role} {type(part).__name__} lacks its {kind.__name__} `{socket}`")
    return part


def own_walk(parts: Parts, config: Config) -> Walk | None:
    """The user's schedule, if there is one."""
    if parts.schedule is None:
        return None
    if config.schedule != Config.schedule:
        raise ConfigError(
            f"the parts have a schedule of their own, so leave out --schedule {config.schedule}"
        )
    _require_arguments(parts.schedule, "the schedule", "tiling")
    return checked(parts.schedule)


def _require_arguments(function: Callable[..., Any], what: str, *names: str) -> None:
    try:
        inspect.signature(function).bind(*names)
    except TypeError as error:
        raise ConfigError(f"{what} must take ({', '.join(names)}): {error}") from None
    except ValueError:
        pass  # A compiled one may have no signature.


def analysis_port(part: Module, name: str) -> AnalysisPort[Any] | None:
    """The part's own, or else that of the first module inside it that has one."""
    ports = (getattr(module, name, None) for module in part.walk())
    return next((port for port in ports if isinstance(port, AnalysisPort)), None)
