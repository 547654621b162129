"""Finding events in a trace. The running totals only rise, so every search is a bisection."""

from bisect import bisect_left
from collections.abc import Callable
from itertools import pairwise
from typing import NamedTuple

from diamond_sim.traces import format
from diamond_sim.traces.format import Phase
from diamond_sim.traces.frames import Addend, Frame, Place, State
from diamond_sim.traces.reader import Trace

_AFTER_ALL_PASSES = (Phase.FLUSH, Phase.DONE)
# The totals that DPEs add to, and the flag of a DPE that does.
DPE_TOTALS = {"multiplies": "multiply", "holds": "hold", "lost": "lost"}


def first_cycle(trace: Trace, reached: Callable[[Frame], bool], start: int = 0) -> int | None:
    """The first from `start` on in which a condition holds that then goes on holding."""
    cycles = range(trace.last_cycle + 1)
    if start > trace.last_cycle:
        return None
    found = bisect_left(cycles, True, lo=start, key=lambda cycle: reached(trace.glance(cycle)))
    return found if found <= trace.last_cycle else None


def grid_start(trace: Trace, number: int) -> int | None:
    """The cycle in which this pass's operands start to flow, which is its own cycle 0."""

    def reached(frame: Frame) -> bool:
        return bool((frame["controller.pass"], frame.phase is not Phase.READ) >= (number, True))

    return first_cycle(trace, reached) if number > 0 else None


def grid_cycles(trace: Trace, number: int) -> range:
    """The cycles that this pass spends on the grid, as far as the trace goes."""
    start = grid_start(trace, number)
    if start is None:
        return range(0)
    end = first_cycle(
        trace, lambda frame: frame["controller.pass"] > number or not frame.phase.on_grid, start
    )
    return range(start, trace.last_cycle + 1 if end is None else end)


def opening_cycles(trace: Trace) -> range:
    """Where to look first: the first pass whose DPEs are recorded, as far as the trace holds it."""
    held = trace.cycles
    number = trace.description.traced_pass or max(1, trace.glance(held.start)["controller.pass"])
    for cycles in (grid_cycles(trace, number), grid_cycles(trace, number + 1)):
        if shared := range(max(cycles.start, held.start), min(cycles.stop, held.stop)):
            return shared
    return range(held.start, held.start)


def next_pass(trace: Trace, cycle: int, forward: bool) -> int | None:
    number = trace.glance(cycle)["controller.pass"]
    start = grid_start(trace, number)
    if start is not None and (start > cycle if forward else start < cycle):
        return start
    return grid_start(trace, number + (1 if forward else -1))


def next_event(trace: Trace, total: str, cycle: int, forward: bool) -> int | None:
    """The nearest other cycle in which this total rises. The DPEs' are sought where the DPEs are recorded."""
    description = trace.description
    if total in DPE_TOTALS and (description.traced_dpes or description.traced_cycles):
        return _next_flagged(trace, total, cycle, forward)
    within = opening_cycles(trace) if total in DPE_TOTALS and description.traced_pass else trace.cycles
    if forward:
        target = totals_through(trace, max(cycle, within.start - 1))[total] + 1
    else:
        target = totals_through(trace, min(cycle, within.stop) - 1)[total]
    found = first_cycle(trace, lambda frame: frame[f"totals.{total}"] >= target) if target else None
    return found if found is not None and found in within else None


def _next_flagged(trace: Trace, total: str, cycle: int, forward: bool) -> int | None:
    """The totals also count the DPEs that are not recorded, so the recorded ones are searched."""
    if not totals_through(trace, trace.last_cycle)[total] and trace.complete:
        return None
    held, high, found = trace.cycles, set[str](), None
    within = (
        range(max(cycle + 1, held.start), held.stop) if forward else range(held.start, min(cycle, held.stop))
    )
    names = [f"{format.dpe_scope(*place)}.{DPE_TOTALS[total]}" for place in trace.description.places()]
    for cycles, changed in trace.scan(names, within):
        high = (high - changed.keys()) | {name for name, level in changed.items() if level}
        if high and forward:
            return cycles.start
        if high:
            found = cycles[-1]
    return found


def next_stretch(trace: Trace, flag: str, cycle: int, forward: bool) -> int | None:
    """The nearest other cycle in which `grid.stall` or `controller.hidden` rises."""
    if forward:
        return first_cycle(trace, lambda frame: frame[f"{flag}_start"] > cycle, cycle)
    start: int = trace.glance(min(cycle - 1, trace.last_cycle))[f"{flag}_start"] if cycle else 0
    return start or None


def first_loss(trace: Trace) -> int | None:
    return next_event(trace, "lost", -1, forward=True)


def totals_through(trace: Trace, cycle: int) -> dict[str, int]:
    if cycle < 0:
        return dict.fromkeys(format.TOTALS, 0)
    frame = trace.glance(min(cycle, trace.last_cycle))
    return {name: frame[f"totals.{name}"] for name in format.TOTALS}


def places_with(frame: Frame, total: str) -> list[Place]:
    """The DPEs that add to one of the `DPE_TOTALS` in this cycle."""
    flag = DPE_TOTALS[total]
    busy = (place for place in frame.description.places() if frame.state(place) is not State.OFF)
    return [place for place in busy if frame[f"{format.dpe_scope(*place)}.{flag}"]]


def occupancy(trace: Trace, cycles: range, buckets: int, useful: bool = False) -> list[float]:
    """The mean number of DPEs that multiply, or that multiply non-zeros, in so many equal stretches."""
    edges = [cycles.start + bucket * len(cycles) // buckets for bucket in range(buckets + 1)]
    done = [(edge, _multiplies_before(trace, edge, useful)) for edge in edges]
    return [(after - before) / max(1, end - start) for (start, before), (end, after) in pairwise(done)]


def _multiplies_before(trace: Trace, cycle: int, useful: bool) -> float:
    if cycle == 0:
        return 0
    frame = trace.glance(min(cycle - 1, trace.last_cycle))
    done: float = frame["totals.multiplies"] - (frame["totals.by_zero"] if useful else 0)
    if frame.is_outlined:
        # Such a pass is added to the totals when it ends.
        mean = frame["grid.useful" if useful else "grid.multiplying"]
        done += mean * (frame.cycle + 1 - frame["controller.grid_start"])
    return done


def addition(trace: Trace, cycle: int, place: Place) -> int | None:
    """When the product that this DPE makes in this cycle is added, after its stages and any stalls."""
    number = trace.glance(cycle)["controller.pass"]
    for later in range(cycle + 1, trace.cycles.stop):
        frame = trace.glance(later)
        if (added := frame.sum(place)) and added.multiplied == cycle:
            return later
        if frame["controller.pass"] != number or not frame.phase.on_grid:
            break
    return None


def last_spill(trace: Trace, product: int) -> int | None:
    """When the passes of a product that has spilled are over, and the sums that it still holds follow."""

    def reached(frame: Frame) -> bool:
        over = frame.phase in (Phase.WRITE, *_AFTER_ALL_PASSES)
        return bool((frame["controller.product"], over) >= (product, True))

    start = first_cycle(trace, lambda frame: frame["controller.product"] >= product)
    end = first_cycle(trace, reached)
    if start is None or end is None or end <= start:
        return None
    return end if totals_through(trace, end - 1)["spills"] > totals_through(trace, start)["spills"] else None


class WriteBack(NamedTuple):
    """When a term's element is written to `line` of the cache, and when that line goes to DRAM."""

    line: int
    cache_cycle: int
    dram_cycle: int | None


def write_back(trace: Trace, term: Addend) -> WriteBack | None:
    """None if no line holds the term's diagonal, because it is all zeros, or if the trace ends too soon."""

    def index_in(frame: Frame) -> int:
        """A state is cut into tiles by row, and a matrix by column."""
        return term.row if frame["controller.states"] else term.column

    def reached(frame: Frame) -> bool:
        # Products are written in turn, each tile by tile, and each tile by rising keys.
        if frame["controller.product"] != term.product:
            return bool(frame["controller.product"] > term.product)
        if frame.phase is not Phase.WRITE:
            return frame.phase in _AFTER_ALL_PASSES
        index = index_in(frame)
        in_tile = index < frame["cache.tile_end"] and term.key <= frame["cache.high_offset"]
        return bool(in_tile or index < frame["cache.tile_start"])

    cycle = first_cycle(trace, reached)
    if cycle is None:
        return None
    frame = trace.glance(cycle)
    writing = frame.phase is Phase.WRITE and frame["controller.product"] == term.product
    slot = frame["cache.set"], frame["cache.way"]
    holds_it = frame["cache.low_offset"] <= term.key and frame["cache.tile_start"] <= index_in(frame)
    if not (writing and holds_it and slot in trace.description.slots()):
        return None
    line, scope = frame["cache.line"], format.slot_scope(*slot)
    cleaned = first_cycle(
        trace, lambda later: later[f"{scope}.line"] != line or not later[f"{scope}.dirty"], cycle
    )
    if cleaned is None:
        return WriteBack(line, cycle, None)
    # An eviction's write-back follows its miss, after the miss penalty.
    at = trace.glance(cleaned)
    evicted = at[f"{scope}.line"] != line
    return WriteBack(line, cycle, next_event(trace, "dram_writes", cleaned, True) if evicted else cleaned)
