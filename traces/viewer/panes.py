"""The viewer's text: what the controller and the memories are doing, and why."""

from collections.abc import Mapping

from rich.segment import Segment

from diamond_sim.traces import format
from diamond_sim.traces.format import Description, Phase
from diamond_sim.traces.frames import Frame, State
from diamond_sim.traces.viewer.text import (
    ALERT,
    STATE_NAMES,
    STATE_STYLES,
    Line,
    labelled,
    offset_text,
    room_after_label,
    wrapped,
)

_PHASES = {
    Phase.READ: "read: waits for the operands",
    Phase.WRITE: "write: the result goes to the cache",
    Phase.FLUSH: "flush: dirty lines go to DRAM",
    Phase.DONE: "done: the run is over",
}


def hardware(description: Description) -> str:
    only = f", DPEs of pass {description.traced_pass} only" if description.traced_pass else ""
    return f"{description.rows}x{description.columns} grid, {description.feed} feed{only}"


def activity(frame: Frame) -> str:
    phase, product = frame.phase, f"product {frame['controller.product']}"
    if phase in (Phase.FLUSH, Phase.DONE):
        return _PHASES[phase]
    if phase is Phase.WRITE:
        return f"{product}  {_PHASES[phase]}"
    return f"{product}  pass {frame['controller.pass']:,}  {_PHASES.get(phase) or _grid_phase(frame)}"


def brief_activity(frame: Frame) -> str:
    return f"pass {frame['controller.pass']:,} {_grid_phase(frame)}" if frame.phase.on_grid else frame.phase


def _grid_phase(frame: Frame) -> str:
    return f"{frame.phase}, pass cycle {frame.cycle - frame['controller.grid_start']:,}"


def legend(frames: list[Frame]) -> Line:
    untraced = any(frame.state((0, 0)) is State.UNTRACED for frame in frames)
    can_lose = any(frame.description.feed == "literal" for frame in frames)
    if untraced and len(frames) == 1:
        states = [State.UNTRACED, State.OFF]
    else:
        states = [*STATE_NAMES][:-2] + [State.LOST] * can_lose + [State.UNTRACED] * untraced
    entries = ((Segment(s.value, STATE_STYLES[s]), Segment(f" {STATE_NAMES[s]}  ")) for s in states)
    return [segment for entry in entries for segment in entry]


def cache_access(frame: Frame) -> Line:
    if frame.phase not in (Phase.READ, Phase.WRITE):
        return labelled("cache", "flushing" if frame.phase is Phase.FLUSH else "idle")
    outcome = "miss" if frame["cache.miss"] or frame["cache.filling"] else "hit"
    text = f"{'write' if frame['cache.write'] else 'read'} {outcome}, line {frame['cache.line']}"
    text += f" in set {frame['cache.set']} way {frame['cache.way']}"
    if frame["cache.evict"]:
        text += f", evicts line {frame['cache.evicted_line']}"
    elif frame["cache.filling"] and not frame["cache.miss"]:
        text += ", waits for DRAM" if frame["dram.read"] or frame["dram.write"] else ", miss penalty"
    else:
        low, high = (offset_text(frame[f"cache.{end}_offset"]) for end in ("low", "high"))
        text += f", diagonals {low} to {high}"
    return labelled("cache", text, ALERT if frame["cache.miss"] else None)


def cache_sets(frame: Frame, width: int) -> Line:
    """The lines in each set. Where they do not all fit, those from the last access's set on."""
    description, room = frame.description, max(1, room_after_label(width) - len("  ...  (* dirty)"))
    sets = min(description.cache_sets, description.extent.cache_slots)
    shown = _sets_that_fit(frame, range(sets), room)
    if len(shown) < sets:
        shown = _sets_that_fit(frame, range(min(frame["cache.set"], sets - 1), sets), room)
    more = ["..."] * (len(shown) < description.cache_sets)
    return labelled(" lines", "  ".join([*shown, *more, "(* dirty)"]))


def _sets_that_fit(frame: Frame, sets: range, room: int) -> list[str]:
    shown: list[str] = []
    for index in sets:
        text = _set_text(frame, index, room)
        if shown and len("  ".join([*shown, text])) > room:
            break
        shown.append(text)
    return shown


def _set_text(frame: Frame, index: int, room: int) -> str:
    description = frame.description
    ways = len(range(index, description.extent.cache_slots, description.cache_sets))
    count = min(ways, max(1, room // 6))
    first = max(0, min(frame["cache.way"], ways - 1) - count + 1) if index == frame["cache.set"] else 0
    scopes = (format.slot_scope(index, way) for way in range(first, first + count))
    texts = [
        f"{frame[f'{s}.line']}{'*' * frame[f'{s}.dirty']}" if frame[f"{s}.valid"] else "-" for s in scopes
    ]
    more = ["..."] * (first + count < description.cache_ways)
    return f"set {index} [{' '.join(['...'] * bool(first) + texts + more)}]"


def dram(frame: Frame) -> Line:
    verbs = {"write": "writes", "read": "reads"}
    doing = [
        f"{verb} line {frame[f'dram.{kind}_line']}" for kind, verb in verbs.items() if frame[f"dram.{kind}"]
    ]
    return labelled("DRAM", f"{', then '.join(doing)} ({frame['dram.bytes']:,} bytes)" if doing else "idle")


def counts(label: str, totals: Mapping[str, int], width: int, lead: str = "") -> list[Line]:
    items = [lead] * bool(lead) + [f"{name} {totals[name]:,}" for name in ("multiplies", "holds")]
    items += [f"lost {totals['lost']:,}"] * bool(totals["lost"])
    items += [f"hits {totals['hits']:,}", f"misses {totals['misses']:,}"]
    items += [f"DRAM reads {totals['dram_reads']:,} writes {totals['dram_writes']:,}"]
    return wrapped(label, items, width)


def running_totals(frame: Frame, label: str, width: int) -> list[Line]:
    return counts(label, {name: frame[f"totals.{name}"] for name in format.TOTALS}, width)
