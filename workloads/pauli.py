"""Sums of Pauli strings, held as bit masks, and their matrices."""

from collections.abc import Iterable, Iterator
from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np
from scipy.sparse import csr_array

from diamond_sim.workloads import limits
from diamond_sim.workloads.errors import WorkloadError
from diamond_sim.workloads.matrices import (
    RESIDUE,
    allowed_asymmetry,
    bounded_scale,
    drop_residue,
    format_value,
    largest_magnitude,
)
from diamond_sim.workloads.memory import format_bytes

_BLOCK_ENTRIES = 1 << 16  # What one block of rows works on should stay in the processor's cache.
_BLOCK_ROWS = 16
_SAMPLE_WORK = 1 << 21
_POWERS_OF_I = np.array([1, 1j, -1, -1j])


class Term(NamedTuple):
    """A coefficient times a Pauli string: X where only `x` has a bit, Z where only `z` has, Y for both.

    The bits are those of a basis index: of n qubits, qubit q is 1 << (n − 1 − q). So 0.5 XYI is
    (0.5, 0b110, 0b010), and a term acts on the qubits of x | z. A Hermitian sum has real coefficients.
    """

    coefficient: complex
    x: int
    z: int

    def spelt(self, qubits: int) -> str:
        """The string with indices, such as X0 Y1."""
        letters = ("IXZY"[(self.x >> bit & 1) + 2 * (self.z >> bit & 1)] for bit in reversed(range(qubits)))
        return " ".join(f"{letter}{qubit}" for qubit, letter in enumerate(letters) if letter != "I") or "I"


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

    @classmethod
    def of_terms(cls, qubits: int, terms: Iterable[Term]) -> "PauliSum":
        table = np.array(list(terms), [("coefficient", complex), ("x", np.int64), ("z", np.int64)])
        x, z = table["x"], table["z"]
        return cls(qubits, x, z, table["coefficient"] * _y_factors(x, z).conj())

    def terms(self) -> tuple[Term, ...]:
        """The terms of a merged sum, free of rounding residue."""
        coefficients = self._clean_weights() * _y_factors(self.flips, self.phases)
        columns = (column[coefficients != 0].tolist() for column in (coefficients, self.flips, self.phases))
        return tuple(map(Term, *columns))

    @property
    def is_real(self) -> bool:
        return not self._clean_weights().imag.any()

    def _clean_weights(self) -> np.ndarray:
        parts = self.weights.astype(complex).view(float)
        parts[np.abs(parts) <= RESIDUE * self.largest_term] = 0
        return parts.view(complex)

    def asymmetry(self) -> str | None:
        """The term of a merged sum that is farthest from Hermitian, or None if all are near enough."""
        coefficients = self._clean_weights() * _y_factors(self.flips, self.phases)
        if not coefficients.imag.any():
            return None
        # The terms that flip the same qubits share their entries, so their sum stands for the largest entry.
        groups = np.flatnonzero(np.diff(self.flips, prepend=-1))
        sizes = np.abs(coefficients)
        largest, without_identity = (
            float(np.add.reduceat(part, groups).max())
            for part in (sizes, sizes * ((self.flips | self.phases) != 0))
        )
        worst = int(np.abs(coefficients.imag).argmax())
        term = Term(complex(coefficients[worst]), int(self.flips[worst]), int(self.phases[worst]))
        bound = allowed_asymmetry(coefficients, largest, bounded_scale(largest, without_identity))
        if abs(term.coefficient.imag) <= bound / 2:
            return None
        return f"the coefficient {format_value(term.coefficient)} of {term.spelt(self.qubits)} is not real"

    def merged(self, name: str) -> "PauliSum":
        """One term for each string, sorted by flips and then phases; real if every weight is."""
        largest_term = max(largest_magnitude(self.weights), self.largest_term)
        order = np.lexsort((self.phases, self.flips))
        flips, phases = self.flips[order], self.phases[order]
        first = np.flatnonzero(np.diff(flips, prepend=-1) | np.diff(phases, prepend=-1))
        with np.errstate(over="ignore", invalid="ignore"):
            weights = np.add.reduceat(self.weights[order], first)
            if not np.isfinite([largest_term, np.abs(weights).sum()]).all():
                raise WorkloadError(f"{name}: the coefficients are so large that their sum overflows float64")
        if not weights.imag.any():
            weights = weights.real
        kept = first[weights != 0]
        return PauliSum(
            self.qubits, flips[kept], phases[kept], weights[weights != 0], self.open_ended, largest_term
        )

    def padded(self, extra: int) -> "PauliSum":
        """The same operator with idle qubits after the last."""
        return replace(
            self, qubits=self.qubits + extra, flips=self.flips << extra, phases=self.phases << extra
        )


def _y_factors(flips: np.ndarray, phases: np.ndarray) -> np.ndarray:
    """What turns weights into coefficients: a factor i for each Y."""
    return _POWERS_OF_I[np.bitwise_count(flips & phases) % 4]


def signs(masks: np.ndarray, rows: np.ndarray | int) -> np.ndarray:
    """(−1)^popcount(mask & row), broadcast."""
    return 1.0 - 2.0 * (np.bitwise_count(masks & rows) & 1)


def pauli_matrix(terms: PauliSum, name: str) -> csr_array:
    """The canonical matrix of a merged sum, free of residue. One that would not fit is refused first."""
    dimension = 1 << terms.qubits
    per_row, bound = _sample(terms)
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
    return drop_residue(_assemble(terms, expected, bound, name), terms.largest_term)


def _sample(terms: PauliSum) -> tuple[float, float]:
    """Sample the mean non-zeros in a row, and a magnitude up to which entries are surely residue.

    Terms cancel in most rows of a molecule, so counting the groups of terms would overstate it tenfold.
    """
    if terms.weights.size == 0:
        return 0.0, 0.0
    count = min(256, max(4, _SAMPLE_WORK // terms.weights.size))
    rows = np.random.default_rng(0).integers(1 << terms.qubits, size=(count, 1))
    groups = np.flatnonzero(np.diff(terms.flips, prepend=-1))
    values = np.add.reduceat(signs(terms.phases, rows) * terms.weights, groups, axis=1).ravel()
    bound = RESIDUE * max(terms.largest_term, largest_magnitude(values))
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
