"""A design's row in the sweep of a suite, from the rows of its jobs."""

from collections.abc import Sequence
from statistics import fmean, geometric_mean

from diamond_sim.tools.host.units import counted
from diamond_sim.tools.studies.sweep.rows import Row, failure, make_row
from diamond_sim.tools.studies.sweep.space import Combination

_MEANS = ("cycles", "seconds", "energy_joules", "activity_energy_joules")
# The chip must be large enough for each job.
_MAXIMA = ("area_um2", "sram_bytes", "accumulators", "accumulator_bytes", "accumulator_fan_in", "host_steps")
_ON_THE_GRID = ("grid", "stalls")
_CAUSES = (*_ON_THE_GRID, "cache", "dram_latency", "dram_bandwidth", "spills")


def design_row(combination: Combination, jobs: Sequence[Row]) -> Row:
    """The jobs' rows have been held against the limits."""
    origin = {key: jobs[0][key] for key in ("parts", "parts_digest")} | {
        "workload": f"geometric mean of {counted(len(jobs), 'job')}",
        "workload_digest": None,
    }
    failed = next((job for job in jobs if job["status"] != "ok"), None)
    results = failure(f"{failed['workload']}: {failed['error']}") if failed else _figures(jobs)
    return make_row(origin, combination, results | {"jobs": len(jobs)})


def _figures(jobs: Sequence[Row]) -> Row:
    row: Row = {column: _mean([job[column] for job in jobs]) for column in _MEANS}
    row["cycles"] = round(row["cycles"])
    row |= {column: max(job[column] for job in jobs) for column in _MAXIMA}
    for column in ("past_limits", "doubtful_limits"):
        row[column] = " ".join(sorted({name for job in jobs for name in (job[column] or "").split()})) or None
    # Each job has the same weight in these, as it has in the mean.
    shares = {
        cause: fmean([job[f"cycles_{cause}"] / job["cycles"] for job in jobs if job["cycles"]] or [0])
        for cause in _CAUSES
    }
    row |= {f"cycles_{cause}": round(share * row["cycles"]) for cause, share in shares.items()}
    on_grid = sum(shares[cause] for cause in _ON_THE_GRID) >= sum(shares.values()) / 2
    causes = (cause for cause in _CAUSES if (cause in _ON_THE_GRID) == on_grid)
    return row | {"status": "ok", "bound_by": max(causes, key=shares.__getitem__)}


def _mean(figures: Sequence[float]) -> float:
    """A job without products would make every design's mean zero."""
    positive = [figure for figure in figures if figure]
    # Logarithms differ in their last bit from one machine to the next.
    return float(f"{geometric_mean(positive):.12g}") if positive else 0.0
