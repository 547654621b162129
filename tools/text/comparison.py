"""The four designs side by side, for people."""

from collections.abc import Iterator

from rich.console import RenderableType
from rich.table import Table

from diamond_sim.components.baselines.designs import DESIGNS
from diamond_sim.tools.host.units import counted, three_digits, with_prefix
from diamond_sim.tools.text.hardware import PART_NAMES
from diamond_sim.tools.text.tables import Fact, Report, facts_table, host_steps, ruled_table
from diamond_sim.workloads.memory import format_bytes

_HEADERS = ("Cycles", "Speed-up\non grid", "Speed-up\non total", "Energy", "Energy\nratio", "Storage")
_NETWORKS = "dn {dn_bandwidth:,}, rn {rn_bandwidth:,}, latency {mem_latency:,}"
_LEGEND = (
    "A speed-up is a baseline's cycles over DIAMOND's: over its grid cycles alone, or over its total with "
    "cache and DRAM. {memory} Storage is for A, B and C; in total, the peak."
)
_IDEAL_MEMORY = "The baselines' memory is ideal, and they pay for idle multipliers; --fair evens that."
_FAIR_MEMORY = "Each baseline is at its fastest size. On the grid, neither side's memory counts."
_HOST_LEGEND = "The state's steps on the host are left out for every design, so none of these is a whole job."
_ADDITIONS_LEGEND = "The table leaves out the host's additions, which are the same for every design."
_PIPELINE_LEGEND = "A pipelined pass is charged to its first product, so only the totals compare the designs."


def _times(ratio: float | None) -> str:
    return "-" if ratio is None else f"{three_digits(ratio)}x"


def comparison_sections(report: Report) -> list[RenderableType]:
    legend = _LEGEND.format(memory=_FAIR_MEMORY if "fair" in report else _IDEAL_MEMORY)
    if report["config"]["pipeline"] and "evolution" in report:
        legend += f" {_PIPELINE_LEGEND}"
    if host_steps(report):
        legend += f" {_HOST_LEGEND}"
    elif "evolution" in report:
        legend += f" {_ADDITIONS_LEGEND}"
    facts = facts_table([*_machines(report), *_terms(report.get("fair")), *_cpu(report)])
    return [_energy_by_part(report["energy"]), _designs(report), facts, legend]


def _sizes(baselines: Report) -> Iterator[tuple[str, Report]]:
    """Each baseline under its name: under --fair at its fastest size, and then at any more frugal one."""
    for key, baseline in baselines.items():
        yield DESIGNS[key].title, baseline
        if "frugal" in baseline and baseline["frugal"]["machine"] != baseline["machine"]:
            yield "  most frugal", baseline["frugal"]


def _terms(fair: Report | None) -> Iterator[Fact]:
    if fair:
        yield "Equal", f"the DRAM, and a budget of {counted(fair['multiplier_budget'], 'multiplier')}"
        yield "Favours them", "\n".join(fair["favours"]["baselines"])
        yield "Favours DIAMOND", "\n".join(fair["favours"]["diamond"])


def _cpu(report: Report) -> Iterator[Fact]:
    if not (cpu := report.get("cpu")):
        return
    is_series, ours = "evolution" in report, cpu["diamond_seconds"]
    theirs = (
        f"The same {'series takes' if is_series else 'product takes'} SciPy {cpu['scipy']} "
        f"{with_prefix(cpu['same_series_seconds'], 's')} on one core of {cpu['processor']}"
    )
    if not report["seconds"]:
        yield "CPU", f"{theirs}, and DIAMOND has nothing to do."
        return
    sentences = [f"{theirs}, and DIAMOND {with_prefix(ours, 's')}: {_verdict(cpu['same_series_speedup'])}."]
    if is_series:
        work = "additions and steps" if host_steps(report) else "additions"
        sentences.append(
            f"Both times include {with_prefix(cpu['host_seconds'], 's')} for the host's {work}. The products "
            f"alone take SciPy {with_prefix(cpu['product_seconds'], 's')}, and DIAMOND "
            f"{with_prefix(report['seconds'], 's')} at {report['config']['clock_mhz']:g} MHz."
        )
    if cpu["job"] == "state":
        sentences.append(
            f"Another algorithm, expm_multiply in complex128, takes {with_prefix(cpu['seconds'], 's')}; "
            f"against that, {_verdict(cpu['seconds'] / ours)}."
        )
    yield "CPU", "\n".join(sentences)


def _verdict(speedup: float) -> str:
    if not speedup:
        return "the CPU is faster"
    winner, ratio = ("DIAMOND", speedup) if speedup >= 1 else ("the CPU", 1 / speedup)
    return f"{winner} is {_times(ratio)} as fast"


def _energy_by_part(energy: Report) -> Table:
    table = ruled_table(["DIAMOND's energy"], ["At full power", "By activity"])
    for part, joules in ((part, joules) for part, joules in energy["parts"].items() if joules):
        figures = (with_prefix(figure, "J") for figure in (joules, energy["activity"]["parts"][part]))
        table.add_row(PART_NAMES.get(part, part), *figures)
    return table


def _designs(report: Report) -> Table:
    table = ruled_table(["Design"], _HEADERS)
    diamond, baselines = report["diamond"], list(_sizes(report["baselines"]))
    is_listed = "fair" not in report and not report.get("evolution", {}).get("vector_products")
    if is_listed and len(diamond["products"]) > 1:
        for index, ours in enumerate(diamond["products"]):
            theirs = [(title, baseline["products"][index]) for title, baseline in baselines]
            _add_section(table, report["products"][index]["label"], ours, theirs)
    if host_steps(report):
        _add_section(table, "Partial", diamond, baselines, "with memory")
    else:
        _add_section(table, "Total", diamond, baselines)
    return table


def _add_section(
    table: Table, title: str, diamond: Report, baselines: list[tuple[str, Report]], whole: str = "total"
) -> None:
    table.add_row(title, style="bold")
    table.add_row(" DIAMOND grid", f"{diamond['grid_cycles']:,}")
    for name, figures in [(f"DIAMOND {whole}", diamond), *baselines]:
        on_grid, on_total, energy_ratio = (
            _times(figures[key]) if key in figures else ""
            for key in ("grid_speedup", "speedup", "energy_ratio")
        )
        joules, storage = with_prefix(figures["energy"], "J"), format_bytes(figures["storage_bytes"])
        table.add_row(f" {name}", f"{figures['cycles']:,}", on_grid, on_total, joules, energy_ratio, storage)


def _size(count: int, noun: str, design: Report) -> str:
    return f"{counted(count, noun)}, {three_digits(design['area'] / 1e6)} mm²"


def _machines(report: Report) -> Iterator[Fact]:
    yield "DIAMOND", _size(report["grid"]["rows"] * report["grid"]["columns"], "DPE", report["diamond"])
    for title, baseline in _sizes(report["baselines"]):
        machine = baseline["machine"]
        setup = f"{_size(machine['multipliers'], 'multiplier', baseline)}, {_NETWORKS.format(**machine)}"
        caveats = (f"Caveat: {caveat}." for caveat in baseline["caveats"])
        yield title, "\n".join((setup, *caveats))
