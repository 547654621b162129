import io

import numpy as np
import pytest
import scipy.io
import scipy.sparse as sp

RANDOM = np.random.default_rng(0)
WHOLE = RANDOM.integers(-5, 5, (6, 6)) * (RANDOM.random((6, 6)) < 0.5)
COMPLEX = WHOLE / 4 + 1j * WHOLE[::-1]


def written(save, *arguments, **options):
    buffer = io.BytesIO()
    save(buffer, *arguments, **options)
    return buffer.getvalue()


def market(banner, *lines):
    return "\n".join([f"%%MatrixMarket matrix {banner}", *lines])


@pytest.mark.parametrize("form", [np.array, sp.coo_array])
@pytest.mark.parametrize("base", [WHOLE, WHOLE / 8, COMPLEX], ids=["integer", "real", "complex"])
def test_matrix_market_as_scipy_writes_it(base, form, read):
    shapes = {"general": base, "symmetric": base + base.T, "skew-symmetric": base - base.T}
    for symmetry, matrix in (shapes | {"hermitian": base + base.conj().T}).items():
        if symmetry == "skew-symmetric" and form is np.array and np.iscomplexobj(base):
            continue  # Some SciPy releases write this one's diagonal too; see the next test.
        np.testing.assert_array_equal(
            read(written(scipy.io.mmwrite, form(matrix), symmetry=symmetry)), matrix
        )


@pytest.mark.parametrize(
    ("text", "expected"),
    [
        (market("coordinate complex skew-symmetric", "2 2 1", "2 1 0 3"), [[0, -3j], [3j, 0]]),
        (market("array complex skew-symmetric", "2 2", "1 3"), [[0, -1 - 3j], [1 + 3j, 0]]),
        (market("coordinate real general", "1 1 1", "1 1 2.5D-01"), [[0.25]]),
        (market("coordinate real general", "1 1 2", "1 1 0,25", "1 1 1"), [[1.25]]),
        (market("coordinate real general", "1,1,1", "row,col,value", "1, 1, 0.25"), [[0.25]]),
        (market("coordinate pattern symmetric", "2 2 2", "1 2", "2 2"), [[0, 1], [1, 1]]),
        (market("coordinate real general", "2 2 0"), [[0, 0], [0, 0]]),
        (market("array real skew-symmetric", "1 1"), [[0]]),
        (market("ARRAY REAL GENERAL", "2 2", "1", "2", "3", "4,5"), [[1, 3], [2, 4.5]]),
        ("(0\t1): 2\n(0,1): 1\n(1, 0): (1,-2)", [[0, 3], [1 - 2j, 0]]),
        ("(0,0): 1.0 2.0", [[1 + 2j]]),
        (str(sp.csr_array([[0, 0], [0, 0.5]])), [[0, 0], [0, 0.5]]),
        ("  (np.int32(0), np.int32(1))\t1j\n  (np.int64(1), 0)\t-1j", [[0, 1j], [-1j, 0]]),
    ],
)
def test_typed_entries(text, expected, read):
    np.testing.assert_array_equal(read(text), expected)


def test_qubits_give_the_size_of_a_coordinates_file(read):
    np.testing.assert_array_equal(read("(2,2): 5", qubits=2), np.diag([0, 0, 5, 0]))


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        (market("array real skew-symmetric", "2 2", "1", "2", "3"), "h:4: too many entries: 1 was expected"),
        (market("coordinate real general", "2 2 2", "1 1 1"), "cut off, with 1 of its entries: 2 were"),
        (market("coordinate real general"), "no size line"),
        (market("coordinate real", "1 1 0"), "h:1: the banner's symmetry is missing"),
        (market("coordinate quaternion general", "1 1 0"), "h:1: the banner's field"),
        (market("array pattern general", "1 1"), "cannot be pattern"),
        (market("coordinate real general", "2 2"), "h:2: the size line"),
        (market("coordinate real general", "2 3 0"), "h:2: the matrix is not square (2 x 3)"),
        (market("coordinate real general", "2 2 1", "0 1 1"), "h:3: the row 0 is out of range"),
        (market("coordinate real general", "2 2 1", "1 1.5 1"), "h:3: the column 1.5 is out of range"),
        (market("coordinate real general", "2 2 1", "1 1 1 2"), "h:3: '1 1 1 2' has 4 fields"),
        (market("coordinate complex general", "2 2 1", "1 1 2,5"), "has 3 fields"),
        (market("coordinate real general", "2 2 1", "1 1 2.5x"), "h:3: '2.5x' is not a real number"),
        (market("coordinate real general", "2 2 1", "", "1 2 1e999"), "h:4: non-finite entry (inf at row 1"),
        (market("coordinate real symmetric", "2 2 2", "2 1 1", "1 2 1"), "h:4: a symmetric file lists one"),
        (market("coordinate real skew-symmetric", "2 2 1", "1 1 1"), "h:3: a skew-symmetric matrix has no"),
        (market("coordinate complex hermitian", "2 2 1", "1 1 1 1"), "h:3: a hermitian matrix has a real"),
        (market("coordinate real general", "9 9 1000000000000"), "h:2: 1,000,000,000,000 entries are past"),
        (market("array real general", "1000000 1000000"), "1,000,000,000,000 entries are past the limit"),
        (market("coordinate real general", "1000000000 1000000000 1"), "dimension 1,000,000,000 is past"),
        ("(0,0): 1\n(-1,0): 1", "h:2: (-1,0) is out of range"),
        ("(0,999999999999): 1", "out of range"),
        ("(0,0): 1\n(1,1):", "h:2: cannot read"),
        ("(0,0): 1 234,5", "ambiguous"),
        ("(0,0): nan", "h:1: non-finite"),
    ],
)
def test_refused_text(text, cause, refusal):
    assert cause in refusal(text)


@pytest.mark.parametrize(
    "matrix",
    [WHOLE, WHOLE > 0, np.asfortranarray(COMPLEX), WHOLE.astype(">f4"), WHOLE.astype("f2"), 0 * WHOLE],
)
def test_dense_arrays(matrix, read):
    np.testing.assert_array_equal(read(written(np.save, matrix)), matrix)
    np.testing.assert_array_equal(read(written(np.savez_compressed, matrix, energies=np.ones(6))), matrix)


@pytest.mark.parametrize("form", [sp.csr_array, sp.csc_matrix, sp.coo_array, sp.dia_array, sp.bsr_array])
def test_sparse_archives(form, read):
    for matrix in (COMPLEX, 0 * WHOLE):
        np.testing.assert_array_equal(read(written(sp.save_npz, form(matrix))), matrix)


def test_an_archive_of_arrays(read, refusal):
    np.testing.assert_array_equal(read(written(np.savez, overlap=np.eye(6), H=WHOLE)), WHOLE)
    two = written(np.savez, a=WHOLE, b=COMPLEX, labels=np.array([None]))
    np.testing.assert_array_equal(read(two, dataset="b"), COMPLEX)
    assert "holds 2 workloads ('a', 'b')" in refusal(two)


def npy_header(shape):
    return written(
        np.lib.format.write_array_header_1_0, {"descr": "<f8", "fortran_order": False, "shape": shape}
    )


def sparse_parts(**changes):
    parts = {"format": "csr", "shape": (2, 2), "data": [1.0], "indices": [0], "indptr": [0, 1, 1]} | changes
    return written(np.savez, **{name: part for name, part in parts.items() if part is not None})


@pytest.mark.parametrize(
    ("content", "cause"),
    [
        (written(np.save, np.ones(4)), "two axes"),
        (written(np.save, np.array([["a"]])), "numbers were expected"),
        (written(np.save, WHOLE)[:-8], "cut off"),
        (written(np.save, WHOLE)[:30], "header is damaged or cut off"),
        (written(np.savez, WHOLE)[:-30], "archive is damaged or cut off"),
        (npy_header((10**6, 10**6)), "declares 1,000,000,000,000 entries"),
        (sparse_parts(indices=[5]), "damaged"),
        (sparse_parts(indices=[2**32]), "damaged"),
        (sparse_parts(indptr=[0, 9, 1]), "damaged"),
        (sparse_parts(indptr=[0, 0, 0]), "damaged"),
        (sparse_parts(format=None), "lacks its 'format'"),
        (sparse_parts(format="lil"), "none of"),
        (sparse_parts(shape=(10**12, 10**12)), "past the limit"),
    ],
    ids=lambda value: value if isinstance(value, str) else "",
)
def test_refused_arrays(content, cause, refusal):
    assert cause in refusal(content)


def test_nothing_is_unpickled(refusal, tmp_path):
    class Marker:
        def __reduce__(self):
            return open, (str(tmp_path / "unpickled"), "w")

    array = np.array([[Marker()]])
    for content in (written(np.save, array), written(np.savez, array), sparse_parts(data=array)):
        assert "never loaded" in refusal(content)
    assert not (tmp_path / "unpickled").exists()
