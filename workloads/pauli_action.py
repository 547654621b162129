"""H·ψ straight from H's Pauli terms, in float64.

The chip is checked against this, so it shares no code with the windows, nor with H's matrix.
"""

from collections import defaultdict
from collections.abc import Iterator, Sequence
from typing import NamedTuple

import numpy as np

from diamond_sim.workloads.pauli import Term

_BLOCK_BITS = 4  # BLAS multiplies by a dense matrix this small faster than SciPy does by a sparse one.
_PIECE_VALUES = 1 << 15  # A piece and its product stay in the processor's cache.
_PIECE_BITS = 14
_KEPT_FACTORS = 1 << 20


class _Strings(NamedTuple):
    """The terms that flip the same bits. Term t adds weights[t] × (−1)^popcount(row & z[t]) × ψ[row ^ x]."""

    x: int
    z: np.ndarray
    weights: np.ndarray


class PauliAction:
    """Call it on N values or an N × S array. A real H keeps real states real.

    The terms within a few adjacent qubits make one small dense matrix. The others are grouped by the bits
    that they flip, and a group permutes the state and scales each row.
    """

    def __init__(self, terms: Sequence[Term], qubits: int) -> None:
        self._qubits, self._piece_bits = qubits, min(qubits, _PIECE_BITS)
        self.is_real = not any(_weight(term).imag for term in terms)
        self._blocks = []
        for low, high in _block_spans(terms):
            outside = ~((1 << high) - (1 << low))
            inside = [Term(c, x >> low, z >> low) for c, x, z in terms if not (x | z) & outside]
            terms = [term for term in terms if (term.x | term.z) & outside]
            self._blocks.append((low, _dense(self._grouped(inside), high - low)))
        self._groups = self._grouped(terms)
        self._kept = list(self._factors()) if len(self._groups) << qubits <= _KEPT_FACTORS else None

    def __call__(self, states: np.ndarray) -> np.ndarray:
        out = np.zeros(states.shape, float if self.is_real and states.dtype.kind != "c" else complex)
        self.add_to(out, states)
        return out

    def add_to(self, out: np.ndarray, states: np.ndarray, scale: complex = 1.0) -> None:
        """out += scale · H · states. If both are in C order, no temporary is larger than a piece."""
        if len(states) != 1 << self._qubits or out.shape != states.shape:
            raise ValueError(
                f"H has {1 << self._qubits} rows, the states {states.shape}, the sum {out.shape}"
            )
        if not out.flags.c_contiguous or np.may_share_memory(out, states):
            out += scale * self(states)
            return
        out, states = out.reshape(len(out), -1), np.ascontiguousarray(states).reshape(len(out), -1)
        scale = scale if scale.imag else scale.real
        if self.is_real and not scale.imag and out.dtype.kind == states.dtype.kind == "c":
            # To a real H, real and imaginary parts are just twice as many states.
            out, states = out.view(out.real.dtype), states.view(states.real.dtype)
        for low, matrix in self._blocks:
            _add_block(out, scale * matrix, states, low)
        self._add_groups(out, states, scale)

    def _grouped(self, terms: Sequence[Term]) -> list[_Strings]:
        by_flips = defaultdict(list)
        for term in terms:
            by_flips[term.x].append(term)
        groups = []
        for x, group in by_flips.items():
            weights = np.array([_weight(term) for term in group])
            z = np.array([term.z for term in group], np.int64)
            groups.append(_Strings(x, z, weights.real if self.is_real else weights))
        return groups

    def _factors(self) -> Iterator[tuple[int, np.ndarray, list[int]]]:
        """A group's flips, its factor for each row of a piece, and the pieces that have those factors."""
        bits, half = self._piece_bits, self._piece_bits // 2
        for x, z, weights in self._groups:
            upper, lower = _signs(bits - half, z >> half), _signs(half, z)
            of_pieces, alike = _signs(self._qubits - bits, z >> bits), defaultdict(list)
            for piece, signs in enumerate(of_pieces):
                alike[signs.tobytes()].append(piece)
            for pieces in alike.values():
                factors = (upper * (weights * of_pieces[pieces[0]])) @ lower.T
                if factors.any():
                    yield x, factors.reshape(-1, 1), pieces

    def _add_groups(self, out: np.ndarray, states: np.ndarray, scale: complex) -> None:
        rows = np.arange(1 << self._piece_bits)
        shape = (-1, rows.size, states.shape[1])
        out, states = out.reshape(shape), states.reshape(shape)
        for x, factors, pieces in self._factors() if self._kept is None else self._kept:
            across, within = divmod(x, rows.size)
            # NumPy is slow to broadcast along a short last axis.
            scaled, partners = np.repeat(scale * factors, shape[2], axis=1), rows ^ within
            for piece in pieces:
                source = states[piece ^ across]
                out[piece] += scaled * (source.take(partners, axis=0, mode="clip") if within else source)


def _weight(term: Term) -> complex:
    """A term's factor in a row. A row of Y is −i times that of X, with the sign that Z has there."""
    return complex(term.coefficient) * (1, -1j, -1, 1j)[(term.x & term.z).bit_count() % 4]


def _signs(bits: int, z: np.ndarray) -> np.ndarray:
    """(−1)^popcount(row & z), with a row for each number of so many bits."""
    return np.where(np.bitwise_count(np.arange(1 << bits)[:, None] & z) & 1, -1.0, 1.0)


def _block_spans(terms: Sequence[Term]) -> list[tuple[int, int]]:
    """Few ranges of bits that hold all the short terms that flip something."""
    supports = {term.x | term.z for term in terms if term.x}
    spans: list[tuple[int, int]] = []
    for low, high in sorted(((bits & -bits).bit_length() - 1, bits.bit_length()) for bits in supports):
        if spans and high - spans[-1][0] <= _BLOCK_BITS:
            spans[-1] = spans[-1][0], max(spans[-1][1], high)
        elif high - low <= _BLOCK_BITS:
            spans.append((0 if high <= _BLOCK_BITS else low, high))
    return spans


def _dense(groups: Sequence[_Strings], bits: int) -> np.ndarray:
    rows = np.arange(1 << bits)
    matrix = np.zeros((rows.size, rows.size), groups[0].weights.dtype)
    for x, z, weights in groups:
        matrix[rows, rows ^ x] = _signs(bits, z) @ weights
    return matrix


def _add_block(out: np.ndarray, matrix: np.ndarray, states: np.ndarray, low: int) -> None:
    """out += (I ⊗ matrix ⊗ I) · states, where the last identity is on `low` bits."""
    size, run = len(matrix), states.shape[1] << low
    out, states = out.reshape(-1, size, run), states.reshape(-1, size, run)
    width, depth = max(1, _PIECE_VALUES // size), max(1, _PIECE_VALUES // (size * run))
    if run <= 2:
        # One long product is much faster than many products with a column or two.
        on_right = np.kron(matrix.T, np.eye(run))
        out, states = out.reshape(-1, size * run), states.reshape(-1, size * run)
        for first in range(0, len(out), depth):
            out[first : first + depth] += states[first : first + depth] @ on_right
        return
    for first in range(0, len(out), depth):
        for start in range(0, run, width):
            piece = np.s_[first : first + depth, :, start : start + width]
            out[piece] += matrix @ states[piece]
