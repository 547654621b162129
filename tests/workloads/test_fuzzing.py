"""Damaged files give a sound matrix or a WorkloadError. DIAMOND_SIM_FUZZ=100 tries 100 times as many."""

import gzip
import io
import os
import random
import tarfile
import zipfile
from functools import partial

import h5py
import numpy as np
import pytest
import scipy.io
import scipy.sparse as sp

from diamond_sim.workloads import limits
from diamond_sim.workloads.errors import WorkloadError
from diamond_sim.workloads.loading import load_workload
from diamond_sim.workloads.matrices import describe
from diamond_sim.workloads.readers import hdf5
from diamond_sim.workloads.states import load_state

EFFORT = int(os.environ.get("DIAMOND_SIM_FUZZ", "1"))
MATRIX = np.array([[1, 2j, 0, 0], [0, 3, 0, 0], [0, 0, 0, 4], [5, 0, 0, 0]])
PIECES = [
    *(bytes([byte]) for byte in b"\n\r\t ,;:.+-*()[]{}\"'#%^_019eDjiIXYZ\0\xff"),
    *(b"nan", b"1e308", b"1e999", b"null", b"true", b"[]", b"{}", b"9" * 30, b"\xe2\x88\x92", b"\xc2\xb2"),
]


def written(save, *arguments):
    buffer = io.BytesIO()
    save(buffer, *arguments)
    return buffer.getvalue()


def write_hdf5(buffer):
    with h5py.File(buffer, "w") as file:
        file["group/ham"] = "0.5 [X0 Z1] +\n1 [Y1]"
        file["group/ham"].attrs["nqubits"] = 2


def write_zip(buffer, members):
    with zipfile.ZipFile(buffer, "w") as archive:
        for name, content in members.items():
            archive.writestr(zipfile.ZipInfo(name), content, zipfile.ZIP_DEFLATED)


def write_tar(buffer, members):
    with tarfile.open(fileobj=buffer, mode="w") as archive:
        for name, content in members.items():
            entry = tarfile.TarInfo(name)
            entry.size = len(content)
            archive.addfile(entry, io.BytesIO(content))


def write_arrays(buffer):
    with h5py.File(buffer, "w") as file:
        file.create_dataset("H", data=MATRIX, compression="gzip")


def write_matlab_sparse(buffer):
    matrix = sp.csc_array(MATRIX)
    with h5py.File(buffer, "w", userblock_size=512) as file:
        file.create_group("H").update(jc=matrix.indptr, ir=matrix.indices, data=matrix.data)
        file["H"].attrs["MATLAB_sparse"] = 4


def write_molecule(buffer):
    with h5py.File(buffer, "w") as file:
        file.update(one_body_integrals=np.eye(2), two_body_integrals=np.ones((2,) * 4), nuclear_repulsion=0.5)
        file.update(n_orbitals=2, multiplicity=1, basis=b"sto-3g")


PROBLEM = {"Problem": {"A": sp.csc_array(MATRIX), "b": MATRIX, "name": "m"}}
# Each reading of these starts a process, so few are tried.
ISOLATED_SEEDS = {
    "arrays": written(write_arrays),
    "molecule": written(write_molecule),
    "mat-4": written(partial(scipy.io.savemat, format="4"), {"H": sp.csc_array(MATRIX), "b": MATRIX}),
    "mat-6": written(scipy.io.savemat, PROBLEM),
    "mat-7": written(partial(scipy.io.savemat, do_compression=True), PROBLEM),
    "mat-7.3": written(write_matlab_sparse),
}
SEEDS = {
    "fermions": b"FermionOperator:\n0.7 [] +\n(0.5+1j) [0^ 1] +\n-2 [2^ 1^ 0 1]\n",
    "fcidump": b"&FCI NORB=2,UHF=F,\n ORBSYM=1,1\n&END\n0.5 2 1 1 1\n-1D0 2 2 0 0\n3 1 0 0 0\n0.25 0 0 0 0\n",
    "tar": written(write_tar, {"m/" + "m" * 100: b"1 XZ\n", "m/b": b"About it"})[:3584],
    "openfermion": b"QubitOperator:\n(0.5+0j) [X0 Z1] +\n-1.5e-1 [] +\n2j [Y2]\n",
    "labels": b"A title\n0.5 * XZ\n- 2 * IY\nZZ 1.5\nXX\n(1+2j)\n1 X0 Y1\n",
    "csv": b'label,real,imag,group\n"XZ",0.5,0,a\nIY,-2,1,b\n',
    "json-map": b'{"n_qubits": 3, "hamiltonian": {"XZ": [0.5, 0], "IY": "2j"}, "other": "1 [Z0]"}',
    "json-list": b'[[{"0": "X"}, 1], ["XY", [0, 1], 2], [[[1, "Z"]], 1], {"op": "ZZ", "c": {"re": 1}}]',
    "json-columns": b'{"paulis": ["X", "YZ"], "qubits": [[0], [0, 1]], "coeffs": [1, [2, 3]]}',
    "market": b"%%MatrixMarket matrix coordinate complex hermitian\n%\n3 3 2\n1 1 1.5 0\n3 2 1 -2\n",
    "market-array": b"%%MatrixMarket matrix array real skew-symmetric\n3 3\n1\n2.5\n3\n",
    "coordinates": b"(0,0): 1.5\n(1,2): (1,2)\n(2,1): 1-2j\n",
    "printed": str(sp.csr_array(MATRIX)).encode(),
    "dense": b",0,1\n0,1.5,(1+2j)\n1,-2,3e-1\n",
    "r-table": b'A title\n"","V1","V2"\n"1",0.5,1 - 2i\n"2",(1+2j),3\n',
    "matlab": b"H =\n 1.0e+03 *\n 0.333333 0.5 0\n 0.500001 (1,-2) 0\n 0 0 1\n",
    "brackets": b"H = array([[1. +2.j, 0],\n [3, -4.5]], dtype=complex64)",
    "octave": b"Compressed Column Sparse (rows = 3, cols = 3, nnz = 2)\n(2, 1) -> 5\n(2, 2) -> 3\n",
    "nested": b"(0.5 * X(0)) @ (Y(1) +\n -2 * ((1+2j) * Z(1))) + ((0.5)) [X0]\n",
    "json-tags": b'[{"ops": [{"qubit": 0, "op": "X"}], "c": {"__complex__": [1, 2]}, "r": 1}, ["Z", 0.5, 0]]',
    "qiskit": b"H = SparsePauliOp(['XZ', 'IY'],\n coeffs=[ 0.5+0.j, -2. +1.j])",
    "pennylane": b"(\n 1 * I([0, 1])\n + 0.5 * (X(0) @ Z(1))\n)",
    "pandas": b'{"pauli": {"0": "XZ", "1": "IY"}, "coeff": {"0": 0.5, "1": -2}}',
    "npy": written(np.save, MATRIX),
    "gzip": gzip.compress(written(np.save, MATRIX), mtime=0),
    "zip": written(write_zip, {"a.txt": "1 XZ\n", "b.md": "About it"}),
}


@pytest.fixture(autouse=True)
def little_memory(monkeypatch):
    """A changed digit can ask for a valid but huge matrix, which would only make the test slow."""
    monkeypatch.setattr(limits, "available_bytes", lambda: 0)


def damaged(content, generator):
    content = bytearray(content)
    for _ in range(generator.randint(1, 3)):
        at = generator.randrange(len(content) + 1)
        start = generator.randrange(len(content) + 1)
        new = generator.choice(
            [b"", generator.randbytes(1), content[start : start + 8], *generator.sample(PIECES, 3)]
        )
        content[at : at + generator.choice([0, 1, len(new), len(new), 5])] = new
    return bytes(content[: generator.randrange(len(content) + 1)] if generator.random() < 0.1 else content)


def outcome(path):
    try:
        matrix = load_workload(path, mapping="jordan-wigner").matrix
    except WorkloadError as error:
        assert str(path) in str(error)
        assert len(str(error)) < 1000
        return "refused"
    matrix.check_format()
    assert matrix.has_canonical_format
    assert np.isfinite(describe("", matrix)["one_norm"])
    return "read"


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize("name", SEEDS)
def test_damaged_files(name, saved):
    generator = random.Random(name)
    assert outcome(saved(SEEDS[name])) == "read"
    outcomes = {outcome(saved(damaged(SEEDS[name], generator))) for _ in range(150 * EFFORT)}
    assert outcomes == {"read", "refused"}


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize(
    "seed", [b"2\n0.6 0.0\n0.0 0.8\n", b",re,im\n0,0.6,0\n1,0,1\n", b"psi = [0.6 +0.j (0,1)]"]
)
def test_damaged_states(seed, saved):
    generator, refused = random.Random(seed), 0
    for _ in range(200 * EFFORT):
        path = saved(damaged(seed, generator))
        try:
            assert np.isfinite(load_state(path, 2)).sum() == 2
        except WorkloadError as error:
            assert str(path) in str(error)
            refused += 1
    assert 0 < refused < 200 * EFFORT


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize("form", [sp.csr_array, sp.coo_array, sp.dia_array, sp.bsr_array])
def test_damaged_arrays_in_a_sound_archive(form, saved):
    generator = random.Random(form.__name__)
    with zipfile.ZipFile(io.BytesIO(written(sp.save_npz, form(MATRIX)))) as archive:
        members = {name: archive.read(name) for name in archive.namelist()}
    outcomes = set()
    for _ in range(100 * EFFORT):
        name = generator.choice(list(members))
        kept = generator.choice([0, 128])  # The header, half of the time.
        content = members[name][:kept] + damaged(members[name][kept:], generator)
        outcomes.add(outcome(saved(written(write_zip, members | {name: content}))))
    assert outcomes == {"read", "refused"}


@pytest.mark.slow
def test_damaged_hdf5(saved, monkeypatch):
    monkeypatch.setattr(hdf5, "PATIENCE_SECONDS", 1)
    generator, sound = random.Random(0), written(write_hdf5)
    in_use = [at for at, byte in enumerate(sound) if byte]
    outcomes = set()
    for _ in range(8 * EFFORT):
        content = bytearray(sound)
        for at in generator.sample(in_use, 4):
            content[at] = generator.randrange(256)
        outcomes.add(outcome(saved(bytes(content))))
    assert "refused" in outcomes


@pytest.mark.slow
@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize("name", ISOLATED_SEEDS)
def test_damaged_files_that_another_process_reads(name, saved, monkeypatch):
    generator, sound = random.Random(name), ISOLATED_SEEDS[name]
    assert outcome(saved(sound)) == "read"
    monkeypatch.setattr(hdf5, "PATIENCE_SECONDS", 1)
    in_use = [at for at, byte in enumerate(sound) if byte and (at >= 128 or name == "mat-4")]
    outcomes = set()
    for _ in range(5 * EFFORT):
        content = bytearray(sound)
        for at in generator.sample(in_use, generator.randint(1, 12)):
            content[at] = generator.randrange(256)
        outcomes.add(outcome(saved(bytes(content))))
    assert "refused" in outcomes
