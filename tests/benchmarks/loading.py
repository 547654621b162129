"""Loading Hamiltonians, and refusing files that are past the limits."""

import gzip
import struct
import tempfile
import zipfile
import zlib
from collections.abc import Iterator
from itertools import combinations
from pathlib import Path

import h5py
import numpy as np

from benchmarks.harness import Measurement, time_command, time_python
from diamond_sim.workloads.limits import MAX_TERMS

_QUBITS = 14
_LOAD = (
    "import sys, time; from diamond_sim.workloads.loading import load_workload; "
    "start = time.perf_counter(); load_workload(sys.argv[1]); print(time.perf_counter() - start)"
)


def measure() -> Iterator[Measurement]:
    for name in ("heisenberg-16", "heisenberg-20"):
        usage = time_python(["-c", _LOAD, name], repeats=2)
        yield Measurement(f"load {name}, after the imports", float(usage.output), "s")
    yield Measurement("load heisenberg-20, peak memory", usage.peak_bytes / 1e6, "MB", at_most=800)
    with tempfile.TemporaryDirectory() as folder:
        yield from _many_terms(Path(folder) / "terms.txt")
        yield from _refusals(Path(folder) / "past-a-limit")


def _molecule_like_terms(count: int) -> str:
    """As a fermionic mapping gives them: each flips 0, 2 or 4 qubits, with Z or nothing on the others."""
    random = np.random.default_rng(0)
    flipped = [list(qubits) for size in (0, 2, 4) for qubits in combinations(range(_QUBITS), size)]
    lines = []
    for choice in random.integers(len(flipped), size=count):
        letters = random.choice(["I", "Z"], _QUBITS)
        letters[flipped[choice]] = random.choice(["X", "Y"], len(flipped[choice]))
        factors = " ".join(f"{letter}{qubit}" for qubit, letter in enumerate(letters) if letter != "I")
        lines.append(f"{random.normal()} [{factors}]")
    return " +\n".join(lines)


def _many_terms(path: Path) -> Iterator[Measurement]:
    seconds = []
    for count in (5_000, 50_000):
        path.write_text(_molecule_like_terms(count))
        seconds.append(time_python(["-c", _LOAD, str(path)], repeats=2).seconds)
    yield Measurement(f"load {_QUBITS} qubits, 5,000 terms, whole process", seconds[0], "s", at_most=3)
    yield Measurement("ten times the terms", seconds[1] / seconds[0], "x", at_most=12)


def _past_the_limits(path: Path) -> Iterator[str]:
    """Write one such file after another, and say what each is."""
    path.write_text("1 [X999]")
    yield "[X999]"
    path.write_text(f"%%MatrixMarket matrix coordinate real general\n9 9 {10**12}\n1 1 1\n")
    yield "a header of 10^12 entries"
    path.write_text("0.5 XIZY\n" * (MAX_TERMS + 1))
    yield "one term too many"
    path.write_text("[" * 1_000_000)
    yield "JSON nested a million deep"
    path.write_text("&FCI NORB=1000 /\n")
    yield "an FCIDUMP of 1,000 orbitals"
    packed = zlib.compress(struct.pack("<2I", 14, 4 * 10**9))
    path.write_bytes(b"MATLAB".ljust(124) + b"\0\1IM" + struct.pack("<2I", 15, len(packed)) + packed)
    yield "a MATLAB variable that declares 4 GB"
    with h5py.File(path, "w") as file:
        file.create_dataset("H", (10**6, 10**6), "f8", chunks=(64, 64))
    yield "an HDF5 array that declares 8 TB"
    piece = b"0.5 XIZY\n" * 2_000_000
    path.write_bytes(gzip.compress(piece) * 500)
    yield "a gzip file of 9 GB"
    archive = zipfile.ZipFile(path, "w", zipfile.ZIP_DEFLATED, compresslevel=1)
    with archive, archive.open("terms.txt", "w", force_zip64=True) as member:
        member.writelines([piece] * 120)
    yield "a zip file of 2.2 GB"


def _refusals(path: Path) -> Iterator[Measurement]:
    peak_bytes = 0
    for what in _past_the_limits(path):
        usage = time_command("info", str(path), status=2)
        peak_bytes = max(peak_bytes, usage.peak_bytes)
        yield Measurement(f"refuse {what}", usage.seconds, "s", at_most=2)
    yield Measurement("largest peak memory of those refusals", peak_bytes / 1e6, "MB", at_most=500)
