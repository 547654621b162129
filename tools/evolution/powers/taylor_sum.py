"""Following the powers H², H³, …: checking each power, and applying the series to vectors."""

from collections.abc import Iterable, Iterator

import numpy as np
from scipy.sparse import csc_array, csr_array, eye_array

from diamond_sim.tools.evolution.powers.plan import Plan
from diamond_sim.tools.session.checks import ProductCheck, apply
from diamond_sim.workloads import taylor


def power_coefficients(plan: Plan) -> list[complex]:
    """Of H², H³, … as the accelerator makes them, that is with its scaling undone."""
    return taylor.coefficients(float(np.ldexp(plan.time / plan.steps, -plan.exponent)), plan.order)[2:]


def carried_vectors(probes: np.ndarray, state: np.ndarray | None) -> np.ndarray:
    """What an evolution is applied to: the two real probes as one complex column, and then the state."""
    probe = np.ascontiguousarray(probes[:, :1] + 1j * probes[:, 1:])
    return probe if state is None else np.column_stack([probe, state])


def first_order(plan: Plan, vectors: np.ndarray) -> np.ndarray:
    """The terms that need no product, which the host has in float64."""
    h = plan.generator
    step = csr_array((h.data * (plan.time / plan.steps), h.indices, h.indptr), shape=h.shape)
    if h.dtype.kind == "c":
        return np.asarray(vectors - 1j * (step @ vectors))
    return np.asarray(vectors - 1j * (step @ vectors.view(np.float64)).view(np.complex128))


class PowerAudit:
    """Takes the powers in turn, whole or as one block of rows.

    `higher_orders` gathers their terms applied to the `carried_vectors`, which needs no sum of matrices.
    """

    def __init__(self, first: csc_array, check: ProductCheck, state: np.ndarray | None) -> None:
        self._previous = first
        self._check = check
        self._state = state
        self.passed: list[bool] = []
        self.higher_orders = np.zeros((first.shape[0], 1 if state is None else 2), np.complex128)

    def follow(self, powers: Iterable[csc_array], coefficients: list[complex]) -> Iterator[csc_array]:
        for power, coefficient in zip(powers, coefficients, strict=True):
            verdict = self._check.judge(self._previous, power)
            self._previous = power
            self.passed.append(verdict.ok)
            with np.errstate(all="ignore"):  # A power that is not finite has failed its check.
                state_image = None if self._state is None else apply(power, self._state[:, None])
                self.higher_orders += coefficient * carried_vectors(verdict.image, state_image)
            yield power


def short_step(plan: Plan, powers: Iterable[csc_array]) -> csr_array:
    """One step's U as a matrix, summed in float64, without the phase of the identity term."""
    identity = eye_array(plan.generator.shape[0], dtype=np.complex128, format="csc")
    total = identity - 1j * plan.time / plan.steps * csc_array(plan.generator)
    for power, coefficient in zip(powers, power_coefficients(plan), strict=True):
        values = np.multiply(power.data, coefficient, dtype=np.complex128)
        total = total + csc_array((values, power.indices, power.indptr), shape=power.shape)
    return csr_array(total)
