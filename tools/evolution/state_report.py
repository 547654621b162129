"""What a report says about a state."""

import math
from typing import Any

import numpy as np
from scipy.sparse import csr_array

from diamond_sim.workloads.states import basis_label

_LIKELIEST = 8


def state_report(hamiltonian: csr_array, before: np.ndarray, after: np.ndarray) -> dict[str, Any]:
    """Energies and probabilities are those of the normalised state. A number that overflowed is None."""
    with np.errstate(all="ignore"):
        (norm_before, start), (norm, end) = _normalised(before), _normalised(after)
        probabilities = np.abs(end) ** 2
        figures = {
            "norm_before": norm_before,
            "norm": norm,
            "energy_before": float(np.vdot(start, hamiltonian @ start).real),
            "energy_after": float(np.vdot(end, hamiltonian @ end).real),
        }
    likeliest = [
        {"index": index, "label": basis_label(index, len(end)), "probability": float(probabilities[index])}
        for index in np.argsort(-probabilities, kind="stable")[:_LIKELIEST].tolist()
        if probabilities[index] > 0
    ]
    return {key: value if math.isfinite(value) else None for key, value in figures.items()} | {
        "likeliest": likeliest
    }


def _normalised(state: np.ndarray) -> tuple[float, np.ndarray]:
    peak = np.abs(state).max()
    length = np.linalg.norm(state / peak)
    return float(peak * length), state / peak / length
