import gzip
import io
import os
import subprocess
import sys
import zipfile

import h5py
import numpy as np
import pytest

from diamond_sim.workloads import limits
from diamond_sim.workloads.errors import WorkloadError
from diamond_sim.workloads.loading import load_workload
from diamond_sim.workloads.readers import hdf5

Z = [[1, 0], [0, -1]]


def zipped(members, method=zipfile.ZIP_DEFLATED):
    buffer = io.BytesIO()
    with zipfile.ZipFile(buffer, "w", method) as archive:
        for name, content in members.items():
            archive.writestr(name, content)
    return buffer.getvalue()


def hamlib(datasets, **qubits):
    buffer = io.BytesIO()
    with h5py.File(buffer, "w") as file:
        for name, content in datasets.items():
            file[name] = content
        for name, count in qubits.items():
            file[name].attrs.update(nqubits=count, one_norm=1.0)
    return buffer.getvalue()


BESIDE = {"molecule": "0.7 [] +\n0.5 [0^ 1]", "graph": np.eye(2), "note": "made by a test"}
SEVERAL = hamlib(BESIDE | {"ham_JW": "1.0 [X0]", "big": "1 [Z99]", "bk/ham_BK": "2 [Z0] +\n0 [Z1]"}, ham_JW=2)


def test_wrappers_are_told_by_content(read):
    clutter = {"__MACOSX/._a": b"\0\5", "folder/": "", "README": "About this model\nSee the paper."}
    for content in (zipped({"a": "1 Z"}), zipped({"a": gzip.compress(b"1 Z")} | clutter)):
        assert read(content).tolist() == read(gzip.compress(content)).tolist() == Z
    assert read(gzip.compress(b"0.5 Z\n") * 2).tolist() == Z


def test_a_zip_of_several_needs_a_choice(read, refusal):
    content = zipped({"x.txt": "1 X", "more/z.json": '{"a": {"Z": 1}, "b": {"Y": 1}}'})
    assert "holds 3 workloads ('x.txt', 'more/z.json/a', 'more/z.json/b')" in refusal(content)
    assert read(content, dataset="a").tolist() == Z


def test_damaged_archives(refusal):
    packed = gzip.compress(b"1 Z\n" * 50)
    assert "cut off" in refusal(packed[:-6])
    assert "damaged" in refusal(packed[:-8] + b"\0\0\0\0" + packed[-4:])
    assert "damaged" in refusal(zipped({"a": "1 Z"}, zipfile.ZIP_STORED).replace(b"1 Z", b"2 Z"))
    assert "is empty" in refusal(zipped({}))
    assert "other than deflate" in refusal(zipped({"a": "1 Z"}, zipfile.ZIP_BZIP2))
    assert "nesting" in refusal(gzip.compress(gzip.compress(gzip.compress(packed))))


@pytest.mark.parametrize(
    ("limit", "content"),
    [
        ("MAX_STREAM_BYTES", gzip.compress(b" " * 101)),
        ("MAX_STREAM_BYTES", gzip.compress(b" " * 60) * 2),
        ("MAX_UNPACKED_BYTES", zipped({"a": " " * 60, "b": " " * 60})),
        ("MAX_ZIP_FILES", zipped({str(number): "" for number in range(101)})),
        ("MAX_TERMS", "1 Z\n" * 101),
        ("MAX_TERMS", "1 [Z0] +\n" * 101),
        ("MAX_TERMS", "1 Z0\n" * 101),
        ("MAX_TERMS", "{" + '"ZZ": 1,' * 101 + "}"),
        ("MAX_JSON_CONTAINERS", "[" + "[]," * 100 + "]"),
        ("MAX_DATASETS", "{" + "".join(f'"{n}": {{"Z": 1}},' for n in range(101)) + "}"),
        ("MAX_TERM_TEXT_BYTES", "1 Z" + " " * 98),
        ("MAX_ENTRY_TEXT_BYTES", "(0,0): 1" + " " * 93),
    ],
    ids=lambda value: value if str(value).startswith("MAX") else "",
)
def test_just_past_a_limit(limit, content, refusal, monkeypatch):
    monkeypatch.setattr(limits, limit, 100)
    assert "limit" in refusal(content)


def test_just_at_the_limit_on_terms(read, monkeypatch):
    monkeypatch.setattr(limits, "MAX_TERMS", 100)
    assert read("1 Z\n" * 100)[0, 0] == 100


def test_standard_input(monkeypatch):
    monkeypatch.setattr(sys, "stdin", io.TextIOWrapper(io.BytesIO(zipped({"a": "1 Z"}))))
    workload = load_workload("-")
    assert (workload.name, workload.matrix.toarray().tolist()) == ("-", Z)
    with pytest.raises(WorkloadError, match="standard input: is empty"):
        load_workload("-")


def test_a_pipe_by_its_path():
    reading, writing = os.pipe()
    os.write(writing, b"1 Z")
    os.close(writing)
    assert load_workload(f"/dev/fd/{reading}").matrix.toarray().tolist() == Z
    os.close(reading)


def test_a_folder_is_refused(tmp_path):
    with pytest.raises(WorkloadError, match="is a folder"):
        load_workload(tmp_path)


def test_hamlibs_only_workload_needs_no_flag(read):
    assert read(zipped({"x.hdf5": hamlib(BESIDE | {"deep/er/ham": "(1+0j) [Z0]"})})).tolist() == Z


def test_hamlib_datasets_are_picked_and_padded(read, kron_sum):
    np.testing.assert_array_equal(read(SEVERAL, dataset="ham_JW"), kron_sum(("XI", 1)))
    np.testing.assert_array_equal(read(SEVERAL, dataset="ham_BK", qubits=3), kron_sum(("ZII", 2)))


@pytest.mark.parametrize(
    ("dataset", "cause"),
    [
        (None, "holds 3 workloads"),
        ("ham_jw", "nearest: 'ham_JW'"),
        ("molecule", "h:molecule: this is a FermionOperator, not mapped to qubits"),
        ("graph", "no workload"),
        ("big", "100 qubits are past the limit"),
    ],
)
def test_refused_hamlib_datasets(dataset, cause, refusal):
    assert cause in refusal(SEVERAL, dataset=dataset)


def test_hamlib_is_listed_with_qubits_and_terms(cli, saved):
    listed = cli("list", saved(SEVERAL), "--json").json["datasets"]
    assert {one["name"]: (one["kind"], one["qubits"], one["terms"]) for one in listed} == {
        "big": ("pauli", 100, 1),
        "bk/ham_BK": ("pauli", 2, 2),
        "graph": ("other", None, None),
        "ham_JW": ("pauli", 2, 1),
        "molecule": ("fermionic", None, None),
        "note": ("other", None, None),
    }


def test_a_dataset_past_the_limits_is_listed_by_its_attributes(saved, cli, refusal):
    path = saved(hamlib({"huge": "1 [Z0]"}, huge=20))
    with h5py.File(path, "a") as file:
        file["huge"].attrs["terms"] = 10**8
    assert cli("list", path).out.split()[-4:] == ["pauli", "20", "100000000", "huge"]
    assert "limit of 1,000,000 Pauli terms" in refusal(path.read_bytes())


def test_hdf5_links_are_not_followed(saved, read):
    other = saved(hamlib({"ham": "1 [X0]"}), "other.hdf5")
    links = {"outside": h5py.ExternalLink(str(other), "ham"), "again": h5py.SoftLink("/")}
    assert read(hamlib(links | {"ham": np.bytes_("1 [Z0]")})).tolist() == Z


def test_damaged_hdf5(refusal, monkeypatch):
    assert "damaged or cut off" in refusal(SEVERAL[:2000])
    assert "limit of 64 levels" in refusal(hamlib({"g/" * 70 + "ham": "1 [Z0]"}))
    # An empty first object in the string heap sends the HDF5 library round an endless loop.
    start = SEVERAL.index(b"GCOL") + 16
    monkeypatch.setattr(hdf5, "PATIENCE_SECONDS", 0.3)
    assert "damaged" in refusal(SEVERAL[:start] + bytes(16) + SEVERAL[start + 16 :])


def test_a_note_reaches_standard_error_and_leaves_the_json_alone():
    done = subprocess.run(
        [sys.executable, "-m", "diamond_sim", "info", "-", "--json"],
        input="My model\n1 Z\n",
        capture_output=True,
        text=True,
    )
    assert done.stderr == "note: standard input:1: skipped 'My model' as a title\n"
    assert done.stdout.startswith("{")


@pytest.mark.parametrize(
    "text",
    ["X0 Z1,0.5\n" * 4 + "?", "[" + "('XZ', 1), " * 4, "[" + '["xz", 1], ' * 4, "{" + '"X0 Z10": 1, ' * 4],
)
def test_too_many_terms_are_refused_before_they_are_parsed(text, refusal, monkeypatch):
    monkeypatch.setattr(limits, "MAX_TERMS", 3)
    assert refusal(text.replace("0.5", "?", 1)) == "h: holds more than the limit of 3 Pauli terms"


def test_too_many_json_values(refusal, monkeypatch):
    monkeypatch.setattr(limits, "MAX_JSON_VALUES", 3)
    assert "and 3 values" in refusal("[1, 2, 3, 4, 5]")


def test_a_workbook_is_named_as_one(refusal):
    buffer = io.BytesIO()
    with zipfile.ZipFile(buffer, "w") as archive:
        archive.writestr("xl/workbook.xml", "<workbook/>")
    assert "export it as CSV" in refusal(buffer.getvalue())
