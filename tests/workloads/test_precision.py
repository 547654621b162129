"""Rounding residue, and how nearly Hermitian a matrix must be."""

from dataclasses import replace

import numpy as np
import pytest
import scipy.sparse as sp

from diamond_sim.workloads.loading import load_workload
from diamond_sim.workloads.matrices import as_matrix, describe, diagonal_counts
from diamond_sim.workloads.pauli import pauli_matrix
from diamond_sim.workloads.readers.files import read_file
from support.needs import SHARED, needs_shared

HARTREE_IN = {
    "eV": 27.211386245988,
    "1/cm": 219474.6313632,
    "Hz": 6.579683920502e15,
    "J": 4.3597447222071e-18,
}
MOLECULES = [
    "beh2_14q_alternate_lines.txt",
    "h2_631g_aqua_json.txt",
    "h2_631g_grouped_csv.txt",
    "h2_jw_openfermion.data",
    "h3plus_symmer.json",
    "h4_jw_openfermion.data",
    "lih_classiq_signed_terms",
    "lih_ibm_alternate_lines.txt",
]


def is_hermitian(value):
    return describe("", load_workload(value).matrix)["hermitian"]


@needs_shared
@pytest.mark.parametrize("name", MOLECULES)
def test_a_molecule_has_the_same_diagonals_in_every_unit(name):
    path = SHARED / "samples" / name
    expected = diagonal_counts(load_workload(path).matrix)
    terms = read_file(str(path), None, None, mapped=False)[1]
    for unit, factor in HARTREE_IN.items():
        matrix = pauli_matrix(replace(terms, weights=terms.weights * factor).merged(name), name)
        np.testing.assert_array_equal(diagonal_counts(matrix), expected, err_msg=unit)


@pytest.mark.parametrize("unit", [1, *HARTREE_IN.values()])
def test_what_cancels_is_judged_by_the_terms_that_were_summed(unit, read):
    parts, small = [0.1 * unit, 0.2 * unit, -0.3 * unit], 1e-9 * unit
    for text in (
        "".join(f"{part} X\n" for part in parts) + f"{small} Z",
        "".join(f"{part}j Z\n" for part in parts) + f"{small} Z",
        "".join(f"(0,1): {part}\n" for part in parts) + f"(0,0): {small}\n(1,1): {-small}",
    ):
        matrix = read(text)
        assert (matrix.tolist(), matrix.dtype) == ([[small, 0], [0, -small]], float)
    for repeated in (sp.coo_array((parts, ([0] * 3, [0] * 3))), sp.csr_array((parts, [0] * 3, [0, 3]))):
        assert load_workload(repeated).matrix.nnz == 0
        assert as_matrix(repeated, "a", keep_residue=True)[0, 0] == parts[0] + parts[1] + parts[2]


@pytest.mark.parametrize("kind", [np.float16, np.float32, np.complex64])
@pytest.mark.parametrize("form", [np.array, np.ndarray.tolist])
def test_hermitian_to_its_own_precision(kind, form):
    for places, expected in ((1, True), (100, False)):
        matrix = np.array([[1, 0.5], [0.5 + places * np.finfo(kind).eps / 2, -1]], kind)
        assert is_hermitian(form(matrix)) == expected
        np.testing.assert_array_equal(load_workload(matrix).matrix.toarray(), matrix)


@pytest.mark.parametrize("unit", [1, 1e-18, 1e15])
def test_a_product_in_single_precision_is_hermitian(unit):
    random = np.random.default_rng(0)
    basis = np.linalg.qr(random.normal(size=(64, 64, 2)) @ [1, 1j])[0].astype(np.complex64)
    matrix = basis * (unit * random.normal(size=64)).astype(np.float32) @ basis.conj().T
    assert (matrix != matrix.conj().T).any()
    assert is_hermitian(matrix)


@pytest.mark.parametrize(
    "matrix",
    [[[1, 0.5], [0.5000001, -1]], [[1e7, 1], [0, 0]], [[0, 1024], [1025, 0]], [[1000.5, 0.5], [0, 0]]],
)
def test_exact_values_get_no_such_allowance(matrix):
    assert not is_hermitian(matrix)
