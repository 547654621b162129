"""Streaming a trace to disk, cycle by cycle."""

import heapq
import io
import math
import sys
from collections.abc import Callable, Mapping
from functools import lru_cache
from typing import IO, Any

from vcd.writer import RealVariable, VCDWriter

from diamond_sim.traces import format
from diamond_sim.traces.bundles import Bundle, Bundles, Format
from diamond_sim.traces.errors import TraceTooLargeError
from diamond_sim.traces.format import Description
from diamond_sim.traces.spool import Spool

_REMEMBERED_TEXTS = 1 << 13
_LEAST_DECLARATION_BYTES = 25


def _remembering_format(variable: Any, digits: int) -> Format:
    """The text for a value. An operand shows in one DPE after another, but is formatted only once."""
    if isinstance(variable, RealVariable):
        # pyvcd's own 16 digits would not tell two doubles apart.
        return lru_cache(_REMEMBERED_TEXTS)(f"r{{:.{digits}g}} ".format)
    return lru_cache(_REMEMBERED_TEXTS)(
        lambda value: variable.format_value(value, False)[: -len(variable.ident)]
    )


def _line(variable: Any, value: float) -> str:
    return f"{variable.format_value(value, False)}\n"


class TraceWriter:
    """Collects the values of the open `cycle` and of later ones, and spools them when `advance` leaves them.

    The header is written last, so a signal may be declared at any time, and rested until then. What is said
    of a cycle that has been left holds from the open one. The clock ticks in the `held` cycles below
    `clock_until`. In the other held cycles only changes take room. Of the rest, the file has the first, the
    last, and the two next to the held ones, which give the totals there.
    """

    def __init__(self, spool: Spool, description: Description) -> None:
        self.description = description
        self.spool = spool
        self.cycle = 0
        self.held = range(*description.traced_cycles or (sys.maxsize,))
        is_silent = description.traced_pass or not (description.has_dpes or description.traced_cycles)
        self.clock_until: float = 0 if is_silent else self.held.stop
        self.dpes: dict[tuple[int, int], Bundle] = {}
        self.lanes: dict[tuple[int, int], Bundle] = {}
        self.losses: dict[tuple[int, int], Bundle] = {}
        self.starts: dict[tuple[int, int], Bundle] = {}
        self.bundles = Bundles(spool)
        self._period = description.period
        # pyvcd declares the signals and formats their values. Its own time never leaves 0.
        self._declarations = io.StringIO()
        self._vcd = VCDWriter(self._declarations, timescale=(1, description.time_unit), date="")
        self._variables: dict[str, Any] = {}
        # Of the signals that are in no bundle.
        self._values: dict[str, float] = {}
        self._changes: dict[int, tuple[dict[str, float], dict[str, int]]] = {}
        self._cycles_with_changes: list[int] = []
        self._kept_open: dict[object, int] = {}
        # The cycles outside `held` that are written.
        self._landmarks = {0, max(0, self.held.start - 1), self.held.stop}
        for cycle in (*self._landmarks, self.held.start):
            self.set(cycle, {})

    def describe(self, description: Description) -> None:
        """Declare the signals that this description adds. It must keep those that there are."""
        self.description = description
        dpes, slots = math.prod(map(len, description.recorded)), description.extent.cache_slots
        signals = dpes * len(format.dpe_signals(description)) + slots * len(format.SLOT_SIGNALS)
        if signals * _LEAST_DECLARATION_BYTES > self.spool.limit_bytes:
            raise TraceTooLargeError
        self.declare(format.platform_signals(description))
        kinds = self.dpes, self.lanes, self.losses, self.starts
        for bundles, (scope, widths) in zip(kinds, format.bundled_signals(description), strict=True):
            self._declare_bundles(bundles, scope, widths)
        self.bundles.forget_dumps()

    def declare(self, widths: dict[str, int]) -> None:
        """Signals outside the bundles. The last description must include them."""
        for name, width in widths.items():
            self._variable(name, width)
            self._values.setdefault(name, 0)

    def set(self, cycle: int, values: Mapping[str, float]) -> None:
        """These signals have these values from `cycle` on."""
        self._changes_in(cycle)[0].update(values)

    def pulse(self, cycle: int, values: Mapping[str, float], cycles: int = 1) -> None:
        self.set(cycle, values)
        self.set(cycle + cycles, dict.fromkeys(values, 0))

    def add(self, cycle: int, name: str, amount: int = 1) -> None:
        """Unlike `set`, calls may come in any order. A one-bit wire is high while its sum is not 0."""
        amounts = self._changes_in(cycle)[1]
        amounts[name] = amounts.get(name, 0) + amount

    def flag(self, cycle: int, name: str, cycles: int = 1) -> None:
        """Hold a wire high. Such spans may overlap."""
        self.add(cycle, name)
        self.add(cycle + cycles, name, -1)

    def span(self, cycle: int, flag: str, total: str, cycles: int) -> None:
        """Flag these cycles and count them. Where the clock is off they count at once, to save room."""
        self.flag(cycle, flag, cycles)
        end = cycle + cycles
        first = min(end, max(cycle, self.held.start))
        last = int(min(end, max(first, self.clock_until)))
        for each in range(first, last):
            self.add(each, total)
        for start, count in ((cycle, first - cycle), (last, end - last)):
            if count:
                self.add(start, total, count)

    def keep_open(self, recorder: object, cycle: int | None) -> None:
        """This recorder has more to say from `cycle` on, so `advance` stops there. None takes that back."""
        if cycle is None:
            self._kept_open.pop(recorder, None)
        else:
            self._kept_open[recorder] = cycle

    def advance(self, cycle: int) -> None:
        cycle = min([cycle, *self._kept_open.values()])
        while self.cycle < cycle:
            self._write_cycle()
            if self.held.start <= self.cycle + 1 < self.clock_until or self.bundles.will_change:
                self.cycle += 1
            else:
                self.cycle = min([cycle, *self._cycles_with_changes[:1]])

    def finish(self, cycles: int, file: IO[bytes]) -> None:
        """End a run of so many cycles with one more, which has no clock and holds the final state."""
        self._kept_open.clear()
        self.advance(cycles)
        self.clock_until = 0
        self._landmarks.add(cycles)
        self.set(cycles, {"controller.phase": format.Phase.DONE.code})
        self._write_cycle()
        self.spool.write(f"#{(cycles + 1) * self._period}\n")
        self._vcd.close()
        declarations = self._declarations.getvalue().partition("\n#0\n")[0]
        header = f"$comment {self.description.to_comment()} $end\n{declarations}\n"
        resting = [_line(variable, format.resting_value(name)) for name, variable in self._variables.items()]
        self.spool.copy_to(file, header, resting)

    def _variable(self, name: str, width: int) -> Any:
        if name not in self._variables:
            scope, _, leaf = f"{format.ROOT}.{name}".rpartition(".")
            kind, size = ("real", None) if width == format.REAL else ("wire", width)
            self._variables[name] = self._vcd.register_var(scope, leaf, kind, size, init=0)
        return self._variables[name]

    def _declare_bundles(
        self, bundles: dict[tuple[int, int], Bundle], scope: Callable[[int, int], str], widths: dict[str, int]
    ) -> None:
        formats: tuple[Format, ...] = ()
        resting, digits = (
            tuple(map(format.resting_value, widths)),
            format.REAL_DIGITS[self.description.precision],
        )
        for place in self.description.places() if widths else ():
            prefix = scope(*place)
            variables = [self._variable(f"{prefix}.{name}", width) for name, width in widths.items()]
            formats = formats or tuple(_remembering_format(variable, digits) for variable in variables)
            if place not in bundles:
                bundles[place] = self.bundles.add()
            bundles[place].connect(formats, variables, resting)

    def _changes_in(self, cycle: int) -> tuple[dict[str, float], dict[str, int]]:
        cycle = max(cycle, self.cycle)
        if cycle not in self._changes:
            self._changes[cycle] = {}, {}
            heapq.heappush(self._cycles_with_changes, cycle)
        return self._changes[cycle]

    def _write_cycle(self) -> None:
        variables, values = self._variables, self._values
        time, ticks = self.cycle * self._period, self.held.start <= self.cycle < self.clock_until
        changes: dict[str, float] = {"clk": ticks, "cycle": self.cycle}
        if self.cycle in self._changes:
            heapq.heappop(self._cycles_with_changes)
            given, amounts = self._changes.pop(self.cycle)
            changes |= given
            for name, amount in amounts.items():
                changes[name] = values[name] + amount
        lines = [f"#{time}\n"]
        if self.cycle in self.held:
            lines += [_line(variables[name], new) for name, new in changes.items() if new != values[name]]
            values |= changes
        else:
            values |= changes
            if self.cycle not in self._landmarks:
                return
            lines += [_line(variables[name], value) for name, value in values.items()]
        _, bundled_changes, bundled_lines = self.bundles.take(self.cycle)
        lines.append(bundled_changes)
        if bundled_lines is None and self.spool.dump_is_due and not self.bundles.is_ahead:
            bundled_lines = self.bundles.all_lines()
        if bundled_lines is not None:
            self.spool.write(lines[0])
            self.spool.dump([_line(variables[name], value) for name, value in values.items()] + bundled_lines)
            lines = []
        if ticks:
            lines.append(f"#{time + self._period // 2}\n{_line(variables['clk'], 0)}")
            values["clk"] = 0
        self.spool.write("".join(lines))
