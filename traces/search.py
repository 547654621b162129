"""Finding events in a trace. The running totals only rise, so every search is a bisection."""

from bisect import bisect_left
from collections.abc import Callable
from itertools import pairwise
from typing import NamedTuple

from diamond_sim.traces import format
from diamond_sim.traces.format import Phase
from diamond_sim.traces.frames import Frame, Place, State, Term
from diamond_sim.traces.reader import Trace

_AFTER_ALL_PASSES = (Phase.FLUSH, Phase.DONE)
DPE_TOTALS = ("multiplies", "holds", "lost")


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
    """Where to look first: the first pass whose DPEs are recorded."""
    return grid_cycles(trace, trace.description.traced_pass or 1)


def next_pass(trace: Trace, cycle: int, forward: bool) -> int | None:
    number = trace.glance(cycle)["controller.pass"]
    start = grid_start(trace, number)
    if start is not None and (start > cycle if forward else start < cycle):
        return start
    return grid_start(trace, number + (1 if forward else -1))


def next_event(trace: Trace, total: str, cycle: int, forward: bool) -> int | None:
    """The nearest other cycle in which this total rises. The DPEs' are sought where the DPEs are recorded."""
    one_pass = total in DPE_TOTALS and trace.description.traced_pass
    within = opening_cycles(trace) if one_pass else range(trace.last_cycle + 1)
    if forward:
        target = totals_through(trace, max(cycle, within.start - 1))[total] + 1
    else:
        target = totals_through(trace, min(cycle, within.stop) - 1)[total]
    found = first_cycle(trace, lambda frame: frame[f"totals.{total}"] >= target) if target else None
    return found if found is not None and found in within else None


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
    flag = {"multiplies": "multiply", "holds": "hold", "lost": "lost"}[total]
    busy = (place for place in frame.description.places() if frame.state(place) is not State.OFF)
    return [place for place in busy if frame[f"{format.dpe_scope(*place)}.{flag}"]]


def occupancy(trace: Trace, cycles: int, buckets: int) -> list[float]:
    """The mean number of DPEs that multiply, in each of so many equal stretches of the first `cycles`."""
    edges = [bucket * cycles // buckets for bucket in range(buckets + 1)]
    done = [(edge, _multiplies_before(trace, edge)) for edge in edges]
    return [(after - before) / max(1, end - start) for (start, before), (end, after) in pairwise(done)]


def _multiplies_before(trace: Trace, cycle: int) -> float:
    if cycle == 0:
        return 0
    frame = trace.glance(min(cycle - 1, trace.last_cycle))
    done: float = frame["totals.multiplies"]
    if trace.description.traced_pass and not frame["grid.traced"] and frame.phase.on_grid:
        # Such a pass is added to the totals when it ends.
        done += frame["grid.multiplying"] * (frame.cycle + 1 - frame["controller.grid_start"])
    return done


def addition(trace: Trace, cycle: int, place: Place) -> int | None:
    """When the product that this DPE makes in this cycle is added, after its stages and any stalls."""
    end = grid_cycles(trace, trace.glance(cycle)["controller.pass"]).stop
    for later in range(cycle + 1, min(end, trace.last_cycle) + 1):
        if (added := trace.glance(later).sum(place)) and added.multiplied == cycle:
            return later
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


def write_back(trace: Trace, term: Term) -> WriteBack | None:
    """None if no line holds the term's diagonal, because it is all zeros, or if the trace ends too soon."""
    # A state is cut into tiles by row, and a matrix by column.
    index = term.row if trace.description.states else term.column

    def reached(frame: Frame) -> bool:
        # Products are written in turn, each tile by tile, and each tile by rising keys.
        if frame["controller.product"] != term.product:
            return bool(frame["controller.product"] > term.product)
        if frame.phase is not Phase.WRITE:
            return frame.phase in _AFTER_ALL_PASSES
        in_tile = index < frame["cache.tile_end"] and term.key <= frame["cache.high_offset"]
        return bool(in_tile or index < frame["cache.tile_start"])

    cycle = first_cycle(trace, reached)
    if cycle is None:
        return None
    frame = trace.glance(cycle)
    writing = frame.phase is Phase.WRITE and frame["controller.product"] == term.product
    slot = frame["cache.set"], frame["cache.way"]
    holds_it = frame["cache.low_offset"] <= term.key and frame["cache.tile_start"] <= index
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
