"""The interactive viewer: the terminal, the keys and the clock."""

import os
import select
import signal
import sys
import termios
import time
import tty
from collections.abc import Iterator
from contextlib import contextmanager, suppress

from rich.console import Console
from rich.control import Control
from rich.segment import Segment, Segments

from diamond_sim.traces.viewer.keys import Keyboard, help_page, key_help, split_keys
from diamond_sim.traces.viewer.replay import Replay
from diamond_sim.traces.viewer.screen import Screen
from diamond_sim.traces.viewer.text import Line, line

_SUSPEND = "\x1a"
_MOST_FRAMES_A_SECOND = 32
# How soon a resized window is noticed, and how long the rest of a key's escape sequence may lag.
_POLL_SECONDS = 0.2
_SEQUENCE_SECONDS = 0.05


class Viewer:
    def __init__(self, replay: Replay, console: Console) -> None:
        self.keyboard = Keyboard(replay)
        self._replay = replay
        self._console = console
        self._screen = Screen(replay, console.encoding)
        self._drawn_size = console.size
        self._played_until = 0.0

    def run(self) -> None:
        descriptor = sys.stdin.fileno()
        while True:
            with _taken_over(self._console, descriptor):
                self._serve(descriptor)
            if self.keyboard.quit:
                return
            os.kill(os.getpid(), signal.SIGTSTP)

    def draw(self) -> None:
        width, height = self._drawn_size = self._console.size
        body = help_page() if self.keyboard.helping else self._screen.draw(width, max(0, height - 1))
        reminder = [line(""), *key_help()]
        if not self.keyboard.helping and len(body) + len(reminder) < height:
            body += reminder
        lines: list[Line] = [*(body + [line("")] * height)[: max(0, height - 1)], self.keyboard.footer()]
        segments: list[Segment] = []
        for row, one in enumerate(lines):
            segments += [Control.move_to(0, row).segment, *Segment.adjust_line_length(one, width)]
        self._console.print(Segments(segments), crop=False, end="")

    def _serve(self, descriptor: int) -> None:
        """Until the user quits or suspends."""
        replay = self._replay
        self.draw()
        while True:
            if not replay.playing:
                self._played_until = time.monotonic()
            next_frame = self._played_until + 1 / min(replay.speed, _MOST_FRAMES_A_SECOND) - time.monotonic()
            was_playing = replay.playing
            typed = _read(
                descriptor, max(0, min(next_frame, _POLL_SECONDS)) if was_playing else _POLL_SECONDS
            )
            for key in split_keys(typed or ""):
                if key == _SUSPEND:
                    return
                self.keyboard.press(key)
                if self.keyboard.quit:
                    return
            if typed == "":  # The terminal has gone.
                self.keyboard.quit = True
                return
            moved = was_playing and replay.playing and self._play()
            if typed or moved or self._console.size != self._drawn_size:
                self.draw()

    def _play(self) -> bool:
        replay, now = self._replay, time.monotonic()
        due = int((now - self._played_until) * replay.speed)
        if due:
            # Up to the frame rate no cycle is skipped, however slow the drawing.
            replay.play_on(1 if replay.speed <= _MOST_FRAMES_A_SECOND else due)
            self._played_until += due / replay.speed
        return bool(due)


def _read(descriptor: int, seconds: float) -> str | None:
    """What has been typed; None if nothing came in time, and "" at the end of input."""
    if not select.select([descriptor], [], [], seconds)[0]:
        return None
    typed = os.read(descriptor, 4096)
    while (
        typed.endswith((b"\x1b", b"\x1b[", b"\x1bO"))
        and select.select([descriptor], [], [], _SEQUENCE_SECONDS)[0]
    ):
        typed += os.read(descriptor, 4096) or b" "
    return typed.decode("ascii", "replace")


@contextmanager
def _taken_over(console: Console, descriptor: int) -> Iterator[None]:
    """Keys at once and unechoed, on the alternate screen. However the block ends, all is put back."""
    saved = termios.tcgetattr(descriptor)
    try:
        tty.setcbreak(descriptor, termios.TCSANOW)
        # Ctrl-Z arrives as a key and Ctrl-\ does nothing, since their signals would skip the `finally`.
        mode = termios.tcgetattr(descriptor)
        disabled = bytes([os.fpathconf(descriptor, "PC_VDISABLE")])
        mode[tty.CC][termios.VSUSP] = mode[tty.CC][termios.VQUIT] = disabled
        termios.tcsetattr(descriptor, termios.TCSANOW, mode)
        with console.screen(hide_cursor=True):
            yield
    finally:
        with suppress(termios.error):
            termios.tcsetattr(descriptor, termios.TCSAFLUSH, saved)
