"""What a simulation returns."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
from scipy.sparse import csr_array

from diamond_sim.components.monitors.tally import Tally
from diamond_sim.tools.simulation.platform import Platform
from diamond_sim.tools.simulation.recording import Recording


@dataclass(frozen=True, eq=False, repr=False)
class Result:
    """`report`, `ok`, `matrix` and `state` are public; the other fields serve the package's own tools."""

    report: dict[str, Any]
    form_matrix: Callable[[], csr_array]
    tally: Tally
    state: np.ndarray | None = None
    recording: Recording | None = None

    def __repr__(self) -> str:
        report = self.report
        name = " x ".join(matrix["name"] for matrix in report.get("operands", [report["workload"]]))
        return f"<Result of {name!r}: {report['cycles']['total']:,} cycles, {'ok' if self.ok else 'FAILED'}>"

    @property
    def ok(self) -> bool:
        """Whether the run passed its own checks."""
        return bool(self.report["check"]["ok"])

    @cached_property
    def matrix(self) -> csr_array:
        """A·B, or U = e^(−iHt). U is formed when it is first asked for."""
        return self.form_matrix()


Simulation = Callable[[Platform], Result]
