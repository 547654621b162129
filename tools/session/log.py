"""The log: a run's products without their values. It can be timed on any hardware at the tlm level."""

from array import array
from collections import Counter
from collections.abc import Callable, Iterator
from typing import NamedTuple

from diamond_sim.components.config.hardware import Config
from diamond_sim.components.schedule.geometry import GridShape
from diamond_sim.components.storage.diaq import Layout
from diamond_sim.components.storage.handles import Handle

# The names of states that come from the host and go back to it. Each product's are new to the cache.
GIVEN, RETURNED = "given states", "returned states"

Sizing = Callable[[Config], GridShape]


class Entry(NamedTuple):
    """One product. `is_power` marks those of the chain H², H³, …, which a pipeline makes together."""

    label: str
    left: Handle
    right: Handle
    output: Handle
    is_power: bool = False

    def without_values(self) -> "Entry":
        left, right, output = (
            Handle(each.name, each.layout) for each in (self.left, self.right, self.output)
        )
        return self._replace(left=left, right=right, output=output)


class Log:
    """`sizing` gives the grid that a config has for these products.

    A state's products repeat up to a million times, so each distinct entry is kept once, in `entries`.
    `order` has each product's place among them, and `useful` its multiplies of two non-zeros.
    """

    def __init__(self, sizing: Sizing | None = None) -> None:
        self.sizing = sizing
        # The most that the run keeps in DRAM at once. None leaves that to follow from the handles.
        self.held_bytes: int | None = None
        self.entries: list[Entry] = []
        self.order = array("i")
        self.useful = array("q")
        self._places: dict[Entry, int] = {}

    def __len__(self) -> int:
        return len(self.order)

    def __iter__(self) -> Iterator[Entry]:
        return map(self.entries.__getitem__, self.order)

    def __getitem__(self, place: int) -> Entry:
        return self.entries[self.order[place]]

    def add(self, entry: Entry, useful: int = 0, times: int = 1) -> None:
        entry = entry.without_values()
        if (place := self._places.setdefault(entry, len(self.entries))) == len(self.entries):
            self.entries.append(entry)
        self.order.extend([place] * times)
        self.useful.extend([useful] * times)

    def grid(self, config: Config) -> GridShape:
        assert self.sizing, "only the log of a rehearsed run can be played"
        return self.sizing(config)

    def counted(self) -> dict[Entry, int]:
        """How often each entry occurs."""
        return {self.entries[place]: times for place, times in Counter(self.order).items()}

    def operands(self) -> Counter[tuple[Layout, Layout]]:
        """How often each A meets each B."""
        pairs: Counter[tuple[Layout, Layout]] = Counter()
        for entry, times in self.counted().items():
            pairs[entry.left.layout, entry.right.layout] += times
        return pairs

    @property
    def states(self) -> int:
        """How many states its products carry. That is 0 if they are products of matrices."""
        rights = (entry.right for entry in self.entries)
        return max((len(right.layout.keys) for right in rights if right.name == GIVEN), default=0)
