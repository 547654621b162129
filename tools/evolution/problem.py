"""What both methods start from, and what they hand to the report."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np
from scipy.sparse import csr_array

from diamond_sim.components.storage.formats import Format
from diamond_sim.tools.evolution.initial_states import InitialStates
from diamond_sim.tools.evolution.request import Request
from diamond_sim.tools.evolution.series import Series
from diamond_sim.tools.session.recording import Recording, StateRecording
from diamond_sim.tools.session.session import Session


@dataclass(frozen=True)
class Problem:
    """A request with all that it names loaded. `norm` is H's one-norm."""

    hamiltonian: csr_array
    norm: float
    format: Format
    request: Request
    states: InitialStates | None
    series: Series | None


class Solution(NamedTuple):
    """`evolution` and `check` are those keys of the report. `states` has a column for each."""

    session: Session
    labels: list[str]
    evolution: dict[str, Any]
    check: dict[str, Any]
    notes: list[str]
    states: np.ndarray | None
    recording: Recording | StateRecording
    form_matrix: Callable[[], csr_array] | None = None
