"""Power and area figures, as data."""

from dataclasses import dataclass, fields
from typing import Any, Literal, TypeAlias

from diamond_sim.components.config.rules import apply_rule, or_unset, real_number

AUTO = "auto"
Price: TypeAlias = float | Literal["auto"]

# What the paper's authors later synthesised, at 28 nm and 700 MHz: a float32 adder, and a 64-bit link.
ADDER_PJ, ADDER_UM2 = 0.40, 1006.0
LINK_PJ, LINK_UM2 = 0.61, 500.0
# The multipliers' share of a DPE's area, in that later design.
MULTIPLIER_SHARE = 0.49

# The costs that the paper has no figure for. Each may be "auto", which takes it from measured tables.
OUTSIDE_THE_GRID = (
    "accumulate_pj",
    "cache_access_pj",
    "dram_byte_pj",
    "accumulator_byte_um2",
    "cache_byte_um2",
    "adder_um2",
    "link_pj",
    "link_um2",
    "buffer_value_pj",
    "buffer_byte_um2",
    "dram_interface_um2",
)


@dataclass(frozen=True, kw_only=True)
class CostTable:
    """The defaults are from the power and area table of the DIAMOND paper (Su, Chundury, Li and Mueller).

    They are for a 28 nm process at 700 MHz. Energy for a cycle is power ÷ `measured_at_mhz`, whatever
    clock is simulated.
    """

    measured_at_mhz: float = 700.0
    multiplier_mw: float = 1.6354
    comparator_mw: float = 0.3247
    fifos_mw: float = 0.7568
    control_mw: float = 1.6708
    dpe_area_um2: float = 7585.20
    # The processing element of STONNE, which stands for all three baselines.
    baseline_pe_mw: float = 3.3554
    baseline_pe_area_um2: float = 7214.26
    # The paper's multiplier is real. A complex multiply is charged as this many real ones.
    complex_multiply_factor: float = 4.0
    accumulate_pj: Price = 0.0
    cache_access_pj: Price = 0.0
    dram_byte_pj: Price = 0.0
    accumulator_byte_um2: Price = 0.0
    cache_byte_um2: Price = 0.0
    adder_um2: Price = 0.0
    link_pj: Price = 0.0
    link_um2: Price = 0.0
    buffer_value_pj: Price = 0.0
    buffer_byte_um2: Price = 0.0
    dram_interface_um2: Price = 0.0

    def __post_init__(self) -> None:
        for field in fields(self):
            object.__setattr__(self, field.name, checked_cost(field.name, getattr(self, field.name)))

    @property
    def dpe_mw(self) -> float:
        return self.multiplier_mw + self.comparator_mw + self.fifos_mw + self.control_mw


def checked_cost(name: str, value: Any) -> Any:
    rule = real_number(0.001 if name == "measured_at_mhz" else 0)
    if name in OUTSIDE_THE_GRID and value is not None:
        rule = or_unset(AUTO, rule)
    figure = apply_rule(f"costs.{name}", value, rule)
    return AUTO if figure is None else figure
