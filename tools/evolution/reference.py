"""The check of a whole evolution: SciPy's answer, and how far from it the accelerator's may be."""

import math

import numpy as np
from scipy.sparse import csr_array

from diamond_sim.tools.evolution.plan import Plan
from diamond_sim.tools.simulation.checks import FLOAT32_EPSILON
from diamond_sim.workloads import taylor

# Up to this |t|·‖H‖₁, expm_multiply needs no norm estimate, which would draw unseeded random numbers.
_SEGMENT_ANGLE = 10.0
_MANY_SEGMENTS = 200
_SMALL_DIMENSION = 2048
_FLOAT64_SLACK = 1e-13
# The rounding bound is a worst case. Where it passes this, it would let any result through.
WIDEST_ROUNDING = 0.1


def exact_evolution(hamiltonian: csr_array, plan: Plan, vectors: np.ndarray) -> np.ndarray:
    """e^(−iHt)·vectors in float64. The plan only says how finely to cut the time."""
    from scipy.sparse.linalg import expm_multiply

    segments = max(1, math.ceil(plan.angle * plan.steps / _SEGMENT_ANGLE))
    if segments > _MANY_SEGMENTS:
        # The cost of expm_multiply grows with the time; that of eigenvectors does not.
        if hamiltonian.nnz == np.count_nonzero(diagonal := hamiltonian.diagonal()):
            return np.asarray(np.exp(-1j * plan.time * diagonal.real)[:, None] * vectors)
        if hamiltonian.shape[0] <= _SMALL_DIMENSION:
            energies, basis = np.linalg.eigh(hamiltonian.toarray())
            return np.asarray((basis * np.exp(-1j * plan.time * energies)) @ (basis.conj().T @ vectors))
    values = hamiltonian.data * (-1j * plan.time / segments)
    exponent = csr_array((values, hamiltonian.indices, hamiltonian.indptr), shape=hamiltonian.shape)
    for _ in range(segments):
        vectors = expm_multiply(exponent, vectors)
    return vectors


def relative_error(got: np.ndarray, expected: np.ndarray) -> float:
    """Of the worst column."""
    with np.errstate(all="ignore"):
        scale = np.abs(expected).max(axis=0)
        errors = np.linalg.norm((got - expected) / scale, axis=0) / np.linalg.norm(expected / scale, axis=0)
    return float(errors.max())


def error_bound(plan: Plan, longest_chain_sum: int, longest_squaring_sum: int) -> float:
    """The Taylor remainder and float32's rounding, both compounded over the steps."""
    terms = taylor.term_bounds(plan.angle, plan.order)
    # H^k comes from k rounded copies of H in k − 1 products. The host has H itself in float64.
    roundings = sum(term * (k + (k - 1) * (longest_chain_sum + 2)) for k, term in enumerate(terms) if k > 1)
    if plan.method == "squared":
        roundings += longest_squaring_sum + 3
    rounding = min(taylor.compounded(roundings * FLOAT32_EPSILON, plan.steps), WIDEST_ROUNDING)
    float64_rounding = _FLOAT64_SLACK * (1 + abs(plan.time) * (plan.norm + abs(plan.shift)))
    return plan.remainder + (1 + plan.remainder) * rounding + float64_rounding
