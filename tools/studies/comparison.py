"""Running the baselines' models on the products of a simulation. docs/baselines.md defines the keys."""

import hashlib
from collections.abc import Sequence
from dataclasses import asdict, replace
from typing import Any, NamedTuple

import numpy as np
from scipy.sparse import csr_array, issparse

from diamond_sim.components.baselines.designs import DESIGNS, machines_for
from diamond_sim.components.baselines.machine import MOST_MULTIPLIERS, Machine, MachineChoice
from diamond_sim.components.baselines.patterns import BaselineCost, Patterns
from diamond_sim.components.monitors.counters import Counters
from diamond_sim.components.monitors.energy import Pricing, baseline_area, baseline_energy
from diamond_sim.components.schedule.geometry import GridShape
from diamond_sim.components.storage.diaq import DiaQ, Stored
from diamond_sim.tools.session.platform import Platform
from diamond_sim.tools.session.result import Result, Simulation
from diamond_sim.tools.studies import fairness

Report = dict[str, Any]
Machines = dict[str, Machine]

# A pattern by rows, a copy of it, and the lengths of B's rows laid out along it.
_MODEL_BYTES_PER_ENTRY = 24
_MODEL_BYTES_PER_ROW = 160
_NOT_IN_WINDOWS = (
    "SIGMA and Flexagon are left out, since their models need the matrix of H, which windows never build; "
    "--window off has them."
)


class StudiedProduct(NamedTuple):
    """One product's operands, and what each baseline spent on it in each studied set of machines."""

    operand_bytes: int
    is_complex: bool
    efforts: list[dict[str, BaselineCost]]


class Study(NamedTuple):
    """A finished simulation, and its products on one or more sets of baseline machines."""

    result: Result
    pricing: Pricing
    variants: Sequence[Machines]
    products: list[StudiedProduct]

    def report(self, variant: int = 0) -> Report:
        """The simulation's report, with `diamond` and `baselines` added."""
        diamond = self._diamond()
        baselines = {key: self._baseline(key, variant, diamond, has_dram=False) for key in DESIGNS}
        return self.result.report | {"diamond": diamond, "baselines": baselines}

    def fair_report(self) -> Report:
        """The report with DIAMOND's DRAM for all, and each baseline at its fastest and most frugal sizes."""
        report, diamond, baselines = self.result.report, self._diamond(), {}
        for key in DESIGNS:
            sizes = [
                self._baseline(key, variant, diamond, has_dram=True) for variant in range(len(self.variants))
            ]
            frugal = min(sizes, key=lambda size: (size["energy"], size["cycles"]))
            baselines[key] = min(sizes, key=lambda size: (size["cycles"], size["energy"])) | {
                "frugal": frugal
            }
        largest = max(machine.multipliers for machine in self.variants[-1].values())
        terms = fairness.terms(report, self.pricing.config, largest)
        return report | {"diamond": diamond, "baselines": baselines, "fair": terms}

    def _diamond(self) -> Report:
        def figures(counters: Counters, storage_bytes: int) -> Report:
            return {
                "cycles": counters.grid_cycles + counters.memory_cycles,
                "grid_cycles": counters.grid_cycles,
                "multiplies": counters.multiplies,
                "energy": self.pricing.energy(counters).total,
                "storage_bytes": storage_bytes,
            }

        ledger = self.result.ledger
        products = [
            figures(row.counts.counters, product.operand_bytes + row.counts.output.stored_bytes)
            for product, row in zip(self.products, ledger.rows, strict=True)
        ]
        peak = max((product["storage_bytes"] for product in products), default=0)
        return figures(ledger.total, peak) | {
            "area": self.result.report["area"]["total"],
            "products": products,
        }

    def _baseline(self, key: str, variant: int, diamond: Report, has_dram: bool) -> Report:
        config, machine = self.pricing.config, self.variants[variant][key]
        efforts, spent = [product.efforts[variant][key] for product in self.products], []
        for effort, product in zip(efforts, self.products, strict=True):
            # As DIAMOND's grid, the multipliers cost nothing while they wait for memory.
            joules = baseline_energy(machine.multipliers, effort.cycles, product.is_complex, config)
            traffic = fairness.least_traffic(effort, config) if has_dram else fairness.DramTraffic(0, 0, 0.0)
            spent.append(_Spent(effort, joules, traffic))
        return _against(diamond, spent) | {
            "area": baseline_area(machine.multipliers, config),
            "machine": asdict(machine),
            "caveats": list(dict.fromkeys(caveat for effort in efforts for caveat in effort.caveats)),
            "products": [_against(ours, [one]) for ours, one in zip(diamond["products"], spent, strict=True)],
        }


class _Spent(NamedTuple):
    effort: BaselineCost
    joules: float
    traffic: fairness.DramTraffic


def study(simulation: Simulation, variants: Sequence[Machines], platform: Platform) -> Study:
    """Run the simulation and the baselines' models side by side, keeping no product's operands."""
    products: list[StudiedProduct] = []
    # A state's pattern soon stops changing, and H stays the same.
    by_state: dict[bytes, list[dict[str, BaselineCost]]] = {}

    def modelled(a: DiaQ, b: Any) -> list[dict[str, BaselineCost]]:
        needed_bytes = (
            a.values.nnz + b.nnz
        ) * _MODEL_BYTES_PER_ENTRY + a.layout.dimension * _MODEL_BYTES_PER_ROW
        platform.host.require_room(needed_bytes, f"the baselines' models of product {len(products) + 1}")
        operands = Patterns(a.values, b, a.layout.value_bytes)
        return [
            {key: design.model(operands, machines[key]) for key, design in DESIGNS.items()}
            for machines in variants
        ]

    def on_product(a: DiaQ, b: Stored) -> None:
        if issparse(b.values):
            efforts = modelled(a, b.values)
        else:
            pattern = b.values != 0
            if (digest := hashlib.sha256(np.packbits(pattern).tobytes()).digest()) not in by_state:
                by_state[digest] = modelled(a, csr_array(pattern))
            efforts = by_state[digest]
        products.append(
            StudiedProduct(a.layout.stored_bytes + b.layout.stored_bytes, a.layout.is_complex, efforts)
        )

    result = simulation(platform.watched(on_product=on_product))
    pricing = Pricing(platform.config, GridShape(**result.report["grid"]), result.ledger.total)
    return Study(result, pricing, variants, products)


def compared(simulation: Simulation, choice: MachineChoice, dimension: int, platform: Platform) -> Result:
    if choice.fair:
        variants = fairness.machines_within(choice, platform.config, platform.parts, dimension)
    else:
        variants = [machines_for(choice, min(dimension, MOST_MULTIPLIERS))]
    done = study(simulation, variants, platform)
    if used_windows(report := done.result.report):
        report = report | {"baselines": {}, "notes": [*report["notes"], _NOT_IN_WINDOWS]}
    else:
        report = done.fair_report() if choice.fair else done.report()
    return replace(done.result, report=report | {"baseline_config": choice.to_settings()})


def used_windows(report: Report) -> bool:
    return bool(report.get("evolution", {}).get("window"))


def _against(diamond: Report, spent: list[_Spent]) -> Report:
    efforts, traffic = [one.effort for one in spent], [one.traffic for one in spent]
    cycles = sum(max(one.effort.cycles, one.traffic.cycles) for one in spent)
    busy_cycles = sum(effort.cycles for effort in efforts)
    joules = sum((one.joules + one.traffic.joules for one in spent), 0.0)
    return {
        "cycles": cycles,
        "speedup": _ratio(cycles, diamond["cycles"]),
        "grid_speedup": _ratio(busy_cycles, diamond["grid_cycles"]),
        "energy": joules,
        "energy_ratio": _ratio(joules, diamond["energy"]),
        "storage_bytes": max((effort.storage_bytes for effort in efforts), default=0),
        "multiplies": sum(effort.multiplies for effort in efforts),
        "reads": sum(effort.reads for effort in efforts),
        "writes": sum(effort.writes for effort in efforts),
        "dram": {
            "cycles": sum(each.cycles for each in traffic),
            "bytes": sum(each.length_bytes for each in traffic),
            "energy": sum((each.joules for each in traffic), 0.0),
        },
    }


def _ratio(baseline: float, diamond: float) -> float | None:
    return baseline / diamond if diamond else None
