"""Square tables as other programs print and export them, in every small size."""

import json

import numpy as np
import pytest

from diamond_sim.workloads.loading import load_workload
from diamond_sim.workloads.matrices import is_hermitian
from support.needs import need_library


def hermitian(size, kind):
    parts = np.random.default_rng(size).integers(-3 * (kind != "count"), 4, (2, size, size))
    matrix = {"count": parts[0], "real": parts[0] / 4, "complex": parts[0] / 4 + 0.5j * parts[1]}[kind]
    return matrix + matrix.conj().T


def plain(value):
    return f"{value.real:g}{value.imag:+g}i" if np.iscomplexobj(value) else f"{value:g}"


def spaced(value, unit="i"):
    if not np.iscomplexobj(value):
        return f"{value:.4f}"
    return f"{value.real:.4f} {'-' if value.imag < 0 else '+'} {abs(value.imag):.4f}{unit}"


def table(matrix, gap, cell=plain, *, corner=None, column=None, row=None, above=""):
    """`column` and `row` make a label of a number from 0."""
    size = len(matrix)
    header = [] if column is None else [[corner] * (corner is not None) + [*map(column, range(size))]]
    rows = [([row(at)] if row else []) + [*map(cell, matrix[at])] for at in range(size)]
    return above + "".join(gap.join(cells) + "\n" for cells in header + rows)


def pair(value):
    return f"({value.real:g},{value.imag:g})"


def from_one(form):
    return lambda at: form.format(at + 1)


def comma(value):
    return plain(value).replace(".", ",")


R_NAMES = {"column": from_one('"V{}"'), "row": from_one('"{}"')}
KETS = {"column": "|{:03b}>".format, "row": "<{:03b}|".format}
WORDS = dict.fromkeys(("column", "row"), ["up", "down", "left side", "x", "Z"].__getitem__)
FORMS = {
    "csv": lambda m: table(m, ","),
    "quoted": lambda m: table(m, ",", lambda value: f'"{comma(value)}"'),
    "empty-first-column": lambda m: table(m, ";", comma, row=lambda _: ""),
    "spacers": lambda m: table(m, ";;", comma, row=lambda _: ""),
    "title-with-numbers": lambda m: table(m, " ", above="Size 5 5\n"),
    "pauli-names": lambda m: table(m, ",", corner="", column="XYZIW".__getitem__, row="XYZIW".__getitem__),
    "r-csv": lambda m: table(m, ",", corner='""', **R_NAMES),
    "r-csv2": lambda m: table(m, ";", comma, corner='""', **R_NAMES),
    "r-table": lambda m: table(m, " ", **R_NAMES),
    "r-table-tabs": lambda m: table(m, "\t", comma, **R_NAMES),
    "r-frame": lambda m: table(m, ",", corner='""', column=from_one('"X{}"'), row=from_one('"{}"')),
    "r-frame-print": lambda m: table(m, "  ", column=from_one("X{}"), row=from_one("{}")),
    "r-no-row-names": lambda m: table(m, ",", column=from_one('"V{}"')),
    "r-no-column-names": lambda m: table(m, ",", row=from_one('"{}"')),
    "r-print": lambda m: table(m, " ", column=from_one("[,{}]"), row=from_one("[{},]"), above="> H\n"),
    "julia-frame": lambda m: table(m, ",", column=from_one("x{}")),
    "numbered": lambda m: table(m, ",", corner="", column=from_one("{}"), row=from_one("{}")),
    "bit-strings": lambda m: table(m, ",", corner="state", column="{:03b}".format, row="{:03b}".format),
    "kets": lambda m: table(m, "\t", corner="", **KETS),
    "words": lambda m: table(m, ",", corner="", **WORDS),
    "words-semicolons": lambda m: table(m, ";", comma, corner="H", **WORDS),
    "matlab": lambda m: table(m, "   ", spaced, above=">> H\n\nH =\n\n"),
    "matlab-factor": lambda m: table(m / 100, "   ", spaced, above="H =\n\n   1.0e+02 *\n\n"),
    "matlab-literal": lambda m: "H = [" + table(m, " ").strip().replace("\n", "; ") + "];",
    "matlab-lines": lambda m: "H = [\n" + table(m, ", ") + "];",
    "octave-save": lambda m: table(m, " ", above=f"# name: H\n# type: matrix\n# rows: {len(m)}\n"),
    "octave-complex": lambda m: table(m, " ", pair, above=f"# type: complex matrix\n# rows: {len(m)}\n"),
    "qutip": lambda m: f"Quantum object: dims=[[2], [2]], type='oper'\nQobj data =\n{m}",
    "r-sparse": lambda m: table(
        m, " ", lambda v: plain(v) if v else ".", row=from_one("[{},]"), above="5 x 5 sparse Matrix\n"
    ),
    "julia": lambda m: table(m, "\t", lambda v: spaced(v, "im"), above="5\xd75 Matrix{Float64}:\n"),
    "julia-sparse": lambda m: table(
        m, "  ", lambda v: plain(v) if v else "\u22c5", above="5\xd75 SparseMatrixCSC{Float64, Int64}:\n"
    ),
    "eigen-clean": lambda m: "".join(f"[{', '.join(map(plain, row))}]\n" for row in m),
    "numpy-print": lambda m: np.array2string(m, max_line_width=30),
    "numpy-repr": lambda m: repr(m.astype(np.complex64)),
    "list": lambda m: str(m.tolist()),
    "json": lambda m: json.dumps(m.tolist(), indent=1) if m.dtype.kind != "c" else str(m.tolist()),
    "mathematica": lambda m: str(m.tolist()).replace("[", "{").replace("]", "}"),
}
SAMPLES = [hermitian(size, kind) for size in (2, 3, 4, 5) for kind in ("count", "real", "complex")]


@pytest.mark.parametrize("form", FORMS)
def test_forms(form, read):
    for matrix in SAMPLES:
        text = FORMS[form](matrix)
        np.testing.assert_allclose(read(text), matrix, rtol=1e-15, err_msg=text)


@pytest.mark.parametrize("form", ["r-csv", "r-table", "r-print", "numbered", "kets", "words", "numpy-print"])
def test_labels_need_no_symmetry_to_speak_for_them(form, read):
    for size in (2, 3, 4):
        matrix = np.arange(size * size).reshape(size, size)
        np.testing.assert_array_equal(read(FORMS[form](matrix)), matrix)


@pytest.mark.parametrize("gap", [" ", ",", "\t", ", "])
def test_pairs(gap, read):
    for matrix in (hermitian(size, "complex") + 0.25 for size in (2, 3, 5)):
        np.testing.assert_array_equal(read(table(matrix, gap, pair)), matrix)


def test_pandas(read):
    pandas = need_library("pandas")
    for matrix in (hermitian(size, kind) + 0.5 for size in (2, 3, 4, 5) for kind in ("real", "complex")):
        frame = pandas.DataFrame(matrix)
        texts = [frame.to_csv(sep=gap) for gap in ",;\t "] + [frame.to_string()]
        texts += [frame.to_csv(index=False), frame.to_csv(header=False), frame.add_prefix("c").to_csv()]
        for text in texts:
            np.testing.assert_array_equal(read(text), matrix, err_msg=text)


@pytest.mark.parametrize(
    ("text", "line", "cause"),
    [
        ("2.00\t(1.00)\n(1.00)\t2.00", 1, "negative numbers so"),
        ("2,00;(1,00)\n(1,00);2,00", 1, "negative numbers so"),
        ('2,"(1,50)"\n"(1,50)",2', 1, "negative numbers so"),
        ('2.5,"(1,234.50)"\n"(1,234.50)",2.5', 1, "negative numbers so"),
        ("(2),1\n1,2", 1, "negative numbers so"),
        ("1,2,3\n2,#REF!,4\n3,4,5", 2, "'#REF!' is not a number"),
        ("1,2,###\n2,3,###", 1, "#"),
        ("1;;2\n3;4;5\n2;5;1", 1, "a cell is empty"),
        ("1;50 %\n50 %;1", 2, "%"),
        (",a,b\nb,1,2\na,3,1", 2, "order"),
        (",0,1\n1,1,2\n0,3,1", 2, "order"),
        (",0,1\n0,1,2\n1,2,1\n2,5,5", 4, "3 labelled rows of 2 numbers"),
        ('"V1" "V2"\n"1" 2 3\n"2" 5 4\n"3" 4 1', 4, "3 labelled rows of 2 numbers"),
        (",a,b,c\na,1,2,3\nb,2,1,3", 3, "ends at row 2 of 3"),
        (",a,b,Total\na,1,2,3\nb,2,1,3\nTotal,3,3,6", 1, "'Total' is no column"),
        ("row,col,value\n0,0,1\n0,1,2\n1,2,5", 1, "'col' is no column"),
        ("real,imag\n0.6,0\n0,0.8", 1, "'imag' is no column"),
        ("label,real,imag\nAB,1,0\nCD,0,1", 1, "'imag' is no column"),
        *((f"{lost},-2,0\n-2,1.5,1\n0,1,3", 1, "") for lost in ("", "n/a", "#DIV/0!", "about 1.5")),
        (",V1,V2\n1,0.5,\n2,-1,", 1, "this header has 3 cells"),
        ("[[0, 1], [2, 3], [3, 5]]", 1, "not square (3 x 2)"),
        ("[[0, 0, 1.5], [0, 1, 2], [1, 0, 2]]", 1, "or rows, columns and values"),
        ("1 0", 1, "ends at row 1 of 2"),
        ("1,5;\n2;3", 2, "only some rows"),
        ("0 0 1\n1 1 2", 2, "ends at row 2 of 3"),
        ("0,1\n2,3\n4,5", 3, "more rows"),
        ("[[1, 2], [2, 1]]; [[3]]", 1, "cannot read"),
        ("[[1, 2],\n [2, 1]", 2, "cut off"),
        ("[[1 2 ... 3]\n [2 1 ... 3]]", 1, "leaves entries out"),
        ("1.0e+03 *\n(1,1) 0.5\n(0,0) 1.5", 1, "cannot read"),
        ("(0,1) (0,-1)\n(1,0) (0,1)", 1, "or two entries"),
        ("(1,1)\t2\n(2,2)\t1 + 2i", 1, "count from 1"),
        ("(1, 1) -> 2\n(2, 2) -> 3", 1, "count from 1"),
        ("(2,1),2\n(1,2),2", 1, "count from 1"),
        ("3\xd73 sparse double matrix (2 nonzeros)\n(1,1) 2", 1, "cut off"),
    ],
)
def test_refusals(text, line, cause, refusal):
    message = refusal(text)
    assert message.startswith(f"h:{line}: ")
    assert cause in message


@pytest.mark.parametrize(
    "text",
    [
        "H =\n\n  3\xd73 sparse double matrix (2 nonzeros)\n\n   (2,1)  5\n   (2,2)  3",
        "H =\n\nCompressed Column Sparse (rows = 3, cols = 3, nnz = 2 [22%])\n\n(2, 1) -> 5\n(2, 2) -> 3",
        "(1,0) 5\n(1,1) 3\n(2,2) 0",
    ],
)
def test_entries_whose_first_index_is_known(text, read):
    assert read(text).tolist() == [[0, 0, 0], [5, 3, 0], [0, 0, 0]]


@pytest.mark.parametrize("form", ["{:g}", "{:.6f}", "{:.8e}", "{}"])
def test_hermitian_to_the_digits_written(form, saved, caplog):
    rounded = np.float32(0.3333335)
    matrix = np.array([[1, np.nextafter(rounded, 0)], [np.nextafter(rounded, 1), -1]], np.float32)
    text = table(matrix, " ", lambda value: form.format(value if form != "{}" else str(value)))
    loaded = load_workload(saved(text)).matrix
    assert is_hermitian(loaded)
    np.testing.assert_allclose(loaded.toarray(), matrix, atol=1e-6)
    assert "so (H + H†)/2 is taken" in caplog.text


@pytest.mark.parametrize(
    "text", ["1 0.5\n0.501 1", "1 1e-7\n0 1", "0 100000\n100001 0", "1 0.3334\n0.333333 1"]
)
def test_other_asymmetry_stays(text, read):
    np.testing.assert_array_equal(read(text), np.loadtxt(text.splitlines()))
