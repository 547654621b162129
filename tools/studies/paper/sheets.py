"""The evaluation's tables, once for CSV, JSON and the page."""

from collections.abc import Callable, Iterator
from functools import partial
from typing import NamedTuple

from diamond_sim.components.baselines.designs import DESIGNS
from diamond_sim.tools.host.csv_files import Value
from diamond_sim.tools.studies.paper import published
from diamond_sim.tools.studies.paper.claims import Claim
from diamond_sim.tools.studies.paper.evaluation import LATENCIES, MACHINES, Evaluation, Run
from diamond_sim.tools.studies.paper.published import Span
from diamond_sim.tools.studies.paper.scales import COUNT, FINE_RATE, JOULES, RATE, RATIO, Scale


class Cell(NamedTuple):
    """A table's cell, with `fields` for programs and `text` for people."""

    heading: str
    text: str
    fields: dict[str, Value]
    is_number: bool = True


Row = list[Cell]


def records(rows: list[Row]) -> list[dict[str, Value]]:
    return [{key: value for cell in row for key, value in cell.fields.items()} for row in rows]


def _words(key: str, heading: str, text: str) -> Cell:
    return Cell(heading, text, {key: text}, is_number=False)


def _switch(key: str, heading: str, is_on: bool) -> Cell:
    return Cell(heading, "yes" if is_on else "", {key: is_on}, is_number=False)


def _figure(key: str, heading: str, scale: Scale, value: float | None) -> Cell:
    return Cell(heading, "" if value is None else scale.text(value), {key: value})


def _span(key: str, heading: str, scale: Scale, span: Span | None) -> Cell:
    low, high = span or (None, None)
    return Cell(heading, "" if span is None else scale.text(span), {f"{key}_low": low, f"{key}_high": high})


def _beside(key: str, heading: str, scale: Scale, ours: float, paper: float | None) -> Row:
    return [_figure(key, heading, scale, ours), _figure(f"paper_{key}", "paper", scale, paper)]


def _benchmark(run: Run) -> Iterator[Row]:
    stated, matrix = published.BENCHMARKS[run.name], run.report["workload"]
    sparsity, diagonal_sparsity = run.sparsities
    yield [
        _figure("dimension", "Dimension", COUNT, matrix["dimension"]),
        *_beside("sparsity", "Sparsity", FINE_RATE, sparsity, stated.sparsity),
        *_beside(
            "diagonal_sparsity", "Diagonal sparsity", FINE_RATE, diagonal_sparsity, stated.diagonal_sparsity
        ),
        *_beside("nonzeros", "Non-zeros", COUNT, matrix["nonzeros"], stated.nonzeros),
        *_beside("diagonals", "Diagonals", COUNT, matrix["diagonals"], stated.diagonals),
        *_beside("products", "Products", COUNT, len(run.report["products"]), stated.products),
    ]


def _growth(run: Run) -> Iterator[Row]:
    for number, product in enumerate(run.report["products"], start=1):
        stated = published.DIAGONALS.get((run.name, number))
        yield [
            _figure("product", "Product", COUNT, number),
            *_beside("diagonals", "Diagonals", COUNT, product["diagonals"], stated),
            _figure("grid_cycles", "Grid cycles", COUNT, product["cycles"]),
            _figure("storage_saving", "Storage saved", RATE, product["storage_saving"]),
        ]


def _cycles(run: Run) -> Iterator[Row]:
    report, multiplies = run.report, run.report["multiplies"]
    yield [
        _words("grid", "Grid", "{rows}x{columns}".format(**report["grid"])),
        _figure("utilization", "Utilization", RATE, report["utilization"]),
        _figure("useful_share", "Useful multiplies", RATE, multiplies["useful"] / multiplies["total"]),
        _figure("grid_cycles", "DIAMOND grid", COUNT, report["cycles"]["grid"]),
        _figure("total_cycles", "DIAMOND total", COUNT, report["cycles"]["total"]),
        *(
            _figure(f"{key}_cycles", design.title, COUNT, report["baselines"][key]["cycles"])
            for key, design in DESIGNS.items()
        ),
        _switch("sigma_extrapolated", "SIGMA extrapolated", bool(report["baselines"]["sigma"]["caveats"])),
    ]


def _speedups(run: Run) -> Iterator[Row]:
    row = []
    for key, design in DESIGNS.items():
        row += [
            _figure(f"{key}_grid_speedup", f"{design.title}, on grid", RATIO, run.grid_speedup(key)),
            _figure(f"{key}_speedup", "on total", RATIO, run.report["baselines"][key]["speedup"]),
            _span(f"paper_{key}_speedup", "paper", RATIO, run.published_speedup(key)),
        ]
    yield row


def _sensitivity(run: Run) -> Iterator[Row]:
    row = [_switch("pipeline", "Pipeline", run.is_pipelined)]
    for key, design in DESIGNS.items():
        for latency in LATENCIES:
            heading = f"latency {latency}" if latency else f"{design.title}, default"
            column = f"{key}_grid_speedup_at_latency_{latency}" if latency else f"{key}_grid_speedup"
            row.append(_figure(column, heading, RATIO, run.grid_speedup(key, latency)))
        row.append(_span(f"paper_{key}_speedup", "paper", RATIO, run.published_speedup(key)))
    yield row


def _energy(run: Run) -> Iterator[Row]:
    energy, stated = run.report["energy"], published.ENERGY_RATIOS.get(run.name)
    yield [
        _figure("diamond_joules", "DIAMOND", JOULES, energy["total"]),
        _figure("diamond_activity_joules", "by activity", JOULES, energy["activity"]["total"]),
        *(
            _figure(f"{key}_joules", design.title, JOULES, run.report["baselines"][key]["energy"])
            for key, design in DESIGNS.items()
        ),
        *_beside("sigma_energy_ratio", "SIGMA ÷ DIAMOND", RATIO, run.energy_ratio, stated),
        _figure(
            "paper_implied_speedup", "paper's implied speed-up", RATIO, stated and stated / run.power_ratio
        ),
    ]


def _storage(run: Run) -> Iterator[Row]:
    [stated] = (saving for saving in published.STORAGE_SAVINGS if run.family in saving.families)
    peaks = {"diamond": ("DIAMOND", run.report["diamond"])}
    peaks |= {key: (design.title, run.report["baselines"][key]) for key, design in DESIGNS.items()}
    yield [
        _figure("first_saving", "First product saves", RATE, run.storage_savings[0]),
        _span("paper_first_saving", "paper", RATE, stated.early),
        _figure("last_saving", "Last product saves", RATE, run.storage_savings[-1]),
        _span("paper_last_saving", "paper", RATE, stated.at_convergence),
        *(
            _figure(f"{key}_bytes", f"{title}, bytes", COUNT, figures["storage_bytes"])
            for key, (title, figures) in peaks.items()
        ),
    ]


def _cache(run: Run) -> Iterator[Row]:
    cache = run.report["cache"]
    yield [
        _figure("accesses", "Accesses", COUNT, cache["accesses"]),
        _figure("misses", "Misses", COUNT, cache["misses"]),
        _figure("hit_rate", "Hit rate", RATE, run.hit_rate),
        _span("paper_hit_rate", "paper", RATE, run.published_hit_rate()),
        _figure("largest_line_bytes", "Largest line, bytes", COUNT, cache["largest_line_bytes"]),
    ]


def _buildable(evaluation: Evaluation, run: Run) -> Iterator[Row]:
    report = evaluation.buildable[run.name]
    row = [
        _figure("total_cycles", "DIAMOND cycles", COUNT, report["cycles"]["total"]),
        _words("bound_by", "Bound by", report["bound_by"]),
        _figure("diamond_joules", "Energy", JOULES, report["energy"]["total"]),
    ]
    for key, design in DESIGNS.items():
        fastest = report["baselines"][key]
        frugal = fastest["frugal"]
        row += [
            _figure(f"{key}_speedup", f"{design.title}: speed-up", RATIO, fastest["speedup"]),
            _figure(f"{key}_fastest_multipliers", "at", COUNT, fastest["machine"]["multipliers"]),
            _figure(f"{key}_energy_ratio", "energy ratio", RATIO, frugal["energy_ratio"]),
            _figure(f"{key}_frugal_multipliers", "at", COUNT, frugal["machine"]["multipliers"]),
        ]
    yield row


def _xor(evaluation: Evaluation, run: Run) -> Iterator[Row]:
    for preset in MACHINES:
        row, reports = [_words("preset", "Machine", preset)], evaluation.by_cut(run.name, preset)
        for cut, heading in (("offset", "Offsets"), ("xor", "Masks")):
            cycles, multiplies = reports[cut]["cycles"], reports[cut]["multiplies"]
            row += [
                _figure(f"{cut}_diagonals", heading, COUNT, reports[cut]["workload"]["diagonals"]),
                _figure(f"{cut}_useful_share", "useful", RATE, multiplies["useful"] / multiplies["total"]),
                _figure(f"{cut}_grid_cycles", "grid cycles", COUNT, cycles["grid"]),
                _figure(f"{cut}_total_cycles", "total cycles", COUNT, cycles["total"]),
                _figure(f"{cut}_joules", "energy", JOULES, reports[cut]["energy"]["total"]),
            ]
        for key in ("grid", "total"):
            gain = reports["offset"]["cycles"][key] / reports["xor"]["cycles"][key]
            row.append(_figure(f"{key}_gain", f"Gain on {key}", RATIO, gain))
        yield row


def _claim(claim: Claim) -> Row:
    return [
        _words("claim", "Claim", claim.statement),
        _span("ours", "Ours", claim.scale, claim.ours),
        _span("paper", "paper", claim.scale, claim.paper),
        _words("verdict", "Verdict", claim.verdict),
        _words("note", "Note", claim.note),
    ]


def sheets(evaluation: Evaluation, claims: list[Claim]) -> dict[str, list[Row]]:
    """The tables, by the stems of their CSV files' names."""

    def sheet(rows_of: Callable[[Run], Iterator[Row]], *more: Run) -> list[Row]:
        runs = [*evaluation.runs.values(), *more]
        return [[_words("workload", "Workload", run.name), *row] for run in runs for row in rows_of(run)]

    return {
        "claims": [_claim(claim) for claim in claims],
        "benchmarks": sheet(_benchmark),
        "growth": sheet(_growth),
        "cycles": sheet(_cycles),
        "speedups": sheet(_speedups),
        "sensitivity": sheet(_sensitivity, *evaluation.pipelined.values()),
        "energy": sheet(_energy),
        "storage": sheet(_storage),
        "cache": sheet(_cache),
        "buildable": sheet(partial(_buildable, evaluation)),
        "xor": sheet(partial(_xor, evaluation)),
    }
