"""Simulated time, and running processes on MyHDL's kernel."""

import threading
from collections.abc import Callable, Generator, Iterable
from typing import Any, TypeAlias, TypeVar

from myhdl import Signal, Simulation, _simulator, delay, now

from diamond_sim.tlm.errors import DeadlockError

T = TypeVar("T")

# A MyHDL generator. It yields what it waits for, and may return a result to `yield from`.
Process: TypeAlias = Generator[Any, None, T]

TICKS_PER_CYCLE = 2

# MyHDL's kernel is a global, so threads take turns.
KERNEL_LOCK = threading.RLock()


def make_signal(initial: int) -> Any:
    """A MyHDL signal that lives as long as its owner.

    MyHDL lists every signal, resets them all when a simulation ends, and never frees them. Off that
    list, a signal keeps its value and its waiting processes from one `Simulator.run` to the next.
    """
    with KERNEL_LOCK:
        signal = Signal(initial)
        _simulator._signals.pop()
    return signal


def wait_cycles(cycles: int) -> Any:
    return delay(cycles * TICKS_PER_CYCLE)


class Simulator:
    """Runs one process at a time to its end. Simulated time carries on from run to run."""

    def __init__(self) -> None:
        self._ticks_before = 0
        self._running = False

    @property
    def cycle(self) -> int:
        return (self._ticks_before + (now() if self._running else 0)) // TICKS_PER_CYCLE

    def run(
        self,
        main: Process[T],
        servers: Iterable[Process[None]] = (),
        waits: Callable[[], Iterable[str]] = tuple,
    ) -> T:
        """Run `main` beside `servers`, which stay asleep for the next run. `waits` explains a deadlock."""
        results: list[T] = []

        def keep_result() -> Process[None]:
            results.append((yield from main))

        with KERNEL_LOCK:
            simulation = Simulation(_fork([*servers, keep_result()]))
            self._running = True
            try:
                simulation.run(quiet=1)
            finally:
                self._running = False
                self._ticks_before += now()
                simulation.quit()
        if not results:
            # To MyHDL a deadlock is a normal end: no more events.
            raise DeadlockError(f"deadlock in cycle {self.cycle}: {'; '.join(waits()) or 'no event is due'}")
        return results[0]


def _fork(processes: list[Process[None]]) -> Process[None]:
    """One root for all: MyHDL parses the source of each generator that it is handed directly."""
    yield processes
