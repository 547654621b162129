"""Finding the products that made one element of a result."""

from collections.abc import Iterator
from typing import NamedTuple

from diamond_sim.traces import format, search
from diamond_sim.traces.errors import TraceError
from diamond_sim.traces.frames import Addend, Place, TracedOperand
from diamond_sim.traces.reader import Trace

Element = tuple[int, int]
_WATCHED = ("multiply", "a_row", "b_column")


class Contribution(NamedTuple):
    """A multiply, and the cycle and the `total` of its addition, if the trace holds that."""

    cycle: int
    place: Place
    term: Addend
    a: TracedOperand
    b: TracedOperand
    added: int | None
    total: complex | None
    start: complex | None


def contributions(trace: Trace, element: Element) -> list[Contribution]:
    """Those of every product of the run, each product's in the order in which they are added."""
    found = [_contribution(trace, cycle, place) for cycle, place in _multiplies(trace, element)]
    return sorted(found, key=lambda each: (each.term.product, each.cycle, each.a.k))


def _multiplies(trace: Trace, element: Element) -> Iterator[tuple[int, Place]]:
    wires = {
        f"{format.dpe_scope(*place)}.{name}": (place, field)
        for place in trace.description.places()
        for field, name in enumerate(_WATCHED)
    }
    values = {place: [0, 0, 0] for place in trace.description.places()}
    wanted: list[int] | None = None
    matching: set[Place] = set()
    for cycles, changed in trace.scan([*wires, "controller.product"], trace.cycles):
        if changed.pop("controller.product", None) is not None:
            indices = trace.glance(cycles.start).shape.on_grid(*element)
            wanted = [1, *indices] if indices else None
            matching = {place for place, own in values.items() if own == wanted}
        for name, value in changed.items():
            place, field = wires[name]
            values[place][field] = value
            if values[place] == wanted:
                matching.add(place)
            else:
                matching.discard(place)
        if matching:
            yield from ((cycle, place) for cycle in cycles for place in matching)


def _contribution(trace: Trace, cycle: int, place: Place) -> Contribution:
    frame, total, start = trace.glance(cycle), None, None
    term, (a, b) = frame.term(place), frame.operands(place)
    if not (term and a and b):
        raise TraceError(f"{trace.path}: the trace is damaged: in cycle {cycle:,} a DPE multiplies nothing")
    if (added := search.addition(trace, cycle, place)) is not None:
        later = trace.glance(added)
        total = later.sum(place)
        start = later.start(place) if frame["controller.has_start"] else None
    return Contribution(cycle, place, term, a, b, added, total.value if total else None, start)
