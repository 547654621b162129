"""Why each cycle outside the grid passed, from when the parts were busy."""

from collections import Counter
from collections.abc import Callable

from diamond_sim.components.interfaces.events import DramTransfer
from diamond_sim.tlm.sockets import Transaction


class Timeline:
    """Listens to target sockets, and charges each cycle to the first part that was busy in it.

    The order is the grid, whose own cycles the tally splits, then the bank, the DRAM and the cache. It
    believes no constant, so it holds for any part. A cycle in which none of them is busy goes uncharged.
    """

    def __init__(self) -> None:
        self._busy = dict.fromkeys(("grid", "bank", "cache", "dram"), False)
        self._charged_until = 0
        self._data_phase = (0, 0)
        self._spent: Counter[str] = Counter()

    def listener(self, part: str) -> Callable[[Transaction], None]:
        def on_transaction(event: Transaction) -> None:
            if event.cycle != self._charged_until:
                self._charge(event.cycle)
            self._busy[part] = not event.done

        return on_transaction

    def on_dram(self, event: DramTransfer) -> None:
        """A DRAM's time is latency, but for what it says that it spends on moving data."""
        self._charge(event.cycle)
        start = event.cycle + event.latency_cycles
        self._data_phase = (start, start + event.transfer_cycles)

    def take(self) -> Counter[str]:
        """The cycles since the last call, by the name of their counter."""
        spent, self._spent = self._spent, Counter()
        return spent

    def _charge(self, cycle: int) -> None:
        busy, spent, since = self._busy, self._spent, self._charged_until
        elapsed, self._charged_until = cycle - since, cycle
        if busy["grid"]:
            return
        if busy["bank"]:
            spent["stall_cycles"] += elapsed
        elif busy["cache"] and busy["dram"]:
            moving = max(0, min(cycle, self._data_phase[1]) - max(since, self._data_phase[0]))
            spent["dram_transfer_cycles"] += moving
            spent["dram_latency_cycles"] += elapsed - moving
        elif busy["cache"]:
            spent["cache_cycles"] += elapsed
