"""A clock that runs only while somebody needs it."""

from myhdl import delay

from diamond_sim.tlm.kernel import TICKS_PER_CYCLE, Process, make_signal


class Clock:
    """Each cycle has a `falling` edge, after which logic settles, and then a `rising` edge that commits."""

    def __init__(self) -> None:
        self._level = make_signal(True)
        self._running = make_signal(True)
        self._half_cycle = delay(TICKS_PER_CYCLE // 2)
        self.falling = self._level.negedge
        self.rising = self._level.posedge
        self.stopping = self._running.negedge
        self.cycles = 0

    @property
    def running(self) -> bool:
        return bool(self._running.val)

    def tick(self) -> Process[None]:
        """Run one cycle. When this returns, every register shows its new value."""
        self._level.next = False
        yield self._half_cycle
        self._level.next = True
        yield self._half_cycle
        self.cycles += 1

    def stop(self) -> None:
        self._running.next = False
