"""What a simulation returns."""

from collections.abc import Callable
from dataclasses import dataclass, field
from functools import cached_property
from typing import Any

import numpy as np
from scipy.sparse import csr_array

from diamond_sim.components.monitors.tally import Tally
from diamond_sim.tools.simulation.platform import Platform
from diamond_sim.tools.simulation.recording import Recording


@dataclass(frozen=True, eq=False)
class Result:
    """`report`, `ok`, `matrix` and `state` are public; the other fields serve the package's own tools."""

    report: dict[str, Any]
    form_matrix: Callable[[], csr_array] = field(repr=False)
    tally: Tally = field(repr=False)
    state: np.ndarray | None = field(default=None, repr=False)
    recording: Recording | None = field(default=None, repr=False)

    @property
    def ok(self) -> bool:
        """Whether the run passed its own checks."""
        return bool(self.report["check"]["ok"])

    @cached_property
    def matrix(self) -> csr_array:
        """A·B, or U = e^(−iHt). U is formed when it is first asked for."""
        return self.form_matrix()


Simulation = Callable[[Platform], Result]
