"""Simulated time, and running processes on MyHDL's kernel. Only this file knows its private names."""

import operator
import subprocess
import threading
from collections.abc import Callable, Generator, Iterable, Iterator
from contextlib import contextmanager
from typing import Any, TypeAlias, TypeVar

from myhdl import Signal, Simulation, _simulator, delay, join, now

from diamond_sim.tlm.errors import DeadlockError

T = TypeVar("T")

# A MyHDL generator. It yields what it waits for, and may return a result to `yield from`.
Process: TypeAlias = Generator[Any, None, T]

TICKS_PER_CYCLE = 2
# A part that polls for ever keeps the kernel busy, so it would never look like a deadlock.
MOST_IDLE_WAITS = 2_000_000

# MyHDL's kernel is a global, so threads take turns.
KERNEL_LOCK = threading.RLock()
_idle_waits = 0


class _SpinningError(Exception):
    """Processes go on waiting, and nothing else happens."""


@contextmanager
def unlisted_signals() -> Iterator[None]:
    """Signals that are made in this block live as long as their owners.

    MyHDL lists every signal, resets them all when a simulation ends, and never frees them. Off that
    list, a signal keeps its value and its waiting processes from one `Simulator.run` to the next.
    """
    with KERNEL_LOCK:
        listed = len(_simulator._signals)
        try:
            yield
        finally:
            del _simulator._signals[listed:]


def make_signal(initial: int) -> Any:
    """As in `unlisted_signals`, without its cost."""
    with KERNEL_LOCK:
        signal = Signal(initial)
        _simulator._signals.pop()
    return signal


def wait_cycles(cycles: int) -> Any:
    """A process yields this to let so many whole cycles pass."""
    global _idle_waits
    _idle_waits += 1
    if _idle_waits > MOST_IDLE_WAITS:
        raise _SpinningError
    return delay(operator.index(cycles) * TICKS_PER_CYCLE)


def note_progress() -> None:
    """A transaction was answered, or a clock has ticked."""
    global _idle_waits
    _idle_waits = 0


def side_by_side(*processes: Process[Any]) -> Any:
    """A process yields this to run others at the same time, and goes on when all have ended."""
    return join(*processes)


class Simulator:
    """Runs one process at a time to its end. Simulated time carries on from run to run."""

    def __init__(self) -> None:
        self._ticks_before = 0
        self._running = False
        # What other processes were waiting for when the last run ended, and in how many ticks it is due.
        self._due: list[tuple[int, Any]] = []

    @property
    def cycle(self) -> int:
        return (self._ticks_before + (now() if self._running else 0)) // TICKS_PER_CYCLE

    def run(
        self,
        main: Process[T],
        servers: Iterable[Process[None]] = (),
        waits: Callable[[], Iterable[str]] = tuple,
    ) -> T:
        """Run `main` beside `servers`, which go on in the next run. `waits` explains a deadlock."""
        results: list[T] = []

        def keep_result() -> Process[None]:
            results.append((yield from main))
            yield from self._pause_the_others()

        cause = ""
        with KERNEL_LOCK:
            simulation = Simulation(_fork([*servers, keep_result()]))
            _simulator._futureEvents += self._due
            self._due, self._running = [], True
            note_progress()
            try:
                simulation.run(quiet=1)
            except _SpinningError:
                cause = f" ({MOST_IDLE_WAITS:,} waits in a row brought no answer)"
            finally:
                self._running = False
                self._ticks_before += now()
                simulation.quit()
        if not results:
            # To MyHDL a deadlock is a normal end: no more events.
            waiting = "; ".join(waits()) or "no event is due"
            raise DeadlockError(f"deadlock in cycle {self.cycle}: {waiting}{cause}")
        return results[0]

    def _pause_the_others(self) -> Process[None]:
        """A process in the background, such as a refresh, must not make time pass between two runs."""
        events = _simulator._futureEvents
        while True:
            yield delay(0)
            if not events:
                return
            self._due += [(time - now(), event) for time, event in events]
            events.clear()


def _fork(processes: list[Process[None]]) -> Process[None]:
    """One root for all: MyHDL parses the source of each generator that it is handed directly."""
    yield processes


def linked_program(link: Any) -> "subprocess.Popen[bytes] | None":
    """The simulator at the other end of a MyHDL `Cosimulation`, once it has been started."""
    return getattr(link, "_child", None)


def run_linked(link: Any, main: Process[None]) -> None:
    """Run `main` beside a started `Cosimulation`, until it raises `StopSimulation`."""
    with KERNEL_LOCK:
        simulation = Simulation(link, main)
        try:
            simulation.run(quiet=1)
        finally:
            # Most ways of ending do this by themselves, and a second time would close the pipes twice.
            if not simulation._finished:
                link._child.kill()
                simulation.quit()
