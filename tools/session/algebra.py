"""Products in a user's own order and at any scale, and one report for all of them."""

from collections.abc import Callable, Sequence
from functools import partial
from typing import Any
from weakref import WeakKeyDictionary

import numpy as np

from diamond_sim.components.schedule.geometry import GridShape, format_for, grid_for_product, grid_for_states
from diamond_sim.components.storage.diaq import Layout
from diamond_sim.components.storage.states import states_layout
from diamond_sim.tools.host.errors import UsageError
from diamond_sim.tools.session.circuits import Circuit, widths_for_gates
from diamond_sim.tools.session.feasibility import require_feasible
from diamond_sim.tools.session.log import Log
from diamond_sim.tools.session.operands import ScaledMatrix, accuracy_notes, multiplied
from diamond_sim.tools.session.platform import Platform
from diamond_sim.tools.session.rehearsal import layout_of
from diamond_sim.tools.session.report import (
    check_report,
    hardware_report,
    mark_unchecked,
    matrix_report,
    terms_report,
)
from diamond_sim.tools.session.scaling import exponent_for_size, times_power_of_two
from diamond_sim.tools.session.session import ChipSession
from diamond_sim.tools.session.widths import NoWindowError, cheapest, no_window_note, widths_for_terms
from diamond_sim.tools.session.window_sum import WindowSum
from diamond_sim.tools.session.windows import STRIDES_ARE_FREE, Placed
from diamond_sim.workloads.gates import Gate, apply_gates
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

    def __init__(self, session: ChipSession) -> None:
        self.session = session
        self._described: list[dict[str, Any]] = []
        self._counts = {"operators": 0, "evolutions": 0, "circuits": 0, "host_additions": 0, "host_steps": 0}
        self._notes: dict[str, None] = {}
        self._worst_error = 0.0
        self._within_bounds = self._has_all_values = True
        self._sums = WeakKeyDictionary[Operator, dict[Layout, WindowSum | None]]()

    def admit(self, operator: Operator) -> None:
        """Count an operator that a user puts on the chip. One that the chip cannot store is refused now."""
        if self.session.config.window != "off" and operator.terms is not None:
            self._describe(terms_report(operator))
        else:
            self._describe(matrix_report(operator, format_for(self.session.config, operator.matrix)))
        self._counts["operators"] += 1
        self._note(*operator.notes)

    def apply(self, a: ScaledMatrix, states: np.ndarray) -> np.ndarray:
        """A times an N × S array, in double precision. Each state takes one row of the grid."""
        session, config = self.session, self.session.config
        exponents = _exponents_of_columns(states)
        h = a.plain_handle(session, states.dtype.kind == "c")
        if not session.is_on:
            layout = states_layout(len(states), states.shape[1], h.layout.number)
            session.power_on(grid_for_states(config, h.layout, layout))
        label = f"{a.name} x {'vector' if states.shape[1] == 1 else 'vectors'}"
        product = session.times_states(h, _scaled(states, exponents), label)
        return _widened(product, -(exponents + a.exponent + a.plain_exponent))

    def apply_in_windows(self, operator: Operator, states: np.ndarray) -> np.ndarray | None:
        """An operator times states, in windows. It gives None if they are off, or automatic and none fits."""
        session, config = self.session, self.session.config
        if config.window == "off":
            return None
        exponents = _exponents_of_columns(states)
        number = config.number(states.dtype.kind == "c" or not operator.is_real)
        layout, plans = (
            states_layout(len(states), states.shape[1], number),
            self._sums.setdefault(operator, {}),
        )
        if layout not in plans:
            plans[layout] = self._window_sum(operator, layout)
        if not (plan := plans[layout]):
            return None
        return _widened(plan.apply(session, _scaled(states, exponents)), -(exponents + plan.exponent))

    def apply_gates(
        self, gates: Sequence[Gate], layout: Layout, build: Callable[[], np.ndarray] | None
    ) -> np.ndarray | None:
        """The states that `build` gives, after these unitary gates. Without it they are only timed."""
        session, config = self.session, self.session.config
        widths = widths_for_gates(config, gates, layout.dimension.bit_length() - 1, "gate")
        circuit = cheapest(session, widths, partial(Circuit, config, [gates], layout))
        require_feasible(session, circuit.log, layout, build is not None)
        self._admit_windows(circuit.placed, circuit.log)
        self._counts["circuits"] += 1
        self._note("The host fuses the gates, and that is taken to be free.")
        if build is None:
            session.play(circuit.log)
            self._has_all_values = False
            return None
        exponents = _exponents_of_columns(states := build())
        given = _scaled(states, exponents)
        product = circuit.apply(session, circuit.stretches[0], given)
        exact, norm = apply_gates(gates, given), partial(np.linalg.norm, axis=0)
        errors = norm(product - exact) / np.maximum(norm(given), norm(exact))
        self._add_check(float(errors.max()), bool(errors.max() <= circuit.error_bound))
        return _widened(product, -exponents)

    def multiply(self, a: ScaledMatrix, b: ScaledMatrix) -> ScaledMatrix:
        session, config = self.session, self.session.config
        format = format_for(config, a.values, b.values)
        if not session.is_on:
            session.power_on(
                grid_for_product(config, *(layout_of(side.values, format, config) for side in (a, b)))
            )
        product, step = multiplied(session, a, b, format, f"{a.name} x {b.name}")
        product.name = "product"
        self._add_check(step.error, step.explained)
        self._note(*accuracy_notes(config.number(), step.error, step.explained))
        return product

    def add_evolution(self, report: dict[str, Any]) -> None:
        """Take in what the report of an evolution on this chip says beyond its products."""
        self._counts["evolutions"] += 1
        for key in ("host_additions", "host_steps"):
            self._counts[key] += report["evolution"][key]
        self._describe(report["workload"])
        check = report["check"]
        if check["ok"] is None:
            self._has_all_values = False
        else:
            self._add_check(np.inf if check["error"] is None else check["error"], check["ok"])

    def close(self) -> None:
        if not self.session.is_broken:
            self.session.power_on(self._least_grid)
        self.session.close()

    def report(self) -> dict[str, Any]:
        session = self.session
        session.finish_checks()
        if not session.is_on:
            # A chip of its own, since the first product is still to size the grid.
            session = ChipSession(Platform(session.config))
            session.power_on(self._least_grid)
        hardware = hardware_report(session, session.summary)
        notes = [*hardware.pop("notes"), *self._notes, _FREE]
        if not self.session.is_closed:
            notes.append(_STILL_OPEN)
        error = max(self._worst_error, session.worst_state_error)
        report = {
            "workload": self._described[0] if self._described else None,
            "operands": list(self._described),
            "session": {"products": session.summary.products, **self._counts},
            **hardware,
            "check": check_report(error, self._within_bounds and not session.is_broken, session.summary),
            "notes": notes,
        }
        if not self._has_all_values:
            mark_unchecked(report)
        return report

    @property
    def _least_grid(self) -> GridShape:
        return GridShape(*self.session.config.grid or (1, 1))

    def _window_sum(self, operator: Operator, layout: Layout) -> WindowSum | None:
        config = self.session.config
        try:
            widths = widths_for_terms(config, operator)
            plan = cheapest(self.session, widths, partial(WindowSum, config, operator, layout))
        except NoWindowError as cause:
            if config.window != "auto":
                raise
            self._note(no_window_note(cause))
            return None
        self._admit_windows(plan.placed, plan.log)
        return plan

    def _admit_windows(self, placed: Placed, log: Log) -> None:
        self.session.admit(log, placed)
        self._note(STRIDES_ARE_FREE)

    def _describe(self, operator: dict[str, Any]) -> None:
        described = operator | {"label": "Operator"}
        if len(self._described) < _MOST_DESCRIBED and described not in self._described:
            self._described.append(described)

    def _add_check(self, error: float, within_bound: bool) -> None:
        self._worst_error = max(self._worst_error, error)
        self._within_bounds &= within_bound

    def _note(self, *notes: str) -> None:
        self._notes |= dict.fromkeys(notes[: max(0, _MOST_NOTES - len(self._notes))])


def _scaled(states: np.ndarray, exponents: np.ndarray) -> np.ndarray:
    return times_power_of_two(states, exponents) if exponents.any() else states


def _widened(product: np.ndarray, exponents: np.ndarray) -> np.ndarray:
    return _scaled(product.astype(np.result_type(product.dtype, np.float64)), exponents)


def _exponents_of_columns(states: np.ndarray) -> np.ndarray:
    """The powers of two that bring each column into the chip's range."""
    is_real = states.dtype.kind == "f"
    peaks = np.maximum(states.max(axis=0), -states.min(axis=0)) if is_real else np.abs(states).max(axis=0)
    if not np.isfinite(peaks).all():
        row, column = np.argwhere(~np.isfinite(np.abs(states)))[0]
        place = f"entry {row}" if states.shape[1] == 1 else f"entry {row} of column {column}"
        raise UsageError(f"the vector must be finite, but {place} is {states[row, column]}")
    return np.array([exponent_for_size(float(peak)) for peak in peaks])
