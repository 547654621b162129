"""Where the useful work and the stalls of some cycles are."""

from collections import Counter
from typing import NamedTuple

from diamond_sim.traces import format
from diamond_sim.traces.frames import Place, State
from diamond_sim.traces.reader import Trace

_BANK, _WAITING = "accumulators.full_bank", "accumulators.waiting"


class Heat(NamedTuple):
    """Each DPE's multiplies of two non-zeros, and the stalled cycles in which each bank was the fullest."""

    cycles: range
    useful: Counter[Place]
    stalls: Counter[int]


def heat(trace: Trace, cycles: range) -> Heat:
    cycles = range(max(cycles.start, trace.cycles.start), min(cycles.stop, trace.cycles.stop))
    found = Heat(cycles, Counter(), Counter())
    places = list(trace.description.places())
    if trace.description.version == 1:
        # It has no wire for a multiply by zero, and no stalls.
        for frame in (trace.frame(cycle) for cycle in trace.recorded_cycles() if cycle in cycles):
            found.useful.update(place for place in places if frame.state(place) is State.MULTIPLY)
        return found
    flags = {
        place: [f"{format.dpe_scope(*place)}.{flag}" for flag in ("multiply", "by_zero")] for place in places
    }
    owners = {name: place for place, names in flags.items() for name in names}
    values: dict[str, int] = {}
    working: set[Place] = set()
    for stretch, changed in trace.scan([*owners, _BANK, _WAITING], cycles):
        values |= changed
        touched = {owners[name] for name in changed if name in owners}
        working -= touched
        working |= {place for place in touched if [values.get(name) for name in flags[place]] == [1, 0]}
        found.useful.update(dict.fromkeys(working, len(stretch)))
        if values.get(_WAITING):
            found.stalls[values[_BANK]] += len(stretch)
    return found
