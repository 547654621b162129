"""Energy in joules and area in µm², from the counters and the cost table."""

from typing import NamedTuple

from diamond_sim.components.config.costs import CostTable
from diamond_sim.components.config.hardware import Config
from diamond_sim.components.monitors.counters import Counters
from diamond_sim.components.schedule.geometry import GridShape

_PICO = 1e-12
# In a cycle at full load a DPE writes and reads each of its three FIFOs once.
_FIFO_ACCESSES_AT_FULL_LOAD = 6


class Energy(NamedTuple):
    """Two estimates, each by part: every DPE in use at full power, as in the paper, and by what was done."""

    by_power: dict[str, float]
    by_activity: dict[str, float]

    @property
    def total(self) -> float:
        return sum(self.by_power.values())


def joules_per_cycle(milliwatts: float, costs: CostTable) -> float:
    return milliwatts * 1e-3 / (costs.measured_at_mhz * 1e6)


def energy(counters: Counters, costs: CostTable) -> Energy:
    extra = costs.complex_multiply_factor - 1
    active = counters.active_dpe_cycles
    fifo_cycles = (counters.fifo_reads + counters.fifo_writes) / _FIFO_ACCESSES_AT_FULL_LOAD
    # Each part's power, its cycles by the paper's method, and its cycles by activity.
    parts = {
        "multiplier": (
            costs.multiplier_mw,
            active + extra * counters.complex_dpe_cycles,
            counters.multiplies + extra * counters.complex_multiplies,
        ),
        "comparator": (costs.comparator_mw, active, counters.compares),
        "fifos": (costs.fifos_mw, active, fifo_cycles),
        "control": (costs.control_mw, active, active - counters.stalled_dpe_cycles),
    }
    outside_the_grid = {
        "accumulators": counters.multiplies * costs.accumulate_pj * _PICO,
        "cache": counters.cache_accesses * costs.cache_access_pj * _PICO,
        "dram": counters.dram_bytes * costs.dram_byte_pj * _PICO,
    }
    by_power = {name: joules_per_cycle(mw, costs) * cycles for name, (mw, cycles, _) in parts.items()}
    by_activity = {name: joules_per_cycle(mw, costs) * cycles for name, (mw, _, cycles) in parts.items()}
    return Energy(by_power | outside_the_grid, by_activity | outside_the_grid)


def area(counters: Counters, shape: GridShape, config: Config) -> dict[str, float]:
    """By part. The accumulators and the cache are as large as this run needs them to be."""
    sets, ways = config.cache
    line_bytes = config.line_bytes or counters.peak_line_bytes
    return {
        "grid": shape.rows * shape.columns * config.costs.dpe_area_um2,
        "accumulators": counters.peak_accumulator_bytes * config.costs.accumulator_byte_um2,
        "cache": sets * ways * line_bytes * config.costs.cache_byte_um2,
    }


def baseline_energy(multipliers: int, cycles: int, is_complex: bool, costs: CostTable) -> float:
    """Every PE at full power, as in the paper. Complex operands add the multipliers that a DPE adds."""
    extra_mw = (costs.complex_multiply_factor - 1) * costs.multiplier_mw if is_complex else 0.0
    return joules_per_cycle(max(0.0, costs.baseline_pe_mw + extra_mw), costs) * multipliers * cycles


def baseline_area(multipliers: int, costs: CostTable) -> float:
    return multipliers * costs.baseline_pe_area_um2
