"""What a DPE, an adder and a link cost in a chip's own type of number, from the figures for real float32."""

from typing import NamedTuple

from diamond_sim.components.config import costs as figures
from diamond_sim.components.config.costs import CostTable
from diamond_sim.components.config.numbers import Number


class Factors(NamedTuple):
    """Against float32. FIFOs and links scale with the `width`."""

    multiplier_energy: float = 1.0
    multiplier_area: float = 1.0
    adder_energy: float = 1.0
    adder_area: float = 1.0
    width: float = 1.0


# The middle of the ranges in Aladdin's tables.
FACTORS = {"float32": Factors(), "float64": Factors(3.5, 2.85, 2.75, 2.4, 2.0)}
ADDERS_IN_A_COMPLEX_MULTIPLIER = 2


def dpe_um2(costs: CostTable, number: Number) -> float:
    """The FIFOs are given that share of the area beside the multiplier which they have of its power."""
    factors, stock = FACTORS[number.precision], CostTable()
    multipliers, width, adders = factors.multiplier_area, factors.width, 0
    if number.is_complex:
        multipliers *= costs.complex_multiply_factor
        width, adders = 2 * width, ADDERS_IN_A_COMPLEX_MULTIPLIER
    fifo_share = (1 - figures.MULTIPLIER_SHARE) * stock.fifos_mw / (stock.dpe_mw - stock.multiplier_mw)
    growth = figures.MULTIPLIER_SHARE * (multipliers - 1) + fifo_share * (width - 1)
    return costs.dpe_area_um2 * (1 + growth) + adders * figures.ADDER_UM2 * factors.adder_area
