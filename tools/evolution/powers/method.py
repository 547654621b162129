"""The paper's method: e^(−iHt) from the powers of H, held against SciPy on probe vectors."""

from typing import Any

from diamond_sim.components.schedule.geometry import grid_for_evolution, tile_length
from diamond_sim.components.storage.diaq import DiaQ
from diamond_sim.tools.evolution import reference
from diamond_sim.tools.evolution.powers.forecast import expected_operands
from diamond_sim.tools.evolution.powers.plan import Plan
from diamond_sim.tools.evolution.powers.propagation import Propagation
from diamond_sim.tools.evolution.problem import Problem, Solution
from diamond_sim.tools.evolution.request import Request
from diamond_sim.tools.session.checks import FLOAT32_EPSILON
from diamond_sim.tools.session.pace import warn_if_long
from diamond_sim.tools.session.platform import Platform
from diamond_sim.tools.session.recording import Recording
from diamond_sim.tools.session.report import check_report
from diamond_sim.tools.session.scaling import scaled
from diamond_sim.tools.session.session import powered_on
from diamond_sim.workloads import taylor


class ByPowers:
    """What can be foreseen to fail is refused when this is made, before the accelerator is powered on."""

    def __init__(self, problem: Problem, plan: Plan, platform: Platform) -> None:
        self._problem, self.plan, self._platform = problem, plan, platform
        hamiltonian = DiaQ.rounded(
            scaled(plan.generator, plan.exponent), platform.config.number(False), problem.format
        )
        self._layout = layout = hamiltonian.layout
        self._shape = grid_for_evolution(platform.config, layout)
        # A tile that does not fit is refused now, and not when the squarings have turned the values complex.
        widest = layout.in_type(layout.number.or_complex(plan.method == "squared"))
        tile_length(platform.config, self._shape, widest)
        state = problem.states.columns[:, 0] if problem.states else None
        self._propagation = Propagation(plan, hamiltonian, state, platform, problem.request.needs_matrix)

    def run(self) -> Solution:
        problem, plan, platform, propagation = self._problem, self.plan, self._platform, self._propagation
        if foresee := platform.observers.foresee:
            foresee(expected_operands(plan, self._layout))
        warn_if_long(platform, self._shape, expected_operands(plan, self._layout), *propagation.efforts())
        with powered_on(platform, self._shape, plan.products) as session:
            done = propagation.run(session)
        exact = reference.Exact(
            problem.hamiltonian, plan.shift, plan.norm, plan.time, platform.observers.progress
        )
        error = reference.relative_error(done.vectors, exact.advance(propagation.vectors, plan.time))
        bound = _error_bound(plan, propagation.check.longest_sum, done.longest_squaring_sum)
        lost = session.tally.total.lost_multiplies
        check = check_report(error, error <= bound, done.products_passed, lost) | {"bound": bound}
        notes = [
            *plan.notes,
            *_stepping_notes(plan),
            *done.notes,
            *_accuracy_notes(plan, problem.request, check, lost),
        ]
        states = done.vectors[:, 1:] if problem.states else None
        if problem.series:
            problem.series.measure(0, propagation.vectors[:, 1:])
            problem.series.measure(1, done.vectors[:, 1:])
        recording = done.recording or Recording.of(session, self._layout, plan.order - 1)
        return Solution(
            session, plan.labels, _plan_report(plan), check, notes, states, recording, done.form_matrix
        )


def _plan_report(plan: Plan) -> dict[str, Any]:
    return {
        "time": plan.time,
        "steps": plan.steps,
        "order": plan.order,
        "method": plan.method,
        "identity_shift": plan.shift,
        "scale_exponent": plan.exponent,
        "remainder_bound": plan.remainder,
        "vector_products": 0,
        "host_additions": 0,
        "host_steps": plan.steps if plan.method == "stepped" else 0,
    }


def _stepping_notes(plan: Plan) -> list[str]:
    if plan.method != "stepped":
        return []
    return [
        f"The state is stepped on the host, {plan.steps:,} times with the accelerator's short step: "
        f"{plan.why_stepped}. So the cycles and the energy are only a part of the cost; --method vector, "
        "without --steps, --products, --pipeline or --scheduler, makes every product on the accelerator."
    ]


def _accuracy_notes(plan: Plan, request: Request, check: dict[str, Any], lost: int) -> list[str]:
    notes = []
    if plan.exponent:
        notes.append(f"H is scaled by 2^{plan.exponent} on the accelerator, so that its powers fit float32.")
    if check["bound"] >= 1:
        notes.append(
            "The error bound is past 1, so only the products are checked: U need not be near e^(-iHt)."
        )
    unreachable = (
        f"float32 cannot reach the tolerance {request.tol:g} here: rounding over {plan.steps:,} step(s)"
    )
    if plan.remainder > request.tol:
        notes.append(
            f"With {plan.order - 1} product(s) a step the Taylor remainder can reach {plan.remainder:.2g}, "
            f"above the tolerance {request.tol:g}."
        )
    elif check["ok"] and check["error"] > request.tol:
        notes.append(f"{unreachable} leaves an error of {check['error']:.2g}.")
    elif (
        not (check["ok"] or check["failed_products"] or lost) and check["bound"] >= reference.WIDEST_ROUNDING
    ):
        remedy = "more --steps" if plan.angle > 1 else "a shorter --time, or --state without --out"
        notes.append(f"{unreachable} leaves no reliable digit. Use {remedy}.")
    elif check["ok"] and request.tol < FLOAT32_EPSILON / 2:
        notes.append(
            f"The tolerance {request.tol:g} is below float32's precision. It is met here only because the "
            "rounded terms are small or exact."
        )
    return notes


def _error_bound(plan: Plan, longest_chain_sum: int, longest_squaring_sum: int) -> float:
    """The Taylor remainder and float32's rounding, both compounded over the steps."""
    terms = taylor.term_bounds(plan.angle, plan.order)
    # H^k comes from k rounded copies of H in k − 1 products. The host has H itself in float64.
    roundings = sum(term * (k + (k - 1) * (longest_chain_sum + 2)) for k, term in enumerate(terms) if k > 1)
    if plan.method == "squared":
        roundings += longest_squaring_sum + 3
    rounding = min(taylor.compounded(roundings * FLOAT32_EPSILON, plan.steps), reference.WIDEST_ROUNDING)
    float64_rounding = reference.FLOAT64_SLACK * (1 + abs(plan.time) * (plan.norm + abs(plan.shift)))
    return plan.remainder + (1 + plan.remainder) * rounding + float64_rounding
