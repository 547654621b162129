"""Modules: the named parts of a platform."""

from collections.abc import Iterator
from typing import TypeVar

from diamond_sim.tlm.kernel import Process, ProcessSimulator

T = TypeVar("T")


class Module:
    """A part with a hierarchical name, such as `top.cache.target`."""

    def __init__(self, name: str, parent: "Module | None") -> None:
        self.name: str = f"{parent.name}.{name}" if parent else name
        self.simulator: ProcessSimulator = parent.simulator if parent else ProcessSimulator()
        self._children: list[Module] = []
        if parent:
            parent._children.append(self)

    def walk(self) -> Iterator["Module"]:
        """This module and those inside it, each before its own, in the order in which they were built."""
        yield self
        for child in self._children:
            yield from child.walk()

    def servers(self) -> Iterator[Process[None]]:
        """The processes that live as long as this module and those inside it."""
        for child in self._children:
            yield from child.servers()

    def close(self) -> None:
        """Free what this module holds outside the simulation. It is called once, when the run ends."""

    def waits(self) -> Iterator[str]:
        """What this module and those inside it are waiting for."""
        for child in self._children:
            yield from child.waits()


class Top(Module):
    """The root module. Build and bind everything under it before the first `run`."""

    def __init__(self, name: str) -> None:
        super().__init__(name, None)
        self._started = False

    def run(self, main: Process[T]) -> T:
        servers = [] if self._started else list(self.servers())
        self._started = True
        return self.simulator.run(main, servers, self.waits)
