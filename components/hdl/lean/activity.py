"""When the lean core is busy."""

from typing import Any

from myhdl import ConcatSignal, always_comb, always_seq, block, modbv

from diamond_sim.components.hdl.pipeline import prolong
from diamond_sim.components.hdl.wires import Wire, bit, bits


@block
def _follow(clk: Wire, reset: Wire, stall: Wire, feeders: list[Wire], crossed: Wire, active: Wire) -> Any:
    """Whether an edge still feeds, or its operands are crossing the lanes in use. No DPE need be asked."""
    lanes = len(crossed)
    # MyHDL joins no fewer than two.
    feeding, wake = ConcatSignal("0", *feeders), bits(lanes)

    @always_seq(clk.posedge, reset=reset)
    def trail() -> None:
        moved = modbv(0)[lanes:]
        if not stall:
            moved[:] = wake << 1
            moved[0] = feeding != 0
            wake.next = moved & crossed

    @always_comb
    def either() -> None:
        active.next = feeding != 0 or wake != 0

    return trail, either


@block
def lean_activity(
    clk: Wire,
    reset: Wire,
    stall: Wire,
    a_busy: list[Wire],
    b_busy: list[Wire],
    row_enable: Wire,
    column_enable: Wire,
    busy: Wire,
    latency: int,
) -> Any:
    a_active, b_active, moving = bit(), bit(), bit() if latency else busy

    @always_comb
    def either() -> None:
        moving.next = a_active or b_active

    return (
        _follow(clk, reset, stall, a_busy, row_enable, a_active),
        _follow(clk, reset, stall, b_busy, column_enable, b_active),
        either,
        [prolong(clk, reset, stall, moving, busy, latency)] if latency else [],
    )
