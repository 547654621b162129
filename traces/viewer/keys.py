"""What each key does, and the help that says so."""

import re
from collections.abc import Callable, Iterable
from operator import methodcaller

from rich.segment import Segment

from diamond_sim.traces.viewer.replay import Replay
from diamond_sim.traces.viewer.text import BOLD, CHOSEN, Line, line

# Terminals send one of two prefixes for the same key, and disagree on Home and End.
_SEQUENCES = {"A": "up", "B": "down", "C": "right", "D": "left", "5~": "page up", "6~": "page down"}
_SEQUENCES |= {"H": "home", "1~": "home", "7~": "home", "F": "end", "4~": "end", "8~": "end"}
_CONTROLS = {"\r": "enter", "\n": "enter", "\x7f": "backspace", "\b": "backspace", "\x1b": "escape"}
_KEY = re.compile(r"\x1b[\[O]([0-9;]*[A-Za-z~])|.", re.DOTALL)
_PAGE = 10
_LONGEST_NUMBER = 18

_SEARCHES = {"m": "multiplies", "h": "holds", "c": "misses", "l": "lost"}
_ACTIONS: dict[str, Callable[[Replay], None]] = {
    " ": Replay.toggle_play,
    **dict.fromkeys("+=", methodcaller("change_speed", 1)),
    "-": methodcaller("change_speed", -1),
    **dict.fromkeys(("right", "."), methodcaller("step", 1)),
    **dict.fromkeys(("left", ","), methodcaller("step", -1)),
    "page down": methodcaller("step", _PAGE),
    "page up": methodcaller("step", -_PAGE),
    "home": methodcaller("go_to", 0),
    "end": lambda replay: replay.go_to(replay.last_cycle),
    **dict.fromkeys(("w", "up"), methodcaller("move", -1, 0)),
    **dict.fromkeys(("s", "down"), methodcaller("move", 1, 0)),
    "a": methodcaller("move", 0, -1),
    "d": methodcaller("move", 0, 1),
    "W": methodcaller("move", -_PAGE, 0),
    "S": methodcaller("move", _PAGE, 0),
    "A": methodcaller("move", 0, -_PAGE),
    "D": methodcaller("move", 0, _PAGE),
    "z": Replay.toggle_shrink,
    **{key: methodcaller("find_pass", key.islower()) for key in "pP"},
    **{key: methodcaller("find_difference", key.islower()) for key in "nN"},
    **{key: methodcaller("find_event", _SEARCHES[key.lower()], key.islower()) for key in "mMhHcClL"},
    **{key: methodcaller("find_stretch", "grid.stall", key.islower()) for key in "tT"},
    **{key: methodcaller("find_stretch", "controller.hidden", key.islower()) for key in "oO"},
    **{key: methodcaller("find_spill", key.islower()) for key in "rR"},
    "f": Replay.follow,
    **{key: methodcaller("find_term", key.islower()) for key in "eE"},
    "u": Replay.toggle_heat,
    **{key: methodcaller("mark", key) for key in "[]"},
    "x": Replay.clear_markers,
}
_KEEP_PLAYING = {*" +=-wasdWASDz[]x", "up", "down"}

_KEY_HELP = (
    ("space   + -", "play or pause; faster, slower"),
    ("left right  , .", "one cycle back, forward (PgUp, PgDn: ten)"),
    ("g   Home End", "go to a cycle by number; to the first, the last"),
    ("w a s d", "choose the DPE above, left, below, right (capitals: by ten)"),
    ("p P", "next, previous pass"),
    ("m M   h H   c C", "next, previous multiply; hold; cache miss"),
    ("t T   r R   o O", "next, previous stall; spill or refill; overlapped transfer"),
    ("l L   n N", "next, previous lost product; difference (with --diff)"),
    ("f", "follow the chosen product: accumulator, cache, DRAM"),
    ("e E   i", "next, previous term of its element; type an element"),
    ("[ ]   x   u", "set two markers; clear them; heat map between them"),
    ("z   ?   q", "shrink a large grid to fit, or scroll it; help; quit"),
)
_GLYPH_HELP = (
    ("X  0  multiply", "A and B have the same inner index k; 0 if either is zero"),
    ("H  hold", "the larger k waits while the smaller moves on"),
    (">  forward", "a lone operand moves on"),
    ("o  pacing token", "a filler with a k and no value moves on"),
    ("#  =  no move", "blocked by the next DPE; stalled by the accumulators"),
    ("!  lost", "an operand leaves before its partner arrives"),
    (".  -  ~", "idle; off in this pass; in a pass that was not traced"),
    ("k2   a1 b0", "beside a glyph: the k multiplied; the k of A and of B"),
    ("occupancy", "the DPEs that multiply, and those with non-zeros; ^ is now"),
)
_HINTS = "? help  q quit  space play  left/right step  wasd DPE  g go to"


def split_keys(typed: str) -> list[str]:
    """Names for the keys in what a terminal sent."""
    return [
        _SEQUENCES.get(key[1], "") if key[1] else _CONTROLS.get(key[0], key[0])
        for key in _KEY.finditer(typed)
    ]


class Keyboard:
    def __init__(self, replay: Replay) -> None:
        self._replay = replay
        # The key that has asked for a cycle or an element, and the answer so far.
        self._asked: str | None = None
        self._typed = ""
        self.helping = self.quit = False

    def press(self, key: str) -> None:
        replay = self._replay
        replay.message = ""
        if self.helping:
            self.helping, self.quit = False, key == "q"
        elif key == "q":
            self.quit = True
        elif self._asked:
            self._type(key)
        elif key == "?":
            self.helping, replay.playing = True, False
        elif key in ("g", "i"):
            self._asked, self._typed, replay.playing = key, "", False
        elif key in _ACTIONS:
            replay.playing &= key in _KEEP_PLAYING
            _ACTIONS[key](replay)

    def _type(self, key: str) -> None:
        if key in ("enter", "escape"):
            asked, self._asked = self._asked, None
            if key == "enter" and self._typed:
                (self._go_to if asked == "g" else self._choose_element)(self._typed)
        elif key == "backspace":
            self._typed = self._typed[:-1]
        elif (key.isascii() and key.isdigit()) or (key, self._asked) == (",", "i"):
            self._typed = (self._typed + key)[:_LONGEST_NUMBER]

    def _go_to(self, typed: str) -> None:
        replay = self._replay
        replay.go_to(int(typed))
        if int(typed) != replay.cycle:
            replay.message = (
                f"The trace {'ends' if int(typed) > replay.cycle else 'starts'} at cycle {replay.cycle:,}."
            )

    def _choose_element(self, typed: str) -> None:
        row, _, column = typed.partition(",")
        if row.isdigit() and column.isdigit():
            self._replay.choose_element((int(row), int(column)))
        else:
            self._replay.message = "An element is ROW,COLUMN, such as 3,4."

    def footer(self) -> Line:
        replay = self._replay
        if self.helping:
            return line(" Any key goes back; q quits ", CHOSEN)
        if self._asked:
            wanted = (
                f"cycle ({replay.cycles[0]} to {replay.cycles[-1]})" if self._asked == "g" else "element I,J"
            )
            return line(f"Go to {wanted}, then Enter; Esc cancels: {self._typed}_", BOLD)
        if replay.message:
            return line(replay.message, CHOSEN)
        state = f" {'playing' if replay.playing else 'paused'} {replay.speed:,}/s "
        return [Segment(state, CHOSEN), Segment(f" {_HINTS}")]


def key_help() -> list[Line]:
    return _table(_KEY_HELP)


def help_page() -> list[Line]:
    return [line("Keys and glyphs", BOLD), *key_help(), line(""), *_table(_GLYPH_HELP)]


def _table(rows: Iterable[tuple[str, str]]) -> list[Line]:
    return [[Segment(f"{keys:<18}", BOLD), Segment(text)] for keys, text in rows]
