"""Files that are easily misread: each gives its right value, or a refusal with the line and the cause."""

import json
from pathlib import Path

import numpy as np
import pytest
from scipy.sparse import coo_array

from diamond_sim.workloads.errors import WorkloadError
from diamond_sim.workloads.loading import load_workload
from diamond_sim.workloads.matrices import describe
from diamond_sim.workloads.states import load_state
from support.needs import SHARED, needs_shared

FAULTS = Path(__file__).parents[1] / "data" / "faults"
PUBLIC = SHARED / "faults" / "public"

MATRICES = {
    "r_2x2.csv": [[0, 1], [1, 0]],
    "r_3x3.csv": [[1, 2, 0], [2, 3, 1], [0, 1, 1]],
    "pauli_x.csv": [[0, 1], [1, 0]],
    "pairs_3x3.txt": [[0, 1.5, 0], [1.5, 0, -1j], [0, 1j, 0]],
    "pandas_1x1.csv": [[1.5]],
    "cancel_to_zero.txt": np.zeros((4, 4)),
}
SUMS = {
    "cancel_large_units.txt": {"ZZ": 100000},
    "pennylane_nested.txt": {"XY": 0.5, "IZ": -1.25},
    "double_parentheses.txt": {"XZ": 0.5, "YI": -1},
    "qubit_op_records.json": {"II": 2, "XZ": 0.5},
    "tagged_complex.json": {"XZ": 0.5},
    "type_column.csv": {"XX": 0.5, "ZI": 1, "IZ": 1},
    "shots_column.csv": {"XX": 0.5, "ZZ": 1},
    "semicolon_points.csv": {"XX": 1.125, "ZZ": 2.375},
    "hashes_remark.txt": {"XX": 0.5},
    "site_letter_one_body.txt": {"Z": 0.5 + 1j, "X": -0.25 + 2j},
}
REFUSALS = {
    "quoted_re_im.csv": (1, "they may part two numbers, or mark decimals"),
    "quoted_rownum.csv": (1, "they may part two numbers, or mark decimals"),
    "accounting.csv": (1, "'(1.00)' is ambiguous"),
    "matlab_sparse.txt": (1, "may count from 1, as MATLAB's do, or from 0"),
    "empty_labels.csv": (2, "the labels are blank"),
    "labels_all_blank.csv": (2, "the labels are blank"),
    "hashes.csv": (3, "########"),
    "scan.csv": (5, "the same labels come again in each group of the column 'bond_length'"),
    "pairs_2x2.txt": (1, "a 2 x 2 table of (real,imaginary), or two entries"),
    "typo_at_end.txt": (1, "'Z6Z7s'"),
}


@pytest.mark.parametrize("name", MATRICES | SUMS)
def test_values(name, kron_sum):
    expected = MATRICES[name] if name in MATRICES else kron_sum(*SUMS[name].items())
    np.testing.assert_array_equal(load_workload(FAULTS / name).matrix.toarray(), expected)


@pytest.mark.parametrize("name", REFUSALS)
def test_refusals(name, cli):
    line, cause = REFUSALS[name]
    message = cli("info", FAULTS / name).refusal()
    assert f"{name}:{line}: " in message
    assert cause in message


@pytest.mark.parametrize("gap", [",", ";", "\t", " "])
def test_a_states_column_of_remarks_is_named(gap, cli, saved):
    text = (FAULTS / "state_remark_column.csv").read_text().replace(",", gap)
    assert "the column 'remark' holds remarks" in cli("run", "tfim-2", "--state", saved(text)).refusal()
    with pytest.raises(WorkloadError, match="the column 3 holds remarks"):
        load_state(saved(text.partition("\n")[2]), 4)


@pytest.mark.parametrize("gap", [",", ";", "\t"])
@pytest.mark.parametrize(
    "text",
    [
        "label,real,imag\n,0.5,0\n,1,0\n",
        "Title\nCOEFF,PAULI\n0.5,\n1,\n",
        ",pauli,coeff\n0,,0.5\n1,,1\n2,,3\n",
    ],
)
def test_blank_labels_are_named(text, gap, refusal):
    assert "the labels are blank" in refusal(text.replace(",", gap))


def test_runs(cli):
    def report(name, *flags):
        return cli("run", FAULTS / name, *flags, "--json").json

    assert report("cancel_large_units.txt")["cycles"]["total"] == 507
    assert report("cancel_to_zero.txt")["workload"]["nonzeros"] == 0
    assert report("float32_one_ulp.npy", "--state", FAULTS / "state_text.dat")["workload"]["hermitian"]
    assert load_state(FAULTS / "state_text.dat", 2).tolist() == [0.6, 0.8j]


@needs_shared
@pytest.mark.parametrize(
    "name", ["benchq_test_hamiltonian.json", "komega_zvo_Ham.dat", "komega_zvo_Excited.dat"]
)
def test_public_files(name):
    entry = next(one for one in json.loads((PUBLIC / "manifest.json").read_text()) if one["file"] == name)
    expected = {key: value for key, value in entry["expect"].items() if value is not None}
    if entry["format"] == "state-text":
        entries = coo_array(load_state(PUBLIC / name, 16)[:, None])
        found = {"dimension": entries.shape[0], "nonzeros": entries.nnz}
    else:
        matrix = load_workload(PUBLIC / name).matrix
        entries, found = matrix.tocoo(), describe("", matrix)
    found["frobenius"] = np.linalg.norm(entries.data)
    found["order_checksum"] = abs(np.sum(entries.data * (entries.row + 1.0) * (entries.col + 2.0)))
    assert {key: found[key] for key in expected} == pytest.approx(expected, rel=1e-11)
