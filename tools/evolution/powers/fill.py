"""How full the powers of H and of U will be, worked out before their memory is taken."""

from typing import NamedTuple

import numpy as np
from scipy.sparse import csr_array

from diamond_sim.components.storage.diaq import INDEX_BYTES
from diamond_sim.tools.evolution.connections import components, pattern_of
from diamond_sim.tools.session.estimates import sample_lines
from diamond_sim.workloads import taylor

_REACH_SAMPLES = 8
_LONGEST_WALK = 8
# Adding a power to U holds the old sum, the scaled power and room for both, in complex128 with indices.
SUM_BYTES_PER_ENTRY = 4 * (16 + INDEX_BYTES)


def row_shares(hamiltonian: csr_array, order: int) -> np.ndarray:
    """Each row's likely share of the non-zeros of H^order, going by the walks that start from it."""
    dimension = hamiltonian.shape[0]
    ones = np.ones(hamiltonian.nnz, np.float32)
    pattern = csr_array((ones, hamiltonian.indices, hamiltonian.indptr), hamiltonian.shape)
    walks = np.diff(hamiltonian.indptr).astype(np.float32)
    for _ in range(min(order, _LONGEST_WALK) - 1):
        walks = np.minimum(pattern @ walks, dimension)
    return walks.astype(float) / max(1.0, walks.sum(dtype=float))


def power_entries(hamiltonian: csr_array, order: int) -> list[float]:
    """The non-zeros of H, H², … up to `order`, from the chain on a sample of rows."""
    shares_of_h = np.diff(hamiltonian.indptr) / max(1, hamiltonian.nnz)
    picked, weights = sample_lines(shares_of_h + row_shares(hamiltonian, order))

    def times_h(rows: csr_array) -> csr_array:
        product = rows @ hamiltonian
        product.data /= np.abs(product.data).max(initial=np.finfo(product.dtype).tiny)
        return product

    with np.errstate(all="ignore"):
        chain = taylor.powers(hamiltonian[picked], order - 1, times_h)
        return [hamiltonian.nnz, *(float(np.diff(rows.indptr) @ weights) for rows in chain)]


class Squaring(NamedTuple):
    """The host's multiplies to raise the short step, and the non-zeros of the result."""

    multiplies: float
    entries: float


def squaring_cost(hamiltonian: csr_array, order: int, steps: int) -> Squaring:
    """Estimate what it takes to raise the short step to `steps`.

    A row of U fills no further than H's connected component, nor than H's pattern reaches from it.
    The reach is the widest that is found from a few rows.
    """
    from scipy.sparse.csgraph import dijkstra

    pattern, sizes = pattern_of(hamiltonian), np.bincount(components(hamiltonian)).astype(float)
    starts = sample_lines(np.diff(hamiltonian.indptr), _REACH_SAMPLES)[0]
    distances = [np.sort(dijkstra(pattern, indices=start, unweighted=True)) for start in starts]

    def row_fill(power: int) -> np.ndarray:
        reach = max((np.searchsorted(hops, order * power, side="right") for hops in distances), default=1)
        return np.minimum(sizes, reach)

    costs = []

    def count(left_power: int, right_power: int) -> int:
        costs.append(np.sum(sizes * row_fill(left_power) * row_fill(right_power)))
        return left_power + right_power

    taylor.raised(1, steps, count)
    return Squaring(float(sum(costs)), float(np.sum(sizes * row_fill(steps))))
