"""Why each cycle outside the grid passed, from when the parts were busy."""

from bisect import insort
from collections.abc import Callable
from itertools import compress

from diamond_sim.components.interfaces.events import DramTransfer
from diamond_sim.tlm.sockets import Transaction

_BITS = {part: 1 << place for place, part in enumerate(("grid", "bank", "slots", "cache", "stream", "dram"))}
_STATES = 1 << len(_BITS)


def _counter_for(state: int) -> str | None:
    """The first busy part has the cycle. The grid's own cycles are the tally's to split."""
    busy = {part for part, bit in _BITS.items() if state & bit}
    if "grid" in busy:
        return "hidden_cycles" if busy & {"cache", "slots", "stream"} else None
    if "bank" in busy:
        return "stall_cycles"
    if "slots" in busy:
        return "spill_cycles"
    if busy & {"cache", "stream"}:
        return "dram_latency_cycles" if "dram" in busy else "cache_cycles"
    return None


_COUNTERS = [_counter_for(state) for state in range(_STATES)]


class Timeline:
    """Listens to target sockets, and adds up the time for each set of busy parts.

    It believes no constant, so it holds for any part. A cycle in which none is busy goes uncharged.
    """

    def __init__(self) -> None:
        self._state = self._since = self._moving = 0
        # When data moves, as ascending ranges of cycles that are not yet counted. They may overlap.
        self._data: list[tuple[int, int]] = []
        self._cycles = [0] * _STATES

    def listener(self, part: str) -> Callable[[Transaction], None]:
        bit, cycles, in_flight = _BITS[part], self._cycles, 0

        def on_transaction(event: Transaction) -> None:
            nonlocal in_flight
            cycle, since = event.cycle, self._since
            if cycle != since:
                cycles[self._state] += cycle - since
                self._since = cycle
                if self._data:
                    self._count_moving(since, cycle)
            in_flight += -1 if event.done else 1
            self._state = self._state | bit if in_flight else self._state & ~bit

        return on_transaction

    def on_dram(self, event: DramTransfer) -> None:
        """A DRAM's time is latency, but for what it says that it spends on moving data."""
        start = event.cycle + event.latency_cycles
        insort(self._data, (start, start + event.transfer_cycles))

    def take(self) -> dict[str, int]:
        """The cycles since the last call, by the name of their counter."""
        if not any(self._cycles):
            return {}
        spent = {"dram_transfer_cycles": self._moving, "dram_latency_cycles": -self._moving}
        for counter, cycles in compress(zip(_COUNTERS, self._cycles, strict=True), self._cycles):
            if counter:
                spent[counter] = spent.get(counter, 0) + cycles
        self._cycles[:], self._moving = [0] * _STATES, 0
        return spent

    def _count_moving(self, start: int, end: int) -> None:
        if _COUNTERS[self._state] == "dram_latency_cycles":
            for first, last in self._data:
                if (until := min(end, last)) > (since := max(start, first)):
                    self._moving += until - since
                    start = until
        self._data = [span for span in self._data if span[1] > end]
