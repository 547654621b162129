"""The signals of the DPEs and their lanes, which are most of a trace and are written a bundle at a time."""

import operator
from collections import deque
from collections.abc import Callable, Iterable
from typing import Any, NamedTuple

from diamond_sim.traces.errors import TraceTooLargeError
from diamond_sim.traces.spool import Spool

Format = Callable[[Any], str]


class Bundle:
    """Signals that have their `resting` values in every cycle in which nobody drives them.

    A signal's line of VCD is its `formats` entry applied to the value, and then its `endings` entry.
    """

    def __init__(self) -> None:
        self.values: tuple[Any, ...] = ()

    def connect(
        self, formats: tuple[Format, ...], variables: Iterable[Any], resting: tuple[int, ...]
    ) -> None:
        """Again when it gains signals, which come last."""
        self.formats = formats
        self.endings = tuple(f"{variable.ident}\n" for variable in variables)
        self.resting = resting
        self.values += resting[len(self.values) :]


class Settled(NamedTuple):
    """A cycle's changes as text, and now and then a line for every signal, for a dump."""

    cycle: int
    changes: str
    all_lines: list[str] | None


class Bundles:
    """Turns each cycle into text as soon as it is over, and keeps that until the writer takes it.

    The grid can be far ahead of the writer, which waits for the end of a cache burst that runs beside it.
    """

    def __init__(self, spool: Spool) -> None:
        self._spool = spool
        self._members: list[Bundle] = []
        self._cycle = 0
        self._driven: dict[Bundle, tuple[Any, ...]] = {}
        self._driven_before: dict[Bundle, tuple[Any, ...]] = {}
        self._settled: deque[Settled] = deque()
        self._kept_bytes = self._bytes_since_dump = 0

    @property
    def is_ahead(self) -> bool:
        return bool(self._settled)

    @property
    def will_change(self) -> bool:
        return bool(self._settled or self._driven_before)

    def add(self) -> Bundle:
        self._members.append(Bundle())
        return self._members[-1]

    def forget_dumps(self) -> None:
        """They lack the signals that have been declared since."""
        self._settled = deque(settled._replace(all_lines=None) for settled in self._settled)

    def driven_in(self, cycle: int) -> dict[Bundle, tuple[Any, ...]]:
        """This cycle's values, to fill in. All cycles before it are then over."""
        while self._cycle < cycle and (self._driven or self._driven_before):
            self._settle()
            self._cycle += 1
        self._cycle = max(self._cycle, cycle)
        return self._driven

    def take(self, cycle: int) -> Settled:
        self.driven_in(cycle + 1)
        if not self._settled or self._settled[0].cycle > cycle:
            return Settled(cycle, "", None)
        self._kept_bytes -= len(self._settled[0].changes)
        return self._settled.popleft()

    def all_lines(self) -> list[str]:
        """As of the last cycle that is over."""
        self._bytes_since_dump = 0
        lines: list[str] = []
        for bundle in self._members:
            lines += map(operator.add, map(operator.call, bundle.formats, bundle.values), bundle.endings)
        return lines

    def _settle(self) -> None:
        driven, spool = self._driven, self._spool
        lines: list[str] = []
        released = [(bundle, bundle.resting) for bundle in self._driven_before if bundle not in driven]
        for bundle, values in (*driven.items(), *released):
            # A real trace has no signals for the imaginary parts, which come last.
            for text, ending, new, old in zip(
                bundle.formats, bundle.endings, values, bundle.values, strict=False
            ):
                if new != old:
                    lines.append(text(new) + ending)
            bundle.values = values
        self._driven, self._driven_before = {}, driven
        changes = "".join(lines)
        self._kept_bytes += len(changes)
        self._bytes_since_dump += len(changes)
        if spool.length_bytes + self._kept_bytes > spool.limit_bytes:
            raise TraceTooLargeError
        dump_is_due = self._bytes_since_dump > spool.bytes_between_dumps
        self._settled.append(Settled(self._cycle, changes, self.all_lines() if dump_is_due else None))
