"""The vector method: states evolved by products with H alone, and held against SciPy at every time."""

from dataclasses import replace
from itertools import repeat
from typing import Any

import numpy as np

from diamond_sim.components.schedule.geometry import tile_length
from diamond_sim.components.storage.diaq import DiaQ
from diamond_sim.components.storage.states import states_layout
from diamond_sim.tools.evolution import reference
from diamond_sim.tools.evolution.chebyshev.plan import VectorPlan, make_vector_plan
from diamond_sim.tools.evolution.chebyshev.propagation import VectorPropagation, host_bytes
from diamond_sim.tools.evolution.problem import Problem, Solution
from diamond_sim.tools.evolution.state_report import normalised
from diamond_sim.tools.host.units import counted
from diamond_sim.tools.session.checks import FLOAT32_EPSILON
from diamond_sim.tools.session.pace import multiplying, warn_if_long
from diamond_sim.tools.session.platform import Platform
from diamond_sim.tools.session.recording import StateRecording
from diamond_sim.tools.session.report import check_report
from diamond_sim.tools.session.scaling import scaled
from diamond_sim.tools.session.session import powered_on
from diamond_sim.workloads import taylor

LABEL = "H x psi"
_PHASE_SLACK = 1e-15


class ByVectors:
    """Whatever can be refused is refused when this is made, before the accelerator is powered on."""

    def __init__(self, problem: Problem, platform: Platform) -> None:
        assert problem.states
        self._problem, self._platform, self._states = problem, platform, problem.states.columns
        self.plan = plan = make_vector_plan(problem.hamiltonian, problem.norm, self._states, problem.request)
        what = f"{counted(problem.states.count, 'state')} at {counted(len(plan.times), 'time')}"
        platform.host.require_room(host_bytes(plan, self._states), what)
        number = platform.config.number(plan.is_complex)
        self._h = DiaQ.rounded(scaled(plan.generator, plan.exponent), number, problem.format)
        self._layout = states_layout(len(self._states), problem.states.count, number)
        self.recording = StateRecording(self._h.layout, self._layout)
        self._shape = self.recording.grid(platform.config)
        tile_length(platform.config, self._shape, self._h.layout)

    def run(self) -> Solution:
        problem, plan, observers = self._problem, self.plan, self._platform.observers
        operands = (self._h.layout, self._layout)
        if observers.foresee:
            observers.foresee(repeat(operands, plan.products))
        values = multiplying(
            plan.products * plan.generator.nnz * self._states.shape[1] * (1 + plan.is_complex)
        )
        warn_if_long(self._platform, self._shape, repeat(operands, plan.products), values)
        # Unit states keep every product within float32's range.
        norms, units = zip(*map(normalised, self._states.T), strict=True)
        initial = np.column_stack(units)
        propagation = VectorPropagation(plan, self._h, self.recording)
        exact = reference.ExactStates(
            problem.hamiltonian, plan.shift, plan.radius, plan.times, initial, observers.progress
        )

        def progress(doing: str, fraction: float) -> None:
            observers.progress(doing, (len(propagation.products_passed) + fraction) / plan.products)

        errors, last = [], initial
        platform = replace(self._platform, observers=replace(observers, progress=progress))
        with powered_on(platform, self._shape, plan.products) as session:
            for earlier, place, states in propagation.run(session, initial):
                errors.append(reference.relative_error(states, exact.at(earlier, plan.times[place])))
                if problem.series:
                    problem.series.measure(place, states * norms)
                if place == len(plan.times) - 1:
                    last = states * norms
        error = float(np.max(errors))
        bound = _error_bound(plan, propagation.check.longest_sum)
        lost = session.tally.total.lost_multiplies
        check = check_report(error, error <= bound, propagation.products_passed, lost) | {"bound": bound}
        notes = _notes(plan, problem.request.tol, check)
        return Solution(session, [LABEL] * plan.products, _report(plan), check, notes, last, self.recording)


def _report(plan: VectorPlan) -> dict[str, Any]:
    return {
        "time": float(plan.times[-1]),
        "steps": len(plan.expansions),
        "order": max(expansion.order for expansion in plan.expansions),
        "method": "vector",
        "identity_shift": plan.shift,
        "scale_exponent": plan.exponent,
        "remainder_bound": plan.remainder,
        "vector_products": plan.products,
        "host_additions": plan.host_additions,
        "host_steps": 0,
    }


def _notes(plan: VectorPlan, tol: float, check: dict[str, Any]) -> list[str]:
    notes = [
        f"The host does the vector additions, {plan.host_additions:,} for each state, and they are taken to "
        "be free: no cycles and no energy."
    ]
    if plan.exponent:
        notes.append(f"H is scaled by 2^{plan.exponent} on the accelerator, so that it fits float32.")
    if check["ok"] and check["error"] > tol:
        notes.append(
            f"float32 cannot reach the tolerance {tol:g} here: rounding over "
            f"{counted(plan.products, 'product')} leaves an error of {check['error']:.2g}."
        )
    return notes


def _error_bound(plan: VectorPlan, longest_sum: int) -> float:
    """The Chebyshev remainder, and for each product the rounding of H, of the state and of a sum."""
    rounding = min(plan.products * (longest_sum + 4) * FLOAT32_EPSILON, reference.WIDEST_ROUNDING)
    longest = float(np.abs(plan.times).max())
    float64_rounding = reference.FLOAT64_SLACK * (
        len(plan.times) + longest * plan.radius
    ) + _PHASE_SLACK * longest * abs(plan.shift)
    return (
        taylor.compounded(plan.remainder / len(plan.expansions), len(plan.expansions))
        + rounding
        + float64_rounding
    )
