"""The index builder, which feeds one diagonal into a column or a row."""

from typing import Any

from myhdl import always_comb, always_seq, block, modbv

from diamond_sim.components.hdl.wires import OperandWires, Widths, Wire, WireBundle, bit, bits

FEED_CODES = {"paced": 0, "literal": 1, "aligned": 2}
_PACED, _ALIGNED = FEED_CODES["paced"], FEED_CODES["aligned"]


class Setup(WireBundle):
    """What all the feeders of a pass share. The tile includes both of its ends."""

    def __init__(self, widths: Widths) -> None:
        self.feed = bits(2)
        self.last_index = bits(widths.index)
        self.tile_first = bits(widths.index)
        self.tile_last = bits(widths.index)


class Diagonal(WireBundle):
    """A diagonal's offset j - i in two's complement, and a read port into its stored values."""

    def __init__(self, widths: Widths) -> None:
        self.offset = bits(widths.index + 1)
        self.address = bits(widths.index)
        self.value = bits(widths.value)


class Pacing(WireBundle):
    """Whether a feeder is the first of its side, its first k, and the extremes of the others' first k."""

    def __init__(self, widths: Widths) -> None:
        self.leads = bit()
        self.first = bits(widths.index)
        self.lowest = bits(widths.index)
        self.highest = bits(widths.index)


@block
def _span(
    setup: Setup, offset: Wire, first: Wire, last: Wire, lag: Wire, k_is_larger: Wire, of_a: bool
) -> Any:
    """The diagonal's range of k inside the tile, and by how much its other index lags behind k."""
    width = len(first)

    @always_comb
    def clip() -> None:
        distance = modbv(0)[width:]
        own_last = modbv(0)[width:]
        larger = bool(offset[width] != of_a)
        distance[:] = offset[width:]
        if offset[width]:
            distance[:] = ~distance + 1
        own_last[:] = setup.last_index - distance
        first.next = setup.tile_first
        last.next = setup.tile_last
        if larger:
            lag.next = distance
            if distance > setup.tile_first:
                first.next = distance
        else:
            lag.next = ~distance + 1
            if own_last < setup.tile_last:
                last.next = own_last
        k_is_larger.next = larger

    return clip


@block
def feeder(
    clk: Wire,
    reset: Wire,
    stall: Wire,
    enable: Wire,
    start: Wire,
    start_next: Wire,
    busy: Wire,
    setup: Setup,
    diagonal: Diagonal,
    pacing: Pacing,
    operand: OperandWires,
    of_a: bool,
) -> Any:
    """Build the indices of one diagonal's elements inside a tile, and offer them in ascending k.

    Ports:
        start, start_next   a pulse that starts this feeder if enabled, and the same a cycle later
        busy                elements or tokens are still to be handed over
        setup_feed          0 paced, 1 literal, 2 aligned
        diagonal            the value at `address`, which is min(i, j), must come back in the same cycle
        pacing_leads        this is column 0 or row 0, whose stream the paced feed pads with tokens
        pacing_first        this diagonal's first k, combinationally
        pacing_lowest       the lowest first k of the pass
        pacing_highest      the highest first k on the other side
    Timing:
        The first operand is valid in the cycle after `start`; under the aligned feed, first - lowest later.
        Every input but `start`, `diagonal_value` and `operand_ready` is steady from `start` until not busy.
    """
    width = len(operand.i)
    k, outer = (operand.j, operand.i) if of_a else (operand.i, operand.j)
    other = bits(width)
    last, lag, k_is_larger = bits(width), bits(width), bit()
    begin_at, end_at, padded = bits(width), bits(width), bit()

    @always_comb
    def plan() -> None:
        pads = bool(pacing.leads and setup.feed == _PACED)
        padded.next = pads
        begin_at.next = pacing.first
        end_at.next = last
        # The aligned feed waits by counting through the indices that it does not have.
        if pads or setup.feed == _ALIGNED:
            begin_at.next = pacing.lowest
        if pads and pacing.highest > last:
            end_at.next = pacing.highest

    @always_seq(clk.posedge, reset=reset)
    def count() -> None:
        if not stall:
            start_next.next = start and enable
            if start and enable:
                busy.next = True
                k.next = begin_at
                other.next = begin_at - lag
            elif busy and (operand.ready or not operand.valid):
                busy.next = k != end_at
                k.next = k + 1
                other.next = other + 1

    @always_comb
    def offer() -> None:
        live = bool(busy and k >= pacing.first and k <= last)
        operand.live.next = live
        operand.valid.next = live or (busy and padded)
        outer.next = 0
        operand.value.next = 0
        if live:
            outer.next = other
            operand.value.next = diagonal.value

    @always_comb
    def fetch() -> None:
        if k_is_larger:
            diagonal.address.next = other
        else:
            diagonal.address.next = k

    return (
        _span(setup, diagonal.offset, pacing.first, last, lag, k_is_larger, of_a),
        plan,
        count,
        offer,
        fetch,
    )
