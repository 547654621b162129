"""How fast a level that steps its DPEs runs, which at the rtl level depends on more than the level."""

from diamond_sim.components.config.hardware import Config
from diamond_sim.components.config.levels import LEVELS, SIMULATORS

# With finite ports the simulator waits for the banks in every step, in which about half of the DPEs multiply.
_SECONDS_AN_EXCHANGE = 2.5e-4


def multiplies_per_second(config: Config, dpes: int) -> float:
    if config.level != "rtl":
        return LEVELS[config.level].multiplies_per_second
    seconds = 1 / SIMULATORS[config.simulator]
    if config.accumulator_ports:
        seconds += _SECONDS_AN_EXCHANGE / (dpes / 2)
    if config.feed == "literal":
        # Its losses are found by watching each DPE in each cycle.
        seconds += 1 / LEVELS["signal"].multiplies_per_second
    return 1 / seconds
