"""Analysis ports: how counters and tracers watch a module without its knowing them."""

from collections.abc import Callable
from typing import Generic, TypeVar

Event = TypeVar("Event")


class AnalysisPort(Generic[Event]):
    """Hands each event to every subscriber, in no simulated time.

    A hot loop tests `subscribers` first, and so builds no event that nobody reads.
    """

    def __init__(self) -> None:
        self.subscribers: list[Callable[[Event], None]] = []

    def subscribe(self, subscriber: Callable[[Event], None]) -> None:
        self.subscribers.append(subscriber)

    def write(self, event: Event) -> None:
        for subscriber in self.subscribers:
            subscriber(event)
