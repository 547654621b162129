"""Naming other plans, that take fewer cycles or less memory. Each is prepared, so it would not be refused."""

import math
from collections.abc import Iterator
from contextlib import suppress
from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np

from diamond_sim.components.errors import ConfigError
from diamond_sim.tools.evolution import cycles
from diamond_sim.tools.evolution.chebyshev.method import ByVectors
from diamond_sim.tools.evolution.powers.method import ByPowers
from diamond_sim.tools.evolution.powers.plan import Plan, make_plan, other_steps
from diamond_sim.tools.evolution.powers.taylor_sum import carried_vectors
from diamond_sim.tools.evolution.problem import Problem, Solution
from diamond_sim.tools.evolution.request import MOST_STEPS, Request
from diamond_sim.tools.evolution.state_report import normalised
from diamond_sim.tools.host.errors import UsageError
from diamond_sim.tools.session.checks import make_probes, times_vector
from diamond_sim.tools.session.platform import Platform

# The typical error of one rounding to float32.
_ROUNDING = 2.0**-25


class _Option(NamedTuple):
    flags: str
    cycles: float


def cheaper_plans(problem: Problem, method: ByPowers | ByVectors, solution: Solution) -> list[str]:
    """A note, if there are any. As accurate means within the tolerance, or within this run's own error."""
    if not solution.check["ok"] or solution.evolution["host_steps"] or not solution.labels:
        return []
    adviser = _Adviser(problem, method, solution)
    options = sorted(
        filter(None, [adviser.by_vectors(), adviser.by_powers()]), key=lambda option: option.cycles
    )
    if not options:
        return []
    named = ", and ".join(
        f"{option.flags} would take about 1/{adviser.spent / max(1, option.cycles):.0f}" for option in options
    )
    return [f"By an estimate, {named} of these cycles at no loss of accuracy{_instead(problem.request)}."]


def within_memory(problem: Problem, plan: Plan, platform: Platform) -> str:
    """The end of the message that refuses a plan for its memory: the flags of one that fits, if any does."""
    request = problem.request
    if _vector_alternative(problem, platform):
        return f"; use --method vector, which needs no power of H{_instead(request)}"
    remedies: list[tuple[str, dict[str, Any]]] = []
    if plan.method == "stepped":
        sparser = f"more --steps than {plan.steps:,}, up to {MOST_STEPS:,}, make it sparser"
        remedies += [(sparser, {"steps": MOST_STEPS})]
    elif flags := ["use --steps 1"] * (plan.steps > 1) + ["leave out U (--out)"] * request.needs_matrix:
        remedies += [(" and ".join(flags), {"steps": 1, "needs_matrix": False})]
    if plan.method == "one step":
        fewer = (count for count in (plan.products // 2, 1) if count < plan.products)
        remedies += [
            (f"use --products {count}, at a loss of accuracy", {"products": count}) for count in fewer
        ]
    for words, changes in remedies:
        with suppress(UsageError, ConfigError):
            other = replace(request, **changes)
            ByPowers(
                replace(problem, request=other), make_plan(problem.hamiltonian, problem.norm, other), platform
            )
            return f"; {words}"
    return ""


def _instead(request: Request) -> str:
    given = [f"--{name}" for name in ("steps", "products") if getattr(request, name) is not None]
    return f", in place of this run's {' and '.join(given)}" * bool(given)


def _vector_alternative(problem: Problem, platform: Platform) -> ByVectors | None:
    """The same job by --method vector, if that would not be refused."""
    if not problem.request.is_for_a_state or platform.config.pipeline or platform.host.scheduler:
        return None
    with suppress(UsageError, ConfigError):
        return ByVectors(problem, platform)
    return None


class _Adviser:
    def __init__(self, problem: Problem, method: ByPowers | ByVectors, solution: Solution) -> None:
        self._problem = replace(
            problem, request=replace(problem.request, method="auto", steps=None, products=None)
        )
        self._method, self._solution = method, solution
        self._platform = solution.session.platform
        self._allowed_error = max(problem.request.tol, solution.check["error"])
        self.spent = solution.session.accelerator.simulator.cycle

    def by_vectors(self) -> _Option | None:
        if isinstance(self._method, ByVectors):
            return None
        if not (other := _vector_alternative(self._problem, self._platform)):
            return None
        products, recording = other.plan.products, other.recording
        estimate = products * cycles.of_states(self._platform.config, recording.hamiltonian, recording.states)
        is_accurate = _ROUNDING * math.sqrt(products) <= self._allowed_error
        return _Option("--method vector", estimate) if is_accurate and estimate < self.spent / 2 else None

    def by_powers(self) -> _Option | None:
        problem, flag = self._problem, "--method powers " * isinstance(self._method, ByVectors)
        if problem.request.needs_vector or (problem.states and problem.states.count > 1):
            return None
        for estimate, steps in sorted(self._estimates()):
            if estimate >= self.spent / 2:
                break
            with suppress(UsageError, ConfigError):
                request = replace(problem.request, steps=steps)
                plan = make_plan(problem.hamiltonian, problem.norm, request)
                if plan.method != "stepped" and self._rounding(plan) <= self._allowed_error:
                    ByPowers(replace(problem, request=request), plan, self._platform)
                    return _Option(f"{flag}--steps {steps}", estimate)
        return None

    def _estimates(self) -> Iterator[tuple[float, int]]:
        """For each number of steps."""
        plan = self._method.plan
        costs = cycles.OfPowers(self._platform.config, self._solution.recording.hamiltonian)
        if isinstance(plan, Plan):
            costs.learn(plan, self._solution.session.tally)
        else:
            time = float(plan.times[-1])
            plan = Plan(plan.generator, plan.radius, plan.shift, time, steps=1, order=1, method="one step")
        for other in other_steps(plan, self._problem.request):
            with suppress(ConfigError):
                yield costs.of(other), other.steps

    def _rounding(self, plan: Plan) -> float:
        """The terms of a step cancel, and each carries the rounding of the products that made it."""
        states, worst = self._problem.states, 0.0
        probes = make_probes(plan.generator.shape[0])
        for vector in carried_vectors(probes, states.columns[:, 0] if states else None).T:
            term, squares = normalised(vector)[1], float(plan.steps > 1)
            for k in range(1, plan.order + 1):
                term = times_vector(plan.generator, term) * (plan.time / plan.steps / k)
                squares += k * np.vdot(term, term).real
            worst = max(worst, _ROUNDING * plan.steps * math.sqrt(squares))
        return worst
