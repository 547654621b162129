"""The log: a run's products without their values. It can be timed on any hardware at the tlm level."""

from array import array
from collections import Counter
from collections.abc import Callable, Iterable, Iterator
from dataclasses import replace
from typing import NamedTuple

from diamond_sim.components.config.hardware import Config
from diamond_sim.components.interfaces.events import LONGEST_PERIOD
from diamond_sim.components.schedule.geometry import GridShape
from diamond_sim.components.schedule.jobs import Job, Outcome
from diamond_sim.components.schedule.windows import window_job
from diamond_sim.components.storage.diaq import Layout
from diamond_sim.components.storage.handles import Handle
from diamond_sim.components.storage.short_states import ShortLayout

# The names of states that come from the host and go back to it. Each product's are new to the cache.
GIVEN, RETURNED = "given states", "returned states"

# The chip is steady after so many periods. A period is sought among so many lengths.
_PERIODS_PLAYED, _PERIODS_TRIED = 2, 64

GridSizing = Callable[[Config], GridShape]


class Entry(NamedTuple):
    """One product. `is_power` marks those of the chain H², H³, …, which a pipeline makes together.

    A window's product has `qubits`. Its `left` is the small G, with so many `nonzeros`, or a scalar. Its
    `right`, its `output` and the `start` of its sums are whole states.
    """

    label: str
    left: Handle
    right: Handle
    output: Handle
    is_power: bool = False
    qubits: tuple[int, ...] = ()
    start: Handle | None = None
    is_scalar: bool = False
    nonzeros: int = 0

    def without_values(self) -> "Entry":
        left, right, output = (replace(each, values=None) for each in (self.left, self.right, self.output))
        return self._replace(left=left, right=right, output=output)

    def job(self, useful: int = 0) -> Job:
        """The job that times this product alone."""
        name, known = self.output.name, (Outcome(self.output.layout, useful),)
        if self.qubits:
            return window_job(self.left, self.right, self.qubits, name, self.start, 1, self.is_scalar, known)
        return Job(self.left, self.right, (name,), 0, known)

    @property
    def useful_at_most(self) -> int:
        """The multiplies of G's non-zeros in a window's product."""
        return self.nonzeros * len(self.operands[1].keys)

    @property
    def operands(self) -> tuple[Layout, Layout]:
        """A and B as the grid sees them."""
        b = self.right.layout
        return self.left.layout, ShortLayout.of(b, self.qubits) if self.qubits else b


class Log:
    """A run's products in their order. `sizing` gives the grid that a config has for them.

    A state's products repeat up to a million times, so each distinct entry is kept once, in `entries`.
    `order` has each product's place among them, and `useful` its multiplies of two non-zeros.
    """

    def __init__(self, sizing: GridSizing | None = None) -> None:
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
        self.add_period([entry], times, useful)

    def add_period(self, entries: Iterable[Entry], times: int, useful: int = 0) -> None:
        """Add these products, in this order, so many times."""
        if not times:
            return
        places = array("i", (self._place_of(entry.without_values()) for entry in entries))
        self.order += places * times
        self.useful += array("q", [useful]) * (len(places) * times)

    def period_at(self, place: int) -> tuple[int, int]:
        """The length of a period that starts here, and how often it comes. It is the one that saves most."""
        order, best, length = self.order, (1, 1), 0
        for _ in range(_PERIODS_TRIED):
            try:
                length = order.index(order[place], place + length + 1, place + LONGEST_PERIOD + 1) - place
            except ValueError:
                break
            period, times = order[place : place + length], 1
            while order[place + times * length : place + (times + 1) * length] == period:
                times += 1
            if length * (times - _PERIODS_PLAYED) > max(0, best[0] * (best[1] - _PERIODS_PLAYED)):
                best = length, times
            if place + best[0] * (best[1] + 1) > len(order):
                break
        return best

    def _place_of(self, entry: Entry) -> int:
        if (place := self._places.setdefault(entry, len(self.entries))) == len(self.entries):
            self.entries.append(entry)
        return place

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
            pairs[entry.operands] += times
        return pairs

    @property
    def useful_at_most(self) -> int:
        """The multiplies of non-zeros in all its products of windows."""
        return sum(entry.useful_at_most * times for entry, times in self.counted().items())

    @property
    def states(self) -> int:
        """How many states its products carry. That is 0 if they are products of matrices."""
        rights = (entry.right for entry in self.entries)
        return max((len(right.layout.keys) for right in rights if right.name == GIVEN), default=0)
