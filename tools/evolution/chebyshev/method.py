"""The vector method: states evolved by products with H alone, and held against SciPy at every time."""

import math
from functools import cached_property, partial
from typing import Any

import numpy as np

from diamond_sim.components.config.hardware import Config
from diamond_sim.components.config.numbers import Number
from diamond_sim.components.errors import ConfigError
from diamond_sim.components.schedule.geometry import GridShape, grid_for_states, tile_length
from diamond_sim.components.storage.diaq import Layout
from diamond_sim.components.storage.states import states_layout
from diamond_sim.tools.evolution import reference
from diamond_sim.tools.evolution.chebyshev.plan import Expanded, make_vector_plan
from diamond_sim.tools.evolution.chebyshev.propagation import host_bytes, propagated
from diamond_sim.tools.evolution.following import follow
from diamond_sim.tools.evolution.problem import Problem, Solution
from diamond_sim.tools.evolution.request import NO_PIPELINE
from diamond_sim.tools.evolution.state_report import normalised
from diamond_sim.tools.host.units import counted
from diamond_sim.tools.session.checks import FLOAT64_SLACK, WIDEST_ROUNDING, wider_precision
from diamond_sim.tools.session.log import Log
from diamond_sim.tools.session.pace import Effort, multiplying
from diamond_sim.tools.session.rehearsal import Rehearsal
from diamond_sim.tools.session.session import ChipSession
from diamond_sim.workloads import chebyshev, taylor

_LABEL = "H x psi"
_PHASE_SLACK = 1e-15


class ByVectors:
    """The `Method` that gives each state one row of the grid, and the additions to the host."""

    def __init__(self, problem: Problem, session: ChipSession) -> None:
        assert problem.states
        self._problem, self._session, self._states = problem, session, problem.states.columns
        self.plan = plan = make_vector_plan(
            problem.hamiltonian, problem.norm, self._states, problem.request, session.config.number()
        )
        what = f"{counted(problem.states.count, 'state')} at {counted(len(plan.times), 'time')}"
        session.platform.host.require_room(host_bytes(plan, self._states), what)
        self.h = session.put(plan.generator, "H", problem.format, plan.exponent, plan.is_complex)
        self._layout = states_layout(len(self._states), problem.states.count, self.h.layout.number)
        self._sizing = partial(_grid_for, self.h.layout, self._layout)
        tile_length(session.config, session.grid(self._sizing(session.config)), self.h.layout)

    @cached_property
    def rehearsed(self) -> Log:
        rehearsal = Rehearsal()
        rehearsal.log.sizing = self._sizing
        rehearsal.times_states(self.h, self._layout, _LABEL, self.plan.products)
        return rehearsal.log

    def efforts(self) -> list[Effort]:
        plan, (dimension, count) = self.plan, self._states.shape
        multiplies = plan.products * plan.generator.nnz * count * (2 if plan.is_complex else 1)
        return [multiplying(multiplies), reference.effort(dimension, len(plan.times) * count)]

    def run(self) -> Solution:
        problem, plan, session = self._problem, self.plan, self._session
        # Unit states keep every product within the chip's range.
        norms, initial = normalised(self._states)
        progress = session.platform.observers.progress
        exact = reference.ExactStates(
            problem.hamiltonian, plan.shift, plan.radius, plan.times, initial, progress
        )
        reached = propagated(plan, initial, self._times_x, chebyshev.weights)
        error, last = follow(reached, plan.times, exact.at, norms, problem.series)
        bound = error_bound(plan, session.state_check_of(self.h).longest_sum, self._layout.number.epsilon)
        return Solution(error, bound, last)

    def report(self) -> dict[str, Any]:
        plan = self.plan
        on_the_host = {"host_additions": plan.host_additions, "host_steps": 0}
        return plan.report(len(plan.expansions), plan.exponent) | on_the_host

    def notes(self, check: dict[str, Any], lost_products: int) -> list[str]:
        plan, tol, number = self.plan, self._problem.request.tol, self._layout.number
        notes = [
            f"The host does the vector additions, {plan.host_additions:,} for each state, and they are "
            "taken to be free: no cycles and no energy."
        ]
        if plan.exponent:
            notes.append(
                f"H is scaled by 2^{plan.exponent} on the accelerator, so that it fits {number.precision}."
            )
        return notes + rounding_notes(check, number, tol, plan.products)

    def _times_x(self, term: np.ndarray) -> np.ndarray:
        """One product on the chip. The host's terms stay in float64, and the grid gets a rounded copy."""
        product = self._session.times_states(self.h, term, _LABEL)
        return np.divide(product, math.ldexp(self.plan.radius, self.plan.exponent), dtype=term.dtype)


def rounding_notes(check: dict[str, Any], number: Number, tol: float, products: int) -> list[str]:
    if not (check["ok"] and check["error"] > tol):
        return []
    return [
        f"{number.precision} cannot reach the tolerance {tol:g} here: rounding over "
        f"{counted(products, 'product')} leaves an error of {check['error']:.2g}."
        f"{wider_precision(number, 'rounds less')}"
    ]


def _grid_for(hamiltonian: Layout, states: Layout, config: Config) -> GridShape:
    if config.pipeline:
        raise ConfigError(f"products of H with a state cannot go with {NO_PIPELINE}")
    return grid_for_states(config, hamiltonian, states)


def error_bound(plan: Expanded, longest_sum: int, epsilon: float) -> float:
    """The Chebyshev remainder, and for each product the rounding of H, of the state and of a sum."""
    rounding = min(plan.products * (longest_sum + 4) * epsilon, WIDEST_ROUNDING)
    longest = float(np.abs(plan.times).max())
    float64_rounding = FLOAT64_SLACK * (
        len(plan.times) + longest * plan.radius
    ) + _PHASE_SLACK * longest * abs(plan.shift)
    return (
        taylor.compounded(plan.remainder / len(plan.expansions), len(plan.expansions))
        + rounding
        + float64_rounding
    )
