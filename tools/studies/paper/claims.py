"""Each claim of the paper's text, with our figure beside it. A cause stands only if the figures show it."""

from collections.abc import Iterator
from statistics import fmean, geometric_mean
from typing import NamedTuple

from diamond_sim.components.baselines.designs import DESIGNS
from diamond_sim.components.baselines.sigma import bitmap_bytes
from diamond_sim.tools.studies.paper import published
from diamond_sim.tools.studies.paper.evaluation import LATENCIES, Evaluation, Run, family_speedup
from diamond_sim.tools.studies.paper.published import Span
from diamond_sim.tools.studies.paper.scales import (
    COUNT,
    FINE_RATIO,
    MEBIBYTES,
    RATE,
    RATIO,
    REPRODUCED,
    Scale,
)

# The paper's table cuts some percentages off after two decimals, and rounds others.
_TABLE_PRECISION = 1e-4
_ACCESS_PATTERN = "The paper does not give its pattern of cache accesses."
_EARLY = "The paper does not say which steps are early; this is the first product."
_WHOLE_DIAGONALS = (
    "A pass streams whole diagonals, as in the paper's own count of cycles, so it grows with N."
)
_DOMINATE = "The paper gives no figure; we take dominating as more than half."


class Claim(NamedTuple):
    """A claim and our figure. `cause` explains a difference, and `remark` holds whatever the verdict is."""

    statement: str
    scale: Scale
    paper: Span
    ours: Span
    cause: str = ""
    remark: str = ""

    @property
    def verdict(self) -> str:
        return self.scale.verdict(self.ours, self.paper)

    @property
    def favours_diamond(self) -> bool:
        """Whether ours is higher. Every claim is worded so that more is better for DIAMOND."""
        return self.ours.low > self.paper.high

    @property
    def note(self) -> str:
        cause = "" if self.verdict == REPRODUCED else self.cause or "The cause is unknown."
        return f"{self.remark} {cause}".strip()


def claims(evaluation: Evaluation) -> list[Claim]:
    topics = (_workloads, _headlines, _speedups, _energy, _storage, _cache, _analysis)
    return [claim for topic in topics for claim in topic(evaluation)]


def _of_all(statement: str, holds: list[bool], remark: str = "", cause: str = "") -> Claim:
    return Claim(statement, COUNT, Span.of(len(holds)), Span.of(sum(holds)), cause, remark)


def _matches_table(run: Run) -> bool:
    stated, matrix = published.BENCHMARKS[run.name], run.report["workload"]
    rates = zip(run.sparsities, (stated.sparsity, stated.diagonal_sparsity), strict=True)
    same_counts = (matrix["nonzeros"], matrix["diagonals"]) == (stated.nonzeros, stated.diagonals)
    return same_counts and all(abs(ours - theirs) < _TABLE_PRECISION for ours, theirs in rates)


def _workloads(evaluation: Evaluation) -> Iterator[Claim]:
    runs = evaluation.runs.values()
    yield _of_all(
        "Workloads with the sparsity, non-zeros and diagonals of the table",
        [_matches_table(run) for run in runs],
        "The built-in models are stand-ins, chosen to have these counts.",
    )
    yield _of_all("Workloads that DIAMOND completes", [run.name not in evaluation.failed for run in runs])
    for (name, product), count in published.DIAGONALS.items():
        ours = evaluation.runs[name].report["products"][product - 1]["diagonals"]
        yield Claim(f"Diagonals of {name} after product {product}", COUNT, Span.of(count), Span.of(ours))


def _headlines(evaluation: Evaluation) -> Iterator[Claim]:
    runs = evaluation.with_baselines()
    in_order = [
        run.grid_speedup("sigma") < run.grid_speedup("outer_product") < run.grid_speedup("gustavson")
        for run in runs
    ]
    yield _of_all(
        "Workloads on which SIGMA is the fastest baseline and Gustavson the slowest",
        in_order,
        "The paper says the first of every workload; the second is the order of its means.",
    )
    for key, design in DESIGNS.items():
        speedups = [run.grid_speedup(key) for run in runs]
        yield Claim(
            f"Mean speed-up over {design.title}",
            FINE_RATIO,
            Span.of(published.MEAN_SPEEDUPS[key]),
            Span.of(fmean(speedups)),
            "The families' rows give the causes.",
            f"Our geometric mean is {RATIO.text(geometric_mean(speedups))}.",
        )
    peak = max(run.grid_speedup(key) for run in runs for key in DESIGNS)
    pipelined = [run for run in evaluation.pipelined.values() if run.has_published_baselines]
    favoured = max(run.grid_speedup(key, LATENCIES[-1]) for run in pipelined for key in DESIGNS)
    yield Claim(
        "Peak speed-up", FINE_RATIO, Span.of(published.PEAK_SPEEDUP), Span.of(peak), _favoured(favoured)
    )


def _favoured(speedup: float) -> str:
    return f"With --pipeline and --mem-latency {LATENCIES[-1]} it is {RATIO.text(speedup)}."


def _speedups(evaluation: Evaluation) -> Iterator[Claim]:
    for family, title in published.FAMILIES.items():
        for key, design in DESIGNS.items():
            yield Claim(
                f"{title}: speed-up over {design.title}",
                RATIO,
                published.SPEEDUPS[family][key],
                Span.of(family_speedup(evaluation.runs.values(), family, key)),
                _speedup_cause(evaluation, family, key),
            )


def _speedup_cause(evaluation: Evaluation, family: str, key: str) -> str:
    if any(run.family == family for run in evaluation.pipelined.values()):
        return _favoured(family_speedup(evaluation.pipelined.values(), family, key, LATENCIES[-1]))
    runs = evaluation.with_baselines()
    if key == "sigma":
        sizes = [
            f"{RATIO.text(run.grid_speedup(key))} at {run.qubits}" for run in runs if run.family == family
        ]
        return f"The paper names no size; ours is {' and '.join(sizes)} qubits."
    # This ratio holds no figure of DIAMOND's, so a difference in it lies in the baselines.
    stated, sigma = published.SPEEDUPS[family][key], published.SPEEDUPS[family]["sigma"]
    theirs = Span(stated.low / sigma.high, stated.high / sigma.low)
    ours = family_speedup(runs, family, key) / family_speedup(runs, family, "sigma")
    return f"It takes {RATIO.text(ours)} SIGMA's cycles here and {RATIO.text(theirs)} in the paper."


def _energy(evaluation: Evaluation) -> Iterator[Claim]:
    runs = evaluation.with_baselines()
    ratios = [run.energy_ratio for run in runs]
    one_diagonal = [run.energy_ratio for run in runs if run.is_diagonal]
    yield Claim(
        "Mean energy saving over SIGMA",
        FINE_RATIO,
        Span.of(published.MEAN_ENERGY_RATIO),
        Span.of(fmean(ratios)),
        "The one-diagonal workloads decide the mean." if sum(one_diagonal) > sum(ratios) / 2 else "",
        f"Our geometric mean is {RATIO.text(geometric_mean(ratios))}.",
    )
    yield Claim(
        "Peak energy saving over SIGMA",
        FINE_RATIO,
        Span.of(published.PEAK_ENERGY_RATIO),
        Span.of(max(ratios)),
        "A one-diagonal workload decides it." if max(ratios) in one_diagonal else "",
    )
    for name, stated in published.ENERGY_RATIOS.items():
        run = evaluation.runs[name]
        statement = f"{name}: energy saving over SIGMA"
        yield Claim(statement, RATIO, Span.of(stated), Span.of(run.energy_ratio), _energy_cause(run))
    last = [
        run.report["baselines"]["sigma"]["products"][-1]["energy_ratio"]
        for run in evaluation.runs.values()
        if run.family == "tfim"
    ]
    yield _of_all(
        "TFIM workloads that still save energy on the last product",
        [ratio > 1 for ratio in last],
        f"It saves {RATIO.text(Span.of(*last))}.",
    )


def _energy_cause(run: Run) -> str:
    implied = RATIO.text(published.ENERGY_RATIOS[run.name] / run.power_ratio)
    stated, ours = RATIO.text(published.SPEEDUPS[run.family]["sigma"]), run.grid_speedup("sigma")
    speedups = f"it states {stated}, and ours is {RATIO.text(ours)}"
    if not run.is_diagonal:
        return f"The paper's saving implies a speed-up of at most {implied}; {speedups}."
    return (
        f"The paper charges four DPEs where one works; that would make ours "
        f"{RATIO.text(ours * run.power_ratio)}. Its saving implies a speed-up of {implied}; {speedups}."
    )


def _storage(evaluation: Evaluation) -> Iterator[Claim]:
    for stated in published.STORAGE_SAVINGS:
        runs = [run for run in evaluation.runs.values() if run.family in stated.families]
        titles = ", ".join(published.FAMILIES[family] for family in stated.families)
        early = Span.of(*(run.storage_savings[0] for run in runs))
        yield Claim(f"{titles}: early storage saving", RATE, stated.early, early, remark=_EARLY)
        if (span := stated.at_convergence) is not None:
            last = {run.name: run.storage_savings[-1] for run in runs}
            outside = [
                name for name, saving in last.items() if RATE.verdict(Span.of(saving), span) != REPRODUCED
            ]
            which = "All" if len(outside) == len(last) else f"Only {' and '.join(outside)}"
            verb = "falls" if len(outside) == 1 else "fall"
            cause = f"{which} {verb} outside. The paper does not name its instances."
            yield Claim(f"{titles}: last storage saving", RATE, span, Span.of(*last.values()), cause)
        else:
            tapers = [run.storage_savings[-1] < run.storage_savings[0] for run in runs]
            yield _of_all(f"{titles}: workloads whose storage saving tapers off", tapers)
    dimension = evaluation.runs["tsp-15"].report["workload"]["dimension"]
    is_bytewise = 2 * dimension**2 == published.TSP_15_BITMAP_BYTES
    yield Claim(
        "SIGMA's bitmap for tsp-15",
        MEBIBYTES,
        Span.of(published.TSP_15_BITMAP_BYTES),
        Span.of(bitmap_bytes(dimension, dimension)),
        "Ours has a bit for each element."
        + (" The paper's size equals a byte for each element of two operands." if is_bytewise else ""),
    )


def _cache(evaluation: Evaluation) -> Iterator[Claim]:
    runs = evaluation.runs.values()
    many = Span.of(*(run.hit_rate for run in runs if not run.is_diagonal))
    yield Claim("Hit rate, many diagonals", RATE, published.MANY_DIAGONAL_HIT_RATES, many, _ACCESS_PATTERN)
    one = [run for run in runs if run.is_diagonal]
    by_products = {len(run.report["products"]): run.hit_rate for run in one}
    parts = (f"{RATE.text(rate)} over {products} products" for products, rate in by_products.items())
    yield Claim(
        "Hit rate, one diagonal",
        RATE,
        Span.of(published.ONE_DIAGONAL_HIT_RATE),
        Span.of(*(run.hit_rate for run in one)),
        f"It is {' and '.join(parts)}.",
    )
    for name, stated in published.HIT_RATES.items():
        ours = Span.of(evaluation.runs[name].hit_rate)
        yield Claim(f"{name}: hit rate", RATE, Span.of(stated), ours, _ACCESS_PATTERN)


def _analysis(evaluation: Evaluation) -> Iterator[Claim]:
    """What the paper says in words alone."""
    runs = evaluation.runs.values()
    many = [run for run in runs if not run.is_diagonal]
    for key, cost in (("grid_cycles", "time"), ("energy", "energy")):
        shares = Span.of(*(_early_share(run, key) for run in many))
        is_late = shares.high < 0.5 and all(map(_passes_grow, many))
        yield Claim(
            f"Early products dominate the {cost}: share of the first half, many diagonals",
            RATE,
            Span(0.5, 1),
            shares,
            "A product's passes grow with its diagonals, so the last products cost most." if is_late else "",
            _DOMINATE,
        )
    plain, pipelined = (
        min(run.grid_speedup("sigma") for run in group if run.is_diagonal and run.has_published_baselines)
        for group in (runs, evaluation.pipelined.values())
    )
    yield _of_all(
        "Heisenberg, Fermi-Hubbard, Q-Max-Cut: families that gain less over SIGMA than one diagonal does",
        [family_speedup(runs, family, "sigma") < plain for family in published.DENSER_FAMILIES],
        cause=f"One diagonal gains {RATIO.text(plain)}, or {RATIO.text(pipelined)} with --pipeline.",
    )
    small, large = (
        evaluation.runs[name].report["products"][0]["cycles"] for name in ("maxcut-10", "maxcut-14")
    )
    yield Claim(
        "Performance is decoupled from the dimension: a product's speed on maxcut-14 ÷ maxcut-10",
        RATIO,
        Span.of(1),
        Span.of(small / large),
        _WHOLE_DIAGONALS if large > small else "",
        "The paper gives no figure; we take decoupled as equal.",
    )


def _passes_grow(run: Run) -> bool:
    first, *_, last = run.report["products"]
    return bool(last["passes"] > first["passes"])


def _early_share(run: Run, key: str) -> float:
    """The share of a cost that the first half of the products has. A middle one counts as early."""
    costs = [product[key] for product in run.report["diamond"]["products"]]
    return float(sum(costs[: (len(costs) + 1) // 2]) / sum(costs))
