"""How full products will be, worked out before their memory is taken."""

from typing import NamedTuple

import numpy as np
from scipy.sparse import csc_array, csr_array

from diamond_sim.components.diaq import row_lengths, useful_multiplies
from diamond_sim.tools.simulation.host import Host
from diamond_sim.workloads import taylor

_SAMPLES = 64
_REACH_SAMPLES = 8
_LONGEST_WALK = 8
INDEX_BYTES = 4
# Adding a power to U holds the old sum, the scaled power and room for both, in complex128 with indices.
SUM_BYTES_PER_ENTRY = 4 * (16 + INDEX_BYTES)
# A result by rows in double precision, and the copies made to write it.
RESULT_BYTES_PER_ENTRY = 3 * (16 + INDEX_BYTES)
# An operand's copies (rounded, by rows, complex, those inside the checks), and the checks' vectors.
_WORKING_BYTES_PER_ENTRY = 72
_WORKING_BYTES_PER_ROW = 240


def require_working_room(host: Host, name: str, *operands: csr_array) -> None:
    entries, rows = sum(operand.nnz for operand in operands), operands[0].shape[0]
    needed = entries * _WORKING_BYTES_PER_ENTRY + rows * _WORKING_BYTES_PER_ROW
    host.require_room(needed, f"{name}: the working copies and the checks")


def entry_bytes(matrix: csr_array | csc_array) -> int:
    """What the host spends on one non-zero of the accelerator's precision."""
    return (8 if matrix.dtype.kind == "c" else 4) + INDEX_BYTES


def _sample(lengths: np.ndarray, count: int = _SAMPLES) -> tuple[np.ndarray, np.ndarray]:
    """Some rows or columns, and how many each stands for. The longer ones are likelier to be picked."""
    if len(lengths) <= count or not lengths.any():
        return np.flatnonzero(lengths), np.ones(np.count_nonzero(lengths))
    chances = lengths / lengths.sum()
    picked = np.random.default_rng(0).choice(len(lengths), count, p=chances)
    return picked, 1 / (count * chances[picked])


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
    picked, weights = _sample(shares_of_h + row_shares(hamiltonian, order))

    def times_h(rows: csr_array) -> csr_array:
        product = rows @ hamiltonian
        product.data /= np.abs(product.data).max(initial=np.finfo(product.dtype).tiny)
        return product

    with np.errstate(all="ignore"):
        chain = taylor.powers(hamiltonian[picked], order - 1, times_h)
        return [hamiltonian.nnz, *(float(np.diff(rows.indptr) @ weights) for rows in chain)]


def require_room_for_product(host: Host, a: csc_array, b: csc_array, number: int) -> None:
    most_entries = min(useful_multiplies(a, row_lengths(b)), a.shape[0] ** 2)
    if most_entries * entry_bytes(a) > host.room_bytes():
        picked, weights = _sample(np.diff(b.indptr))
        entries = float(np.diff((a @ b[:, picked]).indptr) @ weights)
        host.require_room(entries * entry_bytes(a), f"product {number}, with about {entries:.2g} non-zeros,")


class Squaring(NamedTuple):
    """The host's multiplies to raise the short step, and the non-zeros of the result."""

    multiplies: float
    entries: float


def squaring_cost(hamiltonian: csr_array, order: int, steps: int) -> Squaring:
    """A row of U fills no further than H's connected component, nor than H's pattern reaches from it.

    The reach is the widest that is found from a few rows.
    """
    from scipy.sparse.csgraph import connected_components, dijkstra

    pattern = csr_array(
        (np.ones(hamiltonian.nnz), hamiltonian.indices, hamiltonian.indptr), hamiltonian.shape
    )
    sizes = np.bincount(connected_components(pattern, directed=False)[1]).astype(float)
    starts = _sample(np.diff(hamiltonian.indptr), _REACH_SAMPLES)[0]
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
