"""The schedule of a matrix times states: each state is one stream, on a row of the grid."""

from typing import Any

import numpy as np

from diamond_sim.components.schedule.diagonals import DiagonalSchedule
from diamond_sim.components.schedule.jobs import Job
from diamond_sim.components.schedule.passes import Pass, Streams, power_of_two


class StateStreams(Streams):
    """States as streams, keyed by their numbers. Each is fed as a main diagonal, whose row tells which."""

    def wired(self, keys: Any) -> Any:
        return np.zeros_like(keys)

    def outer(self, keys: Any, k: Any) -> Any:
        return np.broadcast_arrays(keys, k)[0]

    def unwired(self, places: Any, outers: Any) -> Any:
        return self.key_array[places]


class StatePass(Pass):
    """A pass in which all products of a row go to the sums of its state."""

    def product_keys(self, a_keys: Any, b_keys: Any) -> Any:
        return np.broadcast_arrays(a_keys, b_keys)[1]

    def key_of(self, rows: Any, columns: Any) -> Any:
        return columns

    def ranks(self, job: Job, keys: np.ndarray) -> np.ndarray:
        """These states' rows of the grid, whose keys ascend or descend."""
        states = self.rows.key_array
        direction = 1 if states[0] <= states[-1] else -1
        return np.searchsorted(direction * states, direction * keys)

    def places(self, job: Job, keys: np.ndarray, rows: np.ndarray) -> np.ndarray:
        """The banks, by the products' rows as a rule, since one could not take a whole state's products."""
        return super().places(job, keys, rows) if self.interleave else np.asarray(keys + rows)

    def period(self, banks: int | None) -> int | None:
        if self.interleave:
            return super().period(banks)
        return 1 if self.columns.format.counts_up else power_of_two(banks)

    @property
    def fan_in(self) -> int:
        """The number of columns, since a state covers the whole tile and so meets them all."""
        return len(self.columns)

    @property
    def pattern(self) -> tuple[object, ...]:
        """What its load on the banks depends on. All products of a series have the same passes."""
        columns = self.columns
        return columns.format, self.tile, columns.values, columns.key_array.tobytes(), self.rows.keys


class StateSchedule(DiagonalSchedule):
    row_streams = StateStreams
    pass_type = StatePass
