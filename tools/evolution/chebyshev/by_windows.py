"""The vector method in windows: states evolved on the whole grid, and no matrix of H anywhere."""

from functools import partial
from typing import Any

from diamond_sim.tools.evolution import reference_series
from diamond_sim.tools.evolution.chebyshev.method import error_bound, rounding_notes
from diamond_sim.tools.evolution.chebyshev.on_chip import WindowSeries
from diamond_sim.tools.evolution.following import follow
from diamond_sim.tools.evolution.problem import Problem, Solution, window_report
from diamond_sim.tools.evolution.state_report import normalised
from diamond_sim.tools.evolution.times import series_times
from diamond_sim.tools.session.feasibility import require_feasible
from diamond_sim.tools.session.pace import Effort, multiplying
from diamond_sim.tools.session.session import ChipSession
from diamond_sim.tools.session.widths import cheapest, widths_for_terms
from diamond_sim.tools.session.windows import STRIDES_ARE_FREE

# Each time of a series costs a product for every term, so past this a series for each interval always wins.
_MOST_TIMES = 1024


class ByWindows:
    """The `Method` that runs the whole series on the chip."""

    def __init__(self, problem: Problem, session: ChipSession) -> None:
        self._problem, self._session = problem, session
        config, times = session.config, series_times(problem.request, problem.norm)
        plan = partial(WindowSeries, problem, config)
        # The width is chosen for the time that is farthest from 0, as if no other were wanted.
        farthest = times[[abs(times).argmax()]]
        widths = widths_for_terms(config, problem.operator)
        self.plan = cheapest(session, widths, lambda width: plan(farthest, width, 1))
        if len(times) > 1:
            sizes = [len(times), 1] if len(times) <= _MOST_TIMES else [1]
            self.plan = cheapest(session, sizes, partial(plan, times, self.plan.placed.width))
        self.rehearsed = self.plan.log
        require_feasible(session, self.rehearsed, self.plan.layout, problem.request.values)

    def efforts(self) -> list[Effort]:
        check = reference_series.effort(self._problem.operator, self.plan.times, len(self.plan.layout.keys))
        return [multiplying(self.rehearsed.useful_at_most), check]

    def run(self) -> Solution:
        problem, plan, session = self._problem, self.plan, self._session
        assert problem.states
        # Unit states keep every product within the chip's range.
        norms, initial = normalised(problem.states.columns)
        exact = reference_series.ExactByTerms(problem.operator, initial, session.platform.observers.progress)
        error, last = follow(plan.run(session, initial), plan.times, exact.at, norms, problem.series)
        longest_sum = plan.windows * (plan.placed.longest_sum + 1)
        epsilon = plan.layout.number.epsilon
        # Even a series without products rounds the states, and their weight.
        return Solution(
            error, error_bound(plan, longest_sum, epsilon) + 2 * epsilon * len(plan.expansions), last
        )

    def report(self) -> dict[str, Any]:
        plan = self.plan
        steps = max(1, sum(expansion.order > 0 for expansion in plan.expansions))
        return plan.report(steps, 0) | window_report(plan.placed.width, plan.placed.qubits[: plan.windows])

    def notes(self, check: dict[str, Any], lost_products: int) -> list[str]:
        number, tol = self.plan.layout.number, self._problem.request.tol
        return [STRIDES_ARE_FREE, *rounding_notes(check, number, tol, self.plan.products)]
