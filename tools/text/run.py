"""The report of `run`, `multiply` and `compare`, for people."""

import io
from collections.abc import Iterator
from typing import Any

from rich.console import Console, RenderableType
from rich.table import Table
from rich.text import Text

from diamond_sim.tools.host.terminal import console, printable
from diamond_sim.tools.host.units import counted, with_prefix
from diamond_sim.tools.text.comparison import comparison_sections
from diamond_sim.tools.text.tables import Fact, facts_table, ruled_table
from diamond_sim.workloads.memory import format_bytes

Report = dict[str, Any]

_CAUSES = {
    "grid": "the grid",
    "stalls": "stalls",
    "cache": "cache accesses",
    "dram_latency": "DRAM latency",
    "dram_bandwidth": "DRAM bandwidth",
}
_BAR_WIDTH = 20
_LABEL_WIDTH = 12
_TEXT_WIDTH = 100


def print_report(report: Report, screen: Console) -> None:
    for number, section in enumerate(_sections(report)):
        if number:
            screen.print()
        screen.print(section)


def report_text(report: Report) -> str:
    """The same without styles, whatever the terminal or the notebook."""
    page = io.StringIO()
    print_report(report, console(file=page, width=_TEXT_WIDTH, color_system=None, force_jupyter=False))
    return "\n".join(line.rstrip() for line in page.getvalue().splitlines())


def _sections(report: Report) -> Iterator[RenderableType]:
    yield facts_table(_setup(report), _LABEL_WIDTH)
    yield _cycles(report)
    if report["products"]:
        yield _products(report)
    yield facts_table([*_work(report), *_state(report.get("state")), *_verdict(report)], _LABEL_WIDTH)
    if "baselines" in report:
        yield from comparison_sections(report)


def _setup(report: Report) -> Iterator[Fact]:
    labels = ("A", "B") if "operands" in report else ("Workload",)
    for label, matrix in zip(labels, report.get("operands", [report["workload"]]), strict=True):
        yield (
            label,
            f"{printable(matrix['name'])}: {matrix['dimension']:,} x {matrix['dimension']:,}, "
            f"{counted(matrix['nonzeros'], 'non-zero')} on {counted(matrix['diagonals'], 'diagonal')}",
        )
    if evolution := report.get("evolution"):
        steps = f"{counted(evolution['steps'], 'step')} of Taylor order {evolution['order']}"
        joined = {"squared": ", squared on the grid", "stepped": ", applied on the host"}
        yield "Evolution", f"time {evolution['time']:.6g} in {steps}{joined.get(evolution['method'], '')}"
    config, grid = report["config"], report["grid"]
    parts = [f"{grid['rows']}x{grid['columns']} grid", f"{config['cache']} cache", f"{config['feed']} feed"]
    parts += ["pipelined"] * (config["pipeline"] and "evolution" in report)
    for key, usual in (("order", "up-down"), ("tile", "auto"), ("line_bytes", "auto")):
        parts += [f"{key.replace('_', ' ')} {config[key]}"] * (config[key] != usual)
    if config["dram_bandwidth"] != "unlimited":
        parts.append(f"DRAM {config['dram_bandwidth']:g} bytes a cycle")
    yield "Hardware", f"{', '.join(parts)}; simulated at the {report['level']} level"
    if swapped := report["parts"]:
        names = ", ".join(f"{role} {printable(name)}" for role, name in swapped.items())
        yield "Parts", f"{names}; energy and area are priced as for the stock ones"


def _cycles(report: Report) -> Table:
    cycles = report["cycles"]
    table = ruled_table(["Spent on"], ["Cycles", "Share"], tight=False)
    table.add_column("")
    for cause, count in report["causes"].items():
        if cause == "stalls" and not count:
            continue
        share = count / (cycles["total"] or 1)
        table.add_row(_CAUSES[cause], f"{count:,}", f"{share:.1%}", "#" * round(share * _BAR_WIDTH))
        if cause == "grid":
            for phase in ("preload", "compute", "popout"):
                table.add_row(f"  {phase}", f"{cycles[phase]:,}", style="dim")
    clock = f"{with_prefix(report['seconds'], 's')} at {report['config']['clock_mhz']:g} MHz"
    table.add_row("total", f"{cycles['total']:,}", "", clock, style="bold")
    return table


def _products(report: Report) -> Table:
    numbers = ("Diagonals", "Storage saved", "Passes", "Grid cycles", "Memory cycles")
    table = ruled_table(["Product"], numbers, tight=False)
    for product in report["products"]:
        counts = (f"{product[key]:,}" for key in ("passes", "cycles", "memory_cycles"))
        table.add_row(
            product["label"], f"{product['diagonals']:,}", f"{product['storage_saving']:.1%}", *counts
        )
    return table


def _work(report: Report) -> Iterator[Fact]:
    multiplies, cache, dram, bank = (report[key] for key in ("multiplies", "cache", "dram", "accumulators"))
    useful = multiplies["useful"] / (multiplies["total"] or 1)
    yield "Bound by", _CAUSES[report["bound_by"]]
    yield (
        "Multiplies",
        f"{multiplies['total']:,}, of which {multiplies['useful']:,} ({useful:.1%}) are useful",
    )
    yield "Grid", f"{report['utilization']:.1%} utilization, {counted(report['holds'], 'hold')}"
    yield (
        "Cache",
        f"{cache['hit_rate']:.1%} hits in {counted(cache['accesses'], 'access', 'accesses')}; "
        f"the largest line is {format_bytes(cache['largest_line_bytes'])}",
    )
    transfers = f"{counted(dram['reads'], 'read')}, {counted(dram['writes'], 'write')}"
    yield "DRAM", f"{transfers}, {format_bytes(dram['bytes'])}"
    yield (
        "Accumulators",
        f"up to {bank['count']:,}, holding {format_bytes(bank['bytes'])}; "
        f"up to {counted(bank['fan_in'], 'DPE')} feeding one",
    )
    energy = report["energy"]
    yield (
        "Energy",
        f"{with_prefix(energy['total'], 'J')} at full power, "
        f"{with_prefix(energy['activity']['total'], 'J')} by activity",
    )
    yield "Area", f"{report['area']['total'] / 1e6:,.3f} mm²"


def _number(value: float | None, digits: int) -> str:
    return "not finite" if value is None else f"{value:.{digits}g}"


def _state(state: Report | None) -> Iterator[Fact]:
    if state is None:
        return
    norm, before, after = (_number(state[key], 8) for key in ("norm", "energy_before", "energy_after"))
    yield "State", f"norm {norm}; energy {before} before, {after} after"
    lines = [f"|{basis['label']}>  {basis['probability']:.6f}" for basis in state["likeliest"]]
    yield "Likeliest", "\n".join(lines)


def _verdict(report: Report) -> Iterator[Fact]:
    for note in report["notes"]:
        yield "Note", note
    check = report["check"]
    findings = [f"relative error {_number(check['error'], 2)}"]
    if "bound" in check:
        findings[0] += f" against SciPy (bound {check['bound']:.2g})"
        findings = ["the products only"] * (check["ok"] and check["bound"] >= 1) + findings
    if report["lost_products"]:
        due = report["lost_products"] + report["multiplies"]["total"]
        findings.append(f"the feed lost {report['lost_products']:,} of {due:,} products")
    if check["failed_products"]:
        findings.append(f"wrong values in product {', '.join(map(str, check['failed_products']))}")
    word = Text("passed", "bold green") if check["ok"] else Text("FAILED", "bold red")
    yield "Check", Text.assemble(word, f": {'; '.join(findings)}")
