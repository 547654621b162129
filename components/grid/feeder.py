"""The feeders on the grid's edges, with their index builders."""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from diamond_sim.components.interfaces.words import Operand, make_operand
from diamond_sim.components.schedule.passes import Pass, Streams
from diamond_sim.components.storage.diaq import Stored
from diamond_sim.tlm.channel import EMPTY, Channel
from diamond_sim.tlm.clock import Clock
from diamond_sim.tlm.kernel import Process


class Feed(NamedTuple):
    """One feeder's orders: from `start_cycle`, send each k in `indices`; those outside `live` are tokens."""

    start_cycle: int
    indices: range
    live: range
    key: int
    edge: Streams


def plan_feeds(work: Pass, feed: str) -> tuple[list[Feed], list[Feed]]:
    """The orders for the columns' feeders and for the rows'."""
    return _plan_edge(work, work.columns, work.rows, feed), _plan_edge(work, work.rows, work.columns, feed)


def paced_end(edge: Streams, across: Streams) -> int:
    """The end of an edge's first stream, padded until every stream across has met its first partner."""
    return max(edge.end_array.item(0), across.highest_start + 1)


def _plan_edge(work: Pass, edge: Streams, across: Streams, feed: str) -> list[Feed]:
    feeds = []
    for place, (key, start, end) in enumerate(zip(edge.keys, edge.starts, edge.ends, strict=True)):
        live = range(start, end)
        padded = feed == "paced" and place == 0
        indices = range(work.first_index, paced_end(edge, across)) if padded else live
        lateness = start - work.first_index if feed == "aligned" else 0
        feeds.append(Feed(place + lateness, indices, live, key, edge))
    return feeds


def build_operands(feed: Feed, matrix: Stored) -> Iterator[Operand]:
    """The index builder: each element's other index follows from the key and k."""
    values = matrix.diagonal(feed.key)
    zero, live = values.dtype.type(0), np.arange(feed.live.start, feed.live.stop)
    outers = feed.edge.outer(feed.key, live).tolist()
    values = values[feed.edge.addresses(feed.key, live)]
    for index in feed.indices:
        if index in feed.live:
            yield make_operand(index, outers[index - feed.live.start], values[index - feed.live.start])
        else:
            yield make_operand(index, 0, zero, live=False)


class Feeder:
    """Streams one diagonal into the slot of a DPE on the edge.

    Timing:
        The first operand is in the slot one cycle after `start_cycle`, and each of the others in the
        cycle after the one before it left.
    """

    def __init__(self, clock: Clock, out: Channel, feed: Feed, matrix: Stored) -> None:
        self._clock = clock
        self._out = out
        self._feed = feed
        self._matrix = matrix
        self.last_live_cycle = 0
        self.done = False

    def process(self) -> Process[None]:
        rising, slot, stall = self._clock.rising, self._out.data, self._out.stall
        for _ in range(self._feed.start_cycle + 1):
            yield rising
        for operand in build_operands(self._feed, self._matrix):
            slot.next = operand
            yield rising
            while stall.val:
                yield rising
            if operand.live:
                self.last_live_cycle = self._clock.cycles
        slot.next = EMPTY
        self.done = True
