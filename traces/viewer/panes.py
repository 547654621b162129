"""The viewer's text: what the controller and the memories are doing, and why."""

from collections.abc import Mapping

from rich.segment import Segment

from diamond_sim.traces import format
from diamond_sim.traces.format import Description, Phase
from diamond_sim.traces.frames import Frame, State
from diamond_sim.traces.shape import Shape
from diamond_sim.traces.viewer.text import (
    ALERT,
    STATE_NAMES,
    STATE_STYLES,
    Line,
    counted,
    key_name,
    key_text,
    labelled,
    room_after_label,
    window_name,
    wrapped,
)

_PHASES = {
    Phase.READ: "read: waits for the operands",
    Phase.WRITE: "write: the result goes to the cache",
    Phase.FLUSH: "flush: dirty lines go to DRAM",
    Phase.DONE: "done: the run is over",
}
_COUNTS = (
    "multiplies",
    "by_zero",
    "holds",
    "lost",
    "stalls",
    "spills",
    "refills",
    "hidden",
    "hits",
    "misses",
)
# The lines of transfers that go past the cache count down from the top of their wire.
_PAST_THE_CACHE = 1 << format.NUMBER_BITS - 1
_ALWAYS_SHOWN = ("multiplies", "holds", "hits", "misses")
_PHASES_OF_SUMS = {Phase.READ: "read: gets room for its sums", Phase.WRITE: "write: the result goes to DRAM"}


def hardware(description: Description) -> str:
    parts = [f"{description.rows}x{description.columns} grid", f"{description.feed} feed"]
    if description.multiplier_stages > 1:
        parts.append(f"{description.multiplier_stages} stages")
    if description.traced_pass:
        parts.append(f"DPEs of pass {description.traced_pass} only")
    if description.traced_cycles:
        parts.append("cycles {}:{} only".format(*description.traced_cycles))
    if description.traced_dpes:
        rows, columns = description.recorded
        part = f"DPEs {rows.start}:{rows.stop},{columns.start}:{columns.stop} only"
        parts.append(part if description.has_dpes else "no DPEs")
    return ", ".join(parts)


def edges(shape: Shape) -> str:
    name = key_name(shape)
    if shape.qubits:
        return f"the edges show G's {name}s and B's short states"
    if shape.states:
        return f"the edges show A's {name}s and B's states"
    return f"the edges show the {name}s of their diagonals"


def activity(frame: Frame) -> str:
    phase, product = frame.phase, f"product {frame['controller.product']}"
    if phase in (Phase.FLUSH, Phase.DONE):
        return _PHASES[phase]
    if frame.shape.qubits:
        product += f" ({window_name(frame.shape)})"
    to_dram = _moves_sums(frame) or (frame.shape.qubits and phase is Phase.WRITE)
    doing = (_PHASES_OF_SUMS if to_dram else _PHASES).get(phase) or _grid_phase(frame)
    if phase is Phase.WRITE:
        return f"{product}  {doing}"
    return f"{product}  pass {frame['controller.pass']:,}  {doing}"


def _moves_sums(frame: Frame) -> bool:
    return bool(frame["accumulators.spill"] or frame["accumulators.refill"])


def brief_activity(frame: Frame) -> str:
    return f"pass {frame['controller.pass']:,} {_grid_phase(frame)}" if frame.phase.on_grid else frame.phase


def _grid_phase(frame: Frame) -> str:
    doing = "stall" if frame["grid.stall"] else frame.phase
    return f"{doing}, pass cycle {frame.cycle - frame['controller.grid_start']:,}"


def legend(frames: list[Frame], can_stall: bool, width: int) -> list[Line]:
    """Of the states that these traces can have."""
    untraced = any(frame.state((0, 0)) is State.UNTRACED for frame in frames)
    has_no_dpes = len(frames) == 1 and untraced and not frames[0]["grid.traced"]
    feeds = {frame.description.feed for frame in frames}
    possible = dict.fromkeys((State.BLOCKED, State.LOST), "literal" in feeds)
    possible |= {State.TOKEN: "paced" in feeds, State.STALLED: can_stall, State.UNTRACED: untraced}
    states = [state for state in STATE_NAMES if possible.get(state, True)]
    lines: list[Line] = [[]]
    for state in (State.UNTRACED, State.OFF) if has_no_dpes else states:
        if Segment.get_line_length(lines[-1]) + 2 + len(STATE_NAMES[state]) > width:
            lines.append([])
        lines[-1] += [Segment(state.value, STATE_STYLES[state]), Segment(f" {STATE_NAMES[state]}  ")]
    return lines


def stall_cause(frame: Frame) -> str:
    if waiting := frame["accumulators.waiting"]:
        return f"bank {frame['accumulators.full_bank']} has {counted(waiting, 'product')} left to add"
    if frame.is_outlined:
        return "a pass that is not recorded shows all its stalls first"
    return "the accumulators are not ready"


def banks(frame: Frame) -> Line:
    """What the accumulators add, what is on its way to them, and why they stall the grid."""
    parts = [f"stall: {stall_cause(frame)}"] * frame["grid.stall"]
    if not frame.is_outlined:
        parts += [f"adds {frame['accumulators.adds']:,}", f"pending {frame['accumulators.pending']:,}"]
    return labelled("banks", "  ".join(parts) or "not traced", ALERT if frame["grid.stall"] else None)


def overlap(frame: Frame) -> Line:
    if not frame["controller.hidden"]:
        return labelled("overlap", "none")
    doing = "gets room for its sums" if _moves_sums(frame) else "reads its operands"
    if frame.shape.qubits and not _is_cache_busy(frame):
        return labelled("overlap", "short states or their sums move, beside the grid")
    return labelled("overlap", f"pass {frame['controller.pass'] + 1:,} {doing}, beside the grid")


def _is_cache_busy(frame: Frame) -> bool:
    return bool(frame["cache.hit"] or frame["cache.miss"] or frame["cache.filling"])


def cache_access(frame: Frame) -> Line:
    memory_works = frame.phase in (Phase.READ, Phase.WRITE) or frame["controller.hidden"]
    if not memory_works or ((_moves_sums(frame) or frame.shape.qubits) and not _is_cache_busy(frame)):
        return labelled("cache", "flushing" if frame.phase is Phase.FLUSH else "idle")
    outcome = "miss" if frame["cache.miss"] or frame["cache.filling"] else "hit"
    text = f"{'write' if frame['cache.write'] else 'read'} {outcome}, line {frame['cache.line']}"
    text += f" in set {frame['cache.set']} way {frame['cache.way']}"
    if frame["cache.evict"]:
        text += f", evicts line {frame['cache.evicted_line']}"
    elif frame["cache.filling"] and not frame["cache.miss"]:
        text += ", waits for DRAM" if frame["dram.read"] or frame["dram.write"] else ", miss penalty"
    else:
        states = bool(frame["cache.states"])
        low, high = (key_text(frame.shape, frame[f"cache.{end}_offset"], states) for end in ("low", "high"))
        text += f", {'states' if states else 'diagonals'} {low} to {high}"
    return labelled("cache", text, ALERT if frame["cache.miss"] else None)


def cache_sets(frame: Frame, width: int) -> Line:
    """The lines in each set. Where they do not all fit, those from the last access's set on."""
    description, room = frame.description, max(1, room_after_label(width) - len("  ...  (* dirty)"))
    sets = min(description.cache_sets, description.extent.cache_slots)
    shown = _sets_that_fit(frame, range(sets), room)
    if len(shown) < sets:
        shown = _sets_that_fit(frame, range(min(frame["cache.set"], sets - 1), sets), room)
    more = ["..."] if len(shown) < description.cache_sets else []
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
    more = ["..."] if first + count < description.cache_ways else []
    earlier = ["..."] if first else []
    return f"set {index} [{' '.join(earlier + texts + more)}]"


def dram(frame: Frame) -> Line:
    doing = []
    for kind, of_sums in (("write", "spill"), ("read", "refill")):
        if frame[f"accumulators.{of_sums}"]:
            doing.append(f"{of_sums}s {counted(frame[f'accumulators.{of_sums}_blocks'], 'block')} of sums")
        elif frame[f"dram.{kind}"] and frame.shape.qubits and frame[f"dram.{kind}_line"] >= _PAST_THE_CACHE:
            doing.append(f"{kind}s short states")
        elif frame[f"dram.{kind}"]:
            doing.append(f"{kind}s line {frame[f'dram.{kind}_line']}")
    return labelled("DRAM", f"{', then '.join(doing)} ({frame['dram.bytes']:,} bytes)" if doing else "idle")


def counts(label: str, totals: Mapping[str, int], width: int, lead: str = "") -> list[Line]:
    items = [lead] if lead else []
    for name in _COUNTS:
        if totals[name] or name in _ALWAYS_SHOWN:
            items.append(f"{name.replace('_', ' ')} {totals[name]:,}")
    items += [f"DRAM reads {totals['dram_reads']:,} writes {totals['dram_writes']:,}"]
    return wrapped(label, items, width)


def running_totals(frame: Frame, label: str, width: int) -> list[Line]:
    totals = {name: frame[f"totals.{name}"] for name in format.TOTALS}
    # In older formats, the passes that are not recorded are counted only when their product is written.
    if not frame.description.counts_zeros and (frame.phase is Phase.READ or frame.phase.on_grid):
        totals["by_zero"] = 0
    return counts(label, totals, width, "without this pass:" if frame["grid.excerpt"] else "")
