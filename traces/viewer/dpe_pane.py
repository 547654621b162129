"""The pane for the chosen DPE: what it does and why, and what its ports carry."""

from diamond_sim.traces.format import dpe_scope
from diamond_sim.traces.frames import MULTIPLYING, Frame, Place, State, TracedOperand
from diamond_sim.traces.shape import Shape
from diamond_sim.traces.viewer.panes import stall_cause
from diamond_sim.traces.viewer.text import (
    ALERT,
    STATE_NAMES,
    Line,
    entry_name,
    key_name,
    key_text,
    labelled,
    value_text,
)

_LONG_NAMES = {State.BY_ZERO: "multiply by zero", State.TOKEN: "pacing token"}


def reason(frame: Frame, place: Place, label: str) -> Line:
    state = frame.state(place)
    text = f"{_LONG_NAMES.get(state) or STATE_NAMES[state]}: {_why(frame, place, state)}"
    return labelled(label, text, ALERT if state is State.LOST else None)


def _why(frame: Frame, place: Place, state: State) -> str:
    if state is State.OFF:
        return "this pass has no diagonal for it" if frame["grid.rows"] else "no pass is under way"
    if state is State.UNTRACED and frame.description.traced_dpes and not frame.has_signals(place):
        return "it is not among the --trace-dpes"
    if state is State.UNTRACED:
        return f"record this pass's DPEs with --trace-pass {frame['controller.pass']}"
    held = sorted((operand.k, side) for side, operand in _slots(frame, place).items() if operand)
    if not held:
        return "both slots are empty" if frame.phase.on_grid else "the pass waits for memory"
    (low, first), (high, last) = held[0], held[-1]
    if state is State.STALLED:
        return stall_cause(frame)
    if state in MULTIPLYING:
        return f"A and B meet at k={low}; " + (
            "the product goes on as B" if frame["grid.chained"] else "both move on"
        )
    if state is State.BLOCKED:
        return _blockage(frame, place, [side for k, side in held if k == low])
    if state is State.LOST:
        row, column = frame.shape.in_whole(
            *(frame[f"{dpe_scope(*place)}.lost_{end}"] for end in ("row", "column"))
        )
        return f"{first} leaves at k={low} before its partner comes; C[{row},{column}] lacks a term"
    if low != high:
        return f"{last} waits at k={high} for {first} to catch up from k={low}"
    if first != last:
        return f"both are at k={low}, but a token is not multiplied"
    return f"{first} is alone, and moves {'down' if first == 'A' else 'right'}"


def _slots(frame: Frame, place: Place) -> dict[str, TracedOperand | None]:
    return dict(zip("AB", frame.operands(place), strict=True))


def _blockage(frame: Frame, place: Place, leaving: list[str]) -> str:
    ahead = {"A": (place[0] + 1, place[1]), "B": (place[0], place[1] + 1)}
    causes = [
        "DPE {},{} keeps its {}".format(*ahead[side], side)
        for side in leaving
        if frame.has_signals(ahead[side]) and not frame[f"{dpe_scope(*ahead[side])}.{side.lower()}_ready"]
    ]
    return f"no room, as {' and '.join(causes) or 'the next slot is full'}"


def inputs(frame: Frame, place: Place) -> list[Line]:
    lines = []
    for (side, operand), edge, at in zip(
        _slots(frame, place).items(), ("column", "row"), place[::-1], strict=True
    ):
        keys = frame.keys(edge)
        diagonal = f"{_diagonal(frame.shape, keys[at], side == 'B')}: " if at < len(keys) else ""
        content = (
            "not traced"
            if frame.state(place) is State.UNTRACED
            else _operand_text(frame.shape, side, operand)
        )
        lines.append(labelled(f" {side.lower()}_in", diagonal + content))
    return lines


def _diagonal(shape: Shape, key: int, b_side: bool) -> str:
    name = key_name(shape, b_side)
    if name == "mask":
        return f"mask {key_text(shape, key)} ({key:0{max(1, shape.a_dimension.bit_length() - 1)}b})"
    return f"diagonal {key_text(shape, key)}" if name == "offset" else f"{name} {key}"


def _operand_text(shape: Shape, side: str, operand: TracedOperand | None) -> str:
    if operand is None:
        return "empty"
    if not operand.live:
        return f"k={operand.k}, pacing token"
    return f"k={operand.k}, {entry_name(shape, side, operand)} = {value_text(operand.value)}"


def product(frame: Frame, place: Place) -> Line:
    term = frame.term(place)
    if term is None:
        return labelled(" product", "none")
    accumulator = key_text(frame.shape, term.key, b_side=True)
    return labelled(
        " product", f"C[{term.row},{term.column}] += {value_text(term.value)}, to accumulator {accumulator}"
    )


def accumulation(frame: Frame, place: Place) -> Line:
    if (total := frame.sum(place)) is None:
        return labelled(" sum", "none")
    is_last = total.multiplied == frame.cycle - 1
    which = "the last cycle's product" if is_last else f"the product of cycle {total.multiplied:,}"
    text = f"{value_text(total.value)}, after adding {which}"
    if frame.description.has_partial_sums:
        text += " (partial: this pass only)"
    if start := frame.start(place):
        text += f"; it started from {value_text(start)}"
    return labelled(" sum", text)
