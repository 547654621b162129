"""Frames as plain text."""

from heapq import merge
from itertools import groupby
from typing import TextIO

from diamond_sim.traces.viewer.replay import Replay
from diamond_sim.traces.viewer.screen import Screen
from diamond_sim.traces.viewer.terms import listing
from diamond_sim.traces.viewer.text import plain


class Printer:
    """Prints whole frames, with an empty line between two."""

    def __init__(self, replay: Replay, out: TextIO) -> None:
        self._replay = replay
        self._out = out
        self._screen = Screen(replay, out.encoding or "ascii")
        self._separator = ""

    def one_cycle(self, cycle: int) -> None:
        self._replay.go_to(cycle)
        self._out.write(self._separator + plain(self._screen.draw_whole()))
        self._separator = "\n"

    def every_cycle(self) -> None:
        for cycle, _ in groupby(merge(*(trace.recorded_cycles() for trace in self._replay.traces))):
            if cycle in self._replay.cycles:
                self.one_cycle(cycle)

    def terms(self) -> None:
        replay = self._replay
        assert replay.element
        self._out.writelines(f"{text}\n" for text in listing(replay.traces[0], replay.element, replay.terms))

    def differences(self) -> None:
        """The first difference, and the first lost product if there is one."""
        replay = self._replay
        if replay.first_loss != replay.cycle:
            self.one_cycle(replay.cycle)
        if replay.first_loss is not None:
            replay.cycle = replay.first_loss - 1
            replay.find_event("lost", forward=True)
            self.one_cycle(replay.cycle)
