"""What is measured of the states at each time."""

from collections.abc import Mapping
from typing import Any

import numpy as np
from scipy.sparse import csr_array

from diamond_sim.tools.evolution.state_report import expectation, normalised


class Series:
    """All but the norm is of the normalised state. The host measures it, in float64."""

    def __init__(
        self,
        times: np.ndarray,
        hamiltonian: csr_array,
        observables: Mapping[str, csr_array],
        initial: np.ndarray,
    ) -> None:
        self._times = times
        self._operators = {"energy": hamiltonian, **observables}
        self._initial = [normalised(state)[1] for state in initial.T]
        names = ("norm", "energy", "return_probability", *observables)
        self._values = {name: np.zeros((len(times), initial.shape[1])) for name in names}

    def measure(self, place: int, states: np.ndarray) -> None:
        for number, (initial, column) in enumerate(zip(self._initial, states.T, strict=True)):
            with np.errstate(all="ignore"):
                norm, state = normalised(column)
                figures = {name: expectation(operator, state) for name, operator in self._operators.items()}
                figures |= {"norm": norm, "return_probability": abs(np.vdot(initial, state)) ** 2}
            for name, figure in figures.items():
                self._values[name][place, number] = figure

    def report(self) -> dict[str, list[Any]]:
        """An entry for each time: a number, or with several states a list of them. None has overflowed."""
        series = {"time": self._times.tolist()}
        for name, values in self._values.items():
            entries = values.astype(object)
            entries[~np.isfinite(values)] = None
            series[name] = (entries if len(self._initial) > 1 else entries[:, 0]).tolist()
        return series
