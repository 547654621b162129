"""A clock that runs only while somebody needs it."""

from myhdl import delay, now

from diamond_sim.tlm.analysis import AnalysisPort
from diamond_sim.tlm.kernel import TICKS_PER_CYCLE, Process, make_signal, note_progress


class Clock:
    """Each cycle has a `falling` edge, after which logic settles, and then a `rising` edge that commits.

    While `stall` is high the rising edge does not come, so all that runs on this clock is frozen. Whoever
    raises it counts the time with `wait_cycles`. `cycles` counts the edges, and so leaves stalls out.
    `ticks` gives that count as each cycle ends.
    """

    def __init__(self) -> None:
        self._level = make_signal(True)
        self._running = make_signal(True)
        self._half_cycle = delay(TICKS_PER_CYCLE // 2)
        self.stall = make_signal(False)
        self.falling = self._level.negedge
        self.rising = self._level.posedge
        self.stopping = self._running.negedge
        self.cycles = 0
        self.ticks = AnalysisPort[int]()

    @property
    def running(self) -> bool:
        return bool(self._running.val)

    def tick(self) -> Process[None]:
        """Run one cycle, and any stall in it. When this returns, every register shows its new value."""
        self._level.next = False
        yield self._half_cycle
        while self.stall.val:
            yield self.stall.negedge
            yield delay(TICKS_PER_CYCLE) if now() % TICKS_PER_CYCLE else self._half_cycle
        self._level.next = True
        yield self._half_cycle
        self.cycles += 1
        self.ticks.write(self.cycles)
        note_progress()

    def stalled_for(self, process: Process[None]) -> Process[None]:
        """Hold `stall` high while `process` takes time. It must start before the cycle's rising edge."""
        self.stall.next = True
        yield from process
        self.stall.next = False

    def stop(self) -> None:
        self._running.next = False
