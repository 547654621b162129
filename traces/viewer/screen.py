"""Putting a frame together, for a screen of some size or for a pipe."""

import math
from typing import NamedTuple

from rich.cells import cell_len, set_cell_size
from rich.segment import Segment

from diamond_sim.traces import format, search
from diamond_sim.traces.difference import Difference, compare
from diamond_sim.traces.frames import Frame, Place
from diamond_sim.traces.heat import Heat
from diamond_sim.traces.reader import Trace
from diamond_sim.traces.viewer import dpe_pane, panes
from diamond_sim.traces.viewer.grid import (
    DIFFERS,
    HEADER_LINES,
    Room,
    caption,
    choose_view,
    draw_grid,
    draw_heat,
    heat_scale,
    roomy_cell,
)
from diamond_sim.traces.viewer.replay import Replay
from diamond_sim.traces.viewer.text import (
    ALERT,
    BOLD,
    Line,
    as_text,
    labelled,
    line,
    room_after_label,
    wrapped,
)

_BARS, _ASCII_BARS = "_▁▂▃▄▅▆▇█", "_.:-=+*#@"
_GAP_BETWEEN_GRIDS = 2
# Panes give way, the least important first, until the grid has this many rows or all of its own.
_ROWS_WORTH_A_PANE, _SHRUNK_ROWS_WORTH_A_PANE = 6, 10
_PLAIN_WIDTH = 80
_WIDEST_MARGIN = 24
_ESSENTIAL = 9
_LISTED_BANKS = 16


class _Pane(NamedTuple):
    importance: int
    lines: list[Line]


class Screen:
    def __init__(self, replay: Replay, encoding: str) -> None:
        self._replay = replay
        self._dimension = max(max(t.description.dimension, t.description.states) for t in replay.traces)
        self._bars = _BARS if encoding.lower().startswith("utf") else _ASCII_BARS
        self._last_frames = [trace.glance(trace.last_cycle) for trace in replay.traces]
        self._timelines: dict[int, list[Line]] = {}

    def draw(self, width: int, height: int) -> list[Line]:
        """At most `height` lines. The grid scrolls or shrinks."""
        replay, frames = self._replay, self._replay.frames
        difference = self._difference(frames)
        above, below = self._above(frames, difference, width), self._below(frames, width)
        rows = min(replay.size[0], _SHRUNK_ROWS_WORTH_A_PANE if replay.shrunk else _ROWS_WORTH_A_PANE)
        wanted = len(frames) + HEADER_LINES + rows
        for importance in range(_ESSENTIAL):
            under = [one for pane in below if pane.importance > importance for one in pane.lines]
            if (spare := height - len(above) - len(under)) >= wanted:
                break
        grids = self._grids(frames, difference, Room(width, spare - 1))
        gap = [line("")] if spare - len(grids) >= 3 else []
        legend = len(below[0].lines)
        return [*above, *gap, *grids, *gap, *under[:legend], *gap, *under[legend:]][:height]

    def draw_whole(self) -> list[Line]:
        """The whole grid, however large."""
        frames, size = self._replay.frames, self._replay.size
        difference = self._difference(frames)
        width = len(frames) * (roomy_cell(self._dimension) * size[1] + _WIDEST_MARGIN)
        room = Room(max(_PLAIN_WIDTH * len(frames), width), size[0] + HEADER_LINES + 1)
        return [
            *self._above(frames, difference, math.inf),
            *self._grids(frames, difference, room),
            *(one for pane in self._below(frames, _PLAIN_WIDTH) for one in pane.lines if one != line("")),
        ]

    def _has(self, total: str) -> bool:
        """A pane that a run never needs takes no room."""
        return any(frame[f"totals.{total}"] for frame in self._last_frames)

    def _difference(self, frames: list[Frame]) -> Difference:
        comparable = len(frames) == 2 and frames[0].cycle == frames[1].cycle
        return compare(*frames) if comparable else Difference([], [])

    def _above(self, frames: list[Frame], difference: Difference, width: float) -> list[Line]:
        replay = self._replay
        cycle = Segment(f"cycle {replay.cycle:,} of {replay.last_cycle:,}  ", BOLD)
        if len(frames) == 1:
            lines = [_title("", replay.traces[0], width), [cycle, Segment(panes.activity(frames[0]))]]
        else:
            lines = [
                _title(f"{n}: {as_text(t.path.name)}  ", t, width) for n, t in enumerate(replay.traces, 1)
            ]
            lines += [line(self._verdict(), BOLD), [cycle, Segment(_difference_text(difference), ALERT)]]
        cut = (trace for trace in replay.traces if not trace.complete)
        return lines + [line(cut_notice(trace, trace.path.name), ALERT) for trace in cut]

    def _verdict(self) -> str:
        replay = self._replay
        if replay.first_difference is None:
            whole = all(trace.complete for trace in replay.traces)
            return f"The traces do not differ{'' if whole else ' up to the cut'}."
        verdict = f"The traces first differ in cycle {replay.first_difference:,}"
        if replay.first_loss is not None:
            verdict += f"; a product is first lost in {replay.first_loss:,} (key l)"
        return f"{verdict}."

    def _grids(self, frames: list[Frame], difference: Difference, room: Room) -> list[Line]:
        replay, pair = self._replay, len(frames) == 2
        each = Room((room.width - _GAP_BETWEEN_GRIDS) // 2, room.height - 1) if pair else room
        view = choose_view(
            replay.size, self._dimension, each, replay.chosen, replay.corner, replay.shrunk, pair
        )
        replay.corner = view.rows.start, view.columns.start
        left_out = caption(view, replay.size)
        hint = f"{left_out} (z {'scrolls' if replay.shrunk else 'shrinks'})" if left_out else ""
        edges = {panes.edges(frame.shape) for frame in frames}
        edges_hint = edges.pop() if len(edges) == 1 else "the edges name their diagonals"
        title = line(f"A flows down, B right; {hint or edges_hint}")
        differing: set[Place] = set(difference.dpes)
        if replay.shows_heat:
            counts = [heat.useful for heat in replay.heats]
            grids = [
                draw_heat(frame, view, replay.chosen, own) for frame, own in zip(frames, counts, strict=True)
            ]
            scales = " | ".join(dict.fromkeys(heat_scale(view, own) for own in counts))
            title = line(f"Heat: {'; '.join(filter(None, (scales, hint)))}")
        else:
            grids = [draw_grid(frame, view, replay.chosen, differing) for frame in frames]
        if not pair:
            return [title, *grids[0]]
        left, right = (
            [line(f"{n}: {panes.brief_activity(frames[n - 1])}", BOLD), *grids[n - 1]] for n in (1, 2)
        )
        width = min(each.width, max(view.width + 4, _PLAIN_WIDTH // 2 - 1))
        gap = Segment(" " * _GAP_BETWEEN_GRIDS)
        return [
            title,
            *([*Segment.adjust_line_length(a, width), gap, *b] for a, b in zip(left, right, strict=True)),
        ]

    def _below(self, frames: list[Frame], width: int) -> list[_Pane]:
        replay, place = self._replay, self._replay.chosen
        tags = [""] if len(frames) == 1 else ["1: ", "2: "]
        if replay.shows_heat:
            return self._below_heat(tags, width)
        found = [_Pane(_ESSENTIAL, panes.legend(frames, self._has("stalls"), width))]
        for tag, frame in zip(tags, frames, strict=True):
            found += [
                _Pane(_ESSENTIAL, [dpe_pane.reason(frame, place, tag + "DPE {},{}".format(*place))]),
                _Pane(7, dpe_pane.inputs(frame, place)),
                _Pane(3, [dpe_pane.product(frame, place)]),
                _Pane(1, [dpe_pane.accumulation(frame, place)]),
            ]
        has_stages = any(frame.description.multiplier_stages > 1 for frame in frames)
        for tag, frame in zip(tags, frames, strict=True):
            parts = [(7, panes.banks(frame))] if self._has("stalls") or has_stages else []
            parts += [(6, panes.overlap(frame))] * self._has("hidden")
            parts += [(6, panes.cache_access(frame)), (2, panes.cache_sets(frame, width - len(tag)))]
            parts += [(6 if self._has("spills") else 2, panes.dram(frame))]
            found += [_Pane(1 if tag else i, [[Segment(tag, BOLD), *one]]) for i, one in parts]
        for tag, frame, last in zip(tags, frames, self._last_frames, strict=True):
            now, at_last = (panes.running_totals(one, tag + "totals", width) for one in (frame, last))
            # As tall as the totals will get, so that the grid keeps its size while they grow.
            found.append(_Pane(5, now + [line("")] * (len(at_last) - len(now))))
        if marked := replay.marked_cycles:
            for tag, trace in zip(tags, replay.traces, strict=True):
                found.append(_Pane(8, _between(trace, marked, tag + "marked", width)))
        return [*found, _Pane(4, self._timeline(width))]

    def _below_heat(self, tags: list[str], width: int) -> list[_Pane]:
        replay, found = self._replay, [_Pane(_ESSENTIAL, [line(". none  ~ not traced")])]
        for tag, trace, heat in zip(tags, replay.traces, replay.heats, strict=True):
            own = f"{heat.useful[replay.chosen]:,} of the {heat.useful.total():,} useful multiplies shown"
            found.append(_Pane(_ESSENTIAL, [labelled(tag + "DPE {},{}".format(*replay.chosen), own)]))
            if self._has("stalls"):
                found.append(_Pane(8, _bank_heat(heat, tag + "stalls", width)))
            found.append(
                _Pane(7, _between(trace, replay.marked_cycles or replay.cycles, tag + "marked", width))
            )
        return [*found, _Pane(4, self._timeline(width))]

    def _timeline(self, width: int) -> list[Line]:
        """How many DPEs multiply, through the first trace, over a line that points at the present."""
        replay, cycles = self._replay, self._replay.cycles
        buckets = min(len(cycles), max(1, room_after_label(width) - len(" peak 100%")))
        if buckets not in self._timelines:
            self._timelines[buckets] = self._occupancy(buckets)
        pointers = [" "] * buckets
        for mark, cycle in (*replay.markers.items(), ("^", replay.cycle)):
            pointers[((cycle - cycles.start + 1) * buckets - 1) // len(cycles)] = mark
        return [*self._timelines[buckets], labelled("", "".join(pointers), BOLD)]

    def _occupancy(self, buckets: int) -> list[Line]:
        """All multiplies, and the useful ones on the same scale."""
        trace, top = self._replay.traces[0], len(self._bars) - 1
        kinds = (
            {"occupancy": False, " useful": True} if trace.description.counts_zeros else {"occupancy": False}
        )
        lines, scale = [], 0.0
        for label, useful in kinds.items():
            means = search.occupancy(trace, self._replay.cycles, buckets, useful)
            means = [mean if 1e-9 < mean < math.inf else 0 for mean in means]
            scale = scale or max(means) or 1
            bars = "".join(self._bars[min(top, math.ceil(top * mean / scale))] for mean in means)
            share = max(means) / (trace.description.rows * trace.description.columns)
            lines.append(labelled(label, f"{bars} peak {'<1%' if 0 < share < 0.01 else f'{share:.0%}'}"))
        return lines


def _bank_heat(heat: Heat, label: str, width: int) -> list[Line]:
    """Each bank with the stalled cycles in which it was the fullest, the worst first."""
    ranked = sorted(heat.stalls.items(), key=lambda item: (-item[1], item[0]))
    items = [f"bank {bank}: {cycles:,}" for bank, cycles in ranked[:_LISTED_BANKS]]
    if rest := ranked[_LISTED_BANKS:]:
        items.append(f"{len(rest):,} more: {sum(cycles for _, cycles in rest):,}")
    return wrapped(label, items or ["no bank stalls a recorded pass"], width)


def cut_notice(trace: Trace, name: str) -> str:
    return f"{as_text(name)} is cut off: it replays up to cycle {trace.last_cycle:,}"


def _title(tag: str, trace: Trace, width: float) -> Line:
    name, hardware = tag + as_text(trace.description.workload), f"  ({panes.hardware(trace.description)})"
    if cell_len(name) > (room := max(20, width - len(hardware))):
        name = set_cell_size(name, int(room) - 3) + "..."
    return [Segment(name, BOLD), Segment(hardware)]


def _difference_text(difference: Difference) -> str:
    count = len(difference.dpes)
    parts = ([f"{count} DPE{'s' if count > 1 else ''} ({DIFFERS})"] if count else []) + difference.signals
    more = f" and {len(parts) - 3} more" if len(parts) > 3 else ""
    return f"differs: {', '.join(parts[:3])}{more}" if parts else ""


def _between(trace: Trace, cycles: range, label: str, width: int) -> list[Line]:
    before, after = (search.totals_through(trace, cycle) for cycle in (cycles[0] - 1, cycles[-1]))
    totals = {name: after[name] - before[name] for name in format.TOTALS}
    return panes.counts(label, totals, width, f"cycles {len(cycles):,} ({cycles[0]:,} to {cycles[-1]:,})")
