"""What a report says about a state."""

import math
from typing import Any

import numpy as np
from scipy.sparse import csr_array

from diamond_sim.tools.session.checks import times_vector
from diamond_sim.workloads.states import basis_label

_LIKELIEST = 8


def state_report(hamiltonian: csr_array, before: np.ndarray, after: np.ndarray) -> dict[str, Any]:
    """Energies and probabilities are those of the normalised state. A number that overflowed is None."""
    with np.errstate(all="ignore"):
        (norm_before, start), (norm, end) = normalised(before), normalised(after)
        probabilities = np.abs(end) ** 2
        figures = {
            "norm_before": norm_before,
            "norm": norm,
            "energy_before": expectation(hamiltonian, start),
            "energy_after": expectation(hamiltonian, end),
        }
    likeliest = [
        {"index": index, "label": basis_label(index, len(end)), "probability": float(probabilities[index])}
        for index in np.argsort(-probabilities, kind="stable")[:_LIKELIEST].tolist()
        if probabilities[index] > 0
    ]
    return {key: value if math.isfinite(value) else None for key, value in figures.items()} | {
        "likeliest": likeliest
    }


def expectation(operator: csr_array, state: np.ndarray) -> float:
    return float(np.vdot(state, times_vector(operator, state)).real)


def normalised(state: np.ndarray) -> tuple[float, np.ndarray]:
    """Its norm, and the state divided by that."""
    peak = np.abs(state).max()
    length = np.linalg.norm(state / peak)
    return float(peak * length), state / peak / length
