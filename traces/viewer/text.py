"""Lines of styled text, and numbers as the viewer writes them."""

from collections.abc import Callable, Iterable
from itertools import groupby

from rich.segment import Segment
from rich.style import Style

from diamond_sim.traces.format import KEY_NAMES
from diamond_sim.traces.frames import State, TracedOperand
from diamond_sim.traces.shape import Shape

Line = list[Segment]

BOLD = Style(bold=True)
FAINT = Style(dim=True)
CHOSEN = Style(reverse=True)
ALERT = Style(color="red", bold=True)
STATE_NAMES = {
    State.MULTIPLY: "multiply",
    State.BY_ZERO: "by zero",
    State.HOLD: "hold",
    State.FORWARD: "forward",
    State.TOKEN: "token",
    State.BLOCKED: "blocked",
    State.LOST: "lost",
    State.STALLED: "stalled",
    State.IDLE: "idle",
    State.OFF: "off",
    State.UNTRACED: "not traced",
}
STATE_STYLES = {
    State.MULTIPLY: Style(color="green", bold=True),
    State.BY_ZERO: Style(color="green"),
    State.STALLED: Style(color="red"),
    State.LOST: ALERT,
    State.BLOCKED: Style(color="red"),
    State.HOLD: Style(color="yellow", bold=True),
    State.TOKEN: Style(color="magenta"),
    State.FORWARD: Style(color="cyan"),
    State.UNTRACED: Style(),
    State.IDLE: Style(),
    State.OFF: FAINT,
}
_LABEL_WIDTH = 10


def line(text: str, style: Style | None = None) -> Line:
    return [Segment(text, style)]


def labelled(label: str, text: str, style: Style | None = None) -> Line:
    return [Segment(f"{label:<{_LABEL_WIDTH - 1}} ", BOLD), Segment(text, style)]


def room_after_label(width: int) -> int:
    return max(1, width - _LABEL_WIDTH)


def wrapped(label: str, items: Iterable[str], width: int, gap: str = "  ") -> list[Line]:
    """As many items on each line as fit."""
    texts: list[str] = []
    for item in items:
        if texts and len(texts[-1]) + len(gap) + len(item) <= room_after_label(width):
            texts[-1] += gap + item
        else:
            texts.append(item)
    return [labelled("" if number else label, text) for number, text in enumerate(texts)]


def merged(pieces: Iterable[tuple[str, Style | None]]) -> Line:
    """A style's escape codes are then sent once for a run of cells, not once for each."""
    runs = groupby(pieces, key=lambda piece: piece[1])
    return [Segment("".join(text for text, _ in run), style) for style, run in runs]


def plain(lines: Iterable[Line]) -> str:
    return "".join("".join(segment.text for segment in one).rstrip() + "\n" for one in lines)


def as_text(name: str) -> str:
    """A name from a file must not be able to steer the terminal."""
    return name if name.isprintable() else repr(name)


def value_text(value: complex, part_text: Callable[[float], str] = "{:.7g}".format) -> str:
    real, imaginary = part_text(value.real), f"{part_text(value.imag)}i"
    if value.imag == 0:
        return real
    return imaginary if value.real == 0 else f"{real}{'' if imaginary[0] == '-' else '+'}{imaginary}"


def entry_name(shape: Shape, side: str, operand: TracedOperand) -> str:
    """A window's small matrix is G. B's entry is named by its place in the whole state."""
    if side == "A":
        return f"{'G' if shape.qubits else 'A'}[{operand.outer},{operand.k}]"
    return "B[{},{}]".format(*shape.in_whole(operand.k, operand.outer))


def window_name(shape: Shape) -> str:
    """Such as "window 2 on qubits 0-3,7"."""
    if not shape.window:
        return "a scalar"
    pairs = groupby(enumerate(shape.qubits), key=lambda pair: pair[1] - pair[0])
    runs = [[qubit for _, qubit in run] for _, run in pairs]
    listed = ",".join(f"{run[0]}-{run[-1]}" if len(run) > 1 else str(run[0]) for run in runs)
    return f"window {shape.window} on qubit{'s' if len(shape.qubits) > 1 else ''} {listed}"


def key_name(shape: Shape, b_side: bool = False) -> str:
    """What names A's diagonals; or B's, which are the same as the result's."""
    if b_side and shape.states:
        return "short state" if shape.qubits else "state"
    return KEY_NAMES[shape.diagonals]


def key_text(shape: Shape, key: int, b_side: bool = False) -> str:
    forms = {"offset": "{:+d}" if key else "0", "mask": "^{}"}
    return forms.get(key_name(shape, b_side), "s{}").format(key)


def counted(count: int, noun: str) -> str:
    return f"{count:,} {noun}{'' if count == 1 else 's'}"
