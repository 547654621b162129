"""A finished run against its rivals. docs/rivals.md defines the keys."""

from collections import Counter
from collections.abc import Iterator
from typing import Any

from diamond_sim.components.config.hardware import Config
from diamond_sim.components.monitors.energy import Pricing
from diamond_sim.components.schedule.geometry import GridShape
from diamond_sim.tools.host.errors import UsageError
from diamond_sim.tools.session.ledger import Ledger
from diamond_sim.tools.studies.rivals.choice import Rivals
from diamond_sim.tools.studies.rivals.ideal import Ideal
from diamond_sim.tools.studies.rivals.roofline import RivalMachine, Roofline

Report = dict[str, Any]

NO_IDEAL_DRAM = "the rival ideal cannot be given a DRAM of your own; choose one with --dram, or another rival"


class Contest:
    """`chip` has DIAMOND's own roofs, which are those of `ideal`."""

    def __init__(self, report: Report, ledger: Ledger, rivals: Rivals) -> None:
        if None in rivals.values() and "dram" in report["parts"]:
            raise UsageError(NO_IDEAL_DRAM)
        config, grid = Config().with_settings(report["config"]), GridShape(**report["grid"])
        self.run, self.demands = report, ledger.demands
        self.chip = Ideal(Pricing(config, grid, ledger.total), grid.rows * grid.columns)
        self.machines: dict[str, RivalMachine] = {
            name: Roofline(figures, config) if figures else self.chip for name, figures in rivals.items()
        }
        # DIAMOND's matrices hold zeros that a rival's need not. Its states are the same.
        self._held_bytes = ledger.held_bytes
        if self.demands.has_matrices:
            self._held_bytes = self.demands.largest_footprint_bytes

    def fits(self, machine: RivalMachine) -> bool:
        return machine.memory_bytes is None or self._held_bytes <= machine.memory_bytes

    def report(self) -> Report:
        """The keys that a comparison's report gains."""
        work = {
            "products": sum(demand.products for demand in self.demands),
            "bytes": sum(demand.moved_bytes for demand in self.demands),
            "operations": sum(demand.operations for demand in self.demands),
            "held_bytes": self._held_bytes,
        }
        return {
            "rivals": {name: self._result(machine) for name, machine in self.machines.items()},
            "work": work,
            "assumed": {"rivals": list(self._for_the_rivals()), "diamond": list(self._for_diamond())},
        }

    def _result(self, machine: RivalMachine) -> Report:
        facts = {"fits": self.fits(machine), "area": machine.area_um2, "machine": machine.figures()}
        if not facts["fits"]:
            return dict.fromkeys(("seconds", "energy", "speedup", "energy_ratio", "bound_by")) | facts
        costs, by_cause = list(map(machine.cost, self.demands)), Counter[str]()
        for cost in costs:
            by_cause.update(cost.by_cause)
        seconds, joules = (
            sum((cost.seconds for cost in costs), 0.0),
            sum((cost.joules for cost in costs), 0.0),
        )
        return {
            "seconds": seconds,
            "energy": joules,
            "speedup": ratio(seconds, self.run["seconds"]),
            "energy_ratio": ratio(joules, self.run["energy"]["total"]),
            "bound_by": by_cause.most_common(1)[0][0] if seconds else None,
        } | facts

    def _for_the_rivals(self) -> Iterator[str]:
        yield (
            "A rival's time is its best case for these same products, at its peak rates: it moves no index "
            "and no zero of a matrix, and makes only useful multiplies. A program that fuses products, or "
            "takes another algorithm, can still be faster."
        )
        if self.run["multiplies"]["useful"] is None:
            yield "Without values, each non-zero of a window's matrix is taken to meet a non-zero amplitude."
        if any(machine is not self.chip for machine in self.machines.values()):
            yield "A rival with figures of its own draws its full watts all the time, and its host is free."
        if self.chip in self.machines.values():
            yield "ideal pays only for its multiplies and its DRAM; all else on its chip is free."

    def _for_diamond(self) -> Iterator[str]:
        yield (
            "DIAMOND is a model at 28 nm. Its leakage, its feeders' logic, its board and its host are free, "
            "and starting a product takes no time."
        )
        free = self.run["assumed_free"]
        if parts := list(dict.fromkeys([*free["energy"]["parts"], *free["area"]["parts"]])):
            names = ", ".join(part.replace("_", " ").replace("dram", "DRAM") for part in parts)
            yield f"It is not charged in full for: {names}. --preset silicon prices every part."
        if free["unlimited"]:
            yield f"It has no limit on: {', '.join(free['unlimited'])}."
        if self.run["dram"]["held_bytes"] > (self.run["dram"]["capacity_bytes"] or float("inf")):
            yield "The job does not fit its DRAM, and is costed as if it did."
        counts = self.run.get("evolution") or self.run.get("session", {})
        if steps := counts.get("host_steps"):
            yield f"Neither side pays for {steps:,} steps of the state on the host, so no cost is the total."
        elif counts.get("host_additions"):
            yield "Neither side pays for the host's additions between the products."


def ratio(rival: float, diamond: float) -> float | None:
    return rival / diamond if diamond else None
