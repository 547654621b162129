"""Power and area figures, as data."""

from dataclasses import dataclass, fields

from diamond_sim.components.config.rules import apply_rule, real_number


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
    # The paper gives no figures for these.
    accumulate_pj: float = 0.0
    cache_access_pj: float = 0.0
    dram_byte_pj: float = 0.0
    accumulator_byte_um2: float = 0.0
    cache_byte_um2: float = 0.0

    def __post_init__(self) -> None:
        for field in fields(self):
            rule = real_number(0.001 if field.name == "measured_at_mhz" else 0)
            value = apply_rule(f"costs.{field.name}", getattr(self, field.name), rule)
            object.__setattr__(self, field.name, value)

    @property
    def dpe_mw(self) -> float:
        return self.multiplier_mw + self.comparator_mw + self.fifos_mw + self.control_mw
