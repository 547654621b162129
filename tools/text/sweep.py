"""What `sweep` prints for people: each Pareto front, and the points that failed."""

from collections import defaultdict
from collections.abc import Iterator, Sequence
from pathlib import Path

from rich.table import Table
from rich.text import Text

from diamond_sim.tools.host.terminal import console, printable
from diamond_sim.tools.host.units import counted
from diamond_sim.tools.studies.sweep.pareto import contests, front_of, hardware_keys, without_ties
from diamond_sim.tools.studies.sweep.rows import Row, label, setting_text
from diamond_sim.tools.studies.sweep.run import Findings
from diamond_sim.tools.text.tables import ruled_table
from diamond_sim.workloads.memory import format_bytes

_MOST_FRONT_ROWS = 40
_MOST_REASONS = 10
_UNBOUNDED_WIDTH = 10_000


def print_summary(findings: Findings, out: Path | None) -> None:
    screen = console()
    for title, rivals in contests(findings.rows, findings.varied):
        if not (front := front_of(rivals)):
            continue
        heading = f": {len(front):,} of {counted(len(rivals), 'point')} on the Pareto front"
        screen.print(Text.assemble((title, "bold"), heading), soft_wrap=True)
        shown = front if len(front) <= _MOST_FRONT_ROWS else without_ties(front)[:_MOST_FRONT_ROWS]
        table = _front_table(shown, hardware_keys(findings.varied))
        # At its own width: a long line is easier to read than a number that is folded or cut.
        table.width = screen.measure(table, options=screen.options.update_width(_UNBOUNDED_WIDTH)).maximum
        screen.print(table, crop=False)
        if hidden := len(front) - len(shown):
            screen.print(f"and {hidden:,} more, equal to these or slower, which --out and --json have")
        screen.print()
    failed = [row for row in findings.rows if row["status"] != "ok"]
    for line in (*_failures(failed, findings.varied), *_totals(findings, len(failed), out)):
        screen.print(line, soft_wrap=True)


def _front_table(front: Sequence[Row], keys: Sequence[str]) -> Table:
    table = ruled_table(keys, ("Cycles", "Energy\nµJ", "Area\nmm²", "Accum.\nsize", "Fan-\nin"))
    table.add_column("Bound by")
    for row in front:
        table.add_row(
            *(setting_text(row[key]) for key in keys),
            f"{row['cycles']:,}",
            _five_digits(row["energy_joules"] * 1e6),
            _five_digits(row["area_um2"] / 1e6),
            format_bytes(row["accumulator_bytes"]),
            f"{row['accumulator_fan_in']:,}",
            row["bound_by"].removeprefix("dram_"),
        )
    return table


def _five_digits(value: float) -> str:
    """Neighbours on a front often agree in their first three."""
    return f"{value:,.0f}" if value >= 9999.95 else f"{value:#,.5g}"


def _failures(failed: Sequence[Row], varied: Sequence[str]) -> Iterator[Text]:
    by_reason = defaultdict(list)
    for row in failed:
        by_reason[row["error"]].append(row)
    for reason, (first, *others) in list(by_reason.items())[:_MOST_REASONS]:
        point = f"{first['workload']} {label(first, varied)}".strip()
        more = f" and {len(others):,} more" if others else ""
        yield Text.assemble(("FAILED", "bold red"), f" {point}{more}: {reason}")
    if len(by_reason) > _MOST_REASONS:
        yield Text(
            f"and {counted(len(by_reason) - _MOST_REASONS, 'other reason')}, which --out and --json have"
        )


def _totals(findings: Findings, failed: int, out: Path | None) -> Iterator[str]:
    points = len(findings.rows)
    line = f"{counted(points, 'point')}: {points - failed:,} passed, {failed:,} failed."
    if out:
        resumed = f", which had {findings.resumed:,} of them already" if findings.resumed else ""
        line += f" The table is in {printable(str(out))}{resumed}."
    yield line
    if parts := findings.rows[0]["parts"]:
        yield f"Parts: {parts}"
    if findings.kept:
        yield f"At its end it keeps {counted(findings.kept, 'earlier row')} that this sweep did not ask for."
