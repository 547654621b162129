"""Following the powers H², H³, …: checking each power, and applying the series to vectors."""

from collections.abc import Iterable

import numpy as np
from scipy.sparse import csc_array, csr_array, eye_array

from diamond_sim.tools.evolution.powers.plan import TaylorPlan
from diamond_sim.tools.session.checks import apply
from diamond_sim.workloads import taylor


def power_coefficients(plan: TaylorPlan) -> list[complex]:
    """The series' coefficients of H², H³, …, which also undo the accelerator's scaling."""
    return taylor.coefficients(float(np.ldexp(plan.time / plan.steps, -plan.exponent)), plan.order)[2:]


def carried_vectors(probes: np.ndarray, state: np.ndarray | None) -> np.ndarray:
    """What an evolution is applied to: the two real probes as one complex column, and then the state."""
    probe = np.ascontiguousarray(probes[:, :1] + 1j * probes[:, 1:])
    return probe if state is None else np.column_stack([probe, state])


def first_order(plan: TaylorPlan, vectors: np.ndarray) -> np.ndarray:
    """The terms that need no product, which the host has in float64."""
    h = plan.generator
    step = csr_array((h.data * (plan.time / plan.steps), h.indices, h.indptr), shape=h.shape)
    if h.dtype.kind == "c":
        return np.asarray(vectors - 1j * (step @ vectors))
    return np.asarray(vectors - 1j * (step @ vectors.view(np.float64)).view(np.complex128))


def applied_term(
    coefficient: complex, power: csc_array, image: np.ndarray, state: np.ndarray | None
) -> np.ndarray:
    """A power's term of the series, applied to the `carried_vectors`. `image` is the power times the probes.

    Adding these up needs no sum of matrices. The power may be a block of its rows.
    """
    with np.errstate(all="ignore"):  # A power that is not finite has failed its check.
        return coefficient * carried_vectors(image, None if state is None else apply(power, state[:, None]))


def short_step(plan: TaylorPlan, powers: Iterable[csc_array]) -> csr_array:
    """One step's U as a matrix, summed in float64, without the phase of the identity term."""
    identity = eye_array(plan.generator.shape[0], dtype=np.complex128, format="csc")
    total = identity - 1j * plan.time / plan.steps * csc_array(plan.generator)
    for power, coefficient in zip(powers, power_coefficients(plan), strict=True):
        values = np.multiply(power.data, coefficient, dtype=np.complex128)
        total = total + csc_array((values, power.indices, power.indptr), shape=power.shape)
    return csr_array(total)
