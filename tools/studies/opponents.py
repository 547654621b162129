"""What `compare` holds a run against: the baselines, a CPU, and rivals."""

from collections.abc import Iterable
from dataclasses import dataclass, field, replace
from functools import partial
from pathlib import Path
from typing import Any

from diamond_sim.components.baselines.machine import MachineChoice
from diamond_sim.components.parts import swapped
from diamond_sim.components.schedule.geometry import dpe_budget
from diamond_sim.tools.host.errors import UsageError
from diamond_sim.tools.host.files import check_apart
from diamond_sim.tools.host.plotting import check_plot_path
from diamond_sim.tools.session.platform import Platform
from diamond_sim.tools.session.result import Result, Simulation
from diamond_sim.tools.studies.comparison import compared
from diamond_sim.tools.studies.cpu import timed_on_cpu
from diamond_sim.tools.studies.rivals.choice import Rivals, built_in_rivals
from diamond_sim.tools.studies.rivals.contest import NO_IDEAL_DRAM, Contest
from diamond_sim.tools.studies.rivals.plot import draw_roofline
from diamond_sim.workloads.operator import Operator


@dataclass(frozen=True)
class Opponents:
    baselines: MachineChoice = field(default_factory=MachineChoice)
    cpu: bool = False
    rivals: Rivals = field(default_factory=dict)
    roofline: Path | None = None

    def check(self, inputs: Iterable[Any], values: bool = True) -> None:
        """Refuse, before any work, what cannot be done. Any of `inputs` may name a file."""
        if self.cpu and not values:
            raise UsageError("--cpu times a computation, so it cannot go with --no-values")
        if self.roofline:
            check_plot_path(self.roofline)
            check_apart([("--roofline", self.roofline)], inputs)

    def run(self, simulation: Simulation, operator: Operator, state: Any, platform: Platform) -> Result:
        """Simulate against all opponents. `state` is None unless one is evolved under the `operator`."""
        if None in self.rivals.values() and "dram" in swapped(platform.parts):
            raise UsageError(NO_IDEAL_DRAM)
        if self.cpu:
            simulation = partial(timed_on_cpu, simulation, operator, state)
        result = compared(simulation, self.baselines, operator.dimension, platform)
        _warn_if_uneven(result.report, platform)
        return self.judge(result)

    def judge(self, result: Result) -> Result:
        """A finished run with its rivals. Where nothing else stands against it, all built-in ones do."""
        report = result.report | {"baselines": result.report.get("baselines", {})}
        if report["baselines"] and not (self.rivals or self.roofline):
            return result
        has_own_dram = "dram" in report["parts"]
        usual = {name: figures for name, figures in built_in_rivals().items() if figures or not has_own_dram}
        contest = Contest(report, result.ledger, self.rivals or usual)
        if self.roofline:
            draw_roofline(self.roofline, contest)
        return replace(result, report=report | contest.report())


def _warn_if_uneven(report: dict[str, Any], platform: Platform) -> None:
    """The paper gives the baselines a multiplier for each row of the matrix, and its own grid as many."""
    if platform.config.preset == "paper" or not report["baselines"]:
        return
    theirs = max(baseline["machine"]["multipliers"] for baseline in report["baselines"].values())
    if theirs > (ours := dpe_budget(platform.config, report["workload"]["dimension"])):
        platform.observers.warn(
            f"SIGMA and Flexagon get {theirs:,} multipliers, and DIAMOND at most {ours:,}; "
            "--fair gives them the same budget"
        )
