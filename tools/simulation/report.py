"""The report of a run, as `--json` prints it. docs/report.md defines each key."""

import math
from typing import Any

from diamond_sim.components.accelerator import Accelerator
from diamond_sim.components.monitors.counters import Counters, ProductCounts
from diamond_sim.components.monitors.energy import area, energy
from diamond_sim.tools.host.version import __version__

REPORT_FORMAT = 1


def hardware_report(accelerator: Accelerator) -> dict[str, Any]:
    """All that follows from the counters of a finished run."""
    config, shape, total = accelerator.config, accelerator.shape, accelerator.tally.total
    cycles = accelerator.simulator.cycle
    causes = cycle_causes(total)
    spent, areas = energy(total, config.costs), area(total, shape, config)
    return {
        "format": REPORT_FORMAT,
        "version": __version__,
        "config": config.to_settings(),
        "level": config.level,
        "grid": shape._asdict(),
        "cycles": {
            "total": cycles,
            "grid": total.grid_cycles,
            "memory": total.memory_cycles,
            "preload": total.preload_cycles,
            "compute": total.compute_cycles,
            "popout": total.popout_cycles,
        },
        "causes": causes,
        "bound_by": _bound_by(total, causes),
        "seconds": cycles / (config.clock_mhz * 1e6),
        "multiplies": {"total": total.multiplies, "useful": total.useful_multiplies},
        "lost_products": total.lost_multiplies,
        "holds": total.holds,
        "compares": total.compares,
        "utilization": _ratio(total.multiplies, shape.rows * shape.columns * total.grid_cycles),
        "cache": {
            "accesses": total.cache_accesses,
            "hits": total.cache_hits,
            "misses": total.cache_misses,
            "hit_rate": _ratio(total.cache_hits, total.cache_accesses),
            "largest_line_bytes": total.peak_line_bytes,
        },
        "dram": {"reads": total.dram_reads, "writes": total.dram_writes, "bytes": total.dram_bytes},
        "fifo": {"reads": total.fifo_reads, "writes": total.fifo_writes},
        "accumulators": {
            "count": total.peak_accumulators,
            "bytes": total.peak_accumulator_bytes,
            "fan_in": total.peak_fan_in,
        },
        "energy": {
            "total": spent.total,
            "parts": spent.by_power,
            "activity": {"total": sum(spent.by_activity.values()), "parts": spent.by_activity},
        },
        "area": {"total": sum(areas.values()), "parts": areas},
        "products": [_product_report(product) for product in accelerator.tally.products],
    }


def cycle_causes(total: Counters) -> dict[str, int]:
    """Each cycle of the run has exactly one of these causes."""
    return {
        "grid": total.grid_cycles,
        "cache": total.cache_cycles,
        "dram_latency": total.dram_latency_cycles,
        "dram_bandwidth": total.dram_transfer_cycles,
    }


def check_report(error: float, within_bound: bool, products_passed: list[bool], lost: int) -> dict[str, Any]:
    failed = [number for number, passed in enumerate(products_passed, start=1) if not passed]
    return {
        "error": error if math.isfinite(error) else None,
        "ok": within_bound and not failed and lost == 0,
        "failed_products": failed,
    }


def _bound_by(total: Counters, causes: dict[str, int]) -> str:
    """The grid, unless memory takes longer; then memory's largest cause."""
    if total.grid_cycles >= total.memory_cycles:
        return "grid"
    return max((cause for cause in causes if cause != "grid"), key=causes.__getitem__)


def _product_report(product: ProductCounts) -> dict[str, Any]:
    return {
        "diagonals": len(product.output.offsets),
        "passes": product.counters.passes,
        "cycles": product.counters.grid_cycles,
        "memory_cycles": product.counters.memory_cycles,
        "multiplies": product.counters.multiplies,
        "storage_saving": product.output.storage_saving,
    }


def _ratio(part: int, whole: int) -> float:
    return part / whole if whole else 0.0
