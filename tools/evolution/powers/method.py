"""The paper's method: e^(−iHt) from the powers of H, held against SciPy on probe vectors."""

from functools import cached_property
from typing import Any

from diamond_sim.components.config.numbers import Number
from diamond_sim.components.schedule.geometry import grid_for_evolution, tile_length
from diamond_sim.tools.evolution import reference
from diamond_sim.tools.evolution.powers.plan import TaylorPlan
from diamond_sim.tools.evolution.powers.products import rehearse
from diamond_sim.tools.evolution.powers.propagation import Propagation
from diamond_sim.tools.evolution.problem import Problem, Solution
from diamond_sim.tools.evolution.request import Request
from diamond_sim.tools.session.checks import FLOAT64_SLACK, WIDEST_ROUNDING, wider_precision
from diamond_sim.tools.session.log import Log
from diamond_sim.tools.session.pace import Effort
from diamond_sim.tools.session.rehearsal import Rehearsal
from diamond_sim.tools.session.session import ChipSession
from diamond_sim.workloads import taylor


class ByPowers:
    """The `Method` that makes the powers of H on the chip, and leaves their sum to the host."""

    def __init__(self, problem: Problem, plan: TaylorPlan, session: ChipSession) -> None:
        self._problem, self.plan, self._session = problem, plan, session
        self.h = session.put(plan.generator, "H", problem.format, plan.exponent)
        config, layout = session.config, self.h.layout
        # A tile that does not fit is refused now, and not when the squarings have turned the values complex.
        widest = layout.in_type(layout.number.or_complex(plan.method == "squared"))
        tile_length(config, session.grid(grid_for_evolution(config, layout)), widest)
        state = problem.states.columns[:, 0].astype(complex) if problem.states else None
        self._propagation = Propagation(session, plan, self.h, state, problem.request.needs_matrix)

    @cached_property
    def rehearsed(self) -> Log:
        return rehearse(self.plan, self.h, Rehearsal())

    def efforts(self) -> list[Effort]:
        return self._propagation.efforts()

    def run(self) -> Solution:
        problem, plan, propagation = self._problem, self.plan, self._propagation
        done, progress = propagation.run(), self._session.platform.observers.progress
        exact = reference.Exact(problem.hamiltonian, plan.shift, plan.norm, plan.time, progress)
        error = reference.relative_error(done.vectors, exact.advance(propagation.vectors, plan.time))
        squarings = (entry.label for entry in self.rehearsed if not entry.is_power)
        longest_squaring_sum = max(map(self._session.longest_sums.__getitem__, squarings), default=0)
        bound = _error_bound(plan, propagation.check.longest_sum, longest_squaring_sum, self.h.layout.number)
        if problem.series:
            problem.series.measure(0, propagation.vectors[:, 1:])
            problem.series.measure(1, done.vectors[:, 1:])
        return Solution(error, bound, done.vectors[:, 1:] if problem.states else None, done.form_matrix)

    def report(self) -> dict[str, Any]:
        plan = self.plan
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

    def notes(self, check: dict[str, Any], lost_products: int) -> list[str]:
        notes = [*self.plan.notes, *_stepping_notes(self.plan)]
        if self._propagation.in_blocks:
            notes.append(
                "The powers were evaluated in blocks of rows, which changes no counter and no bit of them."
            )
        return notes + _accuracy_notes(
            self.plan, self._problem.request, check, lost_products, self.h.layout.number
        )


def _stepping_notes(plan: TaylorPlan) -> list[str]:
    if plan.method != "stepped":
        return []
    return [
        f"The state is stepped on the host, {plan.steps:,} times with the accelerator's short step: "
        f"{plan.why_stepped}. So the cycles and the energy are only a part of the cost; --method vector, "
        "without --steps, --products, --pipeline or --scheduler, makes every product on the accelerator."
    ]


def _accuracy_notes(
    plan: TaylorPlan, request: Request, check: dict[str, Any], lost: int, number: Number
) -> list[str]:
    notes = []
    if plan.exponent:
        notes.append(
            f"H is scaled by 2^{plan.exponent} on the accelerator, so that its powers fit {number.precision}."
        )
    if check["bound"] >= 1:
        notes.append(
            "The error bound is past 1, so only the products are checked: U need not be near e^(-iHt)."
        )
    cure = wider_precision(number, "rounds less")
    unreachable = (
        f"{number.precision} cannot reach the tolerance {request.tol:g} here: "
        f"rounding over {plan.steps:,} step(s)"
    )
    if plan.remainder > request.tol:
        notes.append(
            f"With {plan.order - 1} product(s) a step the Taylor remainder can reach {plan.remainder:.2g}, "
            f"above the tolerance {request.tol:g}."
        )
    elif check["ok"] and check["error"] > request.tol:
        notes.append(f"{unreachable} leaves an error of {check['error']:.2g}.{cure}")
    elif not (check["ok"] or check["failed_products"] or lost) and check["bound"] >= WIDEST_ROUNDING:
        remedy = "more --steps" if plan.angle > 1 else "a shorter --time, or --state without --out"
        notes.append(f"{unreachable} leaves no reliable digit. Use {remedy}.{cure}")
    elif check["ok"] and request.tol < number.epsilon / 2:
        notes.append(
            f"The tolerance {request.tol:g} is below {number.precision}'s precision. It is met here only "
            "because the rounded terms are small or exact."
        )
    return notes


def _error_bound(
    plan: TaylorPlan, longest_chain_sum: int, longest_squaring_sum: int, number: Number
) -> float:
    """The Taylor remainder and the chip's rounding, both compounded over the steps."""
    terms = taylor.term_bounds(plan.angle, plan.order)
    # H^k comes from k rounded copies of H in k − 1 products. The host has H itself in float64.
    roundings = sum(term * (k + (k - 1) * (longest_chain_sum + 2)) for k, term in enumerate(terms) if k > 1)
    if plan.method == "squared":
        roundings += longest_squaring_sum + 3
    rounding = min(taylor.compounded(roundings * number.epsilon, plan.steps), WIDEST_ROUNDING)
    float64_rounding = FLOAT64_SLACK * (1 + abs(plan.time) * (plan.norm + abs(plan.shift)))
    return plan.remainder + (1 + plan.remainder) * rounding + float64_rounding
