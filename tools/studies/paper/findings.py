"""What the figures show, in sentences for the sections of the page."""

from collections.abc import Iterator
from itertools import combinations
from math import isclose
from statistics import fmean

from diamond_sim.components.baselines.designs import DESIGNS
from diamond_sim.tools.studies.paper import published
from diamond_sim.tools.studies.paper.evaluation import LATENCIES, Evaluation, share_of_published

# Lines this close hide each other on the plot's logarithmic axis.
_COINCIDE_WITHIN = 0.02


def findings(evaluation: Evaluation) -> dict[str, list[str]]:
    return {
        "growth": list(_left_out_of_growth(evaluation)),
        "sensitivity": [*_pipeline_gain(evaluation), *_coinciding_lines(evaluation)],
    }


def _left_out_of_growth(evaluation: Evaluation) -> Iterator[str]:
    runs = [run for run in evaluation.runs.values() if run.is_diagonal]
    if runs:
        titles = " and ".join(dict.fromkeys(published.FAMILIES[run.family] for run in runs))
        yield f"The plot leaves out the workloads of {titles} that have one diagonal."


def _pipeline_gain(evaluation: Evaluation) -> Iterator[str]:
    gains = [
        run.report["workload"]["dimension"] * len(run.report["products"]) / run.report["cycles"]["grid"]
        for run in evaluation.pipelined.values()
        if run.has_published_baselines
    ]
    if gains:
        yield f"With the pipeline a product takes about N/{fmean(gains):.2g} cycles."


def _coinciding_lines(evaluation: Evaluation) -> Iterator[str]:
    runs = evaluation.runs.values()
    for key, design in DESIGNS.items():
        lines = {
            title: [share_of_published(runs, family, key, latency) for latency in LATENCIES]
            for family, title in published.FAMILIES.items()
        }
        for one, other in combinations(lines, 2):
            points = zip(lines[one], lines[other], strict=True)
            if all(isclose(*pair, rel_tol=_COINCIDE_WITHIN) for pair in points):
                yield f"Over {design.title}, the lines of {one} and {other} coincide."
