"""An operator times states, as one product for each of its windows."""

import numpy as np

from diamond_sim.components.config.hardware import Config
from diamond_sim.components.storage.diaq import Layout
from diamond_sim.tools.session.log import Log
from diamond_sim.tools.session.scaling import exponent_for_size, scaled
from diamond_sim.tools.session.session import ChipSession
from diamond_sim.tools.session.windows import Placed, window_label
from diamond_sim.workloads.operator import Operator
from diamond_sim.workloads.pauli import Term
from diamond_sim.workloads.windows import windows_of


class WindowSum:
    """An operator's terms × 2^`exponent` in windows of one width, for products with states of one layout."""

    def __init__(self, config: Config, operator: Operator, states: Layout, width: int) -> None:
        assert operator.terms is not None and operator.qubits
        # An operator without terms still makes a product, of zeros.
        windows = windows_of(operator.terms or [Term(0, 0, 0)], operator.qubits, width)
        self.exponent = exponent_for_size(max((abs(term.coefficient) for term in operator.terms), default=0))
        self.placed = Placed(config, [(scaled(g, self.exponent), on) for g, on in windows], width, states)
        self._entries = [
            self.placed.entry(place, f"{operator.name}, {window_label(qubits)}", has_start=place > 0)
            for place, qubits in enumerate(self.placed.qubits)
        ]
        self.log = Log(self.placed.sizing)
        self.log.add_period(self._entries, 1)
        self.log.held_bytes = 2 * states.stored_bytes + self.placed.stored_bytes

    def apply(self, session: ChipSession, states: np.ndarray) -> np.ndarray:
        states, total = np.ascontiguousarray(states, self._entries[0].right.layout.number.dtype), None
        for entry in self._entries:
            total = session.times_window(entry, self.placed.matrix(entry), states, total)
        return np.asarray(total)
