"""The feeders along one edge of the grid, where they share nothing but the pulse that starts them in turn."""

from typing import Any

from myhdl import always_comb, block

from diamond_sim.components.hdl.hierarchy import Logic, place
from diamond_sim.components.hdl.wires import Numbered, Wire, WireBundle, bit


@block
def _select(enables: Wire, enable: Wire, position: int) -> Any:
    @always_comb
    def own() -> None:
        enable.next = enables[position]

    return own


@block
def feeder_chain(
    logic: Logic,
    clk: Wire,
    reset: Wire,
    stall: Wire,
    start: Wire,
    enables: Wire,
    setup: WireBundle,
    diagonals: Numbered[Any],
    operands: Numbered[Any],
    busy: list[Wire],
    of_a: bool,
) -> Any:
    count, parts = len(diagonals), []
    pulses, switches = [start, *(bit() for _ in range(count))], [bit() for _ in range(count)]
    for n in range(count):
        ports = (switches[n], pulses[n], pulses[n + 1], busy[n], setup, diagonals[n], operands[n])
        label = f"{'column' if of_a else 'row'}_feeder_{n}"
        parts += [place(label, logic, clk, reset, stall, *ports, of_a), _select(enables, switches[n], n)]
    return parts
