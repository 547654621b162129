"""What part of a run a trace records, from the flags or the keywords."""

import operator
import re
from typing import Any, NamedTuple

from diamond_sim.tools.host.errors import UsageError

# The end of a range that was left open.
OPEN_END = 2**62
_NUMBER = r"\s*([0-9]{1,18}|[0-9]{1,3}(?:[,_][0-9]{3}){1,5})?\s*"
_RANGE = re.compile(f"{_NUMBER}:{_NUMBER}")
_DPES_FORM = "R0:R1,C0:C1, such as 0:8,0:8, or none"


class Scope(NamedTuple):
    """As the fields of a trace's description that have these names."""

    traced_pass: int = 0
    traced_cycles: tuple[int, ...] = ()
    traced_dpes: tuple[int, ...] = ()

    @property
    def has_dpes(self) -> bool:
        return not self.traced_dpes or any(self.traced_dpes)


def scope_of(traced_pass: int | None, cycles: Any, dpes: Any) -> Scope:
    scope = Scope(
        traced_pass or 0,
        () if cycles is None else cycle_range("--trace-cycles", cycles),
        () if dpes is None else _dpes(dpes),
    )
    if scope.traced_pass and scope.traced_cycles:
        raise UsageError("--trace-pass and --trace-cycles both say when to record; give one of them")
    if scope.traced_pass and not scope.has_dpes:
        raise UsageError("--trace-pass records the DPEs of a pass, so leave out --trace-dpes none")
    return scope


def cycle_range(flag: str, given: Any) -> tuple[int, int]:
    if not (bounds := _bounds(given)):
        raise UsageError(f"{flag} must be A:B, the first cycle and the one after the last, not {given!r}")
    _require_rising(f"{flag} {range_text(bounds)}", bounds, "range")
    return bounds


def range_text(bounds: tuple[int, ...]) -> str:
    """One range or two, as a flag takes them."""
    pairs = zip(bounds[::2], bounds[1::2], strict=True)
    return ",".join(f"{start}:{'' if end == OPEN_END else end}" for start, end in pairs)


def _dpes(given: Any) -> tuple[int, ...]:
    if isinstance(given, str) and given.strip().lower() == "none":
        return 0, 0, 0, 0
    parts = given.split(",") if isinstance(given, str) else given
    is_pair = isinstance(parts, list | tuple) and len(parts) == 2
    if not (is_pair and (rows := _bounds(parts[0])) and (columns := _bounds(parts[1]))):
        raise UsageError(f"--trace-dpes must be {_DPES_FORM}, not {given!r}")
    for name, bounds in (("range of rows", rows), ("range of columns", columns)):
        _require_rising(f"--trace-dpes {range_text(rows + columns)}", bounds, name)
    return rows + columns


def _bounds(given: Any) -> tuple[int, int] | None:
    """From text, a pair, a range or a slice. Either end may be left out."""
    if isinstance(given, str) and (found := _RANGE.fullmatch(given)):
        given = [text and int(re.sub("[,_]", "", text)) for text in found.groups()]
    elif isinstance(given, range | slice) and given.step in (None, 1):
        given = given.start, given.stop
    if not isinstance(given, list | tuple) or len(given) != 2:
        return None
    try:
        start = 0 if given[0] is None else operator.index(given[0])
        end = OPEN_END if given[1] is None else operator.index(given[1])
    except TypeError:
        return None
    return (start, min(end, OPEN_END)) if 0 <= start < OPEN_END and end >= 0 else None


def _require_rising(asked: str, bounds: tuple[int, int], name: str) -> None:
    start, end = bounds
    if start == end:
        raise UsageError(f"{asked}: the {name} is empty, since its end is left out; try {start}:{end + 1}")
    if start > end:
        raise UsageError(f"{asked}: the {name} is backwards; try {end}:{start}")
