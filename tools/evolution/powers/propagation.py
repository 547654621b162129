"""Carrying out a plan: the products on the accelerator, and the host's work around them."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass, field
from functools import partial

import numpy as np
from scipy.sparse import csc_array, csr_array

from diamond_sim.components.config.levels import LEVELS
from diamond_sim.components.parts import makes_own_values
from diamond_sim.components.storage.diaq import DiaQ
from diamond_sim.tools.evolution.powers import blocks, fill
from diamond_sim.tools.evolution.powers.forecast import host_efforts
from diamond_sim.tools.evolution.powers.plan import Plan
from diamond_sim.tools.evolution.powers.taylor_sum import (
    PowerAudit,
    carried_vectors,
    first_order,
    power_coefficients,
    short_step,
)
from diamond_sim.tools.host.resources import Host
from diamond_sim.tools.session import estimates
from diamond_sim.tools.session.checks import ProductCheck, apply, make_probes
from diamond_sim.tools.session.pace import Effort
from diamond_sim.tools.session.platform import Platform
from diamond_sim.tools.session.recording import Recording
from diamond_sim.tools.session.session import Session
from diamond_sim.workloads import taylor

# Powers that take more than this are faster in blocks of rows, even where memory is plenty.
_WHOLE_POWERS_BYTES = 100e6
# From this fill on, a dense U is no larger than twice the sparse one, and far faster to apply.
_DENSE_FILL = 0.4


@dataclass
class Propagated:
    """`vectors` are the carried vectors after the evolution. `form_matrix` is None if U is not at hand."""

    vectors: np.ndarray
    form_matrix: Callable[[], csr_array] | None
    products_passed: list[bool]
    longest_squaring_sum: int = 0
    notes: list[str] = field(default_factory=list)
    # Where the session only timed the products, and so has no history of them.
    recording: Recording | None = None


class Propagation:
    def __init__(
        self, plan: Plan, hamiltonian: DiaQ, state: np.ndarray | None, platform: Platform, needs_matrix: bool
    ) -> None:
        self._plan = plan
        self._h = hamiltonian
        self._state = state
        self._platform = platform
        self._probes = make_probes(hamiltonian.layout.dimension)
        self.check = ProductCheck(hamiltonian.values, self._probes)
        self.vectors = carried_vectors(self._probes, state)
        # H is Hermitian, so its transpose has the same pattern, and costs no copy.
        self._entries = fill.power_entries(hamiltonian.values.T, plan.order)
        host, entries = platform.host, self._entries
        powers_bytes = sum(entries[1:]) * estimates.entry_bytes(self._h.values)
        one_step = plan.method == "one step"
        self._in_blocks = one_step and not needs_matrix and self._blocks_are_better(powers_bytes)
        if needs_matrix or not one_step:
            _require_room_for_u(plan, max(entries), host, held_bytes=powers_bytes * one_step)
        elif not self._in_blocks:
            host.require_room(powers_bytes, f"the powers of H up to H^{plan.order}")

    def efforts(self) -> list[Effort]:
        """The host's own work."""
        return host_efforts(self._plan, self._entries)

    def run(self, session: Session) -> Propagated:
        plan = self._plan
        if plan.method == "one step":
            return self._one_step_in_blocks(session) if self._in_blocks else self._one_step(session)
        audit = PowerAudit(self._h.values, self.check, None)
        powers = audit.follow(self._powers(session), power_coefficients(plan))
        # Too few products for the step let U grow without limit, which the checks then report.
        with np.errstate(all="ignore"):
            if plan.method == "squared":
                return self._squared(
                    session,
                    DiaQ.rounded(short_step(plan, powers), self._h.layout.number, self._h.layout.format),
                    audit.passed,
                )
            return self._stepped(short_step(plan, powers), audit.passed)

    def _blocks_are_better(self, powers_bytes: float) -> bool:
        platform, host, observers = self._platform, self._platform.host, self._platform.observers
        if LEVELS[platform.config.level].stepped or makes_own_values(platform.parts):
            return False
        if observers.stepped_passes is not None or observers.on_product:
            return False
        large = powers_bytes > min(_WHOLE_POWERS_BYTES, host.room_bytes() / 2)
        return self._plan.order > 1 and (large or host.scheduler is not None)

    def _powers(self, session: Session) -> Iterator[csc_array]:
        products = self._plan.order - 1
        if self._platform.config.pipeline:
            return (power.values for power in session.pipeline(self._h, products))
        return (
            power.values for power in taylor.powers(self._h, products, partial(session.multiply, b=self._h))
        )

    def _one_step(self, session: Session) -> Propagated:
        audit = PowerAudit(self._h.values, self.check, self._state)
        powers = list(audit.follow(self._powers(session), power_coefficients(self._plan)))
        form_matrix = partial(_summed, self._plan, powers, self._platform.host.memory_bytes)
        return Propagated(self._series(audit.higher_orders), form_matrix, audit.passed)

    def _one_step_in_blocks(self, session: Session) -> Propagated:
        if self._platform.config.pipeline:  # A refusal must come before the work.
            session.pipeline_lengths(self._h.layout, 0)
        series = blocks.Series(
            csr_array(self._h.values),
            self._h.layout.format,
            power_coefficients(self._plan),
            self.check,
            self._state,
        )
        summary = blocks.evaluate_in_blocks(series, max(self._entries), self._platform)
        recording = Recording(self._h.layout, summary.outcomes)
        recording.play(session)
        note = "The powers were evaluated in blocks of rows, which changes no counter and no bit of them."
        return Propagated(
            self._series(summary.higher_orders), None, summary.passed, notes=[note], recording=recording
        )

    def _series(self, higher_orders: np.ndarray) -> np.ndarray:
        return self._plan.phase * (first_order(self._plan, self.vectors) + higher_orders)

    def _squared(self, session: Session, step: DiaQ, passed: list[bool]) -> Propagated:
        sums = [0]

        def multiply(a: DiaQ, b: DiaQ) -> DiaQ:
            product = session.multiply(a, b)
            check = ProductCheck(b.values, self._probes)
            passed.append(check.judge(a.values, product.values).ok)
            sums.append(check.longest_sum)
            return product

        whole = taylor.raised(step, self._plan.steps, multiply).values
        vectors = self._plan.phase * apply(whole, self.vectors)
        return Propagated(vectors, partial(_widened, whole, self._plan.phase), passed, max(sums))

    def _stepped(self, step: csr_array, passed: list[bool]) -> Propagated:
        steps = self._plan.steps
        operator = step.toarray() if step.nnz >= _DENSE_FILL * step.shape[0] ** 2 else step
        vectors = self.vectors
        for done in range(steps):
            self._platform.observers.progress(f"{steps:,} steps of the state", done / steps)
            vectors = operator @ vectors
        return Propagated(self._plan.phase * vectors, None, passed)


def _require_room_for_u(plan: Plan, step_entries: float, host: Host, held_bytes: float = 0) -> None:
    needed = max(
        step_entries * fill.SUM_BYTES_PER_ENTRY + held_bytes,
        plan.squared_entries * estimates.RESULT_BYTES_PER_ENTRY,
    )
    what = f"U as a matrix, with about {max(step_entries, plan.squared_entries):.2g} non-zeros,"
    host.require_room(needed, what)


def _summed(plan: Plan, powers: list[csc_array], memory_bytes: int | None) -> csr_array:
    fullest = max(matrix.nnz for matrix in (plan.generator, *powers))
    _require_room_for_u(plan, fullest, Host(memory_bytes=memory_bytes))
    return plan.phase * short_step(plan, powers)


def _widened(u: csc_array, phase: complex) -> csr_array:
    matrix = csr_array(u, dtype=np.complex128)
    matrix *= phase
    return matrix
