"""Comparing two traces, cycle by cycle."""

from itertools import product
from operator import ne
from typing import NamedTuple

from diamond_sim.traces.format import KEY_NAMES
from diamond_sim.traces.frames import Frame, Place, State
from diamond_sim.traces.reader import Trace

# What the hardware does. The rest either follows from these or tells how the trace was made.
_COMPARED = {
    "controller": ("product", "pass", "phase", "tile_start", "tile_end", "hidden"),
    "grid": ("rows", "columns"),
    "accumulators": ("spill", "refill"),
    "cache": ("hit", "miss", "evict", "filling", "write", "line", "set", "way"),
    "dram": ("read", "write", "read_line", "write_line", "bytes"),
}
_COMPARED_IF_TRACED = ("grid.stall", "accumulators.full_bank")


class Difference(NamedTuple):
    dpes: list[Place]
    signals: list[str]

    def __bool__(self) -> bool:
        return bool(self.dpes or self.signals)


def compare(one: Frame, other: Frame) -> Difference:
    names = [f"{scope}.{name}" for scope, members in _COMPARED.items() for name in members]
    signals = [name for name in names if one[name] != other[name]]
    key_name = KEY_NAMES[one.shape.diagonals]
    for edge in ("row", "column"):
        if one[f"grid.{edge}s"] != other[f"grid.{edge}s"] or any(map(ne, one.keys(edge), other.keys(edge))):
            signals.append(f"{edge} {key_name}s")
    if one.shape.diagonals != other.shape.diagonals:
        signals.insert(0, "the cut")
    if one.shape.qubits != other.shape.qubits:
        signals.insert(0, "the window")
    if not (one["grid.traced"] and other["grid.traced"]):
        return Difference([], signals)
    signals += [name for name in _COMPARED_IF_TRACED if one[name] != other[name]]
    rows, columns = (max(len(frame.keys(edge)) for frame in (one, other)) for edge in ("row", "column"))
    places = product(range(rows), range(columns))
    return Difference([place for place in places if _dpe_differs(one, other, place)], signals)


def _dpe_differs(one: Frame, other: Frame, place: Place) -> bool:
    if any(frame.description.traced_dpes and not frame.has_signals(place) for frame in (one, other)):
        return False
    state = one.state(place)
    if state is not other.state(place):
        return True
    if state in (State.IDLE, State.OFF):
        return False
    mine, theirs = ((frame.operands(place), frame.term(place)) for frame in (one, other))
    # As text, NaN equals NaN.
    return mine != theirs and repr(mine) != repr(theirs)


def first_difference(one: Trace, other: Trace) -> int | None:
    """None if they agree in the cycles that both hold."""
    cycle = max(one.cycles_in_common(other), one.cycles.start, other.cycles.start)
    while cycle < min(one.cycles.stop, other.cycles.stop):
        if compare(one.frame(cycle), other.frame(cycle)):
            return cycle
        cycle = min(one.next_recorded(cycle), other.next_recorded(cycle))
    return None
