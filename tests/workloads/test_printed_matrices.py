"""Matrices that NumPy saved as text, or that SciPy printed."""

import io

import numpy as np
import pytest
import scipy.sparse as sp

MATRIX = np.array([[1, 2.5, 0, 0, 0], [0, -3, 0, 1e-7, 0], [0, 0, 0, 4, 0], [5, 0, 0, 0, 0], [0] * 5])

prints_the_shape = pytest.mark.skipif(
    "shape" not in str(sp.csr_array(MATRIX)), reason="this SciPy prints a matrix without its shape"
)


@pytest.mark.parametrize("delimiter", [" ", ",", "\t", ";", ", "])
@pytest.mark.parametrize("matrix", [MATRIX, MATRIX + 1j * MATRIX.T, np.eye(3), MATRIX[:2, :2]])
def test_savetxt(matrix, delimiter, read, caplog):
    buffer = io.BytesIO()
    np.savetxt(buffer, matrix, delimiter=delimiter, header="H")
    np.testing.assert_array_equal(read(buffer.getvalue()), matrix)
    assert not caplog.messages


@pytest.mark.parametrize("text", [",0,1\n0,1.0,2.5\n1,0.0,-3.0\n", "1;2,5\n0;-3", '"1","2,5"\n"0","-3"'])
def test_tables_from_pandas_and_spreadsheets(text, read):
    np.testing.assert_array_equal(read(text), MATRIX[:2, :2])


@pytest.mark.parametrize(
    ("text", "start"),
    [
        ("1 2\n3", "h:2: this row has 1 numbers"),
        ("1 2\n3 4\n5 6", "h:3: there are more rows"),
        ("1 2 3\n4 5 6", "h:2: ends at row 2 of 3"),
        ("1 2\n3 4.5.6", "h:2: '4.5.6' is not a number"),
        ("0 0 1.5\n0 1 2\n1 0 2", "h:1: the table is ambiguous"),
        ("1.5 2\n3 4,5", "h:2: the comma in '4,5' is ambiguous"),
    ],
)
def test_refused_tables(text, start, refusal):
    assert refusal(text).startswith(start)


@prints_the_shape
@pytest.mark.parametrize("form", [sp.csr_array, sp.coo_matrix, sp.dia_array, sp.bsr_array, sp.lil_array])
def test_a_printed_sparse_matrix(form, read, caplog):
    for matrix in (MATRIX, 1j * MATRIX, 0 * MATRIX):
        np.testing.assert_array_equal(read(str(form(matrix))), matrix)
    assert not caplog.messages


@prints_the_shape
def test_a_printout_that_is_not_whole(refusal):
    printed = str(sp.csr_array(MATRIX))
    assert "6 entries are declared, but 5 follow" in refusal(printed.rpartition("\n")[0])
    assert "out of range" in refusal(printed.replace("(3, 0)", "(5, 0)"))
    assert "leaves entries out" in refusal(str(sp.eye_array(100, format="csr")))
