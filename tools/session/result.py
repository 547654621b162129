"""What a simulation returns."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
from scipy.sparse import csr_array

from diamond_sim.components.monitors.tally import Tally
from diamond_sim.tools.session.platform import Platform
from diamond_sim.tools.session.recording import Recording, StateRecording


@dataclass(frozen=True, eq=False, repr=False)
class Result:
    """`report`, `ok`, `matrix`, `state` and `series` are public; the rest serves the package's tools."""

    report: dict[str, Any]
    form_matrix: Callable[[], csr_array]
    tally: Tally
    state: np.ndarray | None = None
    recording: Recording | StateRecording | None = None

    def __repr__(self) -> str:
        report = self.report
        name = " x ".join(matrix["name"] for matrix in report.get("operands", [report["workload"]]))
        cost = f"{report['cycles']['total']:,} cycles"
        if steps := report.get("evolution", {}).get("host_steps"):
            cost += f" and {steps:,} steps on the host"
        return f"<Result of {name!r}: {cost}, {'ok' if self.ok else 'FAILED'}>"

    @property
    def ok(self) -> bool:
        """Whether the run passed its own checks."""
        return bool(self.report["check"]["ok"])

    @cached_property
    def series(self) -> dict[str, np.ndarray] | None:
        """The report's `series` as arrays, with a row for each time."""
        series = self.report.get("series")
        return series and {name: np.array(values, float) for name, values in series.items()}

    @cached_property
    def matrix(self) -> csr_array:
        """A·B, or U = e^(−iHt). U is formed when it is first asked for."""
        return self.form_matrix()


Simulation = Callable[[Platform], Result]
