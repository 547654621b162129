"""The Taylor series of e^(−iHt). Whoever calls it says how matrices are multiplied.

Throughout, an *angle* is |t|·‖H‖₁ for one step, and the *order* is the highest power of H.
"""

import math
from collections.abc import Callable, Iterator
from typing import TypeVar

Matrix = TypeVar("Matrix")


def term_bounds(angle: float, order: int) -> list[float]:
    """angle^k ÷ k! for k from 0 to `order`: no term's norm is larger."""
    return [abs(coefficient) for coefficient in coefficients(angle, order)]


def coefficients(time: float, order: int) -> list[complex]:
    """(−i·time)^k ÷ k! for k from 0 to `order`."""
    terms = [1 + 0j]
    for k in range(1, order + 1):
        terms.append(terms[-1] * (-1j * time / k))
    return terms


def remainder_bound(angle: float, order: int) -> float:
    """For a Hermitian H, the first term left out bounds the whole remainder in the 2-norm."""
    return term_bounds(angle, order + 1)[-1]


def compounded(step_error: float, steps: int) -> float:
    """The error of a unitary's power, if each step is off by `step_error`: (1 + error)^steps − 1."""
    return math.expm1(min(steps * math.log1p(step_error), 700.0))


def order_for(angle: float, steps: int, tolerance: float) -> int:
    """The lowest order, from 1, at which the remainders of all steps stay within `tolerance`."""
    order = 1
    while compounded(remainder_bound(angle, order), steps) > tolerance:
        order += 1
    return order


def powers(first: Matrix, products: int, times_h: Callable[[Matrix], Matrix]) -> Iterator[Matrix]:
    """H², H³, … from `first`, which is H or some of its rows."""
    power = first
    for _ in range(products):
        power = times_h(power)
        yield power


def raised(step: Matrix, steps: int, multiply: Callable[[Matrix, Matrix], Matrix]) -> Matrix:
    """step^steps by squaring. Each further one bit in `steps` costs one more product."""
    result = step
    for bit in f"{steps:b}"[1:]:
        result = multiply(result, result)
        if bit == "1":
            result = multiply(result, step)
    return result


def products_to_raise(steps: int) -> int:
    return steps.bit_length() + steps.bit_count() - 2
