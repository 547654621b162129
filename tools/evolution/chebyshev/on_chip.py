"""A Chebyshev series that runs wholly on the chip: its recurrence and its sums are products of windows."""

from collections.abc import Iterator
from functools import cached_property, lru_cache
from itertools import accumulate

import numpy as np

from diamond_sim.components.config.hardware import Config
from diamond_sim.components.storage.states import states_layout
from diamond_sim.tools.evolution.chebyshev.plan import Expanded, Expansion, expansions_for, radius_for
from diamond_sim.tools.evolution.following import Reached
from diamond_sim.tools.evolution.problem import Problem
from diamond_sim.tools.session.log import Entry, Log
from diamond_sim.tools.session.session import ChipSession
from diamond_sim.tools.session.windows import Placed, window_label
from diamond_sim.workloads import chebyshev
from diamond_sim.workloads.windows import centred, windows_of

_SUM = "sum of the series"
_TERMS_HELD = 2


class WindowSeries(Expanded):
    """The plan for windows of one width, with up to `most_times` times in each series.

    With X = (H − shift) ÷ radius, the chip holds each window's share of 2X, and of X for the first term.
    """

    def __init__(
        self, problem: Problem, config: Config, times: np.ndarray, width: int, most_times: int
    ) -> None:
        operator, states, self._tol = problem.operator, problem.states, problem.request.tol
        assert states and operator.terms is not None and operator.qubits
        identity = sum(term.coefficient.real for term in operator.terms if not term.x | term.z)
        moving = (
            term._replace(coefficient=term.coefficient.real) for term in operator.terms if term.x | term.z
        )
        windows, shift, half_width = centred(windows_of(moving, operator.qubits, width))
        self.times, self.shift, self.radius = (
            times,
            shift + identity,
            radius_for(half_width, times, config.number()),
        )
        self.expansions = expansions_for(times, self.radius, self._tol, most_times)
        # Tₖ(X) keeps a real state real. The state that a later series starts from is complex.
        is_real = operator.is_real and states.is_real and not any(each.start for each in self.expansions)
        self.layout = states_layout(operator.dimension, states.count, config.number(not is_real))
        shares = [(g / self.radius * factor, qubits) for factor in (2, 1) for g, qubits in windows]
        self.placed = Placed(config, shares, width, self.layout)
        self.windows = len(windows)
        # A real series keeps its even and its odd terms apart, as the real and the imaginary part.
        self._parts = 2 if is_real else 1

    @cached_property
    def log(self) -> Log:
        log = Log(self.placed.sizing)
        for expansion in self.expansions:
            orders, first = self._orders(expansion), 0
            for last in sorted({*orders, *range(min(2, expansion.order + 1))}) if orders else ():
                sums = [self._sum(first)] * sum(order >= last for order in orders)
                log.add_period([*self._term(first), *sums], last + 1 - first)
                first = last + 1
        states = _TERMS_HELD + self._parts * max(len(self._orders(each)) for each in self.expansions)
        # A series that goes backwards needs the initial states again.
        states += sum(not each.start for each in self.expansions if self._orders(each)) > 1
        log.held_bytes = states * self.layout.stored_bytes + self.placed.stored_bytes
        return log

    def run(self, session: ChipSession, initial: np.ndarray) -> Iterator[Reached]:
        number = self.layout.number
        first = latest = np.ascontiguousarray(initial if number.is_complex else initial.real, number.dtype)
        for expansion in self.expansions:
            earlier, moving = expansion.start, self._moving(expansion)
            for place in expansion.places[: len(expansion.places) - len(moving)].tolist():
                yield earlier, place, self._read_out([latest if earlier else first], place)
            sums = self._sums(session, expansion, latest if earlier else first)
            for place, parts in zip(moving.tolist(), sums, strict=True):
                latest = parts[0]
                yield earlier, place, self._read_out(parts, place)
                earlier = float(self.times[place])

    def _read_out(self, parts: list[np.ndarray], place: int) -> np.ndarray:
        """The states in float64, with the global phase that the shift of H left out."""
        states = np.array(parts[0], complex)
        if len(parts) > 1:
            states.imag = parts[1]
        states *= np.exp(-1j * self.shift * self.times[place])
        return states

    def _sums(
        self, session: ChipSession, expansion: Expansion, states: np.ndarray
    ) -> Iterator[list[np.ndarray]]:
        """Each time's sums, as soon as they are whole."""
        placed, orders, angles = self.placed, self._orders(expansion), self._angles(expansion)
        sums: dict[int, list[np.ndarray]] = {time: [] for time in range(len(orders))}
        previous, current = None, states
        for k in range(max(orders, default=-1) + 1):
            if entries := self._term(k):
                following = previous
                for place, entry in enumerate(entries):
                    sign = 1 if place else -1
                    following = session.times_window(entry, placed.matrix(entry), current, following, sign)
                assert following is not None
                previous, current = current, following
            weights = (
                chebyshev.weights(np.array([k]), angles)[0] * (1, -1j if self._parts == 1 else -1)[k % 2]
            )
            for time, parts in list(sums.items()):
                part = slice(k % self._parts, k % self._parts + 1)
                g = placed.scalar(weights[time])
                parts[part] = [session.times_window(self._sum(k), g, current, next(iter(parts[part]), None))]
                if orders[time] == k:
                    yield sums.pop(time)

    def _term(self, k: int) -> list[Entry]:
        """The products that make Tₖ(X)·ψ. The first starts from the term before last, if there is one."""
        return self._terms[min(k, 2)]

    def _sum(self, k: int) -> Entry:
        return self._scalars[k >= self._parts]

    @cached_property
    def _terms(self) -> list[list[Entry]]:
        placed, places = self.placed, range(self.windows)
        labels = [window_label(placed.qubits[place]) for place in places]
        first = [placed.entry(self.windows + place, labels[place], place > 0) for place in places]
        return [[], first, [placed.entry(place, labels[place], True) for place in places]]

    @cached_property
    def _scalars(self) -> list[Entry]:
        return [self.placed.scalar_entry(_SUM, has_start) for has_start in (False, True)]

    def _moving(self, expansion: Expansion) -> np.ndarray:
        """The places of its times, but for those at its start, which need no product."""
        return np.asarray(expansion.places[self.times[expansion.places] != expansion.start])

    def _angles(self, expansion: Expansion) -> np.ndarray:
        return np.asarray(self.radius * (self.times[self._moving(expansion)] - expansion.start))

    def _orders(self, expansion: Expansion) -> list[int]:
        """The order of each time's sum, ascending. An earlier time's sum ends sooner."""
        angles, tolerance = self._angles(expansion).tolist(), self._tol / len(self.expansions)
        orders = [min(expansion.order, _order_for(angle, tolerance)) for angle in angles[:-1]]
        return list(accumulate([*orders, expansion.order], max)) if angles else []


@lru_cache(maxsize=4096)
def _order_for(angle: float, tolerance: float) -> int:
    return chebyshev.order_for(angle, tolerance)[0]
