"""HamLib's HDF5 files: OpenFermion text in string datasets. `hdf5_worker` does the reading."""

import json
import os
import shutil
import subprocess
import sys
import tempfile
from functools import partial
from typing import Any

from diamond_sim.workloads.errors import WorkloadError
from diamond_sim.workloads.limits import require_qubits, require_terms
from diamond_sim.workloads.readers.pauli_text import read_pauli_string
from diamond_sim.workloads.readers.source import PAULI, Dataset, Operator, Source

HDF5_MAGIC = b"\x89HDF\r\n\x1a\n"
PATIENCE_SECONDS = 5.0  # For one dataset.


def hdf5_datasets(source: Source) -> list[Dataset]:
    path = source.path or _copy_to_disk(source)
    return [
        Dataset(
            entry["name"],
            entry["kind"],
            partial(_read, entry, path, source.place),
            qubits=entry.get("qubits"),
            terms=entry.get("terms"),
        )
        for entry in _ask(path, source.place, source.request.dataset)
    ]


def _copy_to_disk(source: Source) -> str:
    path = os.path.join(source.request.cleanup.enter_context(tempfile.TemporaryDirectory()), "unpacked.hdf5")
    source.stream.seek(0)
    with open(path, "wb") as copy:
        shutil.copyfileobj(source.stream, copy, 1 << 20)
    return path


def _ask(path: str, place: str, wanted: str | None) -> list[dict[str, Any]]:
    done = subprocess.run(
        [sys.executable, "-P", "-m", f"{__package__}.hdf5_worker"],
        input=json.dumps(
            {"path": path, "place": place, "wanted": wanted, "patience": PATIENCE_SECONDS}
        ).encode(),
        capture_output=True,
        env={**os.environ, "PYTHONPATH": os.pathsep.join(filter(None, sys.path))},
    )
    if done.returncode:
        last_words = done.stderr.decode(errors="replace").strip().rpartition("\n")[2]
        if last_words.startswith(("ImportError", "ModuleNotFoundError")):
            raise WorkloadError(f"{place}: reading HDF5 needs h5py: {last_words}")
        raise WorkloadError(f"{place}: the HDF5 file is damaged: the HDF5 library crashed or hung on it")
    answer = json.loads(done.stdout)
    if "error" in answer:
        raise WorkloadError(answer["error"])
    return answer["datasets"]


def _read(entry: dict[str, Any], path: str, file_place: str) -> Operator:
    place = f"{file_place}:{entry['name']}"
    if entry["kind"] != PAULI:
        what = (
            "a FermionOperator, not mapped to qubits"
            if entry["kind"] == "fermionic"
            else "no workload: it holds no OpenFermion Pauli terms"
        )
        raise WorkloadError(f"{place}: this is {what}")
    require_qubits(entry["qubits"] or 0, place)
    require_terms(entry["terms"] or 0, place)
    if "text" not in entry:
        return _read(_ask(path, file_place, entry["name"])[0], path, file_place)
    return read_pauli_string(entry["text"], place).finish(entry["qubits"])
