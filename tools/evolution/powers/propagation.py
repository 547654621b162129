"""Carrying out a plan: the products on the accelerator, and the host's work around them."""

from collections.abc import Callable, Iterator
from functools import partial
from typing import NamedTuple

import numpy as np
from scipy.sparse import csc_array, csr_array

from diamond_sim.components.config.levels import LEVELS
from diamond_sim.components.parts import makes_own_values
from diamond_sim.components.storage.handles import Handle
from diamond_sim.tools.evolution.powers import blocks, fill
from diamond_sim.tools.evolution.powers.plan import SQUARING_LIMIT, TaylorPlan
from diamond_sim.tools.evolution.powers.products import make_products, rehearse
from diamond_sim.tools.evolution.powers.taylor_sum import (
    applied_term,
    carried_vectors,
    first_order,
    power_coefficients,
    short_step,
)
from diamond_sim.tools.host.resources import Host
from diamond_sim.tools.session import estimates
from diamond_sim.tools.session.checks import apply
from diamond_sim.tools.session.chip import require_diagonal
from diamond_sim.tools.session.pace import Effort, carrying, multiplying
from diamond_sim.tools.session.rehearsal import Rehearsal, power_labels
from diamond_sim.tools.session.session import ChipSession, matrix_in

# Powers that take more than this are faster in blocks of rows, even where memory is plenty.
_WHOLE_POWERS_BYTES = 100e6
# From this fill on, a dense U is no larger than twice the sparse one, and far faster to apply.
_DENSE_FILL = 0.4


class Propagated(NamedTuple):
    """The carried vectors after the evolution, and a way to form U if that is at hand."""

    vectors: np.ndarray
    form_matrix: Callable[[], csr_array] | None = None


class Propagation:
    def __init__(
        self, session: ChipSession, plan: TaylorPlan, h: Handle, state: np.ndarray | None, needs_matrix: bool
    ) -> None:
        self._session, self._plan, self._h, self._state = session, plan, h, state
        self._host, values = session.platform.host, matrix_in(h).values
        self.check = session.check_of(h)
        self.vectors = carried_vectors(self.check.probes, state)
        # H is Hermitian, so its transpose has the same pattern, and costs no copy.
        self._entries = entries = fill.power_entries(values.T, plan.order)
        powers_bytes = sum(entries[1:]) * estimates.entry_bytes(values)
        one_step = plan.method == "one step"
        self.in_blocks = one_step and not needs_matrix and self._blocks_are_better(powers_bytes)
        if needs_matrix or not one_step:
            _require_room_for_u(plan, max(entries), self._host, held_bytes=powers_bytes if one_step else 0)
        elif not self.in_blocks:
            self._host.require_room(powers_bytes, f"the powers of H up to H^{plan.order}")

    def efforts(self) -> list[Effort]:
        plan, entries = self._plan, self._entries
        dimension, squarings = plan.generator.shape[0], plan.products - (plan.order - 1)
        of_powers = sum(entries[:-1]) * entries[0] / dimension
        of_squarings = min(SQUARING_LIMIT, squarings * plan.squared_entries**2 / dimension)
        host_steps = plan.steps if plan.method == "stepped" else 0
        return [multiplying(of_powers + of_squarings), carrying(max(entries), host_steps)]

    def run(self) -> Propagated:
        # Too few products for the step let U grow without limit, which the checks then report.
        with np.errstate(all="ignore"):
            if self._plan.method == "one step":
                return self._one_step_in_blocks() if self.in_blocks else self._one_step()
            return self._squared() if self._plan.method == "squared" else self._stepped()

    def _blocks_are_better(self, powers_bytes: float) -> bool:
        platform = self._session.platform
        if LEVELS[platform.config.level].stepped or makes_own_values(platform.parts):
            return False
        if platform.observers.stepped_passes is not None or platform.observers.on_product:
            return False
        large = powers_bytes > min(_WHOLE_POWERS_BYTES, self._host.room_bytes() / 2)
        return self._plan.order > 1 and (large or self._host.scheduler is not None)

    def _one_step(self) -> Propagated:
        plan, held, higher_orders = self._plan, [], np.zeros_like(self.vectors)
        for power, coefficient in zip(self._powers(), power_coefficients(plan), strict=True):
            held.append(matrix_in(power).values)
            higher_orders += applied_term(coefficient, held[-1], self._session.image_of(power), self._state)
        return Propagated(self._series(higher_orders), partial(_summed, plan, held, self._host.memory_bytes))

    def _one_step_in_blocks(self) -> Propagated:
        plan, h = self._plan, matrix_in(self._h)
        if self._session.config.pipeline:  # A refusal must come before the work.
            require_diagonal(h.layout)
        chain = blocks.Chain(
            csr_array(h.values), h.layout.format, power_coefficients(plan), self.check, self._state
        )
        summary = blocks.evaluate_in_blocks(chain, max(self._entries), self._session.platform)
        labels = power_labels(plan.order - 1)
        seen = {label: outcome.layout for label, outcome in zip(labels, summary.outcomes, strict=True)}
        log = rehearse(
            plan, self._h, Rehearsal(seen, nonzeros=dict(zip(labels, summary.nonzeros, strict=True)))
        )
        for place, outcome in enumerate(summary.outcomes):
            log.useful[place] = outcome.useful or 0
        self._session.play(log, [place for place, passed in enumerate(summary.passed) if not passed])
        return Propagated(self._series(summary.higher_orders))

    def _series(self, higher_orders: np.ndarray) -> np.ndarray:
        return self._plan.phase * (first_order(self._plan, self.vectors) + higher_orders)

    def _powers(self) -> Iterator[Handle]:
        return self._session.powers(self._h, self._plan.order - 1)

    def _short_step(self, powers: Iterator[Handle]) -> csr_array:
        return short_step(self._plan, (matrix_in(power).values for power in powers))

    def _squared(self) -> Propagated:
        def add_up(powers: Iterator[Handle]) -> Handle:
            return self._session.put(self._short_step(powers), "U", self._h.layout.format)

        u = make_products(self._session, self._plan, self._h, add_up)
        assert u
        whole, phase = matrix_in(u).values, self._plan.phase
        return Propagated(phase * apply(whole, self.vectors), partial(_widened, whole, phase))

    def _stepped(self) -> Propagated:
        step, steps = self._short_step(self._powers()), self._plan.steps
        operator = step.toarray() if step.nnz >= _DENSE_FILL * step.shape[0] ** 2 else step
        vectors = self.vectors
        for done in range(steps):
            self._session.platform.observers.progress(f"{steps:,} steps of the state", done / steps)
            vectors = operator @ vectors
        return Propagated(self._plan.phase * vectors)


def _require_room_for_u(plan: TaylorPlan, step_entries: float, host: Host, held_bytes: float = 0) -> None:
    needed = max(
        step_entries * fill.SUM_BYTES_PER_ENTRY + held_bytes,
        plan.squared_entries * estimates.RESULT_BYTES_PER_ENTRY,
    )
    what = f"U as a matrix, with about {max(step_entries, plan.squared_entries):.2g} non-zeros,"
    host.require_room(needed, what)


def _summed(plan: TaylorPlan, powers: list[csc_array], memory_bytes: int | None) -> csr_array:
    fullest = max(matrix.nnz for matrix in (plan.generator, *powers))
    _require_room_for_u(plan, fullest, Host(memory_bytes=memory_bytes))
    return plan.phase * short_step(plan, powers)


def _widened(u: csc_array, phase: complex) -> csr_array:
    matrix = csr_array(u, dtype=np.complex128)
    matrix *= phase
    return matrix
