"""The names of the mappings from fermions to qubits. The command line needs them without NumPy."""

from typing import Any

from diamond_sim.workloads.errors import WorkloadError

JORDAN_WIGNER = "jordan-wigner"
MAPPINGS = (JORDAN_WIGNER,)


def checked_mapping(mapping: Any) -> str | None:
    if mapping is None or (isinstance(mapping, str) and mapping in MAPPINGS):
        return mapping
    raise WorkloadError(f"the mapping must be {' or '.join(map(repr, MAPPINGS))}, not {mapping!r}")
