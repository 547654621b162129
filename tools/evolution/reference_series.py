"""The check of an evolution that builds no matrix: a polynomial in float64, fitted to e^(−iax).

It shares no code with the chip's series. Its weights come from interpolation, and its bound on the spectrum
from the sizes of the terms.
"""

import math
from collections.abc import Callable

import numpy as np

from diamond_sim.tools.session.pace import Effort
from diamond_sim.workloads.operator import Operator
from diamond_sim.workloads.pauli_action import PauliAction

_NEGLIGIBLE = 1e-15
_TERM_AMPLITUDES_PER_SECOND = 2e9


class ExactByTerms:
    """Follows some unit states from time to time."""

    def __init__(
        self, operator: Operator, initial: np.ndarray, progress: Callable[[str, float], None]
    ) -> None:
        assert operator.terms is not None and operator.qubits
        moving = [term for term in operator.terms if term.x | term.z]
        self._shift = sum(term.coefficient.real for term in operator.terms if not term.x | term.z)
        self._radius = sum(abs(term.coefficient) for term in moving)
        scaled = [term._replace(coefficient=term.coefficient.real / self._radius) for term in moving]
        self._action = PauliAction(scaled, operator.qubits)
        self._is_real, self._progress = operator.is_real, progress
        self._initial = self._latest = initial

    def at(self, earlier: float, time: float) -> np.ndarray:
        """The exact states at `time`. `earlier` is 0, or the time that was asked for last."""
        states = self._latest if earlier else self._initial
        self._latest = self._polynomial(states, _fitted(self._radius * (time - earlier)))
        self._latest *= np.exp(-1j * self._shift * (time - earlier))
        return self._latest

    def _polynomial(self, states: np.ndarray, weights: np.ndarray) -> np.ndarray:
        """The sum over k of weights[k] × Tₖ(H ÷ radius)·ψ. Even weights are real, and odd ones imaginary."""
        is_real = self._is_real and not (states.dtype.kind == "c" and states.imag.any())
        current = np.array(states.real, float) if is_real else np.array(states, complex)
        previous, sums = np.zeros_like(current), [np.zeros_like(current) for _ in range(2)]
        for k, weight in enumerate(weights):
            self._progress("the check in float64", k / len(weights))
            if k:
                np.negative(previous, out=previous)
                self._action.add_to(previous, current, 1.0 if k == 1 else 2.0)
                previous, current = current, previous
            sums[k % 2] += (weight.imag if k % 2 else weight.real) * current
        del previous, current
        total = sums.pop() * 1j
        total += sums.pop()
        return total


def _fitted(angle: float) -> np.ndarray:
    """The Chebyshev coefficients of e^(−i·angle·x) on −1 ≤ x ≤ 1."""
    from scipy.fft import dct

    count = _degree(angle) + 1
    weights = dct(np.exp(-1j * angle * np.cos(np.pi * (np.arange(count) + 0.5) / count))) / count
    weights[0] /= 2
    return np.asarray(weights[: 1 + np.flatnonzero(np.abs(weights) > _NEGLIGIBLE)[-1]])


def _degree(angle: float) -> int:
    """The degree past which every coefficient is below float64's rounding."""
    return math.ceil(abs(angle) + 10 * abs(angle) ** (1 / 3)) + 8


def effort(operator: Operator, times: np.ndarray, states: int) -> Effort:
    terms = operator.terms or ()
    angle = sum(abs(term.coefficient) for term in terms) * float(np.abs(times).max()) / len(times)
    products = len(times) * _degree(angle)
    seconds = products * len(terms) * operator.dimension * states / _TERM_AMPLITUDES_PER_SECOND
    return Effort(seconds, f"the {products:,} products of the check; --no-values gives the costs at once")
