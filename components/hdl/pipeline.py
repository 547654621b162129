"""Registers between the steps of a computation, wherever it is cut into stages."""

import copy
from collections.abc import Callable, Iterator, Sequence
from itertools import accumulate, groupby
from typing import Any

from myhdl import SignalType, always_comb, always_seq, block

from diamond_sim.components.hdl.wires import Wire, bit, bits

Cuts = tuple[int, ...]
"""For each rank of registers, the step that it stands before."""


def balanced_cuts(delays: Sequence[int], count: int) -> Cuts:
    """So many cuts that the slowest stage is as fast as it can be."""

    def fewest(limit: int) -> list[int]:
        cuts, spent = [], 0
        for step, delay in enumerate(delays):
            spent += delay
            if spent > limit:
                cuts.append(step)
                spent = delay
        return cuts

    cuts = next(
        found for limit in range(max(delays), sum(delays) + 1) if len(found := fewest(limit)) <= count
    )
    begins = [0, *accumulate(delays)]

    def distance_from_cuts(step: int) -> int:
        return min(abs(begins[step] - begins[cut]) for cut in (0, *cuts, len(delays)))

    while len(cuts) < count:
        cuts.append(max(range(1, len(delays)), key=distance_from_cuts))
    return tuple(sorted(cuts))


class Pipeline:
    """Every wire belongs to a step, by default the first, and other steps reach it through registers.

    Its methods take a signal or a bundle. Without a cut between the two steps they return the same signals.
    """

    def __init__(self, cuts: Cuts) -> None:
        self.links: list[tuple[Wire, Wire]] = []
        self._cuts = cuts
        self._steps: dict[int, int] = {}

    def put(self, step: int, *wires: Any) -> None:
        for wire in wires:
            for signal in [wire] if isinstance(wire, SignalType) else vars(wire).values():
                self._steps[id(signal)] = step

    def read_in(self, step: int, wire: Any) -> Any:
        """What a later step reads in place of the wire."""

        def later(signal: Wire) -> Wire:
            for _ in range(self._stage(step) - self._stage_of(signal)):
                self.links.append((signal, signal := twin(signal)))
            return signal

        return _each(later, wire)

    def driven_in(self, step: int, wire: Any) -> Any:
        """What an earlier step drives in place of the wire."""

        def earlier(signal: Wire) -> Wire:
            for _ in range(self._stage_of(signal) - self._stage(step)):
                self.links.append((source := twin(signal), signal))
                signal = source
            return signal

        return _each(earlier, wire)

    def stages(self, steps: range) -> Iterator[list[int]]:
        """The steps, in runs that no cut divides."""
        return (list(run) for _, run in groupby(steps, self._stage))

    def _stage(self, step: int) -> int:
        return sum(cut <= step for cut in self._cuts)

    def _stage_of(self, signal: Wire) -> int:
        return self._stage(self._steps.get(id(signal), 0))


def twin(wire: Any) -> Any:
    """Other signals of the same widths."""
    return _each(lambda signal: bit() if isinstance(signal.val, bool) else bits(len(signal)), wire)


def _each(change: Callable[[Wire], Wire], wire: Any) -> Any:
    if isinstance(wire, SignalType):
        return change(wire)
    changed = copy.copy(wire)
    vars(changed).update((name, change(signal)) for name, signal in vars(wire).items())
    return changed


@block
def register(clk: Wire, reset: Wire, stall: Wire, d: Wire, q: Wire) -> Any:
    # `reset` and `stall` may each be None.
    @always_seq(clk.posedge, reset=reset)
    def take() -> None:
        if not stall:
            q.next = d

    return take


@block
def delay(clk: Wire, reset: Wire, stall: Wire, source: Wire, target: Wire, cycles: int) -> Any:
    taps = [source, *(twin(source) for _ in range(cycles - 1)), target]
    return [register(clk, reset, stall, taps[n], taps[n + 1]) for n in range(cycles)]


@block
def prolong(clk: Wire, reset: Wire, stall: Wire, brief: Wire, lasting: Wire, cycles: int) -> Any:
    """Stay high for so many cycles more."""
    remaining = bits(cycles.bit_length())

    @always_seq(clk.posedge, reset=reset)
    def count_down() -> None:
        if not stall:
            if brief:
                remaining.next = cycles
            elif remaining != 0:
                remaining.next = remaining - 1

    @always_comb
    def either() -> None:
        lasting.next = brief or remaining != 0

    return count_down, either
