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
    return {key: float(value) if math.isfinite(value) else None for key, value in figures.items()} | {
        "likeliest": likeliest
    }


def expectation(operator: csr_array, states: np.ndarray) -> np.ndarray:
    """The operator's mean value in a unit state, or in each column of an array."""
    return np.asarray(np.vecdot(states.T, times_vector(operator, states).T).real)


def normalised(states: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """The norm of a state, or of each column of an array, and the states divided by it."""
    peaks = np.abs(states).max(axis=0)
    units = states / peaks
    lengths = np.linalg.norm(units, axis=0)
    units /= lengths
    return peaks * lengths, units
