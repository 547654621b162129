"""Files that leave a doubt: the usual reading is taken with a note, and only a scan is refused."""

import json

import numpy as np
import pytest

from diamond_sim.workloads.loading import load_workload

LAYOUTS = {
    **{
        name: lambda names, rows, gap=gap: "\n".join(gap.join(map(str, row)) for row in [names, *rows])
        for name, gap in {"commas": ",", "semicolons": ";", "tabs": "\t", "spaces": " "}.items()
    },
    "records": lambda names, rows: json.dumps(records(names, rows)),
    "lines": lambda names, rows: "\n".join(map(json.dumps, records(names, rows))),
    "index": lambda names, rows: json.dumps(dict(enumerate(records(names, rows)))),
    "split": lambda names, rows: json.dumps({"columns": names, "data": rows}),
    "lists": lambda names, rows: json.dumps({"H": columns(names, rows)}),
    "columns": lambda names, rows: json.dumps(
        {name: dict(enumerate(cells)) for name, cells in columns(names, rows).items()}
    ),
}


def records(names, rows):
    return [dict(zip(names, row, strict=True)) for row in rows]


def columns(names, rows):
    return dict(zip(names, zip(*rows, strict=True), strict=True))


def table(layout, labels, name, cells):
    rows = [
        [label, at + 0.5, cell] for at, (label, cell) in enumerate(zip(labels.split(), cells, strict=True))
    ]
    return LAYOUTS[layout](["pauli", "coeff", name], rows), [row[:2] for row in rows]


@pytest.mark.parametrize("layout", LAYOUTS)
@pytest.mark.parametrize(
    ("labels", "name", "cells", "has_doubt"),
    [
        ("XX ZI IZ", "type", ["hop", "field", "field"], False),
        ("X Z", "shots", [100, 200], False),
        ("XX XX", "id", [1, 2], False),
        ("XX XX", "unit", ["Ha", "Ha"], False),
        ("XX II ZI II", "part", ["hop", "hop", "field", "field"], True),
    ],
)
def test_an_unused_column_gets_a_note(layout, labels, name, cells, has_doubt, read, kron_sum, caplog):
    text, terms = table(layout, labels, name, cells)
    np.testing.assert_array_equal(read(text), kron_sum(*terms))
    assert f"{name!r} is not used" in caplog.text
    assert ("all groups are summed" in caplog.text) == has_doubt


@pytest.mark.parametrize("layout", LAYOUTS)
@pytest.mark.parametrize(
    ("labels", "name", "cells"),
    [
        ("XX ZZ XX ZZ", "R", [0.5, 0.5, 0.7, 0.7]),
        ("XX XX ZZ ZZ", "molecule", ["H2", "LiH", "H2", "LiH"]),
        ("ZZ ZZ", "R", [1, 2]),
        ("XX ZZ XX ZZ ZI", "field", [0, 0, 1, 1, 1]),
        ("XX ZZ XX ZZ", "index", [0, 1, 0, 1]),
        ("XX ZZ XX ZZ", "id", [1, 1, 2, 2]),
    ],
)
def test_a_scan_is_refused(layout, labels, name, cells, refusal):
    message = refusal(table(layout, labels, name, cells)[0])
    assert "the same labels come again in each group" in message
    assert repr(name) in message


@pytest.mark.parametrize(
    "text",
    [
        "R,pauli,coeff\n0.5,XX,1\n,ZZ,1\n0.7,XX,2\n,ZZ,2",
        ",pauli,coeff\n0,XX,1\n1,ZZ,1\n0,XX,2\n1,ZZ,3",
        "0 Z 0.5\n1 Z 0.25",
    ],
)
def test_a_scan_in_merged_cells_or_without_a_name(text, refusal):
    assert "the same labels come again in each group" in refusal(text)


@pytest.mark.parametrize(
    ("text", "expected", "note"),
    [
        ("Z;1.500", np.diag([1.5, -1.5]), "h:1: the point in '1.500' is taken as a decimal mark"),
        ("1;-2\n-2;1.500", [[1, -2], [-2, 1.5]], "h:2: the point in '1.500'"),
        ("(0,0);-1.125", [[-1.125]], "h:1: the point in '-1.125'"),
        ("0,Z,0.5\n1,X,2", [[0.5, 2], [2, -0.5]], "the first column is taken as row numbers"),
        ('"1","Z",0.5\n"2","X",2', [[0.5, 2], [2, -0.5]], "the first column is taken as row numbers"),
        ("II,0.5,1", np.eye(4) * (0.5 + 1j), "h:1: '0.5' and '1' are taken as a real and an imaginary part"),
        ('[["II", 0.5, 1]]', np.eye(4) * (0.5 + 1j), "taken as its imaginary part"),
        ("1 Z\nX 2 ####", [[1, 2], [2, -1]], "h:2: '####' is taken as a remark"),
        ("1\tZ\t##", [[1, 0], [0, -1]], "h:1: '##' is taken as a remark"),
        ("#WARNING!\n1 Z", [[1, 0], [0, -1]], "h:1: '#WARNING!' is taken as a remark"),
        ("#### X\n1 Z", [[1, 0], [0, -1]], "h:1: '####' is taken as a remark"),
        ("Z,1\n#,X,1\n##,pauli,coeff", [[1, 0], [0, -1]], "h:2: '#' is taken as a remark"),
        ("pauli coeff\nZ 1\n### X 2", [[1, 0], [0, -1]], "h:3: '###' is taken as a remark"),
        ("Z;1;####", [[1, 0], [0, -1]], "h:1: '####' is taken as a remark"),
        ("1\tZ\t##\tthe field", [[1, 0], [0, -1]], "h:1: '##' is taken as a remark"),
        ("Z 1 %", [[1, 0], [0, -1]], "h:1: '%' is taken as a remark, though a spreadsheet writes a percent"),
        ("Z 1 %\tthe field", [[1, 0], [0, -1]], "h:1: '%' is taken as a remark"),
        ("1;2 %\n2;1", [[1, 2], [2, 1]], "h:1: '%' is taken as a remark"),
        ("pauli coeff share\nZ 1 50 %", [[1, 0], [0, -1]], "'share' is not used"),
        ("P,h,share\nZ,1,50 %", [[1, 0], [0, -1]], "'share' is not used"),
        ("coeff pauli\n1 Z\n#### X", [[1, 0], [0, -1]], "h:3: '####' is taken as a remark"),
        ("0.5 1 Z", np.diag([0.5 + 1j, -0.5 - 1j]), "h:1: '0.5' and '1' are taken as a real and an"),
        ("Z 0 0.5", np.diag([0.5j, -0.5j]), "if one is a site"),
        ('[[0.5, 1, "Z"]]', np.diag([0.5 + 1j, -0.5 - 1j]), "taken as its imaginary part"),
        ('[["Z", 0, 0.5]]', np.diag([0.5j, -0.5j]), "taken as its imaginary part"),
        ("1 2 ####\n2 1", [[1, 2], [2, 1]], "h:1: '####' is taken as a remark"),
    ],
)
def test_the_usual_reading_gets_a_note(text, expected, note, read, caplog):
    np.testing.assert_array_equal(read(text), expected)
    assert note in caplog.text


@pytest.mark.parametrize("place", range(3))
@pytest.mark.parametrize("gap", ",;\t")
@pytest.mark.parametrize("cell", ["50 %", "##", "####"])
def test_a_spare_cell_that_looks_like_a_remark_hides_no_term(place, gap, cell, read):
    rows = [["pauli", "coeff"], ["Z", "1"], ["X", "2"]]
    for row, spare in zip(rows, ["share", cell, cell], strict=True):
        row.insert(place, spare)
    assert read("\n".join(map(gap.join, rows))).tolist() == [[1, 2], [2, -1]]


def test_a_typed_sum_gets_its_note_too(caplog):
    load_workload("ZZ 0.5 1")
    assert "a real and an imaginary part" in caplog.text


@pytest.mark.parametrize("gap", [",", ";", "\t", ", "])
@pytest.mark.parametrize("value", [1.5, 2, 0, 1 + 2j])
def test_pandas_with_one_entry(gap, value, read):
    assert read(f"{gap}0\n0{gap}{value}\n").tolist() == [[value]]


@pytest.mark.parametrize(
    "text", ["Pauli operator values\n1 2\n2 1", "Operator values\n1 2\n2 1", "label,b,c\nb,1,2\nc,2,1"]
)
def test_a_matrix_under_the_words_of_a_table_of_terms(text, read):
    assert read(text).tolist() == [[1, 2], [2, 1]]


def test_a_damaged_first_row_is_no_title(refusal):
    assert refusal("pauli,coeff,type\nXX,about 0.5,hop\nZI,1,field") == "h:2: 'about 0.5' is not a number"
