"""What each level of simulation is."""

from typing import NamedTuple


class Level(NamedTuple):
    """A level of simulation: its grid, its bank, and what it can do.

    `grid` and `bank` name their classes, so that a level is imported only by a run that uses it.
    A `stepped` level moves each operand cycle by cycle, at about `multiplies_per_second` on a desktop core.
    """

    grid: str
    bank: str
    stepped: bool
    has_pipeline: bool = True
    multiplies_per_second: float = float("inf")


LEVELS = {
    "tlm": Level(
        grid="diamond_sim.components.grid.transaction_level:TransactionGrid",
        bank="diamond_sim.components.accumulators.deferred:DeferredBank",
        stepped=False,
    ),
    "signal": Level(
        grid="diamond_sim.components.grid.signal_level:SignalGrid",
        bank="diamond_sim.components.accumulators.stepped:SteppedBank",
        stepped=True,
        multiplies_per_second=150e3,
    ),
    "rtl": Level(
        grid="diamond_sim.components.rtl.grid:VerilogGrid",
        bank="diamond_sim.components.rtl.bank:VerilogBank",
        stepped=True,
        has_pipeline=False,
    ),
}
# What can run the rtl level, with its multiplies a second once the design is built.
SIMULATORS = {"icarus": 12e3, "verilator": 1.7e6}
