"""The report of a run, as `--json` prints it. docs/report.md defines each key."""

import math
from typing import Any

from scipy.sparse import csc_array

from diamond_sim.components.config.capacity import dram_capacity_bytes, dram_room
from diamond_sim.components.monitors.counters import Counters
from diamond_sim.components.monitors.energy import Pricing
from diamond_sim.components.monitors.losses import Loss
from diamond_sim.components.schedule.geometry import budget_for_windows, dpe_budget
from diamond_sim.components.storage.formats import OFFSETS, Format
from diamond_sim.components.storage.states import StateLayout
from diamond_sim.tlm.wires import counts_in
from diamond_sim.tools.host.version import __version__
from diamond_sim.tools.session.cost_report import cost_report, speed_notes
from diamond_sim.tools.session.ledger import Ledger, Row
from diamond_sim.tools.session.part_sources import describe
from diamond_sim.tools.session.session import ChipSession
from diamond_sim.workloads import matrices
from diamond_sim.workloads.operator import Operator

REPORT_FORMAT = 1


def hardware_report(session: ChipSession, ledger: Ledger) -> dict[str, Any]:
    """All that follows from the counters of one of the session's ledgers."""
    config, shape, total = session.config, session.chip.shape, ledger.total
    causes, losses = total.causes, session.chip.accelerator.losses
    cycles = sum(causes.values())
    pricing, dpes = Pricing(config, shape, total), shape.rows * shape.columns
    dimension = ledger.rows[0].counts.output.dimension if ledger.rows else 1
    budget = max(dpes, (budget_for_windows if total.streamed_bytes else dpe_budget)(config, dimension))
    cached_bytes, lack_of_room = total.fed_bytes - total.streamed_bytes, dram_room(config, ledger.held_bytes)
    # A read counts as reused until it misses, but a cache of the user's may tell of no access at all.
    reused_bytes = total.reused_bytes if total.cache_accesses else 0
    return {
        "format": REPORT_FORMAT,
        "version": __version__,
        "config": config.to_settings(),
        "level": config.level,
        "parts": describe(session.platform.parts),
        "counters": {
            label: count - ledger.counts_before.get(label, 0)
            for label, count in counts_in(session.chip.accelerator).items()
        },
        "grid": shape._asdict(),
        "cycles": {
            "total": cycles,
            "grid": total.grid_cycles,
            "memory": total.memory_cycles,
            "preload": total.preload_cycles,
            "compute": total.compute_cycles,
            "popout": total.popout_cycles,
            "stalls": total.stall_cycles,
            "hidden": total.hidden_cycles,
            "floor": -(-total.useful_multiplies // dpes),
        },
        "causes": causes,
        "bound_by": _bound_by(total, causes),
        "seconds": cycles / (config.clock_mhz * 1e6),
        "multiplies": {"total": total.multiplies, "useful": total.useful_multiplies},
        "lost_products": total.lost_multiplies,
        "first_loss": _loss_report(losses.first),
        "first_harmful_loss": _loss_report(losses.first_harmful),
        "memory_fault": session.chip.accelerator.memory_monitor.first_fault if total.memory_faults else None,
        "holds": total.holds,
        "compares": total.compares,
        "utilization": _ratio(total.multiplies, dpes * total.grid_cycles),
        "budget": {"dpes": budget, "utilization": _ratio(total.multiplies, budget * total.grid_cycles)},
        "cache": {
            "accesses": total.cache_accesses,
            "hits": total.cache_hits,
            "misses": total.cache_misses,
            "hit_rate": _ratio(total.cache_hits, total.cache_accesses),
            "read_bytes": cached_bytes,
            "reused_bytes": reused_bytes,
            "reuse": _ratio(reused_bytes, cached_bytes),
            "largest_line_bytes": total.peak_line_bytes,
        },
        "dram": {
            "reads": total.dram_reads,
            "writes": total.dram_writes,
            "bytes": total.dram_bytes,
            "held_bytes": ledger.held_bytes,
            "capacity_bytes": dram_capacity_bytes(config),
        },
        "fifo": {"reads": total.fifo_reads, "writes": total.fifo_writes},
        "accumulators": {
            "count": total.peak_accumulators,
            "bytes": total.peak_accumulator_bytes,
            "fan_in": total.peak_fan_in,
            "spills": total.spills,
            "refills": total.refills,
        },
        **cost_report(pricing, total),
        "products": _product_reports(ledger.rows),
        "notes": speed_notes(pricing) + ([lack_of_room] if lack_of_room else []),
    }


def matrix_report(workload: Operator, format: Format) -> dict[str, Any]:
    """The report's `workload`, with the diagonals counted as they are stored."""
    facts = matrices.describe(workload.name, workload.matrix) | {"cut": format.name}
    if format != OFFSETS:
        facts["diagonals"] = len(format.keys_in(csc_array(workload.matrix)))
    return facts


def check_report(error: float, within_bound: bool, ledger: Ledger) -> dict[str, Any]:
    return {
        "error": error if math.isfinite(error) else None,
        "ok": within_bound
        and not (ledger.failed or ledger.total.lost_multiplies or ledger.total.memory_faults),
        "failed_products": list(ledger.failed),
    }


def terms_report(operator: Operator) -> dict[str, Any]:
    """The report's `workload`, for an operator whose matrix is not built."""
    return matrices.describe_terms(operator) | {"cut": None}


def mark_unchecked(report: dict[str, Any]) -> None:
    """Take out of a report all that needs values, where some products had none. A failure stays one."""
    check = report["check"]
    if check["ok"]:
        check |= dict.fromkeys(check.keys() - {"failed_products"})
    report["multiplies"]["useful"] = report["cycles"]["floor"] = None


def _bound_by(total: Counters, causes: dict[str, int]) -> str:
    """The grid or its stalls, unless memory takes longer; then memory's largest cause."""
    on_grid = total.grid_cycles >= total.memory_cycles
    return max(
        (cause for cause in causes if (cause in ("grid", "stalls")) == on_grid), key=causes.__getitem__
    )


def _loss_report(loss: Loss | None) -> dict[str, Any] | None:
    if loss is None:
        return None
    return {
        "cycle": loss.cycle,
        "dpe": list(loss.dpe),
        "product": loss.product,
        "pass": loss.pass_number,
        "k": loss.k,
        "element": list(loss.element),
    }


def _product_reports(rows: list[Row]) -> list[dict[str, Any]]:
    """Products that share a row share their entry too."""
    entries = {id(row): _product_report(row) for row in {id(row): row for row in rows}.values()}
    return [entries[id(row)] for row in rows]


def _product_report(row: Row) -> dict[str, Any]:
    label, product, times = row
    return {
        "label": label,
        "count": times,
        "of_states": isinstance(product.output, StateLayout),
        "diagonals": len(product.output.keys),
        "passes": product.counters.passes,
        "cycles": product.counters.grid_cycles,
        "memory_cycles": product.counters.memory_cycles,
        "multiplies": product.counters.multiplies,
        "storage_saving": product.output.storage_saving,
    }


def _ratio(part: int, whole: int) -> float:
    return part / whole if whole else 0.0
