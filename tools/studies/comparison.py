"""Running the baselines' models on the products of a simulation. docs/baselines.md defines the keys."""

from collections.abc import Sequence
from dataclasses import asdict, replace
from typing import Any, NamedTuple

from diamond_sim.components.baselines.designs import DESIGNS, machines_for
from diamond_sim.components.baselines.machine import Machine, MachineChoice
from diamond_sim.components.baselines.operands import Effort, Operands
from diamond_sim.components.monitors.counters import Counters
from diamond_sim.components.monitors.energy import Pricing, baseline_area, baseline_energy
from diamond_sim.components.schedule.geometry import GridShape
from diamond_sim.components.storage.diaq import DiaQ, Layout
from diamond_sim.tools.simulation.platform import Platform
from diamond_sim.tools.simulation.result import Result, Simulation

Report = dict[str, Any]
Machines = dict[str, Machine]

# A pattern by rows, a copy of it, and the lengths of B's rows laid out along it.
_MODEL_BYTES_PER_ENTRY = 24
_MODEL_BYTES_PER_ROW = 160


class StudiedProduct(NamedTuple):
    """`efforts` has what each baseline spent, for each of the studied sets of machines."""

    a: Layout
    b: Layout
    efforts: list[dict[str, Effort]]


class Study(NamedTuple):
    """A finished simulation, and its products on one or more sets of baseline machines."""

    result: Result
    pricing: Pricing
    variants: Sequence[Machines]
    products: list[StudiedProduct]

    def report(self, variant: int = 0) -> Report:
        """The simulation's report, with `diamond` and `baselines` added."""
        diamond = self._diamond()
        baselines = {key: self._baseline(key, variant, diamond) for key in DESIGNS}
        return self.result.report | {"diamond": diamond, "baselines": baselines}

    def _diamond(self) -> Report:
        def figures(counters: Counters, storage_bytes: int) -> Report:
            return {
                "cycles": counters.grid_cycles + counters.memory_cycles,
                "grid_cycles": counters.grid_cycles,
                "multiplies": counters.multiplies,
                "energy": self.pricing.energy(counters).total,
                "storage_bytes": storage_bytes,
            }

        tally = self.result.tally
        products = [
            figures(counts.counters, sum(m.stored_bytes for m in (product.a, product.b, counts.output)))
            for product, counts in zip(self.products, tally.products, strict=True)
        ]
        peak = max((product["storage_bytes"] for product in products), default=0)
        return figures(tally.total, peak) | {
            "area": self.result.report["area"]["total"],
            "products": products,
        }

    def _baseline(self, key: str, variant: int, diamond: Report) -> Report:
        machine = self.variants[variant][key]
        efforts = [product.efforts[variant][key] for product in self.products]
        energies = [
            baseline_energy(
                machine.multipliers, effort.cycles, product.a.is_complex, self.pricing.config.costs
            )
            for effort, product in zip(efforts, self.products, strict=True)
        ]
        return _against(diamond, efforts, sum(energies, 0.0)) | {
            "area": baseline_area(machine.multipliers, self.pricing.config.costs),
            "machine": asdict(machine),
            "caveats": list(dict.fromkeys(caveat for effort in efforts for caveat in effort.caveats)),
            "products": [
                _against(ours, [effort], joules)
                for ours, effort, joules in zip(diamond["products"], efforts, energies, strict=True)
            ],
        }


def study(simulation: Simulation, variants: Sequence[Machines], platform: Platform) -> Study:
    """Each product's operands are dropped once the models have seen them."""
    products: list[StudiedProduct] = []

    def on_product(a: DiaQ, b: DiaQ) -> None:
        entries, number = a.values.nnz + b.values.nnz, len(products) + 1
        needed_bytes = entries * _MODEL_BYTES_PER_ENTRY + a.layout.dimension * _MODEL_BYTES_PER_ROW
        platform.host.require_room(needed_bytes, f"the baselines' models of product {number}")
        operands = Operands(a.values, b.values, a.layout.value_bytes)
        efforts = [
            {key: design.model(operands, machines[key]) for key, design in DESIGNS.items()}
            for machines in variants
        ]
        products.append(StudiedProduct(a.layout, b.layout, efforts))

    result = simulation(platform.watched(on_product=on_product))
    pricing = Pricing(platform.config, GridShape(**result.report["grid"]), result.tally.total)
    return Study(result, pricing, variants, products)


def compared(simulation: Simulation, choice: MachineChoice, dimension: int, platform: Platform) -> Result:
    done = study(simulation, [machines_for(choice, dimension)], platform)
    return replace(done.result, report=done.report() | {"baseline_config": choice.to_settings()})


def _against(diamond: Report, efforts: list[Effort], joules: float) -> Report:
    cycles = sum(effort.cycles for effort in efforts)
    return {
        "cycles": cycles,
        "speedup": _ratio(cycles, diamond["cycles"]),
        "grid_speedup": _ratio(cycles, diamond["grid_cycles"]),
        "energy": joules,
        "energy_ratio": _ratio(joules, diamond["energy"]),
        "storage_bytes": max((effort.storage_bytes for effort in efforts), default=0),
        "multiplies": sum(effort.multiplies for effort in efforts),
        "reads": sum(effort.reads for effort in efforts),
        "writes": sum(effort.writes for effort in efforts),
    }


def _ratio(baseline: float, diamond: float) -> float | None:
    return baseline / diamond if diamond else None
