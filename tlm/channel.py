"""The one-slot channel that joins the clocked components."""

from typing import Any

from diamond_sim.tlm.kernel import make_signal

EMPTY = 0


class Word(int):
    """What a channel carries: a non-zero int that stands for an object. Subclasses add the fields.

    MyHDL passes an int through a signal as it is, but deep-copies anything else twice.
    """


class Channel:
    """A one-slot FIFO made of two MyHDL signals.

    Signals:
        data    the slot: a `Word`, or `EMPTY`. Only the producer drives it.
        stall   high in a cycle in which the consumer leaves the word in the slot. Only it drives this.
    Rules:
        1. A word in the slot is taken at the rising edge, unless `stall` is high.
        2. While `stall` is high the producer leaves `data` alone.
        3. Otherwise it refills or empties the slot at that same edge.
        4. Words that follow each other differ as ints, or the signal would not change.
    Channels that are given a clock's `stall` share it: a stall on one freezes all that runs on that clock.
    """

    __slots__ = ("data", "stall")

    def __init__(self, stall: Any = None) -> None:
        self.data = make_signal(EMPTY)
        self.stall = make_signal(False) if stall is None else stall

    def release(self) -> None:
        """At a rising edge with nothing to send: empty the slot if the consumer takes its word."""
        if self.data.val and not self.stall.val:
            self.data.next = EMPTY
