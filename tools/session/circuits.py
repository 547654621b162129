"""Gates on the chip: fused into groups, each of which is one product of a window."""

import math
from collections.abc import Sequence
from functools import partial
from itertools import chain
from typing import TypeVar

import numpy as np
from scipy.sparse import coo_array, csr_array

from diamond_sim.components.config.hardware import Config
from diamond_sim.components.schedule.geometry import dpe_budget
from diamond_sim.components.storage.diaq import Layout
from diamond_sim.components.storage.formats import MASKS, OFFSETS, Format
from diamond_sim.tools.session.checks import FLOAT64_SLACK, WIDEST_ROUNDING
from diamond_sim.tools.session.log import Entry, Log
from diamond_sim.tools.session.session import ChipSession
from diamond_sim.tools.session.widths import widths_for
from diamond_sim.tools.session.windows import Placed
from diamond_sim.workloads.gates import Gate, fused

T = TypeVar("T")
_LABEL = "fused gates"
# Each further diagonal of a group is further work, so an automatic grid gets no more columns than this.
_MOST_AUTOMATIC_COLUMNS = 32


class Circuit:
    """Stretches of gates in windows of one width. The states can be read out after each stretch."""

    def __init__(
        self, config: Config, stretches: Sequence[Sequence[Gate]], states: Layout, width: int
    ) -> None:
        side = min(_MOST_AUTOMATIC_COLUMNS, math.isqrt(dpe_budget(config, states.dimension)))
        count = partial(_diagonals, OFFSETS if config.diagonals == OFFSETS.name else MASKS)
        columns = config.grid[1] if config.grid else side
        groups = {key: fused(gates, width, columns, count) for key, gates in _by_identity(stretches).items()}
        distinct = _by_identity(list(chain.from_iterable(groups.values())))
        self.layout, self.placed = states, Placed(config, list(distinct.values()), width, states)
        entries = {
            key: self.placed.entry(place, _LABEL, has_start=False) for place, key in enumerate(distinct)
        }
        products = {key: [entries[id(gate)] for gate in gates] for key, gates in groups.items()}
        self.stretches = [products[id(gates)] for gates in stretches]
        self._gates = sum(map(len, stretches))
        self.log = Log(self.placed.sizing)
        # A product writes each short state where it read it.
        self.log.held_bytes = states.stored_bytes + self.placed.stored_bytes
        for stretch in self.stretches:
            self.log.add_period(stretch, 1)

    def apply(self, session: ChipSession, stretch: Sequence[Entry], states: np.ndarray) -> np.ndarray:
        states = np.ascontiguousarray(states, self.layout.number.dtype)
        for entry in stretch:
            states = session.times_window(entry, self.placed.matrix(entry), states)
        return states

    @property
    def error_bound(self) -> float:
        """A bound on the relative error that rounding can leave, on the chip and in the check."""
        on_the_chip = (len(self.log) + 1) * (self.placed.longest_sum + 4) * self.layout.number.epsilon
        return min(on_the_chip, WIDEST_ROUNDING) + self._gates * FLOAT64_SLACK


def widths_for_gates(config: Config, gates: Sequence[Gate], count: int, noun: str) -> range:
    widest = max((gate.qubits for gate in gates), key=len, default=())
    return widths_for(config, count, len(widest), f"the {noun} on the qubits {', '.join(map(str, widest))}")


def _by_identity(items: Sequence[T]) -> dict[int, T]:
    return {id(item): item for item in items}


def _diagonals(format: Format, matrix: csr_array) -> int:
    return len(np.unique(format.key_of(*coo_array(matrix).coords)))
