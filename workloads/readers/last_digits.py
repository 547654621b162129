"""A Hermitian matrix that was written with few digits, so that mirrored entries were rounded apart."""

import math

import numpy as np
from scipy.sparse import csr_array

from diamond_sim.workloads.matrices import (
    SINGLE_TOLERANCE,
    as_matrix,
    hermitian_scale,
    is_hermitian,
    largest_magnitude,
    probed_asymmetry,
)
from diamond_sim.workloads.readers.source import Source

# From C's %g to a float32 in full. Fewer digits look typed, and more are those of a float64.
_DIGITS = range(6, 10)
_SAMPLE = 1000


def mend_last_digits(matrix: csr_array, source: Source) -> csr_array:
    """(H + H†)/2, with a note, if that is H to the digits written. Any other matrix is left as it is."""
    sample = matrix.data[:: 1 + matrix.nnz // _SAMPLE]
    parts = np.r_[sample.real, sample.imag].tolist()
    digits = max(
        (len(repr(part).partition("e")[0].replace(".", "").strip("-0")) for part in parts), default=0
    )
    if digits not in _DIGITS or all(part.is_integer() and abs(part) < 10**digits for part in parts):
        return matrix
    if not (largest := hermitian_scale(matrix)):
        return matrix
    last_place = 10.0 ** (math.floor(math.log10(largest)) + 1 - digits)
    allowed = max(1.5 * last_place, SINGLE_TOLERANCE * largest)
    if probed_asymmetry(matrix) > 2 * matrix.shape[0] * allowed or is_hermitian(matrix):
        return matrix
    adjoint = matrix.T.conj()
    if largest_magnitude((matrix - adjoint).data) > allowed:
        return matrix
    source.note(f"is Hermitian only to its {digits} digits, so (H + H†)/2 is taken")
    return as_matrix(matrix / 2 + adjoint / 2, source.place)
