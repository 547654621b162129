"""Cutting a Pauli sum into windows: small matrices, each on a few qubits, that add up to it."""

from collections.abc import Iterable, Sequence
from typing import NamedTuple

import numpy as np
from scipy.sparse import csr_array

from diamond_sim.workloads.matrices import shifted
from diamond_sim.workloads.pauli import PauliSum, Term, pauli_matrix


class Window(NamedTuple):
    """The matrix's own index takes the ascending `qubits` from its most significant bit."""

    matrix: csr_array
    qubits: tuple[int, ...]


def qubits_of(mask: int, count: int) -> tuple[int, ...]:
    return tuple(qubit for qubit in range(count) if mask >> (count - 1 - qubit) & 1)


def in_order(terms: Iterable[Term], count: int) -> list[Term]:
    """The terms, sorted by their ascending lists of qubits."""
    return sorted(terms, key=lambda term: qubits_of(term.x | term.z, count))


def restricted(term: Term, qubits: Sequence[int], count: int) -> Term:
    """A term on `count` qubits, as a term on these alone."""

    def own(mask: int) -> int:
        return sum((mask >> (count - 1 - qubit) & 1) << bit for bit, qubit in enumerate(reversed(qubits)))

    return Term(term.coefficient, own(term.x), own(term.z))


def width_of(term: Term) -> int:
    return (term.x | term.z).bit_count()


def windows_of(terms: Iterable[Term], count: int, width: int) -> list[Window]:
    """Each term goes into the first window that, with it, has at most `width` of the `count` qubits."""
    masks: list[int] = []
    groups: list[list[Term]] = []
    for term in in_order(terms, count):
        own = term.x | term.z
        place = next((at for at, mask in enumerate(masks) if (mask | own).bit_count() <= width), len(masks))
        if place == len(masks):
            masks.append(0)
            groups.append([])
        masks[place] |= own
        groups[place].append(term)
    # The identity alone acts on no qubit, and any will do for it.
    return [
        _window(group, qubits_of(mask or 1, count), count) for mask, group in zip(masks, groups, strict=True)
    ]


def _window(terms: list[Term], qubits: tuple[int, ...], count: int) -> Window:
    local = PauliSum.of_terms(len(qubits), (restricted(term, qubits, count) for term in terms))
    return Window(pauli_matrix(local.merged("a window"), "a window"), qubits)


def gershgorin_interval(matrix: csr_array) -> tuple[float, float]:
    """The middle and the half-width of an interval that holds the spectrum of a Hermitian matrix.

    Each eigenvalue is as near to some diagonal entry as the rest of its row is large.
    """
    centres = matrix.diagonal().real
    rows = np.repeat(np.arange(len(centres), dtype=np.int32), np.diff(matrix.indptr))
    radii = np.bincount(rows, np.abs(matrix.data) * (rows != matrix.indices), len(centres))
    lowest, highest = (centres - radii).min() / 2, (centres + radii).max() / 2
    return float(lowest + highest), float(highest - lowest)


def centred(windows: Sequence[Window]) -> tuple[list[Window], float, float]:
    """The windows less the middles of their intervals, and the sums of the middles and the half-widths."""
    moved, shift, radius = [], 0.0, 0.0
    for matrix, qubits in windows:
        middle, half_width = gershgorin_interval(matrix)
        moved.append(Window(shifted(matrix, middle), qubits))
        shift, radius = shift + middle, radius + half_width
    return moved, shift, radius


def padded_qubits(qubits: Sequence[int], count: int, width: int) -> tuple[int, ...]:
    """These qubits, and as many of the least significant idle ones as fill the width."""
    idle = [qubit for qubit in reversed(range(count)) if qubit not in qubits]
    return tuple(sorted([*qubits, *idle[: width - len(qubits)]]))


def spread(indices: np.ndarray, qubits: Sequence[int], among: Sequence[int]) -> np.ndarray:
    """Indices over some qubits, as indices over more of them, with the others at 0."""
    table = np.zeros(1, np.int32)
    for qubit in reversed(qubits):
        table = np.concatenate([table, table + (1 << len(among) - 1 - among.index(qubit))])
    return np.asarray(table[indices])
