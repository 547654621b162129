"""A row of the table: a point's settings and what it gave. docs/sweeps.md defines each column."""

import math
from collections.abc import Collection, Iterable, Sequence
from functools import reduce
from operator import getitem
from typing import Any, TypeAlias

from diamond_sim.components.config.numbers import Number
from diamond_sim.components.errors import ConfigError, ToolError
from diamond_sim.tools.host.errors import UsageError
from diamond_sim.tools.host.terminal import printable
from diamond_sim.tools.host.version import __version__
from diamond_sim.tools.studies.sweep.space import SETTINGS, Combination, default_settings
from diamond_sim.workloads.errors import WorkloadError

Row: TypeAlias = dict[str, Any]

TABLE_FORMAT = 1
# Model 1 had no such column. It priced the cache as one array, and HBM2 by DRAMsim3 alone.
COST_MODEL = 2
_LONGEST_TEXT = 2000
_COUNTER = "counters."

# Each column, and where a run's report has it.
_FIGURES = {
    "cycles": "cycles.total",
    "energy_joules": "energy.total",
    "area_um2": "area.total",
    "sram_bytes": "sram.total",
    "free_energy_joules": "assumed_free.energy.total",
    "free_area_um2": "assumed_free.area.total",
    "accumulators": "accumulators.count",
    "accumulator_bytes": "accumulators.bytes",
    "accumulator_fan_in": "accumulators.fan_in",
    "spills": "accumulators.spills",
    "bound_by": "bound_by",
    "cycles_grid": "causes.grid",
    "cycles_stalls": "causes.stalls",
    "cycles_cache": "causes.cache",
    "cycles_dram_latency": "causes.dram_latency",
    "cycles_dram_bandwidth": "causes.dram_bandwidth",
    "cycles_spills": "causes.spills",
    "hidden_cycles": "cycles.hidden",
    "floor_cycles": "cycles.floor",
    "seconds": "seconds",
    "method_used": "evolution.method",
    "vector_products": "evolution.vector_products",
    "host_steps": "evolution.host_steps",
    "cut": "workload.cut",
    "grid_rows": "grid.rows",
    "grid_columns": "grid.columns",
    "utilization": "utilization",
    "budget_utilization": "budget.utilization",
    "multiplies": "multiplies.total",
    "useful_multiplies": "multiplies.useful",
    "cache_hit_rate": "cache.hit_rate",
    "cache_reuse": "cache.reuse",
    "largest_line_bytes": "cache.largest_line_bytes",
    "dram_bytes": "dram.bytes",
    "activity_energy_joules": "energy.activity.total",
}
# What a sweep makes of a row when it ends. A later sweep judges it afresh.
VERDICTS = ("pareto", "past_limits", "doubtful_limits")
_RESULTS = ("status", *VERDICTS, *_FIGURES, "window_used", "check_error", "trotter_error", "error", "jobs")
_ORIGIN = ("parts", "parts_digest", "workload_digest", "cost_model", "version", "format")
_DEFAULTS = default_settings()
_REALS = {
    *("time", "dram_bandwidth", "seconds", "utilization", "cache_hit_rate", "check_error"),
    *("budget_utilization", "cache_reuse", "trotter_error"),
    *(column for column in _FIGURES if column.endswith(("_joules", "_um2"))),
    *(key for key, value in _DEFAULTS.items() if isinstance(value, float)),
}


def columns(varied: Collection[str] = ()) -> list[str]:
    """Every table has these columns. Those that tell its rows apart come first."""
    fixed = [key for key in SETTINGS if key not in varied]
    return ["workload", *varied, *_RESULTS, *fixed, *_ORIGIN]


def with_counters(header: Sequence[str], others: Iterable[str]) -> list[str]:
    """The header, and after it those of the other columns that hold the counters of a user's parts."""
    return [*header, *sorted({name for name in others if name.startswith(_COUNTER)}.difference(header))]


def is_real(column: str) -> bool:
    """Whether its numbers are floats. All others are integers."""
    return column in _REALS


def make_row(origin: Row, combination: Combination, results: Row) -> Row:
    """`origin` has the names and digests of the workload and the parts."""
    release = {"cost_model": COST_MODEL, "version": __version__, "format": TABLE_FORMAT}
    return dict.fromkeys(_RESULTS) | results | combination.settings | origin | release


def completed(stored: Row) -> Row:
    """With the columns that its file lacks, since the file is older than they are.

    A setting's default is what the model did without that setting. A figure that does not follow is unknown.
    """
    row = dict.fromkeys((*_RESULTS, *_ORIGIN)) | _DEFAULTS | stored
    if row["cost_model"] != COST_MODEL:
        # These are by the measured tables whatever the settings are, and the tables have changed.
        stored = stored | {"free_energy_joules": None, "free_area_um2": None}
    return row | _implied(row) | stored if has_figures(row) else row


def _implied(row: Row) -> Row:
    """For a table without these columns: powers, offsets, ideal accumulators, and no overlap."""
    lines = math.prod(map(int, row["cache"].split("x")))
    line_bytes = row["largest_line_bytes"] if row["line_bytes"] == "auto" else row["line_bytes"]
    return dict.fromkeys(
        ("cycles_stalls", "cycles_spills", "spills", "hidden_cycles", "vector_products"), 0
    ) | {
        "cut": "offset",
        "sram_bytes": row["accumulator_bytes"] + lines * line_bytes,
        "floor_cycles": floor_cycles(row),
    }


def floor_cycles(row: Row) -> int | None:
    useful = row["useful_multiplies"]
    return useful and -(-useful // (row["grid_rows"] * row["grid_columns"]))


def identity(name: str, settings: Row) -> tuple[Any, ...]:
    """What makes a point the same point in a later sweep."""
    return (name, *(settings[key] for key in SETTINGS))


def has_figures(row: Row) -> bool:
    """Whether it is the row of a point that ran to its end, though it may have failed its check."""
    return row["cycles"] is not None and not row["jobs"]


def label(row: Row, keys: Collection[str]) -> str:
    return " ".join(f"{key}={setting_text(row, key)}" for key in keys)


def setting_text(settings: Row, key: str) -> str:
    """As `--vary` takes it."""
    value = settings[key]
    if key == "accumulator_capacity" and isinstance(value, int):
        for unit, size in (("MB", 10**6), ("MiB", 2**20), ("kB", 10**3), ("KiB", 2**10)):
            if not value % size:
                return f"{value // size}{unit}"
    return repr(value).removesuffix(".0") if isinstance(value, float) else str(value).lower()


def results_of(report: dict[str, Any]) -> Row:
    """From the hardware's part of a report, with its `workload`, `evolution` and `check`."""
    figures: Row = {column: reduce(getitem, path.split("."), report) for column, path in _FIGURES.items()}
    figures |= {column: float(figures[column]) for column in _REALS & figures.keys()}
    figures |= {one_line(_COUNTER + name).rstrip(): count for name, count in report["counters"].items()}
    figures["window_used"] = report["evolution"].get("window")
    errors = {
        "check_error": report["check"]["error"],
        "trotter_error": report["evolution"].get("trotter_error"),
    }
    # The further digits are the host's own rounding, which differs from one machine to the next.
    is_widest = Number(report["config"]["precision"]).is_widest
    for column, error in errors.items():
        figures[column] = error and float(f"{error if is_widest else round(error, 12):.2g}")
    # Where values are replayed, the check is that of another run, on the stock cache.
    if report["check"]["ok"] is not False and not report["memory_fault"]:
        return figures | {"status": "ok"}
    return figures | failure(f"the check failed: {_finding(report)}")


def failure(reason: str) -> Row:
    return {"status": "failed", "error": one_line(reason)}


def explanation(error: BaseException) -> str:
    if isinstance(error, UsageError | WorkloadError | ConfigError | ToolError):
        return str(error)
    return "out of memory" if isinstance(error, MemoryError) else f"{type(error).__name__}: {error}"


def one_line(text: str) -> str:
    """A row is one line of the file, so that a torn row is easy to tell."""
    return printable(text[:_LONGEST_TEXT])


def _finding(report: dict[str, Any]) -> str:
    if report["lost_products"]:
        return f"the feed lost {report['lost_products']:,} products"
    if report["memory_fault"]:
        return str(report["memory_fault"])
    if wrong := report["check"]["failed_products"]:
        return f"wrong values in product {', '.join(map(str, wrong))}"
    return "the error against SciPy is past its bound"
