"""How full products will be, worked out before their memory is taken."""

import numpy as np
from scipy.sparse import csc_array, csr_array

from diamond_sim.components.diaq import row_lengths, useful_multiplies
from diamond_sim.tools.simulation.host import Host
from diamond_sim.workloads import taylor

_SAMPLES = 64
INDEX_BYTES = 4
# Adding a power to U holds the old sum, the scaled power and room for both, in complex128 with indices.
SUM_BYTES_PER_ENTRY = 4 * (16 + INDEX_BYTES)


def entry_bytes(matrix: csr_array | csc_array) -> int:
    """What the host spends on one non-zero of the accelerator's precision."""
    return (8 if matrix.dtype.kind == "c" else 4) + INDEX_BYTES


def _sample(lengths: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Some rows or columns, and how many each stands for. The longer ones are likelier to be picked."""
    if len(lengths) <= _SAMPLES or not lengths.any():
        return np.flatnonzero(lengths), np.ones(np.count_nonzero(lengths))
    chances = lengths / lengths.sum()
    picked = np.random.default_rng(0).choice(len(lengths), _SAMPLES, p=chances)
    return picked, 1 / (_SAMPLES * chances[picked])


def power_entries(hamiltonian: csr_array, order: int) -> list[float]:
    """The non-zeros of H, H², … up to `order`, from the chain on a sample of rows."""
    picked, weights = _sample(np.diff(hamiltonian.indptr))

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


def squaring_multiplies(hamiltonian: csr_array, order: int, steps: int) -> float:
    """An upper bound on the host's multiplies to raise the short step to `steps`.

    A row of U can fill no further than H's connected component, nor than H's band can spread.
    """
    from scipy.sparse.csgraph import connected_components

    pattern = csr_array(
        (np.ones(hamiltonian.nnz), hamiltonian.indices, hamiltonian.indptr), hamiltonian.shape
    )
    sizes = np.bincount(connected_components(pattern, directed=False)[1]).astype(float)
    rows = np.flatnonzero(np.diff(hamiltonian.indptr))
    band = int(np.abs(rows - hamiltonian.indices[hamiltonian.indptr[rows]]).max(initial=0))
    multiplies = 0.0

    def count(left_steps: int, right_steps: int) -> int:
        nonlocal multiplies
        left, right = (np.minimum(sizes, 2.0 * band * order * n + 1) for n in (left_steps, right_steps))
        multiplies += float(np.sum(sizes * left * right))
        return left_steps + right_steps

    taylor.raised(1, steps, count)
    return multiplies
