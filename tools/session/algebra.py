"""Products in a user's own order and at any scale, and one report for all of them."""

from typing import Any

import numpy as np

from diamond_sim.components.schedule.geometry import GridShape, format_for, grid_for_product, grid_for_states
from diamond_sim.components.storage.states import states_layout
from diamond_sim.tools.host.errors import UsageError
from diamond_sim.tools.session.operands import Operand, accuracy_notes, multiplied
from diamond_sim.tools.session.platform import Platform
from diamond_sim.tools.session.rehearsal import layout_of
from diamond_sim.tools.session.report import check_report, hardware_report, matrix_report
from diamond_sim.tools.session.scaling import exponent_for_size, times_power_of_two
from diamond_sim.tools.session.session import Session
from diamond_sim.workloads.operator import Operator

_MOST_DESCRIBED = 8
_MOST_NOTES = 12
_FREE = (
    "Only the products on the chip are costed. The host's work between them, such as sums and inner "
    "products, is taken to be free, and so is moving operands between the host and the DRAM."
)
_STILL_OPEN = "The session is still open, so what the cache has yet to write back is not counted."


class Algebra:
    """What lies behind the public `Session`."""

    def __init__(self, session: Session) -> None:
        self.session = session
        self._described: list[dict[str, Any]] = []
        self._counts = {"operators": 0, "evolutions": 0, "host_additions": 0, "host_steps": 0}
        self._notes: dict[str, None] = {}
        self._worst_error = 0.0
        self._within_bounds = True

    def admit(self, operator: Operator) -> None:
        """Count an operator that a user puts on the chip. One that the chip cannot store is refused now."""
        format = format_for(self.session.config, operator.matrix)
        if len(self._described) < _MOST_DESCRIBED:
            self._described.append(matrix_report(operator, format) | {"label": "Operator"})
        self._counts["operators"] += 1
        self._note(*operator.notes)

    def apply(self, a: Operand, states: np.ndarray) -> np.ndarray:
        """A times an N × S array, in double precision."""
        session, config = self.session, self.session.config
        exponents = _exponents_of_columns(states)
        h = a.plain_handle(session, states.dtype.kind == "c")
        if not session.is_on:
            layout = states_layout(len(states), states.shape[1], h.layout.number)
            session.power_on(grid_for_states(config, h.layout, layout))
        given = times_power_of_two(states, exponents) if exponents.any() else states
        product = session.times_states(
            h, given, f"{a.name} x {'vector' if states.shape[1] == 1 else 'vectors'}"
        )
        exponents += a.exponent + a.plain_exponent
        if exponents.any():
            return times_power_of_two(product, -exponents)
        return product.astype(np.result_type(product.dtype, np.float64))

    def multiply(self, a: Operand, b: Operand) -> Operand:
        session, config = self.session, self.session.config
        format = format_for(config, a.values, b.values)
        if not session.is_on:
            session.power_on(
                grid_for_product(config, *(layout_of(side.values, format, config) for side in (a, b)))
            )
        product, step = multiplied(session, a, b, format, f"{a.name} x {b.name}")
        product.name = "product"
        self._add_check(step.error, step.explained)
        self._note(*accuracy_notes(config.number().precision, step.error, step.explained))
        return product

    def add_evolution(self, report: dict[str, Any]) -> None:
        """Take in what the report of an evolution on this chip says beyond its products."""
        self._counts["evolutions"] += 1
        for key in ("host_additions", "host_steps"):
            self._counts[key] += report["evolution"][key]
        if len(self._described) < _MOST_DESCRIBED:
            described = report["workload"] | {"label": "Operator"}
            self._described += [] if described in self._described else [described]
        error = report["check"]["error"]
        self._add_check(np.inf if error is None else error, report["check"]["ok"])

    def close(self) -> None:
        if not self.session.is_broken:
            self.session.power_on(self._least_grid)
        self.session.close()

    def report(self) -> dict[str, Any]:
        session = self.session
        if not session.is_on:
            # A chip of its own, since the first product is still to size the grid.
            session = Session(Platform(session.config))
            session.power_on(self._least_grid)
        hardware = hardware_report(session, session.summary)
        notes = [*hardware.pop("notes"), *self._notes, _FREE]
        if not self.session.is_closed:
            notes.append(_STILL_OPEN)
        error = max(self._worst_error, session.worst_state_error)
        return {
            "workload": self._described[0] if self._described else None,
            "operands": list(self._described),
            "session": {"products": session.summary.products, **self._counts},
            **hardware,
            "check": check_report(error, self._within_bounds and not session.is_broken, session.summary),
            "notes": notes,
        }

    @property
    def _least_grid(self) -> GridShape:
        return GridShape(*self.session.config.grid or (1, 1))

    def _add_check(self, error: float, within_bound: bool) -> None:
        self._worst_error = max(self._worst_error, error)
        self._within_bounds &= within_bound

    def _note(self, *notes: str) -> None:
        self._notes |= dict.fromkeys(notes[: max(0, _MOST_NOTES - len(self._notes))])


def _exponents_of_columns(states: np.ndarray) -> np.ndarray:
    """The powers of two that bring each column into the chip's range."""
    peaks = np.abs(states).max(axis=0)
    if not np.isfinite(peaks).all():
        row, column = np.argwhere(~np.isfinite(np.abs(states)))[0]
        place = f"entry {row}" if states.shape[1] == 1 else f"entry {row} of column {column}"
        raise UsageError(f"the vector must be finite, but {place} is {states[row, column]}")
    return np.array([exponent_for_size(float(peak)) for peak in peaks])
