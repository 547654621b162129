"""Simulated time, and running processes on MyHDL's kernel. Only this file knows its private names."""

import numbers
import operator
import subprocess
import threading
from collections.abc import Callable, Generator, Iterable, Iterator
from contextlib import contextmanager
from functools import lru_cache
from typing import Any, TypeAlias, TypeVar

from myhdl import SignalType, Simulation, _simulator, delay, join, now
from myhdl._Waiter import _Waiter

from diamond_sim.tlm.analysis import AnalysisPort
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
# The kernel's lists of the signals that were driven in this delta, and of what is due at a later time.
_changing, _due = _simulator._siglist, _simulator._futureEvents


class _SpinningError(Exception):
    """Processes go on waiting, and nothing else happens."""


@contextmanager
def unlisted_signals() -> Iterator[None]:
    """Signals that are made in this block live as long as their owners.

    MyHDL lists every signal, resets them all when a simulation ends, and never frees them. Off that
    list, a signal keeps its value and its waiting processes from one `ProcessSimulator.run` to the next.
    """
    with KERNEL_LOCK:
        listed = len(_simulator._signals)
        try:
            yield
        finally:
            del _simulator._signals[listed:]


class _IntSignal(SignalType):
    """A signal of plain ints or bools, with short cuts for what a grid does millions of times."""

    def _drive(self, value: Any) -> None:
        if isinstance(value, self._type):
            self._next = value
            _changing.append(self)
        else:
            SignalType.next.fset(self, value)

    val = property(operator.attrgetter("_val"))
    next = property(SignalType.next.fget, _drive)

    def _update(self) -> Any:
        if self._eventWaiters or self._posedgeWaiters or self._negedgeWaiters:
            return super()._update()
        if self._val != self._next:
            self._val: int = self._next
        return ()


def make_signal(initial: int) -> Any:
    """A signal that MyHDL does not list. This is quicker than `unlisted_signals`."""
    with KERNEL_LOCK:
        signal = _IntSignal(initial)
        _simulator._signals.pop()
    return signal


def wait_cycles(cycles: int) -> Any:
    """A process yields this to let so many whole cycles pass."""
    global _idle_waits
    _idle_waits += 1
    if _idle_waits > MOST_IDLE_WAITS:
        raise _SpinningError
    return _delay(cycles)


@lru_cache(maxsize=4096, typed=True)
def _delay(cycles: int) -> Any:
    return delay(operator.index(cycles) * TICKS_PER_CYCLE)


class _Strobe(SignalType):
    """A signal that only counts up, and so can do without most of what MyHDL checks at each change."""

    def fire(self) -> None:
        self._next += 1
        _changing.append(self)

    def _update(self) -> list[Any]:
        self._val, waiters = self._next, self._eventWaiters[:]
        self._eventWaiters.clear()
        return waiters


def make_strobe() -> Any:
    """A signal whose `fire()` wakes those who wait for it."""
    with unlisted_signals():
        return _Strobe(0)


class Event:
    """A process yields `wait()`, and goes on when another calls `notify()`. It remembers nothing."""

    def __init__(self) -> None:
        self._strobe = make_strobe()

    def wait(self) -> Any:
        return self._strobe

    def notify(self) -> None:
        self._strobe.fire()


def note_progress() -> None:
    """Record that a transaction was answered, or that a clock has ticked."""
    global _idle_waits
    _idle_waits = 0


def side_by_side(*processes: Process[Any]) -> Any:
    """A process yields this to start others in this order, and goes on when all have ended."""
    return join(*reversed(processes))  # MyHDL starts the last one first.


class ProcessSimulator:
    """Runs one process at a time to its end. Simulated time carries on from run to run."""

    def __init__(self) -> None:
        self._ticks_before = 0
        self._running = False
        self.changed_wires = AnalysisPort[Any]()
        # What other processes were waiting for when the last run ended, and in how many ticks it is due.
        self._paused: list[tuple[int, Any]] = []

    @property
    def cycle(self) -> int:
        return (self._ticks_before + (_simulator._time if self._running else 0)) // TICKS_PER_CYCLE

    def start(self, process: Process[Any]) -> None:
        """Run a process beside the others, from the present cycle on. Processes start in this order."""
        if not isinstance(process, Generator):
            raise TypeError(f"start takes a process, such as self.refresh(), not a {type(process).__name__}")
        due, time = (_due, _simulator._time) if self._running else (self._paused, 0)
        due.insert(0, (time, _QuickWaiter(process)))  # MyHDL resumes the last one first.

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
            yield from self._pause_the_others(simulation._waiters)

        cause = ""
        with KERNEL_LOCK:
            simulation = Simulation([_QuickWaiter(process) for process in (*servers, keep_result())])
            _due.extend(self._paused)
            self._paused, self._running = [], True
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

    def _pause_the_others(self, runnable: list[Any]) -> Process[None]:
        """Pause what runs in the background, such as a refresh, so that no time passes between two runs."""
        while True:
            yield delay(0)
            if not (_due or _changing or runnable):
                return
            self._paused += [(time - now(), event) for time, event in _due]
            _due.clear()


class _QuickWaiter(_Waiter):
    """Resumes a process that waits for one signal or one delay, as nearly every transaction does.

    MyHDL's own waiter finds these only after many tests, or by parsing the source. It gets all other waits.
    """

    __slots__ = ()

    def next(self, waiters: list[Any], actives: Any, errors: Any) -> None:
        clause = next(self.generator)
        # While nothing else can happen, time may pass without a round of the kernel.
        while (kind := type(clause)) is delay and not (waiters or _changing or _due):
            _simulator._time += clause._time
            clause = next(self.generator)
        if kind is _Strobe or kind is _IntSignal:
            clause._eventWaiters.append(self)
        elif kind is delay:
            _due.append((_simulator._time + clause._time, self))
        elif isinstance(clause, numbers.Number):
            # Raised in the process, so that the traceback shows the line that has it.
            self.generator.throw(TypeError(f"a process cannot yield {clause}; yield wait_cycles({clause})"))
        else:
            waiters.append(_Waiter(iter([clause]), self))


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
