"""Simulating the paper's workloads."""

from collections.abc import Callable, Iterable
from dataclasses import dataclass
from functools import partial
from statistics import fmean

from diamond_sim.components.baselines.designs import machines_for
from diamond_sim.components.baselines.machine import MachineChoice
from diamond_sim.components.config.costs import CostTable
from diamond_sim.components.config.hardware import Config
from diamond_sim.tools.evolution.request import Request
from diamond_sim.tools.evolution.run import simulate_evolution
from diamond_sim.tools.session.platform import Platform
from diamond_sim.tools.session.result import Simulation
from diamond_sim.tools.studies.comparison import Report, compared, study
from diamond_sim.tools.studies.paper import published
from diamond_sim.tools.studies.paper.iterations import iterations
from diamond_sim.workloads.loading import load_workload

# The baselines' memory latencies at which STONNE confirmed the models. None is their default.
LATENCIES = (None, 3, 7)
MACHINES = {"paper": "The paper's machine", "buildable": "The buildable preset"}


@dataclass(frozen=True)
class Run:
    """One workload, with the report of `compare` at each of the `LATENCIES`."""

    name: str
    by_latency: dict[int | None, Report]

    @property
    def report(self) -> Report:
        return self.by_latency[None]

    @property
    def family(self) -> str:
        return self.name.rpartition("-")[0]

    @property
    def qubits(self) -> int:
        return int(self.name.rpartition("-")[2])

    @property
    def is_pipelined(self) -> bool:
        return bool(self.report["config"]["pipeline"])

    @property
    def is_diagonal(self) -> bool:
        return bool(self.report["workload"]["diagonals"] == 1)

    @property
    def has_published_baselines(self) -> bool:
        return self.qubits <= published.MOST_BASELINE_QUBITS

    @property
    def sparsities(self) -> tuple[float, float]:
        """The shares of the elements, and of the diagonals, that are zero."""
        matrix = self.report["workload"]
        dimension = matrix["dimension"]
        return 1 - matrix["nonzeros"] / dimension**2, 1 - matrix["diagonals"] / (2 * dimension - 1)

    @property
    def energy_ratio(self) -> float:
        """SIGMA's energy over DIAMOND's."""
        return float(self.report["baselines"]["sigma"]["energy_ratio"])

    @property
    def hit_rate(self) -> float:
        return float(self.report["cache"]["hit_rate"])

    @property
    def storage_savings(self) -> list[float]:
        return [product["storage_saving"] for product in self.report["products"]]

    def grid_speedup(self, baseline: str, latency: int | None = None) -> float:
        return float(self.by_latency[latency]["baselines"][baseline]["grid_speedup"])

    def published_speedup(self, baseline: str) -> published.Span | None:
        return published.SPEEDUPS[self.family][baseline] if self.has_published_baselines else None

    def published_hit_rate(self) -> published.Span:
        if self.is_diagonal:
            return published.Span.of(published.ONE_DIAGONAL_HIT_RATE)
        stated = published.HIT_RATES.get(self.name)
        return published.MANY_DIAGONAL_HIT_RATES if stated is None else published.Span.of(stated)

    @property
    def power_ratio(self) -> float:
        """SIGMA's power over DIAMOND's, with every DPE of the grid active."""
        costs, grid = CostTable(), self.report["grid"]
        sigma_mw = self.report["baselines"]["sigma"]["machine"]["multipliers"] * costs.baseline_pe_mw
        return float(sigma_mw / (grid["rows"] * grid["columns"] * costs.dpe_mw))


@dataclass(frozen=True)
class Evaluation:
    """All runs of the paper's workloads.

    The claims are judged on `runs`, and on `pipelined`, which repeats those of one diagonal with
    `--pipeline`. `buildable` has each workload's report of `compare --fair` on that preset, and `by_masks`
    its report with XOR diagonals on each preset.
    """

    runs: dict[str, Run]
    pipelined: dict[str, Run]
    buildable: dict[str, Report]
    by_masks: dict[str, dict[str, Report]]

    @property
    def failed(self) -> list[str]:
        reports = [run.report for run in (*self.runs.values(), *self.pipelined.values())]
        reports += [*self.buildable.values(), *(r for both in self.by_masks.values() for r in both.values())]
        return list(
            dict.fromkeys(report["workload"]["name"] for report in reports if not report["check"]["ok"])
        )

    def by_cut(self, name: str, preset: str) -> dict[str, Report]:
        by_offsets = self.runs[name].report if preset == "paper" else self.buildable[name]
        return {"offset": by_offsets, "xor": self.by_masks[name][preset]}

    def with_baselines(self) -> list[Run]:
        return [run for run in self.runs.values() if run.has_published_baselines]


def family_speedup(runs: Iterable[Run], family: str, baseline: str, latency: int | None = None) -> float:
    """A family's mean speed-up over the sizes that the paper's baselines ran, as it gives one figure."""
    members = (run for run in runs if run.family == family and run.has_published_baselines)
    return fmean(run.grid_speedup(baseline, latency) for run in members)


def share_of_published(runs: Iterable[Run], family: str, baseline: str, latency: int | None) -> float:
    """A family's speed-up ÷ the paper's, which is 1 anywhere within the paper's range."""
    ours = family_speedup(runs, family, baseline, latency)
    return ours / published.SPEEDUPS[family][baseline].nearest(ours)


def evaluate(progress: Callable[[str, float], None]) -> Evaluation:
    done = Evaluation({}, {}, {}, {})
    for number, name in enumerate(published.BENCHMARKS):
        progress(name, number / len(published.BENCHMARKS))
        workload = load_workload(name)
        simulation = partial(simulate_evolution, workload, Request(products=iterations(workload.matrix)))
        dimension = workload.matrix.shape[0]
        done.runs[name] = _run(name, simulation, dimension, Config())
        if done.runs[name].is_diagonal:
            done.pipelined[name] = _run(name, simulation, dimension, Config(pipeline=True))
        buildable = Platform(Config(preset="buildable"))
        done.buildable[name] = compared(simulation, MachineChoice(fair=True), dimension, buildable).report
        done.by_masks[name] = {
            preset: simulation(Platform(Config(preset=preset, diagonals="xor"))).report for preset in MACHINES
        }
    return done


def _run(name: str, simulation: Simulation, dimension: int, config: Config) -> Run:
    variants = [machines_for(MachineChoice(mem_latency=latency), dimension) for latency in LATENCIES]
    done = study(simulation, variants, Platform(config))
    return Run(name, {latency: done.report(variant) for variant, latency in enumerate(LATENCIES)})
