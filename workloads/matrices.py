"""The one form in which matrices travel, and the facts reported about them.

Canonical form is a CSR array of float64 or complex128 with sorted int32 indices and with no duplicate,
zero or non-finite entry. Passes over the entries go piece by piece, to need little memory besides.
"""

from collections.abc import Callable, Iterator, Sequence
from typing import Any

import numpy as np
from scipy.sparse import csr_array, eye_array, issparse, kron

from diamond_sim.workloads.errors import WorkloadError
from diamond_sim.workloads.limits import require_room, require_square

RESIDUE = 1e-14
HERMITIAN_TOLERANCE = 1e-9
SINGLE_TOLERANCE = 1e-6  # Eight units in float32's last place: what a few products leave.

_PIECE = 1 << 18
_SUMS_CANNOT_OVERFLOW = 1e299
_IDENTITY_LEEWAY = 1000


def as_matrix(value: Any, name: str, *, keep_residue: bool = False) -> csr_array:
    """A canonical copy of a SciPy or NumPy matrix or nested list.

    Small entries and a complex type stay, unless repeated entries cancel: only here is their size known.
    """
    source: Any = value if issparse(value) else _as_array(value, name)
    dimension = require_square(source.shape, name)
    if source.dtype.kind not in "biufc":
        raise WorkloadError(f"{name}: the entries are not numbers (their type is {source.dtype})")
    dtype = np.dtype(np.complex128 if source.dtype.kind == "c" else np.float64)
    entries = source.nnz if issparse(source) else np.count_nonzero(source)
    require_room(dimension, int(entries), dtype.itemsize, name)
    with np.errstate(over="ignore", invalid="ignore"):
        matrix = _copy_sparse(source, dtype, name) if issparse(source) else _copy_dense(source, dtype)
    matrix.sum_duplicates()
    may_have_cancelled = not keep_residue and hasattr(source, "sum_duplicates") and matrix.nnz < entries
    matrix.eliminate_zeros()
    matrix.indices = matrix.indices.astype(np.int32, copy=False)
    matrix.indptr = matrix.indptr.astype(np.int32, copy=False)
    require_finite(matrix, name)
    if may_have_cancelled:
        largest_term = largest_magnitude(source.data.ravel()[:entries].astype(dtype, copy=False))
        if largest_term > largest_magnitude(matrix.data):
            drop_residue(matrix, largest_term)
    return matrix


def _as_array(value: Any, name: str) -> np.ndarray:
    try:
        array = np.asarray(np.ma.filled(value, 0) if isinstance(value, np.ma.MaskedArray) else value)
    except (TypeError, ValueError) as error:
        raise WorkloadError(f"{name}: is not a matrix: its rows differ in length") from error
    if array.ndim == 0:
        raise WorkloadError(f"{name}: is not a matrix but of type {type(value).__name__}")
    return array


def _copy_dense(array: np.ndarray, dtype: np.dtype) -> csr_array:
    rows, columns = np.nonzero(array)
    return csr_array((array[rows, columns].astype(dtype), (rows, columns)), shape=array.shape)


def _copy_sparse(source: Any, dtype: np.dtype, name: str) -> csr_array:
    try:
        copy = source.copy()
        if hasattr(copy, "check_format"):
            # SciPy's compiled routines trust the indices, and crash on wrong ones.
            copy.check_format(full_check=True)
            if (np.diff(copy.indptr) < 0).any():
                raise ValueError("indptr must not decrease")
        if copy.format == "coo":
            # Widened first, since repeated entries add up and small integers would wrap.
            copy.data = copy.data.astype(dtype, copy=False)
        matrix = csr_array(copy)
    except ValueError as error:
        raise WorkloadError(f"{name}: the sparse matrix is damaged: {error}") from error
    matrix.data = matrix.data.astype(dtype, copy=False)
    return matrix


def _pieces(count: int) -> Iterator[slice]:
    return (slice(start, start + _PIECE) for start in range(0, count, _PIECE))


def largest_magnitude(values: np.ndarray) -> float:
    """The largest magnitude among the values, or NaN if any is NaN."""
    with np.errstate(over="ignore"):
        return float(np.max([np.abs(values[piece]).max() for piece in _pieces(values.size)], initial=0))


def _position(matrix: csr_array, entry: int) -> tuple[int, int]:
    return int(np.searchsorted(matrix.indptr, entry, side="right")) - 1, int(matrix.indices[entry])


def format_value(value: complex) -> str:
    return f"{value.real:.12g}" if value.imag == 0 else f"{value:.12g}"


def require_finite(matrix: csr_array, name: str) -> None:
    if largest_magnitude(matrix.data) < _SUMS_CANNOT_OVERFLOW:
        return
    finite = np.isfinite(matrix.data)
    if not finite.all():
        entry = int(finite.argmin())
        row, column = _position(matrix, entry)
        raise WorkloadError(
            f"{name}: non-finite entry ({format_value(matrix.data[entry])} "
            f"at row {row}, column {column}, 0-based)"
        )
    if not np.isfinite(one_norm(matrix)):
        raise WorkloadError(f"{name}: the entries are so large that the one-norm overflows float64")


def drop_residue(matrix: csr_array, largest_term: float = 0.0) -> csr_array:
    """Remove rounding residue in place. A matrix whose imaginary part is all residue becomes real."""
    bound = RESIDUE * max(largest_term, largest_magnitude(matrix.data))
    if matrix.dtype.kind == "c":
        imaginary = matrix.data.imag
        if all(np.abs(imaginary[piece]).max() <= bound for piece in _pieces(matrix.nnz)):
            matrix.data = matrix.data.real.copy()
    dropped = False
    for piece in _pieces(matrix.nnz):
        values = matrix.data[piece]
        if (small := np.abs(values) <= bound).any():
            values[small] = 0
            dropped = True
    if dropped:
        matrix.eliminate_zeros()
    return matrix


def one_norm(matrix: csr_array) -> float:
    """The largest column sum of magnitudes."""
    sums = np.zeros(matrix.shape[1])
    with np.errstate(over="ignore"):
        for piece in _pieces(matrix.nnz):
            np.add.at(sums, matrix.indices[piece], np.abs(matrix.data[piece]).astype(float, copy=False))
    return float(sums.max())


def times_vector(matrix: csr_array, vector: np.ndarray) -> np.ndarray:
    """SciPy would make a complex copy of a real matrix for every complex vector."""
    if vector.dtype.kind == "c" and matrix.dtype.kind != "c":
        return np.asarray(matrix @ vector.real + 1j * (matrix @ vector.imag))
    return np.asarray(matrix @ vector)


def coordinates(matrix: csr_array) -> Iterator[tuple[np.ndarray, np.ndarray]]:
    """The rows and columns of the entries, some rows at a time."""
    dimension = matrix.shape[0]
    step = max(1, min(_PIECE, _PIECE * dimension // max(1, matrix.nnz)))
    for first in range(0, dimension, step):
        starts = matrix.indptr[first : first + step + 1]
        rows = np.repeat(np.arange(first, first + starts.size - 1), np.diff(starts))
        yield rows, matrix.indices[starts[0] : starts[-1]]


def diagonal_counts(
    matrix: csr_array, key_of: Callable[[Any, Any], Any] = lambda rows, columns: columns - rows
) -> tuple[np.ndarray, np.ndarray]:
    """The ascending keys of the diagonals that hold entries, offsets by default, and how many each holds."""
    last = matrix.shape[0] - 1
    counts = np.zeros(2 * last + 1, np.int32)
    for rows, columns in coordinates(matrix):
        np.add.at(counts, key_of(rows, columns) + last, np.int32(1))
    held = np.flatnonzero(counts)
    return held - last, counts[held].astype(np.int64)


def shifted(matrix: csr_array, shift: float) -> csr_array:
    """The matrix less `shift` times the identity. With no shift it is the matrix itself."""
    return csr_array(matrix - shift * eye_array(matrix.shape[0], format="csr")) if shift else matrix


def probed_asymmetry(matrix: csr_array) -> float:
    """How far H and its adjoint differ on a random vector. No copy is made."""
    probe = np.random.default_rng(0).uniform(1, 2, matrix.shape[0])
    with np.errstate(over="ignore", invalid="ignore"):
        difference = matrix @ probe
        difference -= (matrix.T @ probe).conj()
    return largest_magnitude(difference)


def _was_rounded_to(kind: type[np.floating[Any]], values: np.ndarray) -> bool:
    """Whether this type holds all the values, and they are not just whole numbers that it holds exactly.

    The values tell, and not a type kept beside them, so the answer outlasts widening and saving.
    """
    is_exact = largest_magnitude(values) <= 2 ** (np.finfo(kind).nmant + 1)
    for piece in _pieces(values.size):
        for part in (values[piece].real, values[piece].imag):
            with np.errstate(over="ignore", under="ignore"):
                if (part.astype(kind) != part).any():
                    return False
            is_exact = is_exact and bool((part == part.round()).all())
    return not is_exact


def allowed_asymmetry(values: np.ndarray, largest: float, scale: float) -> float:
    """How large rounding may have made an entry of H − H†, given H's values and its `bounded_scale`."""
    tolerance = SINGLE_TOLERANCE if _was_rounded_to(np.float32, values) else HERMITIAN_TOLERANCE
    return max(tolerance * scale, RESIDUE * largest)


def bounded_scale(largest: float, without_identity: float) -> float:
    """The magnitude against which asymmetry is judged.

    An identity term adds to the rounding, but only turns the phase, so it must not hide what the rest does.
    """
    return min(largest, _IDENTITY_LEEWAY * without_identity)


def hermitian_scale(matrix: csr_array) -> float:
    """The `bounded_scale` of a matrix."""
    largest, diagonal = largest_magnitude(matrix.data), matrix.diagonal()
    with np.errstate(over="ignore"):
        rest = largest_magnitude(diagonal - (diagonal.real / diagonal.size).sum())
    if bounded_scale(largest, rest) < largest:
        first = 0
        for rows, columns in coordinates(matrix):
            rest = max(rest, largest_magnitude(matrix.data[first : first + rows.size][rows != columns]))
            first += rows.size
            if bounded_scale(largest, rest) == largest:
                break
    return bounded_scale(largest, rest)


def asymmetry(matrix: csr_array) -> str | None:
    """Where the matrix differs most from its adjoint, or None if it is Hermitian to its own precision."""
    largest, scale = largest_magnitude(matrix.data), hermitian_scale(matrix)
    # Beside a large identity term the probe is blind, since its own sums round the rest away.
    if scale == largest and probed_asymmetry(matrix) <= 1e-4 * HERMITIAN_TOLERANCE * scale:
        return None
    with np.errstate(over="ignore"):
        excess = abs(matrix - matrix.T.conj(copy=False))
    # A share of the largest entry would be too coarse here, so each entry gets its own last place.
    if _was_rounded_to(np.float16, matrix.data):
        excess = excess - float(np.finfo(np.float16).eps) * abs(matrix).minimum(scale)
    if excess.data.max(initial=0) <= allowed_asymmetry(matrix.data, largest, scale):
        return None
    row, column = _position(excess, int(excess.data.argmax()))
    entry = f"H[{row}, {column}] = {format_value(matrix[row, column])}"
    if row == column:
        return f"{entry} is not real"
    return f"{entry} is not the conjugate of H[{column}, {row}] = {format_value(matrix[column, row])}"


def is_hermitian(matrix: csr_array) -> bool:
    return asymmetry(matrix) is None


def describe(workload_name: str, matrix: csr_array) -> dict[str, Any]:
    """The `workload` object of the JSON reports."""
    return {
        "name": workload_name,
        "dimension": int(matrix.shape[0]),
        "nonzeros": int(matrix.nnz),
        "diagonals": int(diagonal_counts(matrix)[0].size),
        "hermitian": is_hermitian(matrix),
        "one_norm": one_norm(matrix),
    }


def describe_terms(operator: Any) -> dict[str, Any]:
    """The `workload` object from an `Operator`'s terms alone. What needs the matrix is None."""
    return {
        "name": operator.name,
        "dimension": operator.dimension,
        "nonzeros": None,
        "diagonals": None,
        "hermitian": operator.is_hermitian,
        "one_norm": None,
        "terms": len(operator.terms),
    }


def embedded(matrix: csr_array, targets: Sequence[int], qubits: int, name: str) -> csr_array:
    """The matrix with its Kronecker factors on the qubits `targets`, and the identity on the others."""
    copies = 1 << (qubits - len(targets))
    require_square((1 << qubits, 1 << qubits), name)
    require_room(1 << qubits, matrix.nnz * copies, 2 * matrix.dtype.itemsize, name)
    wide = kron(matrix, eye_array(copies), format="coo")
    order = [*targets, *(qubit for qubit in range(qubits) if qubit not in targets)]
    if order != sorted(order):
        moved = np.arange(1 << qubits, dtype=np.int32).reshape((2,) * qubits).transpose(order).ravel()
        wide.coords = moved[wide.row], moved[wide.col]
        wide.has_canonical_format = False
    return as_matrix(wide, name)


def qubit_count(dimension: int) -> int | None:
    """The qubits of this dimension, or None unless it is a power of two."""
    return dimension.bit_length() - 1 if dimension & (dimension - 1) == 0 else None
