import io
import re

import numpy as np
import pytest
from rich.console import Console

from diamond_sim.tools.cli.summaries.info import picture, print_structure, storage
from diamond_sim.tools.studies.cuts import cuts_of
from diamond_sim.workloads.loading import load_workload
from diamond_sim.workloads.matrices import as_matrix, describe


def test_info_json_has_the_workload_and_its_cuts(cli):
    facts = {"dimension": 1024, "nonzeros": 5632, "diagonals": 19, "hermitian": True, "one_norm": 27}
    # The main diagonal, and two offsets or one mask for each of the 9 bonds.
    offsets = {"diagonals": 19, "values": 19 * 1024 - 2 * 511, "bytes": 4 * (19 * 1025 - 2 * 511)}
    cuts = {"offset": offsets, "xor": {"diagonals": 10, "values": 10240, "bytes": 41000}, "best": "xor"}
    assert cli("info", "heisenberg-10", "--json").json == {
        "workload": {"name": "heisenberg-10"} | facts,
        "cuts": cuts,
    }
    assert cli("info", "tfim-2", "--qubits", 5, "--json").json["workload"]["dimension"] == 32


def test_info_past_the_limit_of_a_matrix_is_from_the_terms(cli):
    report = cli("info", "tfim-5x6", "--json").json
    assert (report["workload"]["terms"], report["workload"]["nonzeros"], report["cuts"]) == (79, None, None)
    assert "its matrix would take about" in report["notes"][0]
    assert re.search(r"79, the widest on 2 qubits\s+XOR diagonals +31", cli("info", "tfim-5x6").out)
    assert "fermi-hubbard-RxC" in cli("list").out


def test_info_shows_diagonals_and_storage(cli):
    report = cli("info", "heisenberg-4").out
    assert re.search(r"\+4 +12 +4 +33\.3%", report)
    assert re.search(r"DiaQ +98 +420 B", report)
    assert re.search(r"0b1100 +16 +8 +50\.0%", report) and re.search(r"DiaQ by masks +64 +272 B", report)
    assert "Masks suit this matrix" in report


@pytest.mark.parametrize(("n", "reason"), [(8, "they store 22 values, and masks 32"), (6, "a power of two")])
def test_info_says_when_offsets_suit(cli, tmp_path, n, reason):
    np.save(tmp_path / "band.npy", np.eye(n) + np.eye(n, k=1) + np.eye(n, k=-1))
    assert re.search(f"Offsets suit this matrix: .*{reason}", cli("info", tmp_path / "band.npy").out)


def test_storage_agrees_with_scipys_arrays():
    matrix = load_workload("heisenberg-5").matrix
    single, dense = matrix.astype(np.float32), matrix.toarray().astype(np.float32)
    dia = single.todia()
    sizes = {name: size for name, (_, size) in storage(matrix, cuts_of(matrix)).items()}
    assert sizes == {
        "dense": dense.nbytes,
        "DIA": dia.data.nbytes + 4 * dia.offsets.size,
        "CSR": single.data.nbytes + single.indices.nbytes + single.indptr.nbytes,
        "DiaQ": sum(np.diag(dense, offset).nbytes + 4 for offset in dia.offsets),
        "DiaQ by masks": 5 * (dense[0].nbytes + 4),
    }


def test_the_picture_shades_blocks_by_their_entries():
    matrix = as_matrix([[1, 1, 0, 1], [1, 1, 0, 0], [0, 0, 1, 0], [0, 0, 0, 1]], "a")
    assert picture(matrix, 2, " 1234") == ["4411", "  22"]


def test_many_diagonals_are_summed_up(cli, tmp_path):
    np.save(tmp_path / "full.npy", np.ones((50, 50)))
    assert re.search(r"66 more +1,122 +1,122 +100\.0%", cli("info", tmp_path / "full.npy").out)


def test_a_narrow_ascii_terminal():
    output = io.TextIOWrapper(io.BytesIO(), "ascii")
    matrix = load_workload("tfim-6").matrix
    print_structure(Console(file=output, width=40), describe("[red]a\x1b", matrix), matrix, cuts_of(matrix))
    lines = output.buffer.getvalue().decode().splitlines()
    assert lines[0] == r"[red]a\x1b"
    assert max(map(len, lines)) <= 40


@pytest.mark.parametrize("text", ["0 ZZ", "5 []"])
def test_info_on_a_zero_and_a_one_by_one_matrix(text, cli, saved):
    outcome = cli("info", saved(text))
    assert (outcome.status, "DiaQ" in outcome.out) == (0, True)


def test_every_listed_name_loads(cli):
    families = cli("list", "--json").json["families"]
    assert len(families) == 7
    shown = cli("list").out
    for family in families:
        assert all(name in shown for name in family["paper"])
        assert cli("info", family["paper"][0], "--json").status == 0


def test_list_of_a_file(cli, saved):
    rows = cli("list", saved('{"good": {"XZ": 1, "ZZ": 2}, "bad": {"X": 1, "Q": 1}}')).out.splitlines()
    assert [row.split() for row in rows[:2]] == [
        ["kind", "qubits", "terms", "dataset"],
        ["pauli", "2", "2", "good"],
    ]
    assert rows[2].endswith("bad  (cannot be loaded)")
    (only,) = cli("list", saved("(2,1): 1"), "--json").json["datasets"]
    assert (only["kind"], only["dimension"], only["nonzeros"]) == ("matrix", 3, 1)


def test_list_refusals(cli, saved):
    assert "no such file" in cli("list", "absent.hdf5").refusal()
    assert "is a built-in workload" in cli("list", "tfim-4").refusal()
    assert "cannot read" in cli("list", saved("1 XQ")).refusal()
