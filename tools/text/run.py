"""The report of `run`, `multiply` and `compare`, for people."""

import io
from collections.abc import Iterator
from typing import Any

from rich.cells import cell_len
from rich.console import Console, RenderableType
from rich.table import Table
from rich.text import Text

from diamond_sim.tools.host.terminal import console, printable
from diamond_sim.tools.host.units import counted, share
from diamond_sim.tools.text.comparison import comparison_sections
from diamond_sim.tools.text.hardware import cost_facts, cycles_table, hardware_facts, work_facts
from diamond_sim.tools.text.losses import loss_facts
from diamond_sim.tools.text.tables import Fact, Report, facts_table, ruled_table

_DIAGONALS = {"offset": "diagonal", "xor": "XOR diagonal"}
_LABEL_WIDTH = 12
_TEXT_WIDTH = 100
_MOST_STATES = 8
_LIKELIEST_OF_SEVERAL = 2
_MOST_TIMES = 11
_SERIES_WIDTH = 80
_COLUMN_GAP = 3
_MOST_FAILURES = 10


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
    evolution = report.get("evolution") or report.get("session", {})
    yield cycles_table(report, "partial" if evolution.get("host_steps") else "total")
    if report["products"]:
        has_one_row = evolution.get("vector_products") and "window" not in evolution
        yield _products(_summed(report["products"]) if has_one_row else report["products"])
    facts = [*_left_out(evolution), *work_facts(report), *cost_facts(report), *_states(report)]
    yield facts_table([*facts, *_verdict(report)], _LABEL_WIDTH)
    if "series" in report:
        yield from _series(report["series"])
    if "baselines" in report:
        yield from comparison_sections(report)


def _setup(report: Report) -> Iterator[Fact]:
    for matrix in report.get("operands", [report["workload"]]):
        yield matrix.get("label", "Workload"), f"{printable(matrix['name'])}: {_size(matrix)}"
    if evolution := report.get("evolution"):
        yield "Evolution", f"time {evolution['time']:.6g} {_method(evolution)}"
        if width := evolution.get("window"):
            yield "Windows", f"{len(evolution['windows']):,} of {counted(width, 'qubit')}"
        if (error := evolution.get("trotter_error")) is not None:
            yield "Splitting", f"relative error {error:.2g} against the exact state"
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


def _left_out(evolution: Report) -> Iterator[Fact]:
    if steps := evolution.get("host_steps"):
        yield "Partial cost", f"every figure leaves out the {counted(steps, 'step')} of the state on the host"


def _summed(products: list[Report]) -> list[Report]:
    sums = {key: sum(product[key] for product in products) for key in ("passes", "cycles", "memory_cycles")}
    return [products[0] | sums | {"label": f"all {len(products):,}"}]


def _products(products: list[Report]) -> Table:
    numbers = ("Diagonals", "Storage saved", "Passes", "Grid cycles", "Memory cycles")
    table = ruled_table(["Product"], numbers, tight=False)
    for product in products:
        counts = (f"{product[key]:,}" for key in ("passes", "cycles", "memory_cycles"))
        times = f" ({product['count']:,} times)" if product.get("count", 1) > 1 else ""
        table.add_row(
            printable(product["label"]) + times,
            f"{product['diagonals']:,}",
            share(product["storage_saving"]),
            *counts,
        )
    return table


def _number(value: float | None, digits: int) -> str:
    return "not finite" if value is None else f"{value:.{digits}g}"


def _states(report: Report) -> Iterator[Fact]:
    states = report.get("states") or ([report["state"]] if "state" in report else [])
    for number, state in enumerate(states[:_MOST_STATES]):
        norm, before, after = (_number(state[key], 8) for key in ("norm", "energy_before", "energy_after"))
        yield (
            f"State {number}" if len(states) > 1 else "State",
            f"norm {norm}; energy {before} before, {after} after",
        )
        likeliest = state["likeliest"][: None if len(states) == 1 else _LIKELIEST_OF_SEVERAL]
        yield "Likeliest", "\n".join(f"|{basis['label']}>  {basis['probability']:.6f}" for basis in likeliest)
    if len(states) > _MOST_STATES:
        yield "", f"and {len(states) - _MOST_STATES:,} more, which --json has"


def _series(series: Report) -> Iterator[Table]:
    """A sample of the times, in as many tables as keep the numbers whole. Of several states, the first."""
    count, several = len(series["time"]), isinstance(series["norm"][0], list)
    shown = sorted({round(row * (count - 1) / (_MOST_TIMES - 1)) for row in range(_MOST_TIMES)})
    times, *columns = (
        [printable(name), *(_number(_first(values[row]), 6) for row in shown)]
        for name, values in series.items()
    )
    pages = [[times]]
    for column in columns:
        if len(pages[-1]) > 1 and _width([*pages[-1], column]) > _SERIES_WIDTH:
            pages.append([times])
        pages[-1].append(column)
    for page in pages:
        header, *rows = zip(*page, strict=True)
        table = ruled_table(numbers=header, tight=False)
        for cells in rows:
            table.add_row(*cells)
        if page is pages[-1] and (len(shown) < count or several):
            table.caption = f"{'state 0 at ' * several}{len(shown)} of {count:,} times; --json has all"
        yield table


def _first(entry: Any) -> Any:
    return entry[0] if isinstance(entry, list) else entry


def _width(columns: list[list[str]]) -> int:
    return sum(max(map(cell_len, column)) + _COLUMN_GAP for column in columns) - _COLUMN_GAP


def _verdict(report: Report) -> Iterator[Fact]:
    for note in report["notes"]:
        yield "Note", note
    yield from loss_facts(report)
    check = report["check"]
    if check["ok"] is None:
        yield "Check", "none, since no values were computed"
        return
    findings = [f"relative error {_number(check['error'], 2)}"]
    if "bound" in check:
        judge = "float64" if "window" in report.get("evolution", {}) else "SciPy"
        findings[0] += f" against {judge} (bound {check['bound']:.2g})"
        findings = ["the products only"] * (check["ok"] and check["bound"] >= 1) + findings
    if report["lost_products"]:
        due = report["lost_products"] + report["multiplies"]["total"]
        culprit = "Verilog" if report.get("verilog", {}).get("mismatch") else "feed"
        findings.append(f"the {culprit} lost {report['lost_products']:,} of {due:,} products")
    if failed := check["failed_products"]:
        more = f" and {len(failed) - _MOST_FAILURES:,} more" * (len(failed) > _MOST_FAILURES)
        findings.append(f"wrong values in product {', '.join(map(str, failed[:_MOST_FAILURES]))}{more}")
    word = Text("passed", "bold green") if check["ok"] else Text("FAILED", "bold red")
    yield "Check", Text.assemble(word, f": {'; '.join(findings)}")
