"""`ideal`: any sparse accelerator with DIAMOND's DRAM and multipliers, if it wasted nothing."""

import math
from typing import Any

from diamond_sim.components.config.capacity import dram_capacity_bytes
from diamond_sim.components.monitors.counters import Counters
from diamond_sim.components.monitors.energy import Pricing, priced_device
from diamond_sim.tools.session.demands import Demand
from diamond_sim.tools.studies.rivals.roofline import RivalCost, longest

_PRICED = ("multiplier", "dram", "dram_standby")


class Ideal:
    """Each multiplier makes a useful multiply in every cycle, and the DRAM streams without a pause.

    A product can find a cacheful of its input on the chip, and can leave a cacheful of its output there.
    """

    area_um2 = None

    def __init__(self, pricing: Pricing, multipliers: int) -> None:
        config = pricing.config
        self._pricing, self._multipliers, self._hertz = pricing, multipliers, config.clock_mhz * 1e6
        self._cache_bytes = pricing.sram_bytes["cache"]
        self.memory_bytes = dram_capacity_bytes(config)
        self.bytes_per_second = (config.dram_bandwidth or math.inf) * self._hertz
        if config.device:
            self.bytes_per_second = config.device.gigabytes_per_second * 1e9

    def operations_per_second(self, demand: Demand) -> float:
        return self._multipliers * self._hertz * demand.operations_a_multiply

    def cost(self, demand: Demand) -> RivalCost:
        moved = max(0, demand.moved_bytes - 2 * self._cache_bytes * demand.products)
        computing = demand.operations / self.operations_per_second(demand)
        by_cause = longest({"arithmetic": computing, "memory": moved / self.bytes_per_second})
        counters = Counters(
            compute_cycles=math.floor(sum(by_cause.values()) * self._hertz),
            multiplies=demand.multiplies,
            # A real matrix times a complex state is priced as real, in the rival's favour.
            complex_multiplies=demand.multiplies if demand.operations_a_multiply == 8 else 0,
            dram_bytes=moved,
            dram_device_pj=priced_device(self._pricing.config).picojoules(False, moved) if moved else 0.0,
        )
        parts = self._pricing.energy(counters).by_activity
        return RivalCost(by_cause, sum(parts[part] for part in _PRICED))

    def figures(self) -> dict[str, Any]:
        limited = math.isfinite(self.bytes_per_second)
        return {
            "gigabytes_per_second": self.bytes_per_second / 1e9 if limited else None,
            "cache_mb": self._cache_bytes / 2**20,
            "multipliers": self._multipliers,
        }
