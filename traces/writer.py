"""Streaming a trace to disk, cycle by cycle."""

import heapq
import math
import operator
from collections.abc import Callable, Iterable
from functools import lru_cache
from typing import IO, Any, cast

from vcd import VCDWriter

from diamond_sim.traces import format
from diamond_sim.traces.format import Description

# A reader starts from the last $dumpall before the cycle that it wants, so these bound the cost of a seek.
_LEAST_BYTES_BETWEEN_DUMPS = 100_000
_BYTES_BETWEEN_DUMPS_PER_DUMPED_BYTE = 1.5
_REMEMBERED_TEXTS = 1 << 13

_Format = Callable[[Any], str]


def bytes_between_dumps(dump_bytes: float) -> float:
    return max(_LEAST_BYTES_BETWEEN_DUMPS, _BYTES_BETWEEN_DUMPS_PER_DUMPED_BYTE * dump_bytes)


class Bundle:
    """The signals of one DPE or lane, which are 0 in every cycle in which nobody drives them.

    A signal's line of VCD is its `formats` entry applied to the value, and then its `endings` entry.
    """

    def __init__(self, formats: tuple[_Format, ...], variables: Iterable[Any]) -> None:
        self.formats = formats
        self.endings = tuple(f"{variable.ident}\n" for variable in variables)
        self.zeros = self.values = (0,) * len(formats)


def _remembering_format(variable: Any) -> _Format:
    """pyvcd's text for a value. An operand shows in one DPE after another, but is formatted only once."""
    return lru_cache(_REMEMBERED_TEXTS)(
        lambda value: variable.format_value(value, False)[: -len(variable.ident)]
    )


class _CycleText(list[str]):
    """The file that pyvcd writes to. It keeps one cycle, which a dump may then replace."""

    write = list.append

    def flush(self) -> None:
        pass


class TraceWriter:
    """Collects the values of the open `cycle`, and writes them when `advance` leaves it.

    The clock ticks in the cycles below `clock_until`. In the others, only changes take room.
    """

    def __init__(self, file: IO[str], description: Description) -> None:
        self.description = description
        self.cycle = 0
        self.clock_until: float = 0 if description.traced_pass else math.inf
        self._file = file
        self._period = description.period
        self._text = _CycleText()
        self._vcd = VCDWriter(
            cast(IO[str], self._text),
            timescale=(1, description.time_unit),
            date="",
            comment=description.to_comment(),
            check_values=False,
        )
        self._variables = {
            name: self._declare(name, w) for name, w in format.all_signals(description).items()
        }
        self.dpes = self._bundles(format.dpe_scope, format.dpe_signals(description))
        self.lanes = self._bundles(format.lane_scope, format.lane_signals(description))
        self._changes: dict[int, dict[str, float]] = {}
        self._cycles_with_changes: list[int] = []
        self._driven: dict[Bundle, tuple[Any, ...]] = {}
        self._driven_before: dict[Bundle, tuple[Any, ...]] = {}
        self._bytes_until_dump = bytes_between_dumps(0)

    def _declare(self, name: str, width: int) -> Any:
        scope, _, leaf = f"{format.ROOT}.{name}".rpartition(".")
        if width == format.REAL:
            return self._vcd.register_var(scope, leaf, "real", init=0.0)
        return self._vcd.register_var(scope, leaf, "wire", size=width, init=0)

    def _bundles(
        self, scope: Callable[[int, int], str], names: Iterable[str]
    ) -> dict[tuple[int, int], Bundle]:
        """Takes these signals out of `_variables`."""
        members = {
            place: [self._variables.pop(f"{scope(*place)}.{name}") for name in names]
            for place in self.description.places()
        }
        formats = tuple(map(_remembering_format, members[0, 0]))
        return {place: Bundle(formats, variables) for place, variables in members.items()}

    def set(self, cycle: int, values: dict[str, float]) -> None:
        """These signals have these values from `cycle` on, which is the open cycle or a later one."""
        if cycle not in self._changes:
            self._changes[cycle] = {}
            heapq.heappush(self._cycles_with_changes, cycle)
        self._changes[cycle].update(values)

    def pulse(self, cycle: int, values: dict[str, float], cycles: int = 1) -> None:
        self.set(cycle, values)
        self.set(cycle + cycles, dict.fromkeys(values, 0))

    def drive(self, bundle: Bundle, values: tuple[Any, ...]) -> None:
        """For the open cycle only."""
        self._driven[bundle] = values

    def advance(self, cycle: int) -> None:
        while self.cycle < cycle:
            self._write_cycle()
            if self.cycle + 1 < self.clock_until or self._driven_before:
                self.cycle += 1
            else:
                self.cycle = min([cycle, *self._cycles_with_changes[:1]])

    def finish(self, cycles: int) -> None:
        """End a run of so many cycles with one more, which has no clock and holds the final state."""
        self.advance(cycles)
        self.clock_until = 0
        self.set(cycles, {"controller.phase": format.Phase.DONE.code})
        self._write_cycle()
        self._vcd.close((cycles + 1) * self._period)
        self._file.write("".join(self._text))

    def _write_cycle(self) -> None:
        change, variables = self._vcd.change, self._variables
        time, ticks = self.cycle * self._period, self.cycle < self.clock_until
        change(variables["clk"], time, ticks)
        change(variables["cycle"], time, self.cycle)
        if self.cycle in self._changes:
            heapq.heappop(self._cycles_with_changes)
            for name, value in self._changes.pop(self.cycle).items():
                change(variables[name], time, value)
        if self._driven or self._driven_before:
            self._change_bundles()
        if self.cycle == 0:
            self._vcd.flush()
        elif self._bytes_until_dump <= 0:
            self._replace_with_dump(time)
        if ticks:
            change(variables["clk"], time + self._period // 2, False)
        written = self._file.write("".join(self._text))
        self._text.clear()
        if self.cycle:
            self._bytes_until_dump -= written

    def _change_bundles(self) -> None:
        write, driven = self._text.append, self._driven
        released = [(bundle, bundle.zeros) for bundle in self._driven_before if bundle not in driven]
        for bundle, values in (*driven.items(), *released):
            # A real trace has no signals for the imaginary parts, which come last.
            for text, ending, new, old in zip(
                bundle.formats, bundle.endings, values, bundle.values, strict=False
            ):
                if new != old:
                    write(text(new) + ending)
            bundle.values = values
        self._driven, self._driven_before = {}, driven

    def _replace_with_dump(self, time: int) -> None:
        lines = [variable.format_value(variable.value, False) + "\n" for variable in self._variables.values()]
        for bundle in (*self.dpes.values(), *self.lanes.values()):
            lines += map(operator.add, map(operator.call, bundle.formats, bundle.values), bundle.endings)
        values = "".join(lines)
        self._text[:] = [f"#{time}\n$dumpall\n{values}$end\n"]
        self._bytes_until_dump = len(values) + bytes_between_dumps(len(values))
