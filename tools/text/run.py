"""The report of `run`, `multiply` and `compare`, for people."""

import io
from collections.abc import Iterator
from typing import Any

from rich.console import Console, RenderableType
from rich.table import Table
from rich.text import Text

from diamond_sim.tools.host.terminal import console, printable
from diamond_sim.tools.host.units import counted, share
from diamond_sim.tools.text.comparison import comparison_sections
from diamond_sim.tools.text.hardware import cost_facts, cycles_table, hardware_facts, work_facts
from diamond_sim.tools.text.tables import Fact, facts_table, ruled_table

Report = dict[str, Any]

_DIAGONALS = {"offset": "diagonal", "xor": "XOR diagonal"}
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
    yield cycles_table(report)
    if report["products"]:
        yield _products(report)
    yield facts_table(
        [*work_facts(report), *cost_facts(report), *_state(report.get("state")), *_verdict(report)],
        _LABEL_WIDTH,
    )
    if "baselines" in report:
        yield from comparison_sections(report)


def _setup(report: Report) -> Iterator[Fact]:
    labels = ("A", "B") if "operands" in report else ("Workload",)
    for label, matrix in zip(labels, report.get("operands", [report["workload"]]), strict=True):
        yield (
            label,
            f"{printable(matrix['name'])}: {matrix['dimension']:,} x {matrix['dimension']:,}, "
            f"{counted(matrix['nonzeros'], 'non-zero')} on "
            f"{counted(matrix['diagonals'], _DIAGONALS[matrix['cut']])}",
        )
    if evolution := report.get("evolution"):
        steps = f"{counted(evolution['steps'], 'step')} of Taylor order {evolution['order']}"
        joined = {"squared": ", squared on the grid", "stepped": ", applied on the host"}
        yield "Evolution", f"time {evolution['time']:.6g} in {steps}{joined.get(evolution['method'], '')}"
    yield from hardware_facts(report)


def _products(report: Report) -> Table:
    numbers = ("Diagonals", "Storage saved", "Passes", "Grid cycles", "Memory cycles")
    table = ruled_table(["Product"], numbers, tight=False)
    for product in report["products"]:
        counts = (f"{product[key]:,}" for key in ("passes", "cycles", "memory_cycles"))
        table.add_row(
            product["label"], f"{product['diagonals']:,}", share(product["storage_saving"]), *counts
        )
    return table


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
