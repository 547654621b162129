"""The report of `paper`: a verdict on each claim."""

from pathlib import Path

from diamond_sim.tools.host.terminal import console, printable
from diamond_sim.tools.studies.paper.claims import Claim
from diamond_sim.tools.studies.paper.output import PAGE
from diamond_sim.tools.studies.paper.page import summary
from diamond_sim.tools.text.tables import ruled_table


def print_verdicts(folder: Path, claims: list[Claim]) -> None:
    table = ruled_table(["Claim"], ["Ours", "Paper"])
    table.add_column("Verdict")
    for column in table.columns[1:]:
        column.no_wrap = True
    for claim in claims:
        table.add_row(claim.statement, *map(claim.scale.text, (claim.ours, claim.paper)), claim.verdict)
    screen = console()
    screen.print(table)
    screen.print(f"\n{summary(claims)}")
    screen.print(f"Causes, tables and plots: {printable(str(folder / PAGE))}", soft_wrap=True)
