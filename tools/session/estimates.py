"""How full products will be, worked out before their memory is taken."""

import numpy as np
from scipy.sparse import csc_array, csr_array

from diamond_sim.components.config.numbers import Number
from diamond_sim.components.storage.diaq import INDEX_BYTES
from diamond_sim.components.storage.sparse import row_lengths, useful_multiplies
from diamond_sim.tools.host.resources import Host

_SAMPLES = 64
# A result by rows in double precision, and the copies made to write it.
RESULT_BYTES_PER_ENTRY = 3 * (16 + INDEX_BYTES)
# An operand's copies (rounded, by rows, complex, those inside the checks), and the checks' vectors.
_WORKING_BYTES_PER_ENTRY = 72
_WORKING_BYTES_PER_ROW = 240


def require_working_room(host: Host, name: str, *operands: csr_array) -> None:
    entries, rows = sum(operand.nnz for operand in operands), operands[0].shape[0]
    needed = entries * _WORKING_BYTES_PER_ENTRY + rows * _WORKING_BYTES_PER_ROW
    host.require_room(needed, f"{name}: the working copies and the checks")


def entry_bytes(rounded: csr_array | csc_array) -> int:
    """What the host spends on one non-zero of the accelerator's precision."""
    return Number.of(rounded).bytes + INDEX_BYTES


def sample_lines(lengths: np.ndarray, count: int = _SAMPLES) -> tuple[np.ndarray, np.ndarray]:
    """Some rows or columns, and how many each stands for. The longer ones are likelier to be picked."""
    if len(lengths) <= count or not lengths.any():
        return np.flatnonzero(lengths), np.ones(np.count_nonzero(lengths))
    chances = lengths / lengths.sum()
    picked = np.random.default_rng(0).choice(len(lengths), count, p=chances)
    return picked, 1 / (count * chances[picked])


def require_room_for_product(host: Host, a: csc_array, b: csc_array, number: int) -> None:
    most_entries = min(useful_multiplies(a, row_lengths(b)), a.shape[0] ** 2)
    if most_entries * entry_bytes(a) > host.room_bytes():
        picked, weights = sample_lines(np.diff(b.indptr))
        entries = float(np.diff((a @ b[:, picked]).indptr) @ weights)
        host.require_room(entries * entry_bytes(a), f"product {number}, with about {entries:.2g} non-zeros,")
