"""MATLAB's files, arrays in HDF5, and SuiteSparse's downloads."""

import gzip
import io
import os
import signal
import struct
import subprocess
import sys
import tarfile
import tempfile
import zlib
from functools import partial
from pathlib import Path

import h5py
import numpy as np
import psutil
import pytest
import scipy.io
import scipy.sparse as sp

from diamond_sim.workloads import limits
from diamond_sim.workloads.errors import WorkloadError
from diamond_sim.workloads.loading import load_workload
from diamond_sim.workloads.readers.containers import opened
from diamond_sim.workloads.readers.datasets import find_datasets
from diamond_sim.workloads.readers.isolation import isolated
from diamond_sim.workloads.states import load_state

FAULTS = Path(__file__).parents[1] / "data" / "faults"
SCIPYS_FILES = Path(scipy.io.matlab.__file__).parent / "tests" / "data"
# Neither symmetric nor Hermitian, so that a transposed reading shows.
MATRIX = np.array([[1, 2j, 0], [0, 3, 0], [4 - 1j, 0, 0]])
MARKET = b"%%MatrixMarket matrix coordinate real general\n2 2 1\n1 2 5\n"


def mat(variables, **options):
    buffer = io.BytesIO()
    scipy.io.savemat(buffer, variables, **options)
    return buffer.getvalue()


def hdf5(fill, matlab=False):
    buffer = io.BytesIO()
    with h5py.File(buffer, "w", userblock_size=512 * matlab) as file:
        fill(file)
    header = b"MATLAB 7.3 MAT-file".ljust(124) + b"\0\2IM" if matlab else b""
    return header + buffer.getvalue()[len(header) :]


def compound(array, names=("real", "imag")):
    return np.rec.fromarrays([array.real, array.imag], names=names)


def put_as_matlab(file, name, value, kind="double"):
    def stored(array):
        return compound(array) if array.dtype.kind == "c" else array

    if sp.issparse(value):
        group = file.create_group(name)
        group.attrs["MATLAB_sparse"] = np.uint64(value.shape[0])
        group["jc"] = value.indptr.astype("u8")
        if value.nnz:
            group.update(ir=value.indices.astype("u8"), data=stored(value.data))
    else:
        file[name] = stored(value.T)
    file[name].attrs["MATLAB_class"] = np.bytes_(kind)


def tar(members):
    buffer = io.BytesIO()
    with tarfile.open(fileobj=buffer, mode="w") as archive:
        for name, content in members.items():
            entry = tarfile.TarInfo(name)
            if isinstance(content, str):
                entry.type, entry.linkname, content = tarfile.SYMTYPE, content, b""
            entry.size = len(content)
            archive.addfile(entry, io.BytesIO(content))
    return buffer.getvalue()


def assert_holds(path, expected, others=()):
    with opened(str(path)) as source:
        datasets = find_datasets(source)
        assert {one.name for one in datasets if not one.is_workload} == set(others)
        found = {one.name: one.read().toarray() for one in datasets if one.is_workload}
    np.testing.assert_equal(found, expected)


@pytest.mark.parametrize("name", ["two_level.mat", "dense.h5"])
def test_two_levels(name):
    assert load_workload(FAULTS / name).matrix.toarray().tolist() == [[1, 0.5], [0.5, -1]]


@pytest.mark.parametrize("options", [{"format": "4"}, {}, {"do_compression": True}], ids=["4", "6", "7"])
def test_matlabs_kinds_of_variable(options, saved):
    dense = {
        "c": MATRIX,
        "single": MATRIX.real.astype("f4"),
        "whole": -MATRIX.real.astype("i2"),
        "on": MATRIX != 0,
    }
    sparse = {f"sparse_{name}": sp.csc_array(dense[name]) for name in ("c", "on")}
    others = {"n": 3, "row": np.arange(3.0), "text": "a", "empty": np.zeros((0, 0))}
    expected = dense | {name: matrix.toarray() for name, matrix in sparse.items()}
    assert_holds(saved(mat(dense | sparse | others, **options)), expected, others)


@pytest.mark.slow
def test_the_kinds_of_variable_in_version_7_3(saved):
    def fill(file):
        put_as_matlab(file, "c", MATRIX)
        put_as_matlab(file, "on", (MATRIX != 0).astype("u1"), "logical")
        put_as_matlab(file, "s/inner", sp.csc_array(MATRIX))
        put_as_matlab(file, "zero", sp.csc_array((3, 3)))
        put_as_matlab(file, "text", np.full((2, 2), 65, "u2"), "char")
        put_as_matlab(file, "#refs#/a", MATRIX)
        put_as_matlab(file, "n", np.ones((1, 1)))

    expected = {"c": MATRIX, "on": MATRIX != 0, "s.inner": MATRIX, "zero": np.zeros((3, 3))}
    assert_holds(saved(hdf5(fill, matlab=True)), expected, ["text", "n"])


@pytest.mark.slow
@pytest.mark.skipif(not SCIPYS_FILES.is_dir(), reason="this SciPy comes without its test files")
def test_files_that_matlab_itself_wrote():
    for name, variable, shape in (
        ("testsparsecomplex_4.2c_SOL2.mat", "testsparsecomplex", "3 x 5"),
        ("logical_sparse.mat", "sp_log_5_4", "5 x 4"),
        ("testmatrix_6.1_SOL2.mat", "testmatrix", "3 x 5"),
        ("testhdf5_7.4_GLNX86.mat", "testdouble", "1 x 9"),
    ):
        with pytest.raises(WorkloadError, match=f"{variable}: the matrix is not square .{shape}"):
            load_workload(SCIPYS_FILES / name)


OCTAVE_TEXT = "# name: a\n# type: {}\n# {}\n"


@pytest.mark.parametrize("name", ["workspace", "struct", "int32", "diag", "binary", "sparse_state"])
def test_octaves_own_formats_are_named(name):
    loads = [load_workload] if name == "int32" else [load_workload, lambda path: load_state(path, 4)]
    for load in loads:
        with pytest.raises(WorkloadError, match="Octave's own format; save it with -v7"):
            load(FAULTS / f"octave_{name}.mat")


@pytest.mark.parametrize(
    "text",
    [
        OCTAVE_TEXT.format("matrix", "rows: 1\n# columns: 2\n 1.5 2") * 2,
        OCTAVE_TEXT.format("permutation matrix", "size: 2\n# orient: c\n2\n1"),
        OCTAVE_TEXT.format("sparse complex matrix", "nnz: 2\n# rows: 2\n# columns: 1\n1 1 (1,0)\n2 1 (0,1)"),
        OCTAVE_TEXT.format("double_range", "base, limit, increment\n1 2 1").replace("\n", "\r\n"),
    ],
)
def test_other_octave_text_is_no_table_and_no_state(text, refusal, saved):
    assert "Octave's own format" in refusal(text)
    with pytest.raises(WorkloadError, match="Octave's own format"):
        load_state(saved(text), 2)


def test_a_full_vector_in_octaves_text_is_a_state(saved):
    for kind, layout in (("matrix", "rows: 2\n# columns: 1"), ("int32 matrix", "ndims: 2\n 2 1")):
        assert load_state(saved(OCTAVE_TEXT.format(kind, layout) + " 3\n 4\n"), 2).tolist() == [3, 4]


def test_octaves_sparse_hdf5_is_named(refusal):
    def fill(file):
        file.update({"A/type": "sparse matrix", "A/value/cidx": [[0], [1]], "A/value/data": [[1.0]]})
        file["A"].attrs["OCTAVE_NEW_FORMAT"] = 1

    assert "Octave's own format; save it with -v7" in refusal(hdf5(fill))


def test_a_state_from_matlab():
    assert load_state(FAULTS / "state_v7.mat", 4).ravel().tolist() == [0.6, 0, 0.8j, 0]


@pytest.mark.slow
def test_a_state_among_other_arrays(saved, caplog):
    state, archive = np.array([0.6, 0, 0.8j]), io.BytesIO()
    np.savez(archive, psi=state, H=MATRIX)
    for content in (
        mat({"psi": state, "H": MATRIX, "n": 3}),
        mat({"psi": sp.csc_array(state[:, None])}, format="4"),
        hdf5(lambda file: file.update(psi=state)),
        hdf5(lambda file: put_as_matlab(file, "psi", sp.csc_array(state[:, None])), matlab=True),
        archive.getvalue(),
    ):
        np.testing.assert_array_equal(load_state(saved(content), 3), state)
    assert caplog.text.count("'psi' is taken as the state") == 2
    with pytest.raises(WorkloadError, match=r"holds 'a' of shape \(1, 3\), 'b' .* needs one vector of 3"):
        load_state(saved(mat({"a": state, "b": state})), 3)


@pytest.mark.slow
def test_a_script_without_a_main_guard_and_a_daemon_read_them_too(tmp_path):
    (script := tmp_path / "script.py").write_text(
        "import diamond_sim, multiprocessing\n"
        f"path = {str(FAULTS / 'two_level.mat')!r}\n"
        "with multiprocessing.get_context('fork').Pool(1) as pool:\n"
        "    print(pool.apply(diamond_sim.load, [path]).nnz, diamond_sim.load(path).nnz)\n"
    )
    (folder := tmp_path / "work").mkdir()
    (folder / "queue.py").write_text("raise SystemExit('a library is hidden')")
    done = subprocess.run([sys.executable, script], capture_output=True, text=True, cwd=folder)
    assert (done.stdout, done.stderr) == ("4 4\n", "")


def test_a_reader_is_kept_until_it_fails_or_has_ended():
    first = isolated(os.getpid, "h", 10**8)
    assert isolated(os.getpid, "h", 10**8) == first != os.getpid()
    os.kill(first, signal.SIGKILL)
    second = isolated(os.getpid, "h", 10**8)
    with pytest.raises(WorkloadError, match="too large: MemoryError"):
        isolated(partial(bytearray, 10**9), "h", 10**8)
    assert second != first
    assert not psutil.pid_exists(second)


def test_a_reader_that_crashes_gives_one_message(capfd):
    with pytest.raises(WorkloadError, match=r"^h: the file is damaged: its reader crashed"):
        isolated(os.abort, "h: the file", 10**8)
    assert capfd.readouterr() == ("", "")


def test_suitesparses_problem(read, refusal):
    problem = {"title": "t", "A": sp.csc_array(MATRIX), "id": 7, "aux": {"H": np.eye(3)}}
    np.testing.assert_array_equal(read(gzip.compress(mat({"Problem": problem}))), MATRIX)
    wide = mat({"Problem": problem | {"A": sp.csc_array((2, 3))}})
    assert "h:Problem.A: the matrix is not square (2 x 3)" in refusal(wide)
    np.testing.assert_array_equal(read(wide, dataset="aux/H"), np.eye(3))


@pytest.mark.slow
def test_a_variable_is_chosen_as_in_any_file(read, refusal, cli, saved):
    np.testing.assert_array_equal(read(mat({"S": np.eye(3), "H": MATRIX, "h": 0.5})), MATRIX)
    assert "holds 2 workloads ('S', 'T')" in refusal(mat({"S": np.eye(3), "T": MATRIX}))
    assert "holds no workload" in refusal(mat({"B": np.ones((2, 3)), "n": 3}))
    assert "h:H: is not a matrix" in refusal(mat({"H": np.ones((2, 2, 5)), "S": np.eye(2)}))
    assert cli("list", saved(mat({"S": np.eye(4)}))).out.split()[-4:] == ["matrix", "2", "4", "S"]


def test_damaged_matlab_files(refusal):
    content = mat({"H": sp.csc_array(MATRIX.real)})
    for length in (60, 130, len(content) - 1):
        assert "damaged or cut off" in refusal(content[:length])
    assert "Duplicate variable" in refusal(content + content[128:])
    rows = np.array([0, 2, 1], "i4").tobytes()
    assert "damaged" in refusal(content.replace(rows, np.array([0, 2**30, 1], "i4").tobytes()))


def test_a_matlab_bomb_is_refused_unread(refusal, monkeypatch):
    def declaring(size):
        packed = zlib.compress(struct.pack("<2I", 14, size))
        return mat({})[:128] + struct.pack("<2I", 15, len(packed)) + packed

    assert "3 GB of MATLAB variables is past the limit of 2 GB" in refusal(declaring(3 * 10**9))
    monkeypatch.setattr(limits, "available_bytes", lambda: 10**8)
    assert "would take about 2 GB of memory" in refusal(declaring(10**9))


@pytest.mark.slow
def test_huge_shapes_in_small_matlab_files(refusal):
    assert "damaged" in refusal(struct.pack("<5I", 0, 10**5, 10**5, 0, 2) + b"H\0" + bytes(8))
    sparse = struct.pack("<5I", 2, 1, 3, 0, 2) + b"H\0" + struct.pack("<3d", 2**29, 2**29, 0)
    assert "past the limit of 268,435,456" in refusal(sparse)
    one = struct.pack("<4I", 5, 8, 1, 1)
    assert "too large" in refusal(
        mat({"s": {"a": 1}}).replace(one, struct.pack("<4I", 5, 8, 30000, 30000), 1)
    )


@pytest.mark.slow
def test_kinds_of_hdf5_array(saved):
    large = sp.random_array((1500, 1500), density=1e-4, random_state=0).toarray()

    def fill(file):
        file.update({"c": MATRIX, "g/half": MATRIX.real.astype(">f2"), "on": MATRIX != 0})
        file["swapped"] = compound(MATRIX.imag + 1j * MATRIX.real, ("Im", "Re"))
        file.create_dataset("chunked", data=large, chunks=(1100, 700), compression="gzip")
        file.update(
            {"n": 1, "cube": np.ones((2, 2, 2)), "xy": compound(MATRIX, ("x", "y")), "no": h5py.Empty("f")}
        )
        file.create_dataset("outside", (2, 2), "f8", external=[(str(saved(bytes(32), "raw")), 0, 32)])

    expected = {"c": MATRIX, "g/half": MATRIX.real, "on": MATRIX != 0, "swapped": MATRIX, "chunked": large}
    assert_holds(saved(hdf5(fill)), expected, ["n", "cube", "xy", "no", "outside"])


def test_an_array_beside_an_operator_is_taken_only_by_name(read):
    content = hdf5(lambda file: file.update(H=MATRIX, terms="1 [Z0]"))
    assert read(content).shape == (2, 2)
    np.testing.assert_array_equal(read(content, dataset="H"), MATRIX)


@pytest.mark.parametrize(("side", "cause"), [(10**5, "80 GB of unpacked data"), (2**29, "the dimension")])
def test_a_huge_declared_array_is_refused_unread(side, cause, refusal):
    def fill(file):
        file.create_dataset("H", (side, side), "f8", chunks=(64, 64))
        file["small"] = np.eye(2)

    assert cause in refusal(hdf5(fill))


def test_suitesparses_download(read, refusal, monkeypatch):
    monkeypatch.setattr(tempfile, "mkdtemp", None)  # Nothing goes to disk.
    companions = {f"m/m_{name}.mtx": MARKET.replace(b"5", b"6") for name in ("b", "coord")}
    companions |= {"m/m_nodename.txt": b"first\nsecond\n", "m/link": "/etc/hostname"}
    download = gzip.compress(tar(companions | {"m/m.mtx": MARKET}))
    assert read(download).tolist() == [[0, 5], [0, 0]]
    assert read(download, dataset="m_b")[0, 1] == 6
    assert "has no dataset" in refusal(download, dataset="link")
    assert "not square" in refusal(tar(companions | {"m/m.mtx": MARKET.replace(b"2 2 1", b"2 3 1")}))
    assert "m/m.mtx: is empty" in refusal(tar(companions | {"m/m.mtx": b""}))
    assert "holds 2 workloads" in refusal(tar({"a.mtx": MARKET, "b.mtx": MARKET}))


def test_damaged_or_large_tar_archives(refusal, monkeypatch):
    content = tar({"m/m_b.mtx": MARKET, "m/m.mtx": MARKET})
    for damaged in (content[:1024], content[:1550], content[:1024] + b"?" + content[1025:]):
        assert "damaged or cut off" in refusal(damaged)
    monkeypatch.setattr(limits, "MAX_UNPACKED_BYTES", len(MARKET))
    assert "unpacked data is past the limit" in refusal(content)
    monkeypatch.setattr(limits, "MAX_ZIP_FILES", 1)
    assert "limit of 1 files" in refusal(content)
