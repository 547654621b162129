"""The terms of `compare --fair`: one DRAM and one budget of multipliers for every design."""

from dataclasses import replace
from typing import Any, NamedTuple

from diamond_sim.components.baselines.designs import machines_for
from diamond_sim.components.baselines.machine import (
    FEWEST_MULTIPLIERS,
    MOST_MULTIPLIERS,
    Machine,
    MachineChoice,
)
from diamond_sim.components.baselines.patterns import BaselineCost
from diamond_sim.components.config.hardware import Config
from diamond_sim.components.memory.dram import DramTiming
from diamond_sim.components.monitors.energy import dram_joules, priced_device
from diamond_sim.components.parts import Parts, swapped
from diamond_sim.components.schedule.geometry import dpe_budget
from diamond_sim.tools.host.errors import UsageError


class DramTraffic(NamedTuple):
    """What the DRAM takes for one product of a baseline."""

    cycles: int
    length_bytes: int
    joules: float


def machines_within(
    choice: MachineChoice, config: Config, parts: Parts, dimension: int
) -> list[dict[str, Machine]]:
    """Every size that DIAMOND's budget allows, smallest first."""
    if choice.multipliers:
        raise UsageError(
            "--fair tries every size within DIAMOND's budget; set that with --dpe-budget or --grid, "
            "and give --multipliers auto"
        )
    if "dram" in swapped(parts):
        raise UsageError("--fair cannot give the baselines a DRAM of your own; choose one with --dram")
    if (budget := dpe_budget(config, dimension)) < FEWEST_MULTIPLIERS:
        raise UsageError(
            f"--fair gives the baselines DIAMOND's budget of {budget} multiplier, but the smallest has "
            f"{FEWEST_MULTIPLIERS}; give a larger {'--grid' if config.grid else '--dpe-budget'}"
        )
    most = min(budget, MOST_MULTIPLIERS)

    def sized(multipliers: int) -> MachineChoice:
        dn, rn = (given and min(given, multipliers) for given in (choice.dn_bandwidth, choice.rn_bandwidth))
        return replace(choice, multipliers=multipliers, dn_bandwidth=dn, rn_bandwidth=rn)

    return [machines_for(sized(1 << bits), dimension) for bits in range(1, most.bit_length())]


def least_traffic(effort: BaselineCost, config: Config) -> DramTraffic:
    """A and B are read once and C is written once, in the baseline's own format and beside its work."""
    timing, device = DramTiming(config), priced_device(config)
    transfers = list(zip((False, False, True), effort.matrix_bytes, strict=True))
    cycles, length_bytes = sum(sum(timing.cycles(*each)) for each in transfers), sum(effort.matrix_bytes)
    device_pj = sum(device.picojoules(*each) for each in transfers)
    joules = dram_joules(config, length_bytes, device_pj, max(cycles, effort.cycles))
    return DramTraffic(cycles, length_bytes, sum(joules.values()))


def terms(report: dict[str, Any], config: Config, largest: int) -> dict[str, Any]:
    """The budget, and what is still unequal in this comparison."""
    budget = dpe_budget(config, report["workload"]["dimension"])
    dpes, free = report["grid"]["rows"] * report["grid"]["columns"], report["assumed_free"]
    priced = [
        part for part in ("accumulators", "network", "cache", "buffers") if report["energy"]["parts"][part]
    ]
    favours = {
        "baselines": {
            "A baseline moves each matrix once a product, wholly beside its work, and never spills.": True,
            "A baseline's SRAM and networks cost nothing, where DIAMOND pays for its own.": priced,
            "Each baseline is shown at its best sizes, and DIAMOND at the one that was given.": True,
        },
        "diamond": {
            "DIAMOND's idle rows and columns are switched off; a baseline's idle multipliers are not.": True,
            "DIAMOND's cache can keep an operand for the next product; a baseline reads it again.": (
                len(report["products"]) > 1
            ),
            "DIAMOND's accumulators have no limit; --preset buildable gives them one.": (
                {"accumulator_ports", "accumulator_bytes"} & set(free["unlimited"])
            ),
            "DRAM takes as long for any length, which hides DIAMOND's stored zeros; choose --dram hbm2.": (
                "dram_bandwidth" in free["unlimited"]
            ),
            f"A baseline's size is a power of two, so at most {largest:,} against {dpes:,} DPEs.": largest
            < dpes,
        },
    }
    unequal = {side: [text for text, holds in found.items() if holds] for side, found in favours.items()}
    return {"multiplier_budget": budget, "favours": unequal}
