"""The plan of a DPE's traffic: short lives between resets, and then a long one."""

from collections.abc import Iterator
from enum import Enum, auto
from itertools import count
from typing import NamedTuple

from diamond_sim.components.config.hardware import MOST_STAGES

SHORT_LIFE = 200
LONG_WAIT = 300
# Enough to fill the longest multiplier before a wait.
_RUN_UP = MOST_STAGES + 6


class Kind(Enum):
    ROUGH = auto()  # gaps, misses, tokens, back-pressure and stalls
    CALM = auto()  # a multiply in each cycle
    HOLD = auto()  # one side waits for the other to reach its index
    BLOCK = auto()  # one side's neighbour takes nothing
    STALL = auto()  # `stall` is high
    IDLE = auto()  # nothing is offered


class Stretch(NamedTuple):
    """Some cycles of traffic. `keeps_to_ends` gives the extreme indices, which random bits never do."""

    kind: Kind
    cycles: int
    side: str = ""
    resets: bool = False
    keeps_to_ends: bool = False
    is_run_up: bool = False

    @property
    def borders_a_wait(self) -> bool:
        return self.is_run_up or self.kind not in (Kind.ROUGH, Kind.CALM)


class Plan(NamedTuple):
    """The short lives before each long one, and the multiplies in a row in the first long one."""

    short_lives: int = 20
    products: int = 3300

    def stretches(self, is_complex: bool, can_stall: bool) -> Iterator[Stretch]:
        """Without end. Each long life is twice the one before, so a longer run finds a longer memory."""
        # Complex values have twice the corners.
        turn = 2 if is_complex else 4
        for scale in (1 << n for n in count()):
            for life in range(self.short_lives):
                kind = Kind.ROUGH if (life + 1) % turn else Kind.CALM
                yield Stretch(kind, SHORT_LIFE - 1, resets=True, keeps_to_ends=life % 4 == 2)
            for wait in _waits(scale * LONG_WAIT, can_stall):
                yield Stretch(Kind.CALM, _RUN_UP, is_run_up=True)
                yield wait
            yield Stretch(Kind.CALM, scale * self.products)

    @property
    def cycles(self) -> int:
        """Enough for the first long life."""
        return self.short_lives * SHORT_LIFE + len(_waits(0, True)) * (_RUN_UP + LONG_WAIT) + self.products


def _waits(cycles: int, can_stall: bool) -> list[Stretch]:
    waits = [Stretch(kind, cycles, side) for kind in (Kind.HOLD, Kind.BLOCK) for side in "ab"]
    return [*waits, *([Stretch(Kind.STALL, cycles)] if can_stall else []), Stretch(Kind.IDLE, cycles)]
