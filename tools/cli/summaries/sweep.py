"""What `sweep` prints for people: each Pareto front, and the points that are kept off it or failed."""

from collections import defaultdict
from collections.abc import Iterator, Sequence
from pathlib import Path

from rich.console import Console
from rich.text import Text

from diamond_sim.tools.host.terminal import console, printable
from diamond_sim.tools.host.units import counted
from diamond_sim.tools.studies.sweep.limits import Limit, within
from diamond_sim.tools.studies.sweep.pareto import (
    contends,
    contests,
    costs,
    front_of,
    hardware_keys,
    why_barred,
    without_ties,
)
from diamond_sim.tools.studies.sweep.rows import Row, label, setting_text
from diamond_sim.tools.studies.sweep.run import Findings
from diamond_sim.tools.text.tables import ruled_table
from diamond_sim.workloads.memory import format_bytes

_MOST_FRONT_ROWS = 40
_MOST_BARRED_ROWS = 10
_MOST_REASONS = 10
_UNBOUNDED_WIDTH = 10_000


def print_summary(findings: Findings, out: Path | None) -> None:
    screen, keys = console(), hardware_keys(findings.varied)
    noun = "design" if findings.designs else "point"
    for title, rivals in contests(findings.designs or findings.rows, findings.varied):
        if not (passed := [row for row in rivals if row["status"] == "ok"]):
            continue
        front = front_of(passed)
        heading = f": {len(front):,} of {counted(len(rivals), noun)} on the Pareto front"
        screen.print(Text.assemble((title, "bold"), heading, within(findings.limits)), soft_wrap=True)
        if front:
            shown = front if len(front) <= _MOST_FRONT_ROWS else without_ties(front)[:_MOST_FRONT_ROWS]
            _print_points(screen, shown, len(front), keys)
        if barred := sorted((row for row in passed if not contends(row)), key=costs):
            for line in _reasons(passed, findings.limits):
                screen.print(line, soft_wrap=True)
            screen.print(f"Kept off the front: {counted(len(barred), noun)}")
            _print_points(screen, barred[:_MOST_BARRED_ROWS], len(barred), keys)
    failed = [row for row in findings.rows if row["status"] != "ok"]
    for words in (*_failures(failed, findings.varied), *_totals(findings, len(failed), out)):
        screen.print(words, soft_wrap=True)


def _print_points(screen: Console, shown: Sequence[Row], of: int, keys: Sequence[str]) -> None:
    figures = ("Cycles", "Energy\nµJ", "Area\nmm²", "SRAM", "Accum.\nneed", "Fan-\nin")
    table = ruled_table(keys, figures)
    table.add_column("Bound by")
    if has_remarks := any(map(_remark, shown)):
        table.add_column("Remark")
    for row in shown:
        cells = [
            *(setting_text(row, key) for key in keys),
            f"{row['cycles']:,}",
            _five_digits(row["energy_joules"] * 1e6),
            _five_digits(row["area_um2"] / 1e6),
            format_bytes(row["sram_bytes"]),
            format_bytes(row["accumulator_bytes"]),
            f"{row['accumulator_fan_in']:,}",
            row["bound_by"].removeprefix("dram_"),
        ]
        if has_remarks:
            cells.append(_remark(row))
        table.add_row(*cells)
    # At its own width: a long line is easier to read than a number that is folded or cut.
    table.width = screen.measure(table, options=screen.options.update_width(_UNBOUNDED_WIDTH)).maximum
    screen.print(table, crop=False)
    if hidden := of - len(shown):
        screen.print(f"and {hidden:,} more, equal to these or slower, which --out and --json have")
    screen.print()


def _remark(row: Row) -> str:
    if not contends(row):
        return why_barred(row)
    return f"{row['doubtful_limits'].replace(' ', ', ')} in doubt" if row["doubtful_limits"] else ""


def _reasons(passed: Sequence[Row], limits: Sequence[Limit]) -> Iterator[str]:
    if steps := [row["host_steps"] for row in passed if row["host_steps"]]:
        yield (
            f"Partial cost: {counted(len(steps), 'point')}, whose state the host steps {max(steps):,} times "
            "at no charge; --method vector, without --steps, --products or --pipeline, counts it all"
        )
    for limit in limits:
        if past := [row[limit.column] for row in passed if limit.name in (row["past_limits"] or "")]:
            # A mean does not say how far its worst job is past the limit.
            is_mean = passed[0]["jobs"] and limit.name == "energy"
            nearest = " in some job" if is_mean else f", the nearest with {limit.text(min(past))}"
            yield f"Past {limit}: {counted(len(past), 'point')}{nearest}"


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
