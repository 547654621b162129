"""The report of `run` and `multiply`, for people."""

from collections.abc import Iterable, Iterator
from typing import Any

from rich import box
from rich.table import Table
from rich.text import Text

from diamond_sim.tools.host.terminal import console, printable
from diamond_sim.tools.host.units import counted, with_prefix
from diamond_sim.workloads.memory import format_bytes

Report = dict[str, Any]
_Row = tuple[str, str | Text]

_CAUSES = {
    "grid": "the grid",
    "stalls": "stalls",
    "cache": "cache accesses",
    "dram_latency": "DRAM latency",
    "dram_bandwidth": "DRAM bandwidth",
}
_BAR_WIDTH = 20


def print_report(report: Report) -> None:
    screen = console()
    sections = [_facts(_setup(report)), _cycles(report)]
    if report["products"]:
        sections.append(_products(report))
    sections.append(_facts([*_work(report), *_state(report.get("state")), *_verdict(report)]))
    for section in sections[:-1]:
        screen.print(section)
        screen.print()
    screen.print(sections[-1])


def _facts(rows: Iterable[_Row]) -> Table:
    table = Table.grid(padding=(0, 2))
    table.add_column(style="bold", min_width=12, no_wrap=True)
    table.add_column(overflow="fold")
    for label, text in rows:
        table.add_row(label, text)
    return table


def _setup(report: Report) -> Iterator[_Row]:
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


def _table(first: str, *numbers: str) -> Table:
    table = Table(box=box.SIMPLE_HEAD, show_edge=False, pad_edge=False)
    table.add_column(first)
    for header in numbers:
        table.add_column(header, justify="right", overflow="fold")
    return table


def _cycles(report: Report) -> Table:
    cycles = report["cycles"]
    table = _table("Spent on", "Cycles", "Share")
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
    table = _table("Product", "Diagonals", "Storage saved", "Passes", "Grid cycles", "Memory cycles")
    for product in report["products"]:
        counts = (f"{product[key]:,}" for key in ("passes", "cycles", "memory_cycles"))
        table.add_row(
            product["label"], f"{product['diagonals']:,}", f"{product['storage_saving']:.1%}", *counts
        )
    return table


def _work(report: Report) -> Iterator[_Row]:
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


def _state(state: Report | None) -> Iterator[_Row]:
    if state is None:
        return
    norm, before, after = (_number(state[key], 8) for key in ("norm", "energy_before", "energy_after"))
    yield "State", f"norm {norm}; energy {before} before, {after} after"
    lines = [f"|{basis['label']}>  {basis['probability']:.6f}" for basis in state["likeliest"]]
    yield "Likeliest", "\n".join(lines)


def _verdict(report: Report) -> Iterator[_Row]:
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
