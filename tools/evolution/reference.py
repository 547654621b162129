"""The check of a whole evolution: SciPy's answer, and how far from it the accelerator's may be."""

import math
from collections.abc import Callable
from functools import cached_property

import numpy as np
from scipy.sparse import csr_array, eye_array

from diamond_sim.tools.evolution.connections import components
from diamond_sim.tools.evolution.limits import SMALL_DIMENSION
from diamond_sim.tools.session.pace import Effort
from diamond_sim.workloads.matrices import shifted

# Up to this |t|·‖H‖₁, expm_multiply needs no norm estimate for one vector, which would draw unseeded random
# numbers. It is six of SciPy's longest steps.
_SEGMENT_ANGLE = 59.0
_LONG_ANGLE = 2000
_FEW_CALLS = 100
_CALL_SECONDS = 1e-3


Progress = Callable[[str, float], None]


class Exact:
    """e^(−iHt)·vectors in float64. It shares no series with the accelerator.

    Any `shift` gives the same answer; `norm`, that of H − shift, and the `longest` time say how to get it,
    and so do the `calls` that SciPy would need: one for each vector and time.
    """

    def __init__(
        self,
        hamiltonian: csr_array,
        shift: float,
        norm: float,
        longest: float,
        progress: Progress,
        calls: int = 1,
    ) -> None:
        self._generator = shifted(hamiltonian, shift)
        self._shift, self._norm, self._longest, self._progress = shift, norm, abs(longest), progress
        self._calls = calls

    def advance(self, vectors: np.ndarray, time: float, start: float = 0.0) -> np.ndarray:
        """Evolve the vectors from `start` to `time`."""
        if time == start:
            return vectors
        span = time - start
        if self._eigensystem:
            energies, basis = self._eigensystem
            vectors = basis @ (np.exp(-1j * span * energies)[:, None] * (basis.T @ vectors.conj()).conj())
        else:
            vectors = self._by_scipy(vectors, start, span)
        return np.asarray(np.exp(-1j * self._shift * span) * vectors)

    @cached_property
    def _eigensystem(self) -> tuple[np.ndarray, np.ndarray | csr_array] | None:
        """The cost of expm_multiply grows with the time and the calls; that of eigenvectors does not."""
        h = self._generator
        if h.nnz == np.count_nonzero(diagonal := h.diagonal()):
            return diagonal.real, eye_array(h.shape[0], format="csr")
        is_long = self._longest * self._norm > _LONG_ANGLE or self._calls > max(_FEW_CALLS, h.shape[0])
        if is_long and h.shape[0] <= SMALL_DIMENSION:
            energies, basis = np.linalg.eigh(h.toarray())
            return energies, basis.astype(complex)
        return None

    def _by_scipy(self, vectors: np.ndarray, start: float, span: float) -> np.ndarray:
        from scipy.sparse.linalg import expm_multiply

        h, segments = self._generator, max(1, math.ceil(abs(span) * self._norm / _SEGMENT_ANGLE))
        exponent = csr_array((h.data * (-1j * span / segments), h.indices, h.indptr), shape=h.shape)
        for done in range(segments):
            self._progress("the check against SciPy", abs(start + span * done / segments) / self._longest)
            # Left to itself it would shift by the mean diagonal, which can make the norm larger.
            vectors = np.column_stack([expm_multiply(exponent, vector, traceA=0.0) for vector in vectors.T])
        return vectors


class ExactStates:
    """Follows a vector run from time to time, in the part of the space that H connects to its states."""

    def __init__(
        self,
        hamiltonian: csr_array,
        shift: float,
        radius: float,
        times: np.ndarray,
        initial: np.ndarray,
        progress: Progress,
    ) -> None:
        labels = components(hamiltonian)
        self._reached = np.isin(labels, labels[initial.any(axis=1)])
        if not self._reached.all():
            hamiltonian = hamiltonian[self._reached][:, self._reached]
        calls = len(times) * initial.shape[1]
        self._exact = Exact(hamiltonian, shift, radius, np.abs(times).max(), progress, calls)
        self._initial = self._latest = initial[self._reached]

    def at(self, earlier: float, time: float) -> np.ndarray:
        """The exact states at `time`. `earlier` is 0, or the time that was asked for last."""
        self._latest = self._exact.advance(self._latest if earlier else self._initial, time, earlier)
        states = np.zeros((len(self._reached), self._latest.shape[1]), complex)
        states[self._reached] = self._latest
        return states


def effort(dimension: int, calls: int) -> Effort:
    """What the check spends on many states or times, beside its arithmetic."""
    seconds = calls * _CALL_SECONDS if dimension > SMALL_DIMENSION else 0.0
    return Effort(seconds, f"{calls:,} checks against SciPy, one for each state and time")


def relative_error(got: np.ndarray, expected: np.ndarray) -> float:
    """The relative error of the worst column."""
    with np.errstate(all="ignore"):
        scale = np.abs(expected).max(axis=0)
        errors = np.linalg.norm((got - expected) / scale, axis=0) / np.linalg.norm(expected / scale, axis=0)
    return float(errors.max())
