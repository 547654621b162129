"""Sums of Pauli strings, held as bit masks, and their matrices."""

from collections.abc import Iterator
from dataclasses import dataclass, replace

import numpy as np
from scipy.sparse import csr_array

from diamond_sim.workloads import limits
from diamond_sim.workloads.errors import WorkloadError
from diamond_sim.workloads.matrices import RESIDUE, drop_residue, largest_magnitude
from diamond_sim.workloads.memory import format_bytes

_BLOCK_ENTRIES = 1 << 16  # What one block of rows works on should stay in the processor's cache.
_BLOCK_ROWS = 16
_SAMPLE_WORK = 1 << 21


@dataclass(frozen=True)
class PauliSum:
    """Term t adds weights[t] × (−1)^popcount(row & phases[t]) at (row, row ^ flips[t]) in every row.

    Qubit 0 is the most significant of the masks' `qubits` bits. X sets a bit of `flips`, Z one of `phases`,
    and Y both, with a factor −i in the weight.
    """

    qubits: int
    flips: np.ndarray
    phases: np.ndarray
    weights: np.ndarray
    open_ended: bool = False  # Written with indices alone, as Z0 Z1 is, so more qubits may follow.
    largest_term: float = 0.0  # Of terms that were summed before they came here. It sets the residue.

    def padded(self, extra: int) -> "PauliSum":
        """The same operator with idle qubits after the last."""
        return replace(
            self, qubits=self.qubits + extra, flips=self.flips << extra, phases=self.phases << extra
        )


def signs(masks: np.ndarray, rows: np.ndarray | int) -> np.ndarray:
    """(−1)^popcount(mask & row), broadcast."""
    return 1.0 - 2.0 * (np.bitwise_count(masks & rows) & 1)


def pauli_matrix(terms: PauliSum, name: str) -> csr_array:
    """The canonical matrix, with most rounding residue gone. One that would not fit is refused first."""
    dimension = 1 << terms.qubits
    largest_term = max(largest_magnitude(terms.weights), terms.largest_term)
    with np.errstate(over="ignore", invalid="ignore"):
        terms = _merged(terms)
        if not np.isfinite([largest_term, np.abs(terms.weights).sum()]).all():
            raise WorkloadError(f"{name}: the coefficients are so large that their sum overflows float64")
    per_row, bound = _sample(terms, largest_term)
    expected = int(per_row * dimension)
    if terms.qubits > limits.MAX_QUBITS or expected > limits.MAX_ENTRIES:
        size = format_bytes(limits.matrix_bytes(dimension, expected, terms.weights.itemsize))
        raise WorkloadError(
            f"{name}: its matrix would take about {size} of memory ({terms.qubits} qubits, {expected:.2g} "
            f"non-zeros); the limits are {limits.MAX_QUBITS} qubits and {limits.MAX_ENTRIES:,} non-zeros"
        )
    limits.require_room(dimension, expected, terms.weights.itemsize, name)
    if terms.weights.size == 0:
        return csr_array((dimension, dimension))
    matrix = _assemble(terms, expected, bound, name)
    return drop_residue(matrix, largest_term) if matrix.dtype.kind == "c" else matrix


def _merged(terms: PauliSum) -> PauliSum:
    """One term for each string, sorted by flips and then phases; real if every weight is."""
    order = np.lexsort((terms.phases, terms.flips))
    flips, phases = terms.flips[order], terms.phases[order]
    first = np.flatnonzero(np.diff(flips, prepend=-1) | np.diff(phases, prepend=-1))
    weights = np.add.reduceat(terms.weights[order], first)
    if not weights.imag.any():
        weights = weights.real
    kept = weights != 0
    return PauliSum(terms.qubits, flips[first][kept], phases[first][kept], weights[kept])


def _sample(terms: PauliSum, largest_term: float) -> tuple[float, float]:
    """From some rows: the mean non-zeros in a row, and a magnitude up to which entries are surely residue.

    Terms cancel in most rows of a molecule, so counting the groups of terms would overstate it tenfold.
    """
    if terms.weights.size == 0:
        return 0.0, 0.0
    count = min(256, max(4, _SAMPLE_WORK // terms.weights.size))
    rows = np.random.default_rng(0).integers(1 << terms.qubits, size=(count, 1))
    groups = np.flatnonzero(np.diff(terms.flips, prepend=-1))
    values = np.add.reduceat(signs(terms.phases, rows) * terms.weights, groups, axis=1).ravel()
    bound = RESIDUE * max(largest_term, largest_magnitude(values))
    return int(np.count_nonzero(np.abs(values) > bound)) / count, bound


def _assemble(terms: PauliSum, expected: int, bound: float, name: str) -> csr_array:
    dimension = 1 << terms.qubits
    room = min(expected + expected // 8, limits.MAX_ENTRIES)
    data, indices = np.empty(room, terms.weights.dtype), np.empty(room, np.int32)
    indptr = np.zeros(dimension + 1, np.int32)
    row = filled = 0
    for values, columns in _row_blocks(terms):
        kept = np.abs(values) > bound
        ends = filled + np.cumsum(np.count_nonzero(kept, axis=1))
        end = int(ends[-1])
        if end > data.size:
            limits.require_room(dimension, end, data.itemsize, name)
            data.resize(end + end // 4, refcheck=False)
            indices.resize(data.size, refcheck=False)
        chosen = slice(None) if end - filled == kept.size else np.flatnonzero(kept)
        data[filled:end], indices[filled:end] = values.ravel()[chosen], columns.ravel()[chosen]
        indptr[row + 1 : row + 1 + ends.size] = ends
        row, filled = row + ends.size, end
    data.resize(filled, refcheck=False)
    indices.resize(filled, refcheck=False)
    return csr_array((data, indices, indptr), shape=(dimension, dimension))


def _row_blocks(terms: PauliSum) -> Iterator[tuple[np.ndarray, np.ndarray]]:
    """Values and ascending columns, as (rows, groups) arrays, for one block of rows after another.

    A group is the terms that flip the same qubits: it gives one entry in each row. A row's high bits are
    fixed within a block, so they go into the weights; the low bits' signs come from one table.
    """
    flips, group = np.unique(terms.flips, return_inverse=True)
    height = _block_height(terms, flips.size)
    low_phases, pattern = np.unique(terms.phases % height, return_inverse=True)
    table = signs(low_phases[:, None], np.arange(height)).astype(terms.weights.dtype)
    cells, cell = np.unique(group * low_phases.size + pattern, return_inverse=True)
    gather = csr_array((terms.weights, (cell, np.arange(cell.size))))
    mix = csr_array((np.ones(cells.size, table.dtype), np.divmod(cells, low_phases.size)))

    first_ranks, rank_steps = _ranks(flips, terms.qubits)
    low_rows = np.arange(height)
    low_places = (_bits(low_rows, terms.qubits) @ rank_steps + first_ranks).T + low_rows * flips.size
    low_places = np.ascontiguousarray(low_places)
    low_columns = (flips[:, None] ^ low_rows).astype(np.int32)
    values, columns = np.empty(low_places.size, table.dtype), np.empty(low_places.size, np.int32)
    for first in range(0, 1 << terms.qubits, height):
        mix.data = gather @ signs(terms.phases, first)
        shift = rank_steps[_bits(np.array(first), terms.qubits) == 1].sum(axis=0)
        places = (low_places + shift[:, None]).ravel()
        values[places] = (mix @ table).ravel()
        columns[places] = (low_columns ^ np.int32(first)).ravel()
        yield values.reshape(height, -1), columns.reshape(height, -1)


def _block_height(terms: PauliSum, groups: int) -> int:
    # Each block makes one pass over the terms, so many terms call for larger blocks.
    budget = max(_BLOCK_ENTRIES, 16 * terms.weights.size)
    height = 1 << terms.qubits
    while height > _BLOCK_ROWS and (
        height * groups > budget or height * np.unique(terms.phases % height).size > budget
    ):
        height //= 2
    return height


def _bits(rows: np.ndarray, qubits: int) -> np.ndarray:
    return (rows[..., None] >> np.arange(qubits)) & 1


def _ranks(flips: np.ndarray, qubits: int) -> tuple[np.ndarray, np.ndarray]:
    """Each group's place among row 0's columns, and how far each bit of the row moves it.

    Setting bit b of the row swaps the two halves of every run of sorted flips that agree above b. So the
    places are linear in the row's bits, and no row needs sorting.
    """
    steps = np.empty((qubits, flips.size), np.int64)
    for bit in range(qubits):
        prefixes = flips >> bit
        siblings = np.searchsorted(prefixes, prefixes ^ 1, "right") - np.searchsorted(prefixes, prefixes ^ 1)
        steps[bit] = np.where(prefixes & 1, -siblings, siblings)
    return np.arange(flips.size), steps
