"""Naming other plans, that take fewer cycles or less memory. Each is prepared, so it would not be refused."""

import math
from collections.abc import Iterator
from contextlib import suppress
from dataclasses import replace
from functools import partial
from typing import Any, NamedTuple

import numpy as np

from diamond_sim.components.config.hardware import Config
from diamond_sim.components.errors import ConfigError
from diamond_sim.components.schedule.geometry import dpe_budget
from diamond_sim.components.storage.formats import MASKS
from diamond_sim.components.storage.handles import Handle
from diamond_sim.tools.evolution.chebyshev.method import ByVectors
from diamond_sim.tools.evolution.powers.method import ByPowers
from diamond_sim.tools.evolution.powers.plan import TaylorPlan, make_plan, other_steps
from diamond_sim.tools.evolution.powers.products import rehearse
from diamond_sim.tools.evolution.powers.taylor_sum import carried_vectors
from diamond_sim.tools.evolution.problem import Method, Problem
from diamond_sim.tools.evolution.request import MOST_STEPS, Request
from diamond_sim.tools.evolution.state_report import normalised
from diamond_sim.tools.host.errors import UsageError
from diamond_sim.tools.session import pace, timing
from diamond_sim.tools.session.checks import make_probes
from diamond_sim.tools.session.ledger import Itemized
from diamond_sim.tools.session.log import Log
from diamond_sim.tools.session.other_cut import masks_note, share_of
from diamond_sim.tools.session.platform import Platform
from diamond_sim.tools.session.rehearsal import OverBudgetError, Rehearsal, layout_of
from diamond_sim.tools.session.session import ChipSession, matrix_in
from diamond_sim.workloads.matrices import times_vector

# All advice may take this long to work out, or else this share of what the run's own passes took.
_PATIENCE_SECONDS = 1.5
_PATIENCE_SHARE = 0.5


class _Option(NamedTuple):
    cycles: float
    flags: str


def cheaper_plans(
    problem: Problem, method: Method, session: ChipSession, ledger: Itemized, check: dict[str, Any]
) -> list[str]:
    """Notes on plans and cuts that take under half the cycles, within the tolerance or this run's error."""
    if not (check["ok"] and ledger.products and isinstance(method, ByPowers | ByVectors)):
        return []
    if method.report()["host_steps"] or not timing.can_advise(session.platform):
        return []
    adviser = _Adviser(problem, method, session, ledger, max(problem.request.tol, check["error"]))
    named = [
        f"{flags} would take {share_of(adviser.spent, cycles)}"
        for cycles, flags in sorted(filter(None, [adviser.by_vectors(), adviser.by_powers()]))
    ]
    notes = [f"At no loss of accuracy, {', and '.join(named)}{_instead(problem.request)}."] if named else []
    return notes + masks_note(
        session, ledger.log, partial(_by_masks, problem, method, session), problem.hamiltonian
    )


def _by_masks(problem: Problem, method: ByPowers | ByVectors, session: ChipSession, config: Config) -> Log:
    if isinstance(method, ByVectors):
        planner = ChipSession(Platform(config, host=session.platform.host))
        return ByVectors(replace(problem, format=MASKS), planner).rehearsed
    h = Handle(method.h.name, layout_of(matrix_in(method.h).values, MASKS, config))
    most_multiplies = session.chip.cycle / 2 * dpe_budget(config, h.layout.dimension)
    return rehearse(method.plan, h, Rehearsal(most_multiplies=most_multiplies))


def quicker_method(problem: Problem, method: Method, session: ChipSession) -> str:
    """The end of the warning before a long run by powers, if vector products would be far quicker."""
    if not (isinstance(method, ByPowers) and (other := _vector_alternative(problem, session))):
        return ""
    own, its = (_host_seconds(each, session) for each in (method, other))
    if its > own / 2:
        return ""
    return f". With --method vector{_instead(problem.request, ',')} it would take about {pace.duration(its)}"


def within_memory(problem: Problem, plan: TaylorPlan, session: ChipSession) -> str:
    """The end of the message that refuses a plan for its memory: the flags of one that fits, if any does."""
    request = problem.request
    if _vector_alternative(problem, session):
        return f"; use --method vector, which needs no power of H{_instead(request)}"
    for words, changes in _remedies(plan, request):
        with suppress(UsageError, ConfigError):
            other = replace(problem, request=replace(request, **changes))
            ByPowers(other, make_plan(problem.hamiltonian, problem.norm, other.request, plan.number), session)
            return f"; {words}"
    return ""


def _remedies(plan: TaylorPlan, request: Request) -> Iterator[tuple[str, dict[str, Any]]]:
    """Ways to take less memory, in words and as changes to the request."""
    wishes = {"use --steps 1": plan.steps > 1, "leave out U (--out)": request.needs_matrix}
    if plan.method == "stepped":
        yield (
            f"more --steps than {plan.steps:,}, up to {MOST_STEPS:,}, make it sparser",
            {"steps": MOST_STEPS},
        )
    elif any(wishes.values()):
        words = " and ".join(wish for wish, applies in wishes.items() if applies)
        yield words, {"steps": 1, "needs_matrix": False}
    for count in (plan.products // 2, 1):
        if plan.method == "one step" and count < plan.products:
            yield f"use --products {count}, at a loss of accuracy", {"products": count}


def _instead(request: Request, ending: str = "") -> str:
    given = [f"--{name}" for name in ("steps", "products") if getattr(request, name) is not None]
    return f", in place of this run's {' and '.join(given)}{ending}" if given else ""


def _host_seconds(method: Method, session: ChipSession) -> float:
    return pace.seconds_to_play(method.rehearsed, session.config) + sum(
        each.seconds for each in method.efforts()
    )


def _vector_alternative(problem: Problem, session: ChipSession) -> ByVectors | None:
    """The same job by --method vector, if that would not be refused."""
    if not problem.request.is_for_a_state or session.config.window != "off":
        return None
    if session.config.pipeline or session.platform.host.scheduler:
        return None
    with suppress(UsageError, ConfigError):
        return ByVectors(problem, session)
    return None


class _Adviser:
    """Rehearses other plans, and times their logs on a chip like the run's."""

    def __init__(
        self,
        problem: Problem,
        method: ByPowers | ByVectors,
        session: ChipSession,
        ledger: Itemized,
        allowed_error: float,
    ) -> None:
        self._problem = replace(
            problem, request=replace(problem.request, method="auto", steps=None, products=None)
        )
        self._method, self._log, self._allowed_error = method, ledger.log, allowed_error
        self._platform = Platform(replace(session.config, level="tlm"), host=session.platform.host)
        self._planner = ChipSession(session.platform)
        # One rounding typically errs by half of the most that it can.
        self._rounding = session.config.number().epsilon / 4
        self.spent = session.chip.cycle
        own_seconds = pace.seconds_to_play(ledger.log, self._platform.config)
        self._seconds_left = max(_PATIENCE_SECONDS, _PATIENCE_SHARE * own_seconds)

    def by_vectors(self) -> _Option | None:
        if isinstance(self._method, ByVectors) or not (
            other := _vector_alternative(self._problem, self._planner)
        ):
            return None
        if self._rounding * math.sqrt(other.plan.products) > self._allowed_error:
            return None
        cycles = self._cycles(other.rehearsed, self.spent / 2)
        return None if cycles is None else _Option(cycles, "--method vector")

    def by_powers(self) -> _Option | None:
        problem, best = self._problem, None
        if problem.request.needs_vector or (problem.states and problem.states.count > 1):
            return None
        flag = "--method powers " if isinstance(self._method, ByVectors) else ""
        for outline in self._other_plans():
            most_cycles = best.cycles if best else self.spent / 2
            with suppress(UsageError, ConfigError, OverBudgetError):
                # Keys alone rule most plans out, before any work on H.
                rehearse(outline, self._method.h, self._rehearsal(outline, most_cycles))
                request = replace(problem.request, steps=outline.steps)
                plan = make_plan(problem.hamiltonian, problem.norm, request, outline.number)
                if plan.method == "stepped" or self._likely_error(plan) > self._allowed_error:
                    continue
                other = ByPowers(replace(problem, request=request), plan, self._planner)
                log = rehearse(plan, other.h, self._rehearsal(plan, most_cycles))
                if (cycles := self._cycles(log, most_cycles)) is not None:
                    best = _Option(cycles, f"{flag}--steps {plan.steps}")
        return best

    def _other_plans(self) -> Iterator[TaylorPlan]:
        own = self._method.plan
        if isinstance(own, TaylorPlan):
            others = other_steps(own, self._problem.request)
            return (other for other in others if (other.steps, other.order) != (own.steps, own.order))
        time, number = float(own.times[-1]), self._platform.config.number()
        plan = TaylorPlan(own.generator, own.radius, own.shift, time, number)
        return other_steps(plan, self._problem.request)

    def _rehearsal(self, plan: TaylorPlan, most_cycles: float) -> Rehearsal:
        """This run has shown the diagonals of some powers, and of all powers up to its own degree."""
        own, entries = self._method.plan, self._log.entries
        config = self._platform.config
        most_multiplies = most_cycles * dpe_budget(config, self._problem.operator.dimension)
        if not isinstance(own, TaylorPlan) or own.shift != plan.shift:
            return Rehearsal(most_multiplies=most_multiplies)
        seen = {entry.label: entry.output.layout for entry in entries if entry.is_power}
        within = frozenset(
            {0, *self._method.h.layout.keys}.union(*(entry.output.layout.keys for entry in entries))
        )
        covers = own.order * own.steps >= plan.order * plan.steps
        return Rehearsal(seen, within if covers else None, most_multiplies)

    def _cycles(self, log: Log, most_cycles: float) -> float | None:
        config = self._platform.config
        seconds = pace.seconds_to_play(log, config) * timing.sampled_share(log)
        if seconds > self._seconds_left:
            return None
        self._seconds_left -= seconds
        return timing.cycles_within(log, self._platform, most_cycles)

    def _likely_error(self, plan: TaylorPlan) -> float:
        """The terms of a step cancel, and each carries the rounding of the products that made it."""
        states, worst = self._problem.states, 0.0
        probes = make_probes(plan.generator.shape[0])
        for vector in carried_vectors(probes, states.columns[:, 0] if states else None).T:
            term, squares = normalised(vector)[1], float(plan.steps > 1)
            for k in range(1, plan.order + 1):
                term = times_vector(plan.generator, term) * (plan.time / plan.steps / k)
                squares += k * np.vdot(term, term).real
            worst = max(worst, self._rounding * plan.steps * math.sqrt(squares))
        return worst
