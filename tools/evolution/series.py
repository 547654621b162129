"""What is measured of the states at each time."""

import numbers
from collections.abc import Callable, Mapping
from typing import Any

import numpy as np

from diamond_sim.tools.evolution.initial_states import InitialStates
from diamond_sim.tools.evolution.state_report import Kets
from diamond_sim.tools.host.errors import UsageError
from diamond_sim.tools.host.resources import Host
from diamond_sim.tools.host.units import counted
from diamond_sim.tools.session.pace import Effort
from diamond_sim.workloads.operator import Operator

StateFunction = Callable[[np.ndarray], Any]

# A figure is held in an array, as a Python number in a list, and as text.
_FIGURE_BYTES = 72
_FIGURE_SECONDS = 1e-6
_TIME_SECONDS = 300e-6
_AMPLITUDE_SECONDS = 30e-9


class Series:
    """All but the norm is of the normalised state. The host measures it, in float64.

    `kept` has the states themselves at each time, if they are wanted.
    """

    def __init__(
        self,
        times: np.ndarray,
        observables: Mapping[str, Operator | StateFunction],
        initial: InitialStates,
        keep_states: bool,
        host: Host,
    ) -> None:
        self._times, self._states = times, initial
        with np.errstate(all="ignore"):
            self._initial = Kets(initial.columns)
        self._measures = {name: _measure_of(name, observable) for name, observable in observables.items()}
        names = dict.fromkeys(("norm", "energy", "return_probability", *observables))
        self._figures = len(times) * initial.count * len(names)
        kept_bytes = len(times) * initial.dimension * initial.count * 16 if keep_states else 0
        what = f"the series of {counted(initial.count, 'state')} at {counted(len(times), 'time')}"
        host.require_room(self._figures * _FIGURE_BYTES + kept_bytes, what)
        self._values = {name: np.zeros((len(times), initial.count)) for name in names}
        shape = initial.shape_as_given
        self.kept = np.zeros((len(times), *shape), complex) if keep_states else None

    def effort(self) -> Effort:
        seconds = len(self._times) * _TIME_SECONDS
        seconds += self._figures * (_FIGURE_SECONDS + self._states.dimension * _AMPLITUDE_SECONDS)
        return Effort(seconds, f"the {self._figures:,} figures of the series")

    def measure(self, place: int, states: np.ndarray) -> None:
        if self.kept is not None:
            self.kept[place] = self._states.as_given(states)
        with np.errstate(all="ignore"):
            kets = Kets(states)
            self._values["norm"][place] = kets.norms
            self._values["return_probability"][place] = self._initial.overlap(kets)
            for name, measure in self._measures.items():
                self._values[name][place] = measure(kets)

    def report(self) -> dict[str, list[Any]]:
        """An entry for each time: a number, or with several states a list of them. None has overflowed."""
        series = {"time": self._times.tolist()}
        for name, values in self._values.items():
            entries = values.astype(object)
            entries[~np.isfinite(values)] = None
            series[name] = (entries if self._states.count > 1 else entries[:, 0]).tolist()
        return series


def _measure_of(name: str, observable: Operator | StateFunction) -> Callable[[Kets], Any]:
    """A function from states to a figure for each."""
    if isinstance(observable, Operator):
        return lambda kets: kets.mean(observable)
    return lambda kets: [_real_number(name, observable(kets.unit(each))) for each in range(len(kets.norms))]


def _real_number(name: str, value: Any) -> float:
    """An inner product is complex, though its imaginary part is only rounding."""
    figure = np.asarray(value).item() if np.size(value) == 1 else value
    if not isinstance(figure, numbers.Complex) or abs(complex(figure).imag) > 1e-9 * max(
        1, abs(complex(figure))
    ):
        shown = f"an array of shape {np.shape(value)}" if np.size(value) != 1 else repr(figure)
        raise UsageError(f"the observable {name!r} must return one real number, but it returned {shown}")
    return complex(figure).real
