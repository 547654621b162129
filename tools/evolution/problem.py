"""What every method starts from, and what it hands to the report."""

from collections.abc import Callable, Iterable
from dataclasses import dataclass
from typing import Any, NamedTuple, Protocol

import numpy as np
from scipy.sparse import csr_array

from diamond_sim.components.storage.formats import Format
from diamond_sim.tools.evolution.initial_states import InitialStates
from diamond_sim.tools.evolution.request import Request
from diamond_sim.tools.evolution.series import Series
from diamond_sim.tools.session.log import Log
from diamond_sim.tools.session.pace import Effort
from diamond_sim.workloads.operator import Operator


@dataclass(frozen=True)
class Problem:
    """A request with all that it names loaded. `norm` is H's one-norm, or for windows a bound on it."""

    operator: Operator
    description: dict[str, Any]
    norm: float
    format: Format
    request: Request
    states: InitialStates | None
    series: Series | None
    notes: list[str]

    @property
    def hamiltonian(self) -> csr_array:
        return self.operator.matrix


class Solution(NamedTuple):
    """A method's result: its `error` against the reference, the `bound` on that, and a column a state."""

    error: float
    bound: float
    states: np.ndarray | None
    form_matrix: Callable[[], csr_array] | None = None


class Method(Protocol):
    """A way to evolve. Whatever can be refused is refused when it is made, before any product."""

    @property
    def rehearsed(self) -> Log:
        """Its products, if no diagonal cancels."""

    def efforts(self) -> list[Effort]:
        """The host's own work."""

    def run(self) -> Solution: ...

    def report(self) -> dict[str, Any]:
        """The report's `evolution`."""

    def notes(self, check: dict[str, Any], lost_products: int) -> list[str]: ...


def window_report(width: int, qubits: Iterable[tuple[int, ...]]) -> dict[str, Any]:
    """What a method in windows adds to the report's `evolution`."""
    windows = [list(each) for each in dict.fromkeys(qubits)]
    return {"window": width, "windows": windows, "host_additions": 0, "host_steps": 0}
