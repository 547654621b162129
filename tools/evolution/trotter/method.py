"""States evolved by Trotter steps, and held against the same gates in float64."""

from collections.abc import Iterator
from functools import cache, partial
from typing import Any

import numpy as np

from diamond_sim.components.storage.states import states_layout
from diamond_sim.tools.evolution import reference, reference_series
from diamond_sim.tools.evolution.chebyshev.method import rounding_notes
from diamond_sim.tools.evolution.following import Reached, follow
from diamond_sim.tools.evolution.problem import Problem, Solution, window_report
from diamond_sim.tools.evolution.state_report import normalised
from diamond_sim.tools.evolution.times import series_times
from diamond_sim.tools.host.errors import UsageError
from diamond_sim.tools.session.circuits import Circuit
from diamond_sim.tools.session.feasibility import require_feasible
from diamond_sim.tools.session.pace import Effort, multiplying
from diamond_sim.tools.session.session import ChipSession
from diamond_sim.tools.session.widths import cheapest, widths_for_terms
from diamond_sim.tools.session.windows import STRIDES_ARE_FREE
from diamond_sim.workloads.gates import apply_gates
from diamond_sim.workloads.trotter import trotter_gates

DEFAULT_ORDER = 2
MOST_GATES = 10_000_000
# Later steps fuse much as these do, so they are enough to choose the width.
_STEPS_TRIED = 2


class ByTrotter:
    """The `Method` that makes one product of each group of fused gates."""

    def __init__(self, problem: Problem, session: ChipSession) -> None:
        operator, request, config = problem.operator, problem.request, session.config
        widths = widths_for_terms(config, operator, may_be_whole=True)
        assert problem.states and request.steps and operator.terms is not None and operator.qubits
        self._problem, self._session, self._steps = problem, session, request.steps
        self._order, self._times = request.trotter_order or DEFAULT_ORDER, series_times(request, problem.norm)
        step = trotter_gates(operator.terms, operator.qubits, self._times[-1] / self._steps, self._order)
        if len(step) * self._steps > MOST_GATES:
            raise UsageError(
                f"--steps {self._steps:,} of {len(step):,} gates each pass the limit of {MOST_GATES:,} gates"
            )
        layout = states_layout(operator.dimension, problem.states.count, config.number(is_complex=True))
        tried = [step * min(self._steps, _STEPS_TRIED)]
        width = cheapest(session, widths, partial(Circuit, config, tried, layout)).placed.width
        # Equal stretches are one list, and so are fused once.
        self._gates = list(map(cache(lambda count: step * count), _steps_between(self._times, self._steps)))
        self._circuit = cheapest(session, [width], partial(Circuit, config, self._gates, layout))
        self.rehearsed = self._circuit.log
        require_feasible(session, self.rehearsed, layout, problem.request.values)
        self._splitting_error: float | None = None

    def efforts(self) -> list[Effort]:
        operator, states = self._problem.operator, len(self._circuit.layout.keys)
        multiplies = self.rehearsed.useful_at_most
        multiplies += 2 * sum(map(len, self._gates)) * operator.dimension * states
        return [multiplying(4 * multiplies), reference_series.effort(operator, self._times[-1:], states)]

    def run(self) -> Solution:
        problem, stretches = self._problem, iter(self._gates)
        assert problem.states
        norms, initial = normalised(problem.states.columns)
        split = initial

        def by_the_same_gates(*_: float) -> np.ndarray:
            nonlocal split
            split = apply_gates(next(stretches), split)
            return split

        error, last = follow(self._reached(initial), self._times, by_the_same_gates, norms, problem.series)
        exact = reference_series.ExactByTerms(
            problem.operator, initial, self._session.platform.observers.progress
        )
        self._splitting_error = reference.relative_error(split, exact.at(0.0, float(self._times[-1])))
        return Solution(error, self._circuit.error_bound, last)

    def report(self) -> dict[str, Any]:
        placed = self._circuit.placed
        return {
            "time": float(self._times[-1]),
            "steps": self._steps,
            "order": self._order,
            "method": "trotter",
            "identity_shift": 0.0,
            "scale_exponent": 0,
            "remainder_bound": 0.0,
            "trotter_error": self._splitting_error,
            "vector_products": len(self.rehearsed),
            **window_report(placed.width, placed.qubits),
        }

    def notes(self, check: dict[str, Any], lost_products: int) -> list[str]:
        notes = [STRIDES_ARE_FREE, "The host makes and fuses the gates, and that is taken to be free."]
        number, tol = self._circuit.layout.number, self._problem.request.tol
        return notes + rounding_notes(check, number, tol, len(self.rehearsed))

    def _reached(self, states: np.ndarray) -> Iterator[Reached]:
        for place, stretch in enumerate(self._circuit.stretches):
            states = self._circuit.apply(self._session, stretch, states)
            yield 0.0, place, np.array(states, complex)


def _steps_between(times: np.ndarray, steps: int) -> list[int]:
    """How many steps lead to each time from the one before."""
    if not times.any():
        return [0] * len(times)
    with np.errstate(all="ignore"):
        reached = times / times[-1] * steps
    between = np.diff(np.rint(reached), prepend=0)
    if not (np.abs(reached - np.rint(reached)) < 1e-6).all() or (between < 0).any():
        raise UsageError(
            f"--method trotter can measure only between its steps, in their order, and {steps:,} equal steps "
            f"do not reach each of these {len(times):,} times; make --steps a multiple of {len(times) - 1:,}"
        )
    return [int(count) for count in between]
