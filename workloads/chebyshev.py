"""The Chebyshev series of e^(−iHt). Whoever calls it says how H is applied.

With H's spectrum within ±r, the *angle* is r·t, X is H ÷ r, and e^(−iHt) = Σ (2 − δₖ₀)(−i)ᵏ Jₖ(angle) Tₖ(X).
"""

from collections.abc import Callable, Iterator

import numpy as np


def order_for(angle: float, tolerance: float) -> tuple[int, float]:
    """The lowest order whose remainder is within `tolerance` up to this angle, and that remainder."""
    from scipy.special import jv

    # Past k = angle, Jₖ grows with the angle and falls with k: below 1e-45 at the end of this range.
    orders = int(abs(angle)) + np.arange(40 + int(25 * abs(angle) ** (1 / 3)))
    remainders = 2 * np.cumsum(jv(orders + 1, abs(angle))[::-1])[::-1]
    first = int(np.argmax(remainders <= tolerance))
    return int(orders[first]), float(remainders[first])


def weights(orders: np.ndarray, angles: np.ndarray) -> np.ndarray:
    """The terms' weights, a row for each order. They are real, so the odd orders' sum still needs its −i."""
    from scipy.special import jv

    factors = np.where(orders == 0, 1, 2) * np.where(orders & 2, -1, 1)
    return np.asarray(factors[:, None] * jv(orders[:, None], angles))


def terms(
    vectors: np.ndarray, order: int, times_x: Callable[[np.ndarray], np.ndarray]
) -> Iterator[np.ndarray]:
    """Tₖ(X)·vectors for k from 0 to `order`. `times_x` must give an array of its own."""
    previous = current = vectors
    yield current
    for k in range(order):
        following = times_x(current)
        if k:
            following *= 2
            following -= previous
        previous, current = current, following
        yield current
