"""Where the viewer is in a trace, and the ways to move on from there."""

import time
from functools import cached_property, lru_cache

from diamond_sim.traces import search
from diamond_sim.traces.difference import compare, first_difference
from diamond_sim.traces.elements import Contribution, Element, contributions
from diamond_sim.traces.errors import TraceError
from diamond_sim.traces.frames import Frame, Place
from diamond_sim.traces.heat import Heat, heat
from diamond_sim.traces.reader import Trace
from diamond_sim.traces.viewer.terms import element_name, no_terms
from diamond_sim.traces.viewer.text import key_text, value_text

# Cycles a second.
SPEEDS = (1, 2, 4, 8, 16, 32, 100, 300, 1000, 10_000, 100_000)
_EVENTS = {"multiplies": "multiply", "holds": "hold", "lost": "lost product", "misses": "cache miss"}
_STRETCHES = {"grid.stall": "stall", "controller.hidden": "overlapped transfer"}
# Differences have no running total to bisect, so their search hands the keys back after this long.
_SEARCH_SECONDS = 2


class Replay:
    """One trace, or two that are compared. `message` answers the last request.

    It moves within `cycles`, which are those of the runs unless a trace holds only some.
    """

    def __init__(self, *traces: Trace) -> None:
        self.traces = traces
        self.last_cycle = max(trace.last_cycle for trace in traces)
        extents = [trace.description.extent for trace in traces]
        self.size = max(e.rows for e in extents), max(e.columns for e in extents)
        ends = [trace.cycles.stop for trace in traces if trace.description.traced_cycles]
        self.cycles = range(max(trace.cycles.start for trace in traces), min([self.last_cycle + 1, *ends]))
        if not self.cycles:
            raise TraceError(" and ".join(str(trace.path) for trace in traces) + " hold no cycle in common")
        self.cycle = self.cycles.start
        self.chosen: Place = next(traces[0].description.places(), (0, 0))
        self.element: Element | None = None
        self.corner: Place = (0, 0)
        self.shrunk = self.playing = self.shows_heat = False
        self.speed = 4
        self.markers: dict[str, int] = {}
        self.message = ""
        self._following: list[tuple[int, str]] = []
        self._frames: tuple[int, list[Frame]] = (-1, [])
        self._heat_of = lru_cache(len(traces))(heat)
        self._terms_of = lru_cache(1)(contributions)

    @property
    def frames(self) -> list[Frame]:
        """A trace that has ended stays on its last cycle."""
        if self._frames[0] != self.cycle:
            self._frames = self.cycle, [t.frame(min(self.cycle, t.last_cycle)) for t in self.traces]
        return self._frames[1]

    @cached_property
    def first_difference(self) -> int | None:
        return first_difference(*self.traces) if len(self.traces) == 2 else None

    @cached_property
    def first_loss(self) -> int | None:
        found = [search.first_loss(trace) for trace in self.traces]
        return min((cycle for cycle in found if cycle is not None and cycle in self.cycles), default=None)

    def open(self) -> None:
        if self.first_difference is None:
            self.go_to(search.opening_cycles(self.traces[0]).start)
        else:
            self._show_difference(self.first_difference)

    def go_to(self, cycle: int) -> None:
        self.cycle = max(self.cycles[0], min(cycle, self.cycles[-1]))

    def step(self, cycles: int) -> None:
        if self.cycle == self.cycles[-1 if cycles > 0 else 0]:
            self.message = f"This is the {'last' if cycles > 0 else 'first'} cycle."
        self.go_to(self.cycle + cycles)

    def toggle_play(self) -> None:
        self.playing = not self.playing
        if self.playing and self.cycle == self.cycles[-1]:
            self.cycle = self.cycles[0]

    def play_on(self, cycles: int) -> None:
        """Playing skips the stretches in which nothing is recorded."""
        going_on = (trace for trace in self.traces if self.cycle < trace.last_cycle)
        recorded = min((trace.next_recorded(self.cycle) for trace in going_on), default=self.cycle)
        self.go_to(max(self.cycle + cycles, recorded))
        self.playing = self.cycle < self.cycles[-1]

    def change_speed(self, steps: int) -> None:
        self.speed = SPEEDS[max(0, min(SPEEDS.index(self.speed) + steps, len(SPEEDS) - 1))]

    def move(self, rows: int, columns: int) -> None:
        row, column = self.chosen
        self.chosen = (
            max(0, min(row + rows, self.size[0] - 1)),
            max(0, min(column + columns, self.size[1] - 1)),
        )

    def toggle_shrink(self) -> None:
        self.shrunk = not self.shrunk

    def mark(self, marker: str) -> None:
        self.markers[marker] = self.cycle

    def clear_markers(self) -> None:
        self.markers.clear()

    @property
    def marked_cycles(self) -> range:
        """From one marker to the other, or to the present cycle, both included."""
        ends = [*self.markers.values(), self.cycle][:2]
        return range(min(ends), max(ends) + 1) if self.markers else range(0)

    def toggle_heat(self) -> None:
        self.shows_heat = not self.shows_heat

    @property
    def heats(self) -> list[Heat]:
        """Of the marked cycles, or else of all."""
        return [self._heat_of(trace, self.marked_cycles or self.cycles) for trace in self.traces]

    def objection_to(self, element: Element) -> str | None:
        description = self.traces[0].description
        rows, columns = description.dimension, description.result_columns
        if element[0] < rows and element[1] < columns:
            return None
        return (
            f"{element_name(element)} is outside the result, which has C[0,0] to C[{rows - 1},{columns - 1}]"
        )

    @property
    def terms(self) -> list[Contribution]:
        """Those of the `element`, in the first trace."""
        return self._terms_of(self.traces[0], self.element) if self.element else []

    def choose_element(self, element: Element) -> None:
        """Go to its first term."""
        if objection := self.objection_to(element):
            self.message = f"{objection}."
            return
        self.element = element
        self._show_term(0)

    def find_term(self, forward: bool) -> None:
        """Of the element that the chosen DPE works on, or else of the last one."""
        if term := self.frames[0].term(self.chosen):
            self.element = term.row, term.column
        if not self.element:
            self.message = (
                "The chosen DPE makes no product in this cycle; m finds one, and i asks for an element."
            )
            return
        places = [(each.cycle, each.place) for each in self.terms]
        if (self.cycle, self.chosen) in places:
            self._show_term(places.index((self.cycle, self.chosen)) + (1 if forward else -1))
        elif forward:
            self._show_term(
                next((n for n, (cycle, _) in enumerate(places) if cycle >= self.cycle), len(places))
            )
        else:
            self._show_term(
                max((n for n, (cycle, _) in enumerate(places) if cycle <= self.cycle), default=-1)
            )

    def _show_term(self, number: int) -> None:
        assert self.element
        name, terms = element_name(self.element), self.terms
        if not terms:
            self.message = no_terms(self.traces[0], self.element)
        elif not 0 <= number < len(terms):
            self.message = f"No {'earlier' if number < 0 else 'later'} term of {name} in this trace."
        else:
            shown = terms[number]
            self.go_to(shown.cycle)
            self.chosen, own = (
                shown.place,
                [each for each in terms if each.term.product == shown.term.product],
            )
            kind = "partial sum" if self.traces[0].description.has_partial_sums else "sum"
            total = "" if shown.total is None else f", {kind} {value_text(shown.total)}"
            place = f"term {own.index(shown) + 1} of {len(own)}"
            self.message = f"{name} of product {shown.term.product}: {place}{total} (e next, E previous)"

    def find_pass(self, forward: bool) -> None:
        found = [search.next_pass(trace, min(self.cycle, trace.last_cycle), forward) for trace in self.traces]
        self._go_to_nearest(found, forward, "pass")

    def find_event(self, total: str, forward: bool) -> None:
        found = [search.next_event(trace, total, self.cycle, forward) for trace in self.traces]
        if self._go_to_nearest(found, forward, _EVENTS[total]) and total in search.DPE_TOTALS:
            self._choose_among(search.places_with(self.frames[found.index(self.cycle)], total))

    def find_stretch(self, flag: str, forward: bool) -> None:
        found = [search.next_stretch(trace, flag, self.cycle, forward) for trace in self.traces]
        self._go_to_nearest(found, forward, _STRETCHES[flag])

    def find_spill(self, forward: bool) -> None:
        found = [
            search.next_event(trace, total, self.cycle, forward)
            for trace in self.traces
            for total in ("spills", "refills")
        ]
        self._go_to_nearest(found, forward, "spill or refill")

    def find_difference(self, forward: bool) -> None:
        if len(self.traces) == 1:
            self.message = "There is only one trace; compare two with --diff."
            return
        first, end = self.first_difference, min(trace.cycles[-1] for trace in self.traces)
        deadline = time.monotonic() + _SEARCH_SECONDS
        cycles = range(0)
        if first is not None:
            later, earlier = (
                range(max(first, self.cycle + 1), end + 1),
                range(first, min(self.cycle, end + 1)),
            )
            cycles = later if forward else earlier[::-1]
        for cycle in cycles:
            if compare(*(trace.frame(cycle) for trace in self.traces)):
                self._show_difference(cycle)
                return
            if time.monotonic() > deadline:
                self.cycle, self.message = cycle, "No difference so far; press the key again to search on."
                return
        self._go_to_nearest([], forward, "difference")

    def follow(self) -> None:
        """Take the chosen DPE's product one stop further: its sum, the cache, DRAM."""
        if len(self._following) > 1 and self._following[0][0] == self.cycle:
            del self._following[0]
        else:
            self._following = self._stops()
        if not self._following:
            self.message = "The chosen DPE makes no product in this cycle; m finds one that does."
            return
        cycle, text = self._following[0]
        self.go_to(cycle)
        self.message = text + (" (f follows on)" if len(self._following) > 1 else "")

    def _stops(self) -> list[tuple[int, str]]:
        terms = (
            (trace, frame.term(self.chosen)) for trace, frame in zip(self.traces, self.frames, strict=True)
        )
        trace, term = next(((trace, term) for trace, term in terms if term), (self.traces[0], None))
        if term is None:
            return []
        element, shape = element_name((term.row, term.column)), trace.glance(self.cycle).shape
        accumulator = f"accumulator {key_text(shape, term.key, b_side=True)}"
        added = search.addition(trace, self.cycle, self.chosen)
        if added is None:
            return [(self.cycle, f"The trace does not show the product for {element} reach {accumulator}.")]
        delay = f" after {added - self.cycle:,} cycles" if added > self.cycle + 1 else ""
        stops = [(added, f"The term of {element} reaches {accumulator}{delay}.")]
        if shape.qubits:
            return [
                *stops,
                (added, f"{element} goes to DRAM past the cache, after its short state's last pass."),
            ]
        if (spill := search.last_spill(trace, term.product)) is not None and spill in self.cycles:
            return [
                *stops,
                (spill, f"{element} goes to DRAM past the cache, in this spill or an earlier one."),
            ]
        back = search.write_back(trace, term)
        if trace.description.traced_cycles and not (back and back.cache_cycle in self.cycles):
            return [*stops, (added, f"{element} is not written back in the cycles that this trace holds.")]
        if back is None:
            why = "its diagonal sums to zero" if trace.complete else "not before the trace is cut off"
            return [*stops, (added, f"{element} is not written back: {why}.")]
        stops.append((back.cache_cycle, f"Line {back.line} of the cache, the one for {element}, is written."))
        if back.dram_cycle is not None and back.dram_cycle in self.cycles:
            stops.append((back.dram_cycle, f"Line {back.line}, the one for {element}, goes to DRAM."))
        return stops

    def _go_to_nearest(self, found: list[int | None], forward: bool, what: str) -> bool:
        held = (cycle for cycle in found if cycle is not None and cycle in self.cycles)
        ahead = [cycle for cycle in held if (cycle > self.cycle if forward else cycle < self.cycle)]
        if ahead:
            self.cycle = min(ahead) if forward else max(ahead)
        else:
            self.message = f"No {'later' if forward else 'earlier'} {what} in this trace."
        return bool(ahead)

    def _show_difference(self, cycle: int) -> None:
        self.cycle = cycle
        self._choose_among(compare(*self.frames).dpes)

    def _choose_among(self, places: list[Place]) -> None:
        if places and self.chosen not in places:
            self.chosen = places[0]
