"""Choosing an evolution's steps, order and method. The choice never depends on the hardware."""

import math
from dataclasses import dataclass, replace
from typing import Literal

from scipy.sparse import csr_array, eye_array

from diamond_sim.tools.errors import UsageError
from diamond_sim.tools.simulation import estimates
from diamond_sim.tools.simulation.host import Host
from diamond_sim.tools.simulation.request import MOST_PRODUCTS, MOST_STEPS, Request
from diamond_sim.tools.simulation.scaling import exponent_for_powers
from diamond_sim.workloads import taylor
from diamond_sim.workloads.matrices import one_norm

DEFAULT_ANGLE = 0.25
# A squaring costs far more than a further power of H, and doubles the rounding so far. So steps are
# as long as they can be without a term of the series that is larger than the sum.
_STEP_ANGLE = 1.0
# The terms of a step reach about e^angle and then cancel: past this float32 leaves under two digits.
_WIDEST_ANGLE = 12.0
# With `--products` any error is accepted, as long as the terms stay finite.
_WIDEST_FIXED_ANGLE = 500.0
SQUARING_LIMIT = 2e10


@dataclass(frozen=True)
class Plan:
    """e^(−iHt) = e^(−i·shift·t) × (a series of `order` in `generator`, for t ÷ steps)^steps."""

    generator: csr_array
    norm: float
    shift: float
    time: float
    steps: int
    order: int
    method: Literal["one step", "squared", "stepped"]
    notes: tuple[str, ...] = ()

    @property
    def angle(self) -> float:
        return abs(self.time) * self.norm / self.steps

    @property
    def exponent(self) -> int:
        """The accelerator is given generator × 2^exponent."""
        return exponent_for_powers(self.norm, self.order)

    @property
    def products(self) -> int:
        return self.order - 1 + (taylor.products_to_raise(self.steps) if self.method == "squared" else 0)

    @property
    def remainder(self) -> float:
        return taylor.compounded(taylor.remainder_bound(self.angle, self.order), self.steps)


def make_plan(hamiltonian: csr_array, request: Request, host: Host) -> Plan:
    norm = one_norm(hamiltonian)
    default_time = DEFAULT_ANGLE / norm if norm else 1.0
    time = default_time if request.time is None else request.time
    if not math.isfinite(time * norm):
        raise UsageError(f"time {time:g} × the one-norm {norm:g} is past the range of float64")
    plan = Plan(hamiltonian, norm, 0.0, time, steps=1, order=1, method="one step")
    plan = _without_identity(plan, request) or _with_series(plan, request)
    if plan.method == "squared":
        multiplies = estimates.squaring_multiplies(plan.generator, plan.order, plan.steps)
        if multiplies > SQUARING_LIMIT:
            plan = _stepped(plan, request, host, multiplies)
    return plan


def _with_series(plan: Plan, request: Request, steps: int | None = None) -> Plan:
    whole_angle = abs(plan.time) * plan.norm
    if whole_angle > MOST_STEPS * _STEP_ANGLE:
        raise UsageError(
            f"time {plan.time:g} needs more than {MOST_STEPS:,} steps, after which float32 leaves under two "
            f"digits; the longest time for this Hamiltonian is {MOST_STEPS * _STEP_ANGLE / plan.norm:.3g}"
        )
    least_steps = 2 ** math.ceil(math.log2(max(1.0, whole_angle / _STEP_ANGLE)))
    steps = steps or request.steps or (least_steps if request.products is None else 1)
    if whole_angle / steps > (_WIDEST_ANGLE if request.products is None else _WIDEST_FIXED_ANGLE):
        raise UsageError(
            f"time {plan.time:g} in {steps} step(s) makes |t|·‖H‖₁ = {whole_angle / steps:.3g} a step, at "
            f"which the series cancels beyond float32; use --steps {least_steps}"
        )
    if request.products is None:
        order = min(taylor.order_for(whole_angle / steps, steps, request.tol), MOST_PRODUCTS + 1)
    else:
        order = request.products + 1
    return replace(plan, steps=steps, order=order, method="one step" if steps == 1 else "squared")


def _without_identity(plan: Plan, request: Request) -> Plan | None:
    """The plan with H's mean diagonal taken out as a phase, if that saves products.

    The default time is the paper's setting, a chain on H as it is, and `--products` fixes the count.
    """
    if request.time is None or request.products is not None:
        return None
    dimension = plan.generator.shape[0]
    shift = float((plan.generator.diagonal().real / dimension).sum())
    if abs(shift) <= 1e-9 * plan.norm:
        return None
    generator = csr_array(plan.generator - shift * eye_array(dimension, format="csr"))
    norm = one_norm(generator)
    if norm >= plan.norm:
        return None
    shifted = _with_series(replace(plan, generator=generator, norm=norm, shift=shift), request)
    try:
        saved = _with_series(plan, request).products - shifted.products
        gain = f"saves {saved} product(s)"
    except UsageError:
        saved, gain = 1, "brings this time within reach"
    note = f"The identity term {shift:.6g} is taken out as a phase, which {gain}."
    return replace(shifted, notes=(note,)) if saved > 0 else None


def _stepped(plan: Plan, request: Request, host: Host, multiplies: float) -> Plan:
    cost = (
        f"squaring U up to {plan.steps:,} steps would take about {multiplies:.2g} multiplies, "
        f"past the limit of {SQUARING_LIMIT:.0g}"
    )
    if request.state is None or request.needs_matrix:
        remedy = "give --state" if request.state is None else "leave out --out"
        raise UsageError(f"{cost}; {remedy} to step a state on the host instead, or use a shorter --time")
    if request.steps is None:
        plan = _cheapest_steps(plan, request, host)
    note = (
        f"The state is stepped on the host, {plan.steps:,} times with the accelerator's short step: {cost}."
    )
    return replace(plan, method="stepped", notes=(*plan.notes, note))


def _cheapest_steps(plan: Plan, request: Request, host: Host) -> Plan:
    """Shorter steps need a lower order, and so a sparser U. Take the least work that fits in memory."""
    entries = estimates.power_entries(plan.generator, plan.order)
    doublings = range((MOST_STEPS // plan.steps).bit_length())
    options = [_with_series(plan, request, plan.steps << doubling) for doubling in doublings]
    room = host.room_bytes()

    def fill(option: Plan) -> float:
        return max(entries[: option.order])

    fitting = [option for option in options if fill(option) * estimates.SUM_BYTES_PER_ENTRY <= room]
    return min(fitting or options[-1:], key=lambda option: option.steps * fill(option))
