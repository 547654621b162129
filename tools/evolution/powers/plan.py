"""Choosing an evolution's steps, order and method. The choice depends on H and the request alone."""

import cmath
import math
from collections.abc import Iterator
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Literal

from scipy.sparse import csr_array

from diamond_sim.components.config.numbers import Number
from diamond_sim.tools.evolution.limits import SMALL_DIMENSION, limits_of, out_of_time
from diamond_sim.tools.evolution.powers import fill
from diamond_sim.tools.evolution.request import MOST_PRODUCTS, MOST_STEPS, Request
from diamond_sim.tools.evolution.times import below, series_times
from diamond_sim.tools.host.errors import UsageError
from diamond_sim.tools.session.scaling import exponent_for_powers, scaled
from diamond_sim.workloads import taylor
from diamond_sim.workloads.matrices import one_norm, shifted

# A squaring costs far more than a further power of H, and doubles the rounding so far. So steps are
# as long as they can be without a term of the series that is larger than the sum.
_STEP_ANGLE = 1.0
# With `--products` any error is accepted, as long as the terms stay finite.
_WIDEST_FIXED_ANGLE = 500.0
SQUARING_LIMIT = 2e10
# For a stepped state: the most non-zeros in the short step, unless none is sparser, and how many
# steps of one non-zero take as long as making, checking and adding one non-zero of a power.
_STEP_ENTRIES = 2e7
_STEPS_PER_POWER_ENTRY = 40


class OutOfReachError(UsageError):
    """The powers of H cannot do what was asked. Another method may, so the `cause` stands apart."""

    def __init__(self, cause: str, advice: str) -> None:
        super().__init__(cause, advice)
        self.cause = cause

    def __str__(self) -> str:
        return "; ".join(self.args)


@dataclass(frozen=True)
class TaylorPlan:
    """e^(−iHt) = e^(−i·shift·t) × (a series of `order` in `generator`, for t ÷ steps)^steps."""

    generator: csr_array
    norm: float
    shift: float
    time: float
    number: Number
    steps: int = 1
    order: int = 1
    method: Literal["one step", "squared", "stepped"] = "one step"
    notes: tuple[str, ...] = ()
    squared_entries: float = 0.0
    why_stepped: str = ""

    @property
    def angle(self) -> float:
        return abs(self.time) * self.norm / self.steps

    @property
    def fits_one_step(self) -> bool:
        return abs(self.time) * self.norm <= limits_of(self.number).step_angle

    @property
    def most_steps(self) -> int:
        limits = limits_of(self.number)
        return limits.small_squared_steps if self.generator.shape[0] <= SMALL_DIMENSION else limits.steps

    @cached_property
    def exponent(self) -> int:
        """The accelerator is given generator × 2^exponent."""
        return exponent_for_powers(self.generator, self.norm, self.order, self.number)

    @property
    def phase(self) -> complex:
        return cmath.exp(-1j * self.shift * self.time)

    @property
    def products(self) -> int:
        return self.order - 1 + (taylor.products_to_raise(self.steps) if self.method == "squared" else 0)

    @property
    def remainder(self) -> float:
        return taylor.compounded(taylor.remainder_bound(self.angle, self.order), self.steps)


def make_plan(hamiltonian: csr_array, norm: float, request: Request, number: Number) -> TaylorPlan:
    """Choose the steps, the order and the method. `norm` is H's one-norm."""
    time = float(series_times(request, norm)[-1])
    plan = TaylorPlan(hamiltonian, norm, 0.0, time, number)
    plan = _without_identity(plan, request) or _with_series(plan, request)
    return _squared_or_stepped(plan, request) if plan.method == "squared" else plan


def other_steps(plan: TaylorPlan, request: Request) -> Iterator[TaylorPlan]:
    """The plan in every power of two of steps from the least that its precision allows up to the default."""
    whole_angle = abs(plan.time) * plan.norm
    for bits in range(
        _default_steps(whole_angle).bit_length() if whole_angle <= MOST_STEPS * _STEP_ANGLE else 0
    ):
        if whole_angle / (1 << bits) <= limits_of(plan.number).step_angle:
            yield _with_series(plan, request, 1 << bits)


def _default_steps(whole_angle: float) -> int:
    return 1 << math.ceil(math.log2(max(1.0, whole_angle / _STEP_ANGLE)))


def _with_series(plan: TaylorPlan, request: Request, steps: int | None = None) -> TaylorPlan:
    whole_angle = abs(plan.time) * plan.norm
    if whole_angle > (longest_angle := plan.most_steps * _STEP_ANGLE):
        raise OutOfReachError(
            f"time {plan.time:g} needs more than {plan.most_steps:,} steps, {out_of_time(plan.number)}",
            f"the longest time for this Hamiltonian is {below(longest_angle / plan.norm)}"
            f"{_condition(plan, request, longest_angle)}",
        )
    least_steps = _default_steps(whole_angle)
    steps = steps or request.steps or (least_steps if request.products is None else 1)
    widest_angle = limits_of(plan.number).step_angle if request.products is None else _WIDEST_FIXED_ANGLE
    if whole_angle / steps > widest_angle:
        cure = (
            f"use --steps {least_steps}" if least_steps <= MOST_STEPS else "leave out --steps and --products"
        )
        raise OutOfReachError(
            f"time {plan.time:g} in {steps} step(s) makes |t|·‖H‖₁ = {whole_angle / steps:.3g} a step, at "
            f"which the series cancels beyond {plan.number.precision}",
            f"{cure}{_condition(plan, request, whole_angle)}",
        )
    order = _order(request, whole_angle, steps)
    return replace(plan, steps=steps, order=order, method="one step" if steps == 1 else "squared")


def _order(request: Request, whole_angle: float, steps: int) -> int:
    if request.products is not None:
        return request.products + 1
    return min(taylor.order_for(whole_angle / steps, steps, request.tol), MOST_PRODUCTS + 1)


def _condition(plan: TaylorPlan, request: Request, whole_angle: float) -> str:
    """What a refusal's advice must add, if a run in the default steps would be refused for its squarings."""
    steps = _default_steps(whole_angle)
    if request.is_for_a_state:
        return ""
    cost = fill.squaring_cost(plan.generator, _order(request, whole_angle, steps), steps)
    return f"; for that, {_ask_for_a_state(request)}" if cost.multiplies > SQUARING_LIMIT else ""


def _ask_for_a_state(request: Request) -> str:
    wishes = {"give --state": request.state is None, "leave out U (--out)": request.needs_matrix}
    return " and ".join(wish for wish, applies in wishes.items() if applies)


def _without_identity(plan: TaylorPlan, request: Request) -> TaylorPlan | None:
    """The plan with H's mean diagonal taken out as a phase, if that saves products.

    The default time is the paper's setting, a chain on H as it is, and `--products` fixes the count.
    """
    if request.time is None or request.products is not None:
        return None
    dimension = plan.generator.shape[0]
    shift = float((plan.generator.diagonal().real / dimension).sum())
    if abs(shift) <= 1e-9 * plan.norm:
        return None
    generator = shifted(plan.generator, shift)
    norm = one_norm(generator)
    if norm >= plan.norm:
        return None
    other = _with_series(replace(plan, generator=generator, norm=norm, shift=shift), request)
    try:
        saved = _with_series(plan, request).products - other.products
        gain = f"saves {saved} product(s)"
    except UsageError:
        saved, gain = 1, "brings this time within reach"
    note = f"The identity term {shift:.6g} is taken out as a phase, which {gain}."
    return replace(other, notes=(note,)) if saved > 0 else None


def _squared_or_stepped(plan: TaylorPlan, request: Request) -> TaylorPlan:
    cost = fill.squaring_cost(plan.generator, plan.order, plan.steps)
    squaring = f"squaring U up to {plan.steps:,} steps"
    if cost.multiplies > SQUARING_LIMIT:
        why = f"{squaring} takes up to {cost.multiplies:.2g} multiplies, past the limit of {SQUARING_LIMIT:g}"
    elif request.is_for_a_state and plan.steps > limits_of(plan.number).squared_steps_for_a_state:
        why = f"{squaring} in {plan.number.precision} would leave few digits"
    else:
        return replace(plan, squared_entries=cost.entries)
    if not request.is_for_a_state:
        # One step is made in blocks of rows, unless U is wanted whole.
        one_step = ", or use --steps 1" if plan.fits_one_step and not request.needs_matrix else ""
        raise OutOfReachError(why, f"{_ask_for_a_state(request)} to evolve a state alone{one_step}")
    if plan.steps > MOST_STEPS:
        raise OutOfReachError(why, f"the host takes at most {MOST_STEPS:,} steps, so use a shorter --time")
    return replace(plan, method="stepped", why_stepped=why)


def with_cheapest_steps(plan: TaylorPlan, request: Request) -> TaylorPlan:
    """Where the host steps, shorter steps need a lower order and so a sparser U. Take the least work."""
    if plan.method != "stepped" or request.steps is not None:
        return plan
    entries = fill.power_entries(scaled(plan.generator, plan.exponent), plan.order)
    doublings = range((MOST_STEPS // plan.steps).bit_length())
    options = [_with_series(plan, request, plan.steps << doubling) for doubling in doublings]

    def cost(option: TaylorPlan) -> tuple[float, float]:
        powers = entries[: option.order]
        work = option.steps * max(powers) + _STEPS_PER_POWER_ENTRY * sum(powers)
        return max(_STEP_ENTRIES, *powers), work

    return replace(min(options, key=cost), method="stepped")
