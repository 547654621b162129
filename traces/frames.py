"""One cycle of a trace, decoded."""

from collections.abc import Callable
from enum import Enum
from functools import cached_property, partial
from typing import Any, NamedTuple

from diamond_sim.traces import format, format_1, format_2
from diamond_sim.traces.format import Description, Phase
from diamond_sim.traces.shape import Shape

Place = tuple[int, int]


class State(Enum):
    """What a DPE does in a cycle. The value is its glyph."""

    MULTIPLY = "X"
    LOST = "!"
    BLOCKED = "#"
    HOLD = "H"
    BY_ZERO = "0"
    TOKEN = "o"
    FORWARD = ">"
    STALLED = "="
    UNTRACED = "~"
    IDLE = "."
    OFF = "-"


MULTIPLYING = (State.MULTIPLY, State.BY_ZERO)


class TracedOperand(NamedTuple):
    """`outer` is A's row or B's column. A pacing token is not `live`, and has only a `k`."""

    k: int
    outer: int
    value: complex
    live: bool


class Addend(NamedTuple):
    """A multiply's contribution to the element (row, column) of the run's product number `product`.

    `key` is that of the output diagonal, and so of the accumulator. A window's element is the whole state's.
    """

    product: int
    row: int
    column: int
    key: int
    value: complex


class Sum(NamedTuple):
    """An element's new sum, after adding the product that was made in the cycle `multiplied`."""

    multiplied: int
    value: complex


class Frame:
    """`frame[name]` is the value of a signal, named from below the root."""

    def __init__(self, description: Description, cycle: int, read: Callable[[str], Any]) -> None:
        self.description = description
        self.cycle = cycle
        for older in (format_1, format_2)[description.version - 1 :]:
            read = partial(older.completed, description, read)
        self._read = read
        self._known: dict[str, Any] = {}

    def __getitem__(self, name: str) -> Any:
        if name not in self._known:
            self._known[name] = self._read(name)
        return self._known[name]

    @property
    def phase(self) -> Phase:
        phase: Phase = self["controller.phase"]
        return phase

    @cached_property
    def shape(self) -> Shape:
        """Of the product under way."""
        dimension, xor, states, mask, window = (
            self[f"controller.{name}"] for name in ("dimension", "xor", "states", "qubits", "window")
        )
        qubits = tuple(qubit for qubit in range(mask.bit_length()) if mask >> qubit & 1)
        return Shape(dimension, "xor" if xor else "offset", states, qubits, window)

    @property
    def is_outlined(self) -> bool:
        """Whether a pass is on the grid of which only the sums of its counts are known."""
        return self.phase.on_grid and bool(self["grid.excerpt"] or not self["grid.traced"])

    def keys(self, edge: str) -> list[int]:
        """The offsets, masks or states on the "row" or the "column" edge, in the pass under way."""
        declared = getattr(self.description.extent, f"{edge}s")
        return [
            self[format.offset_signal(edge, place)] for place in range(min(declared, self[f"grid.{edge}s"]))
        ]

    def has_signals(self, place: Place) -> bool:
        rows, columns = self.description.recorded
        return place[0] in rows and place[1] in columns

    def state(self, place: Place) -> State:
        if place[0] >= self["grid.rows"] or place[1] >= self["grid.columns"]:
            return State.OFF
        if not (self["grid.traced"] and self.has_signals(place)):
            return State.UNTRACED if self.phase.on_grid else State.IDLE
        scope, read = format.dpe_scope(*place), self._read
        if read(f"{scope}.multiply"):
            return State.BY_ZERO if read(f"{scope}.by_zero") else State.MULTIPLY
        for state in (State.LOST, State.BLOCKED, State.HOLD):
            if read(f"{scope}.{_FLAGS[state]}"):
                return state
        lives = [read(f"{scope}.{side}_live") for side in "ab" if read(f"{scope}.{side}_valid")]
        if not lives:
            return State.IDLE
        if self["grid.stall"]:
            return State.STALLED
        return State.FORWARD if all(lives) else State.TOKEN

    def operands(self, place: Place) -> tuple[TracedOperand | None, TracedOperand | None]:
        if not self.has_signals(place):
            return None, None
        scope = format.dpe_scope(*place)
        return self._operand(f"{scope}.a", "row"), self._operand(f"{scope}.b", "column")

    def term(self, place: Place) -> Addend | None:
        """What this DPE multiplies in this cycle, if it does."""
        if self.state(place) not in MULTIPLYING:
            return None
        scope = format.dpe_scope(*place)
        product = self["controller.product"] + (place[1] if self["grid.chained"] else 0)
        row, column, key = (self[f"{scope}.{name}"] for name in ("a_row", "b_column", "product_key"))
        return Addend(product, *self.shape.in_whole(row, column), key, self._value(f"{scope}.product"))

    def sum(self, place: Place) -> Sum | None:
        """If a product of this DPE is added in this cycle."""
        scope = format.lane_scope(*place)
        if not (self.has_signals(place) and self[f"{scope}.add"]):
            return None
        return Sum(self.cycle - self[f"{scope}.age"], self._value(f"{scope}.sum"))

    def start(self, place: Place) -> complex:
        """What the element that `sum` gives has started from."""
        return self._value(f"{format.lane_scope(*place)}.start") if self.description.has_starts else 0

    def _operand(self, prefix: str, outer: str) -> TracedOperand | None:
        read = self._read
        if not read(f"{prefix}_valid"):
            return None
        live = bool(read(f"{prefix}_live"))
        return TracedOperand(
            read(f"{prefix}_index"), read(f"{prefix}_{outer}"), self._value(f"{prefix}_value"), live
        )

    def _value(self, name: str) -> complex:
        return complex(self._read(name), self._read(f"{name}_imag") if self.description.is_complex else 0)


_FLAGS = {state: state.name.lower() for state in State}
