"""The pane for the chosen DPE: what it does and why, and what its ports carry."""

from diamond_sim.traces.format import offset_signal
from diamond_sim.traces.frames import Frame, Place, State, TracedOperand
from diamond_sim.traces.viewer.text import ALERT, STATE_NAMES, Line, labelled, offset_text, value_text


def reason(frame: Frame, place: Place, label: str) -> Line:
    state = frame.state(place)
    text = f"{STATE_NAMES[state]}: {_why(frame, place, state)}"
    return labelled(label, text, ALERT if state is State.LOST else None)


def _why(frame: Frame, place: Place, state: State) -> str:
    if state is State.OFF:
        return "this pass has no diagonal for it" if frame["grid.rows"] else "no pass is under way"
    if state is State.UNTRACED:
        return f"record this pass's DPEs with --trace-pass {frame['controller.pass']}"
    held = sorted((operand.k, side) for side, operand in _slots(frame, place).items() if operand)
    if not held:
        return "both slots are empty" if frame.phase.on_grid else "the operands are still being read"
    (low, first), (high, last) = held[0], held[-1]
    if state is State.MULTIPLY:
        return f"A and B meet at k={low}; " + (
            "the product goes on as B" if frame["grid.chained"] else "both move on"
        )
    if state is State.BLOCKED:
        return _blockage(frame, place, [side for k, side in held if k == low])
    if state is State.LOST:
        row = low - frame[offset_signal("column", place[1])]
        column = low + frame[offset_signal("row", place[0])]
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
        if _keeps(frame, ahead[side], side)
    ]
    return f"no room, as {' and '.join(causes) or 'the next slot is full'}"


def _keeps(frame: Frame, place: Place, side: str) -> bool:
    slots = _slots(frame, place)
    kept = slots[side]
    waits = kept and any(other and other.k < kept.k for other in slots.values())
    return bool(kept and (waits or frame.state(place) is State.BLOCKED))


def inputs(frame: Frame, place: Place) -> list[Line]:
    lines = []
    for (side, operand), edge, at in zip(
        _slots(frame, place).items(), ("column", "row"), place[::-1], strict=True
    ):
        offsets = frame.offsets(edge)
        diagonal = f"diagonal {offset_text(offsets[at])}: " if at < len(offsets) else ""
        content = "not traced" if frame.state(place) is State.UNTRACED else _operand_text(side, operand)
        lines.append(labelled(f" {side.lower()}_in", diagonal + content))
    return lines


def _operand_text(side: str, operand: TracedOperand | None) -> str:
    if operand is None:
        return "empty"
    if not operand.live:
        return f"k={operand.k}, pacing token"
    row, column = (operand.outer, operand.k) if side == "A" else (operand.k, operand.outer)
    return f"k={operand.k}, {side}[{row},{column}] = {value_text(operand.value)}"


def product(frame: Frame, place: Place) -> Line:
    term = frame.term(place)
    if term is None:
        return labelled(" product", "none")
    accumulator = offset_text(term.column - term.row)
    return labelled(
        " product", f"C[{term.row},{term.column}] += {value_text(term.value)}, to accumulator {accumulator}"
    )


def accumulation(frame: Frame, place: Place) -> Line:
    total = frame.sum(place)
    return labelled(
        " sum", "none" if total is None else f"{value_text(total)}, after adding the last cycle's product"
    )
