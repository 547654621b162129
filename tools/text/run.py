"""The report of `run`, `multiply` and `compare`, for people."""

import io
from collections.abc import Iterator

from rich.console import Console, RenderableType
from rich.table import Table
from rich.text import Text

from diamond_sim.tools.host.terminal import console, printable
from diamond_sim.tools.host.units import counted, share
from diamond_sim.tools.text.comparison import comparison_sections
from diamond_sim.tools.text.hardware import cost_facts, cycles_table, hardware_facts, work_facts
from diamond_sim.tools.text.losses import loss_facts
from diamond_sim.tools.text.states import figure, series_tables, state_facts
from diamond_sim.tools.text.tables import Fact, Report, facts_table, host_steps, ruled_table
from diamond_sim.tools.text.verdict import verdict_sections

_DIAGONALS = {"offset": "diagonal", "xor": "XOR diagonal"}
_LABEL_WIDTH = 12
_TEXT_WIDTH = 100
_MOST_FAILURES = 10


def print_report(report: Report, screen: Console) -> None:
    for number, section in enumerate(_sections(report)):
        if number:
            screen.print()
        screen.print(section)


def report_text(report: Report) -> str:
    """The readable report without styles, whatever the terminal or the notebook."""
    page = io.StringIO()
    print_report(report, console(file=page, width=_TEXT_WIDTH, color_system=None, force_jupyter=False))
    return "\n".join(line.rstrip() for line in page.getvalue().splitlines())


def _sections(report: Report) -> Iterator[RenderableType]:
    yield facts_table(_setup(report), _LABEL_WIDTH)
    evolution = report.get("evolution", {})
    answer = [*_result(report), *_left_out(report), *cost_facts(report), *_verdict(report)]
    yield facts_table(answer, _LABEL_WIDTH)
    if "series" in report:
        yield from series_tables(report["series"])
    yield cycles_table(report, "partial" if host_steps(report) else "total")
    if report["products"]:
        has_one_row = evolution.get("vector_products") and "window" not in evolution
        products = _summed(report["products"]) if has_one_row else report["products"]
        yield _products(
            products, of_matrices=not evolution.get("vector_products") and _has_a_matrix(products)
        )
    yield facts_table(work_facts(report), _LABEL_WIDTH)
    if report.get("baselines"):
        yield from comparison_sections(report)
    if "baselines" in report:
        yield from verdict_sections(report)


def _setup(report: Report) -> Iterator[Fact]:
    for matrix in report.get("operands", [report["workload"]]):
        yield matrix.get("label", "Workload"), f"{printable(matrix['name'])}: {_size(matrix)}"
    if evolution := report.get("evolution"):
        yield "Evolution", f"time {evolution['time']:.6g} {_method(evolution)}"
        if width := evolution.get("window"):
            yield "Windows", f"{counted(len(evolution['windows']), 'window')} of {counted(width, 'qubit')}"
    if session := report.get("session"):
        yield "Session", _session_counts(session)
    yield from hardware_facts(report)


def _size(matrix: Report) -> str:
    dimension = matrix["dimension"]
    if matrix["nonzeros"] is None:
        return f"{counted(matrix['terms'], 'Pauli term')} on {counted(dimension.bit_length() - 1, 'qubit')}"
    diagonals = counted(matrix["diagonals"], _DIAGONALS[matrix["cut"]])
    return f"{dimension:,} x {dimension:,}, {counted(matrix['nonzeros'], 'non-zero')} on {diagonals}"


def _session_counts(session: Report) -> str:
    counts = (counted(session[f"{noun}s"], noun) for noun in ("product", "operator", "evolution"))
    return ", ".join(counts)


def _method(evolution: Report) -> str:
    if evolution["method"] == "trotter":
        steps = counted(evolution["steps"], "Trotter step")
        products = counted(evolution["vector_products"], "product")
        return f"in {steps} of order {evolution['order']}, fused into {products}"
    if evolution["method"] == "vector":
        products = counted(evolution["vector_products"], "vector product")
        return f"by {products}, in {counted(evolution['steps'], 'Chebyshev series', 'Chebyshev series')}"
    joined = {"squared": ", squared on the grid", "stepped": ", applied on the host"}.get(
        evolution["method"], ""
    )
    return f"in {counted(evolution['steps'], 'step')} of Taylor order {evolution['order']}{joined}"


def _result(report: Report) -> Iterator[Fact]:
    evolution = report.get("evolution", {})
    if "state" in report:
        yield from state_facts(report)
    elif evolution and "window" not in evolution:
        yield "Result", "the matrix e^(-iHt), which --out writes"
    elif not evolution and "session" not in report:
        last = report["products"][-1]
        yield (
            "Result",
            f"{last['label']}, on {counted(last['diagonals'], _DIAGONALS[report['workload']['cut']])}",
        )
    if (error := evolution.get("trotter_error")) is not None:
        yield "Splitting", f"relative error {error:.2g} against the exact state"


def _left_out(report: Report) -> Iterator[Fact]:
    if steps := host_steps(report):
        yield "Partial cost", f"every figure leaves out the {counted(steps, 'step')} of the state on the host"


def _summed(products: list[Report]) -> list[Report]:
    sums = {key: sum(product[key] for product in products) for key in ("passes", "cycles", "memory_cycles")}
    return [products[0] | sums | {"label": f"all {len(products):,}"}]


def _has_a_matrix(products: list[Report]) -> bool:
    return not all(product.get("of_states") for product in products)


def _shape(product: Report) -> list[str]:
    if product.get("of_states"):
        return ["-", "-"]
    return [f"{product['diagonals']:,}", share(product["storage_saving"])]


def _products(products: list[Report], of_matrices: bool) -> Table:
    shape = ("Diagonals", "Storage saved") if of_matrices else ()
    table = ruled_table(["Product"], (*shape, "Passes", "Grid cycles", "Memory cycles"), tight=False)
    for product in products:
        cells = _shape(product) if of_matrices else []
        cells += (f"{product[key]:,}" for key in ("passes", "cycles", "memory_cycles"))
        times = f" ({product['count']:,} times)" if product.get("count", 1) > 1 else ""
        table.add_row(printable(product["label"]) + times, *cells)
    return table


def _verdict(report: Report) -> Iterator[Fact]:
    yield "Check", _check(report)
    yield from loss_facts(report)
    for note in report["notes"]:
        yield "Note", note


def _check(report: Report) -> str | Text:
    check = report["check"]
    if check["ok"] is None:
        return "none, since no values were computed"
    findings = [f"relative error {figure(check['error'], 2)}"]
    if "bound" in check:
        judge = "float64" if "window" in report.get("evolution", {}) else "SciPy"
        findings[0] += f" against {judge} (bound {check['bound']:.2g})"
        if check["ok"] and check["bound"] >= 1:
            findings.insert(0, "the products only")
    if report["lost_products"]:
        due = report["lost_products"] + report["multiplies"]["total"]
        culprit = "Verilog" if report.get("verilog", {}).get("mismatch") else "feed"
        findings.append(f"the {culprit} lost {report['lost_products']:,} of {due:,} products")
    if fault := report.get("memory_fault"):
        findings.append(fault)
    if failed := check["failed_products"]:
        more = f" and {len(failed) - _MOST_FAILURES:,} more" if failed[_MOST_FAILURES:] else ""
        findings.append(f"wrong values in product {', '.join(map(str, failed[:_MOST_FAILURES]))}{more}")
    word = Text("passed", "bold green") if check["ok"] else Text("FAILED", "bold red")
    return Text.assemble(word, f": {'; '.join(findings)}")
