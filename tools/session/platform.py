"""What a simulation runs on, and who watches it."""

from collections.abc import Callable, Container, Iterable
from dataclasses import dataclass, field, replace
from typing import Any

from diamond_sim.components.accelerator import Accelerator
from diamond_sim.components.config.hardware import Config
from diamond_sim.components.parts import Parts
from diamond_sim.components.storage.diaq import DiaQ, Layout, Stored
from diamond_sim.tools.host.resources import Host
from diamond_sim.tools.host.warning import warn


def _unwatched(doing: str, fraction: float) -> None:
    """Progress that nobody asked for."""


@dataclass(frozen=True, kw_only=True)
class Observers:
    """Those who watch a run. None of them changes a counter or a product's bits.

    Fields:
        stepped_passes   passes of a tlm run to send through the signal-level grid, numbered from 1
        foresee          is given, before power-on, A and B of an evolution's products if no diagonal cancels
        attach           each is given the accelerator before cycle 0, to subscribe to its ports
        on_product       is given A and B of each product; the run then keeps whole matrices
        progress         is told what is being done, and the fraction of that which is done
        warn             is told, before it starts, of work that will take long
    """

    stepped_passes: Container[int] | None = None
    foresee: Callable[[Iterable[tuple[Layout, Layout]]], None] | None = None
    attach: tuple[Callable[[Accelerator], None], ...] = ()
    on_product: Callable[[DiaQ, Stored], None] | None = None
    progress: Callable[[str, float], None] = _unwatched
    warn: Callable[[str], None] = warn


@dataclass(frozen=True)
class Platform:
    """The hardware's settings and parts, the machine that simulates it, and the observers."""

    config: Config = field(default_factory=Config)
    parts: Parts = field(default_factory=Parts)
    host: Host = field(default_factory=Host)
    observers: Observers = field(default_factory=Observers)

    def watched(self, **observers: Any) -> "Platform":
        """A copy with these fields of its observers replaced."""
        return replace(self, observers=replace(self.observers, **observers))

    def unwatched(self) -> "Platform":
        """A copy that a result may keep, to run again later on this machine."""
        return replace(self, host=replace(self.host, scheduler=None), observers=Observers())
