"""Drawing the grid, with the diagonals' keys along its edges, in the room that there is."""

import math
from collections import Counter
from collections.abc import Callable, Container
from functools import partial
from itertools import product
from typing import NamedTuple

from rich.style import Style

from diamond_sim.traces.frames import MULTIPLYING, Frame, Place, State
from diamond_sim.traces.viewer.text import (
    ALERT,
    BOLD,
    CHOSEN,
    STATE_STYLES,
    Line,
    key_name,
    key_text,
    line,
    merged,
)

# The columns' numbers and their keys. Narrow cells take a second line of keys if there is room.
HEADER_LINES = 2
DIFFERS = "*"
_RULER_STRIDE = 5
_PRECEDENCE = {state: rank for rank, state in enumerate(State)}
_HEAT_STYLES = (Style(dim=True), Style(color="blue"), Style(color="yellow"), Style(color="red", bold=True))
_Cell = tuple[str, Style | None]


class View(NamedTuple):
    """The cells on show. Each is `cell_width` wide, and stands for a `block` of rows × columns of DPEs."""

    rows: range
    columns: range
    block: Place
    cell_width: int
    shows_indices: bool
    margin: int
    key_lines: int

    @property
    def width(self) -> int:
        return self.margin + len(self.columns) * self.cell_width


class Room(NamedTuple):
    width: int
    height: int


def choose_view(
    size: Place, dimension: int, room: Room, chosen: Place, corner: Place, shrunk: bool, marks: bool
) -> View:
    """The widest cells that let all columns fit. Otherwise scroll from `corner` to `chosen`, or shrink."""
    digits, roomy = len(str(dimension - 1)), roomy_cell(dimension)
    margin = len(str(size[0] - 1)) + digits + 6
    narrowest = 2 if marks else 1
    across, down = max(1, (room.width - margin) // narrowest), max(1, room.height - HEADER_LINES)
    block = (math.ceil(size[0] / down), math.ceil(size[1] / across)) if shrunk else (1, 1)
    with_indices = 2 * digits + 8
    widths = (with_indices, roomy, 3, 2) if block == (1, 1) else (roomy, 3, 2)
    fitting = (width for width in widths if margin + math.ceil(size[1] / block[1]) * width <= room.width)
    cell_width = next(fitting, narrowest)
    rows, columns = (
        _window(size[axis], block[axis], cells, chosen[axis], corner[axis])
        for axis, cells in enumerate((down, across))
    )
    staggered = roomy / 2 <= cell_width < roomy and len(rows) < down
    return View(rows, columns, block, cell_width, cell_width == with_indices, margin, 1 + staggered)


def roomy_cell(dimension: int) -> int:
    """The width that leaves room for any key, and for both the brackets and the mark of a difference."""
    return max(4, len(str(dimension - 1)) + 2)


def _window(length: int, step: int, cells: int, chosen: int, first: int) -> range:
    if step > 1 or length <= cells:
        return range(0, length, step)
    first = max(min(first, chosen, length - cells), chosen - cells + 1)
    return range(first, first + cells)


def caption(view: View, size: Place) -> str:
    """What the view leaves out, if anything."""
    if view.block != (1, 1):
        return "each glyph is the busiest of {}x{} DPEs".format(*view.block)
    axes = (("rows", view.rows, size[0]), ("columns", view.columns, size[1]))
    return ", ".join(
        f"{name} {seen[0]}-{seen[-1]} of {length}" for name, seen, length in axes if len(seen) < length
    )


def draw_grid(frame: Frame, view: View, chosen: Place, differing: Container[Place] = ()) -> list[Line]:
    return _drawn(frame, view, chosen, partial(_cell, frame, view, chosen=chosen, differing=differing))


def draw_heat(frame: Frame, view: View, chosen: Place, counts: Counter[Place]) -> list[Line]:
    """A wide cell has its DPE's count. A narrow one has ninths of the highest, rounded up."""
    highest = max(counts.values(), default=0) or 1
    has_room = _has_room(view, highest)

    def cell(first: Place) -> _Cell:
        places = _block(view, first)
        count = max(counts[place] for place in places)
        ninths = math.ceil(9 * count / highest)
        text = str(count if has_room else ninths) if count else State.IDLE.value
        if not any(map(frame.has_signals, places)):
            text = State.UNTRACED.value
        style = _HEAT_STYLES[math.ceil(ninths / 3)]
        if view.cell_width > 2:
            text = f"[{text}]" if chosen in places else f" {text}"
        return text.ljust(view.cell_width), style + CHOSEN if chosen in places else style

    return _drawn(frame, view, chosen, cell)


def heat_scale(view: View, counts: Counter[Place]) -> str:
    highest = max(counts.values(), default=0)
    if _has_room(view, highest):
        return "useful multiplies of each DPE"
    return f"useful multiplies of each DPE, in ninths of {highest:,}"


def _has_room(view: View, count: int) -> bool:
    return view.cell_width >= len(str(count)) + 2 and view.block == (1, 1)


def _block(view: View, first: Place) -> list[Place]:
    rows, columns = (range(start, start + count) for start, count in zip(first, view.block, strict=True))
    return list(product(rows, columns))


def _drawn(frame: Frame, view: View, chosen: Place, cell: Callable[[Place], _Cell]) -> list[Line]:
    lines = _header(frame, view, chosen)
    keys = [key_text(frame.shape, key, b_side=True) for key in frame.keys("row")]
    number_width = len(str(view.rows[-1]))
    for row in view.rows:
        pointer = ">" if row <= chosen[0] < row + view.block[0] else " "
        key = keys[row] if row < len(keys) else ""
        label = f"{pointer}{row:>{number_width}} {key:>{view.margin - number_width - 4}} |"
        cells = (cell((row, column)) for column in view.columns)
        lines.append(merged([(label, BOLD if pointer == ">" else None), *cells]))
    return lines


def _header(frame: Frame, view: View, chosen: Place) -> list[Line]:
    """Column numbers over keys, as many as there is room for. The chosen column's come first."""
    keys = frame.keys("column")
    cells = list(enumerate(view.columns))
    stride = 1 if view.cell_width > 1 else _RULER_STRIDE
    cells = [cell for cell in cells if 0 <= chosen[1] - cell[1] < view.block[1]] + cells[::stride]
    titles = ["column", key_name(frame.shape), ""][: 1 + view.key_lines]
    rulers = [list(title.rjust(view.margin - 1).ljust(view.width + view.margin)) for title in titles]
    for rank, (cell, column) in enumerate(cells):
        start = view.margin + cell * view.cell_width + (view.cell_width > 2)
        number = str(column) if rank else f"v{column}"
        key = key_text(frame.shape, keys[column]) if column < len(keys) else ""
        labels = [(rulers[0], number), (rulers[1 + cell % view.key_lines], key)]
        # On one line, a key goes only under its number.
        for group in [labels] if view.key_lines == 1 else [labels[:1], labels[1:]]:
            if all(set(ruler[start - 1 : start + len(text) + 1]) == {" "} for ruler, text in group):
                for ruler, text in group:
                    ruler[start : start + len(text)] = text
    return [line("".join(ruler).rstrip()) for ruler in rulers]


def _cell(frame: Frame, view: View, first: Place, chosen: Place, differing: Container[Place]) -> _Cell:
    if view.block == (1, 1):
        state, is_chosen, differs = frame.state(first), first == chosen, first in differing
    else:
        places = _block(view, first)
        state = min(map(frame.state, places), key=_PRECEDENCE.__getitem__)
        is_chosen, differs = chosen in places, any(place in differing for place in places)
    text = state.value
    if view.shows_indices:
        text = f"{text}{DIFFERS if differs else ' '}{_indices(frame, first, state)}".ljust(
            view.cell_width - 2
        )
    elif view.cell_width != 3:
        text = text + DIFFERS if differs else text
    if view.cell_width > 2:
        text = f"[{text}]" if is_chosen else f" {text}"
        if differs and view.cell_width == 3:
            text = text[:2] + DIFFERS
    style = ALERT if differs else STATE_STYLES[state]
    return text.ljust(view.cell_width), style + CHOSEN if is_chosen else style


def _indices(frame: Frame, place: Place, state: State) -> str:
    if state in (State.OFF, State.IDLE, State.UNTRACED):
        return ""
    a, b = frame.operands(place)
    if state in MULTIPLYING and a:
        return f"k{a.k}"
    return " ".join(f"{side}{operand.k}" for side, operand in (("a", a), ("b", b)) if operand)
