"""The part of a report that prices the run, and says what that price leaves out."""

from functools import reduce
from operator import add
from typing import Any

from diamond_sim.components.config.costs import AUTO
from diamond_sim.components.monitors.counters import Counters
from diamond_sim.components.monitors.energy import Pricing

_LIMITS = ("accumulator_banks", "accumulator_ports", "accumulator_bytes")


def cost_report(pricing: Pricing, total: Counters) -> dict[str, Any]:
    spent, moving = pricing.energy(total), total.causes["grid"] or 1
    return {
        "energy": {**_summed(spent.by_power), "activity": _summed(spent.by_activity)},
        "area": _summed(pricing.area()),
        "sram": _summed(pricing.sram_bytes),
        "bandwidth": {
            "additions": total.multiplies / moving,
            # An addition reads a sum and writes it back.
            "accumulator_bytes": 2 * total.product_bytes / moving,
            "feeder_bytes": total.fed_bytes / moving,
        },
        "assumed_free": _assumed_free(pricing, total),
    }


def speed_notes(pricing: Pricing) -> list[str]:
    """An array that is priced from the table, and that the table finds too slow for the clock."""
    config, array = pricing.config, pricing.arrays["accumulators"]
    if config.costs.accumulator_byte_um2 != AUTO or array.cycle_ns * config.clock_mhz <= 1000:
        return []
    return [
        f"An accumulator array of {array.capacity_bytes / 1024:,.0f} KiB needs {array.cycle_ns:.2g} ns "
        f"a cycle, too long for {config.clock_mhz:g} MHz; more banks or ports make the arrays smaller."
    ]


def _summed(parts: dict[str, Any]) -> dict[str, Any]:
    # `sum` is compensated since Python 3.12, which would move the last bit of a stored total.
    return {"total": reduce(add, parts.values(), 0), "parts": parts}


def _assumed_free(pricing: Pricing, total: Counters) -> dict[str, Any]:
    """The parts that were charged nothing, with what the measured tables would charge them."""
    config, priced = pricing.config, pricing.with_nothing_free()

    def left_out(charged: dict[str, float], due: dict[str, float]) -> dict[str, Any]:
        return _summed({part: figure for part, figure in due.items() if figure and not charged[part]})

    unlimited = [key for key in _LIMITS if getattr(config, key) is None]
    if config.dram == "fixed" and not config.dram_bandwidth:
        unlimited.append("dram_bandwidth")
    return {
        "unlimited": unlimited,
        "energy": left_out(pricing.energy(total).by_power, priced.energy(total).by_power),
        "area": left_out(pricing.area(), priced.area()),
    }
