"""Why each cycle outside the grid passed, from when the parts were busy."""

from collections import Counter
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
        self._data_start = self._data_end = 0
        self._cycles = [0] * _STATES

    def listener(self, part: str) -> Callable[[Transaction], None]:
        bit, cycles = _BITS[part], self._cycles

        def on_transaction(event: Transaction) -> None:
            cycle, since = event.cycle, self._since
            if cycle != since:
                cycles[self._state] += cycle - since
                self._since = cycle
                if self._data_end > since:
                    self._count_moving(since, cycle)
            self._state ^= bit

        return on_transaction

    def on_dram(self, event: DramTransfer) -> None:
        """A DRAM's time is latency, but for what it says that it spends on moving data."""
        self._count_moving(self._since, event.cycle)
        self._data_start = event.cycle + event.latency_cycles
        self._data_end = self._data_start + event.transfer_cycles

    def take(self) -> Counter[str]:
        """The cycles since the last call, by the name of their counter."""
        spent = Counter(dram_transfer_cycles=self._moving, dram_latency_cycles=-self._moving)
        for counter, cycles in compress(zip(_COUNTERS, self._cycles, strict=True), self._cycles):
            if counter:
                spent[counter] += cycles
        self._cycles[:], self._moving = [0] * _STATES, 0
        return spent

    def _count_moving(self, start: int, end: int) -> None:
        if _COUNTERS[self._state] == "dram_latency_cycles":
            self._moving += max(0, min(end, self._data_end) - max(start, self._data_start))
