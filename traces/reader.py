"""Reading any cycle of a trace without reading the cycles before it."""

import re
from bisect import bisect_right
from collections.abc import Iterable, Iterator
from functools import partial
from itertools import count
from pathlib import Path
from typing import Any, Self

from diamond_sim.traces import format
from diamond_sim.traces.codes import code_pattern
from diamond_sim.traces.errors import TraceError
from diamond_sim.traces.format import Phase
from diamond_sim.traces.frames import Frame
from diamond_sim.traces.outline import OutlineReader
from diamond_sim.traces.source import ChangeReader, line_number, mapped, read_header, snapshot

_VALUE = r"(?:b[01]{1,64}+ |[01]|r-?(?:[0-9]++(?:\.[0-9]++)?(?:e[-+][0-9]++)?|inf|nan) )"
_NO_CHANGE = r"#[0-9]{1,30}+|\$dump(?:all|vars)|\$end|"
_ANY_CHANGE = re.compile(rf"{_VALUE}[!-~]++\n".encode())
_STAMP = re.compile(rb"\n#([0-9]{1,30})(?=\n|\Z)")
# A file up to this size is searched for damage when it is opened; a larger one as its parts are read.
_CHECKED_WHOLE_BYTES = 4_000_000
_KEPT_FRAMES = 16
# Further than this from a frame that has been read, an outline and a few look-ups are faster.
_QUICKLY_READ_BYTES = 150_000
_MOST_LOOK_UPS = 100
_COMPARED_BYTES = 1 << 20


class Trace:
    """An open trace with cycles 0 to `last_cycle`. It is not `complete` if the file was cut off.

    It holds the `cycles` among those. Any other has the values of the last one before it that was written.
    Timestamps only rise, so a cycle is found by bisection; and each `$dumpall` holds every value, so
    reading starts at the last one before it. A position here is that of the line break before a timestamp.
    """

    def __init__(self, path: Path, trusted: bool = False) -> None:
        self.path = path
        self._data = mapped(path) if trusted else snapshot(path)
        try:
            self.description, self._codes, self._widths, body = read_header(self._data, path)
            self._period = self.description.period
            self._body = body - 1
            self._changes = ChangeReader(self._codes)
            declared = code_pattern(self._codes.values())
            self._good_lines = re.compile(rf"(?:(?:{_VALUE}{declared}|{_NO_CHANGE})\n)*+".encode())
            platform = format.platform_signals(self.description).keys() & self._codes
            self._outlines = OutlineReader(self._changes, (self._codes[name] for name in platform))
            self._values_at: dict[int, dict[str, str]] = {}
            self._index(check=not trusted and len(self._data) <= _CHECKED_WHOLE_BYTES)
        except BaseException:
            self._data.close()
            raise

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *error: object) -> None:
        self._data.close()

    @property
    def own_signals(self) -> dict[str, int]:
        """The name and the width of each signal of a user's parts."""
        return {name: width for name, width in self._widths.items() if name.startswith(format.OWN_SCOPE)}

    def frame(self, cycle: int) -> Frame:
        """Every signal in this cycle, read by vcdvcd."""
        dump, end = self._span(cycle)
        far = end - self._nearest_read(dump, end) > _QUICKLY_READ_BYTES
        values = self._outline(dump, end) if far else self._values(dump, end)
        look_ups = count()

        def read(name: str) -> Any:
            nonlocal values
            code = self._codes[name]
            if code not in values:
                if next(look_ups) < _MOST_LOOK_UPS:
                    return self._look_up(dump, end, name)
                values = self._values(dump, end)
            return self._decode(end, name, values[code])

        return Frame(self.description, cycle, read)

    def glance(self, cycle: int) -> Frame:
        """The same, but each signal is looked up when it is asked for. That is faster for a few of them."""
        return Frame(self.description, cycle, partial(self._look_up, *self._span(cycle)))

    def next_recorded(self, cycle: int) -> int:
        """The next cycle in which the clock ticks or anything changes; past the end, `last_cycle` + 1."""
        after = self._position_after((cycle + 1) * self._period - 1)
        return min(max(cycle + 1, self._time_at(after) // self._period), self.last_cycle + 1)

    def recorded_cycles(self) -> Iterator[int]:
        cycle = self.cycles.start
        while cycle in self.cycles:
            yield cycle
            cycle = self.next_recorded(cycle)

    def scan(self, names: Iterable[str], cycles: range) -> Iterator[tuple[range, dict[str, int]]]:
        """Each stretch of these cycles in which some unsigned wires are steady, with those that have changed.

        The first stretch has them all. This is far faster than a frame for each cycle.
        """
        by_code = {self._codes[name].encode(): name for name in names}
        if not cycles:
            return
        start, end = self._span(cycles.start)[0], self._span(cycles[-1])[1]
        self._check_lines(start, end)
        codes = code_pattern(code.decode() for code in by_code)
        lines = re.compile(rf"\n(?:#([0-9]++)|(?:([01])|b([01]++) )({codes})(?=\n))".encode())
        since = now = cycles.start
        changed: dict[str, int] = {}
        for line in lines.finditer(self._data, start, end + 1):
            time, bit, bits, code = line.groups()
            if time:
                now = int(time) // self._period
            elif code:
                if now > since:
                    yield range(since, now), changed
                    since, changed = now, {}
                changed[by_code[code]] = int(bit or bits, 2)
        yield range(since, cycles.stop), changed

    def cycles_in_common(self, other: "Trace") -> int:
        """How many cycles from the start are certainly equal in both, because their bytes are."""
        mine, theirs = ((t._codes, t._widths, t._period, t.description.diagonals) for t in (self, other))
        if mine != theirs:
            return 0
        equal, step = 0, _COMPARED_BYTES
        while step and self._body + equal < self._end:
            one, another = (t._data[t._body + equal : t._body + equal + step] for t in (self, other))
            if one == another:
                equal += step
            else:
                step //= 2
        # The last timestamp in common may be so only in its first digits, so the one before it counts.
        position = min(self._body + equal, self._end)
        for _ in range(2):
            position = max(self._body, self._data.rfind(b"\n#", self._body, position))
        return min(self._time_at(position) // self._period, self.last_cycle, other.last_cycle)

    def _index(self, check: bool) -> None:
        data = self._data
        if check:
            self._check_lines(self._body, data.rfind(b"\n"))
        self._end = self._last_stamp()
        self._dumps, self._dump_times = [self._body], [0]
        at = self._body
        while (at := data.find(b"\n$dumpall\n", at + 1, self._end)) >= 0:
            self._dumps.append(data.rfind(b"\n#", self._body, at))
            self._dump_times.append(self._time_at(self._dumps[-1]))
            if self._dump_times[-1] <= self._dump_times[-2]:
                raise self._damaged(self._dumps[-1], "time does not go forward")
        self.last_cycle = (self._time_at(self._end) - 1) // self._period
        if self.last_cycle >= 2**62 or self._time_at(self._body):
            raise self._damaged(
                self._body if self._time_at(self._body) else self._end, "the time is impossible"
            )
        first, end = self.description.traced_cycles or (0, self.last_cycle + 1)
        self.cycles = range(first, min(end, self.last_cycle + 1))
        if not self.cycles:
            raise TraceError(
                f"{self.path}: the file is cut off before cycle {first:,}, the first that it holds"
            )
        self.complete = self.glance(self.last_cycle).phase is Phase.DONE

    def _last_stamp(self) -> int:
        """All that comes before the last timestamp is whole. That stamp itself may have lost digits."""
        data = self._data
        last = data.rfind(b"\n#", self._body)
        if last > self._body and data.find(b"\n", last + 1) < 0:
            before = data.rfind(b"\n#", self._body, last)
            if not _STAMP.match(data, last) or self._time_at(last) <= self._time_at(before):
                last = before
        if last <= self._body or self._time_at(last) == 0:
            line = line_number(data, len(data) - 1)
            raise TraceError(f"{self.path}:{line}: the file is cut off before the end of its first cycle")
        return last

    def _time_at(self, position: int) -> int:
        stamp = _STAMP.match(self._data, max(position, self._body))
        if not stamp:
            raise self._damaged(max(position, self._body), "this is not a timestamp")
        return int(stamp[1])

    def _position_after(self, time: int) -> int:
        """Of the first timestamp later than `time`, or else of the last."""
        dump = bisect_right(self._dump_times, time)
        low = self._dumps[dump - 1] + 1
        found = high = self._dumps[dump] if dump < len(self._dumps) else self._end
        while low < high:
            middle = (low + high) // 2
            stamp = self._data.find(b"\n#", middle, high + 1)
            if stamp < 0:
                high = middle
            elif self._time_at(stamp) > time:
                found, high = stamp, middle
            else:
                low = stamp + 1
        return found

    def _span(self, cycle: int) -> tuple[int, int]:
        """From the last dump up to the end of this cycle's changes."""
        time = cycle * self._period
        return self._dumps[bisect_right(self._dump_times, time) - 1], self._position_after(time)

    def _nearest_read(self, dump: int, end: int) -> int:
        return max((at for at in self._values_at if dump < at <= end), default=dump)

    def _outline(self, dump: int, end: int) -> dict[str, str]:
        self._check_lines(dump, end)
        return self._outlines.read(self._data[dump:end].decode("ascii"))

    def _values(self, dump: int, end: int) -> dict[str, str]:
        start = self._nearest_read(dump, end)
        values = self._values_at[start] if start > dump else {}
        if start < end:
            self._check_lines(start, end)
            values = values | self._changes.read(self._data[start:end].decode("ascii"))
            if len(values) < len(self._codes):
                raise self._damaged(dump, "the dump of all values that starts here lacks some")
            self._values_at[end] = values
            if len(self._values_at) > _KEPT_FRAMES:
                del self._values_at[next(iter(self._values_at))]
        return values

    def _look_up(self, start: int, end: int, name: str) -> Any:
        data, code = self._data, self._codes[name].encode()
        if self._widths[name] == 1:
            at, value = max(
                (data.rfind(b"\n%s%s\n" % (bit, code), start, end + 1), bit) for bit in (b"0", b"1")
            )
        else:
            at = data.rfind(b" %s\n" % code, start, end + 1)
            value = data[data.rfind(b"\n", start, at) + 2 : at] if at >= 0 else b""
        if at < 0:
            self._check_lines(start, end)
            raise self._damaged(start, f"the dump of all values that starts here lacks {name}")
        return self._decode(end, name, value.decode("ascii", "replace"))

    def _decode(self, end: int, name: str, text: str) -> Any:
        width = self._widths[name]
        try:
            if width == format.REAL:
                return float(text)
            number = int(text, 2)
            if number >> width:
                raise ValueError
            if name == "controller.phase":
                return Phase(number.to_bytes(8).lstrip(b"\0").decode())
        except ValueError:
            line = self._data.rfind(f" {self._codes[name]}\n".encode(), self._body, end + 1)
            raise self._damaged(line - 1, f"{name} cannot have this value") from None
        return number - (1 << width) if number >> (width - 1) and format.is_signed(name) else number

    def _check_lines(self, start: int, end: int) -> None:
        """vcdvcd would skip a line that it does not understand."""
        good = self._good_lines.match(self._data, start + 1, end + 1)
        if good and good.end() <= end:
            is_change = _ANY_CHANGE.match(self._data, good.end())
            why = "no such signal is declared" if is_change else "this is not a value change"
            raise self._damaged(good.end() - 1, why)
        time = -1
        for stamp in _STAMP.finditer(self._data, start, end):
            if int(stamp[1]) <= time:
                raise self._damaged(stamp.start(), "time does not go forward")
            time = int(stamp[1])

    def _damaged(self, position: int, why: str) -> TraceError:
        """About the line that holds the byte after `position`."""
        start = self._data.rfind(b"\n", 0, position + 1) + 1
        text = self._data[start : start + 40].partition(b"\n")[0].decode("ascii", "replace")
        return TraceError(
            f"{self.path}:{line_number(self._data, start)}: the trace is damaged at {text!r}: {why}"
        )
