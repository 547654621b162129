"""Rerun the paper's evaluation, and set each of its claims beside our figure."""

import argparse
from pathlib import Path

from diamond_sim.tools.host.errors import CHECK_FAILED
from diamond_sim.tools.host.terminal import print_json, tell
from diamond_sim.tools.host.version import __version__

_FORMAT = 1


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "--out",
        type=Path,
        metavar="DIR",
        required=True,
        help="the folder for index.html, the CSV and the plots",
    )
    parser.add_argument("--json", action="store_true", help="print every table in one JSON object")


def execute(options: argparse.Namespace) -> int:
    from diamond_sim.tools.cli.summaries.paper import print_verdicts
    from diamond_sim.tools.host.progress_bar import progress_bar
    from diamond_sim.tools.studies.paper.claims import claims
    from diamond_sim.tools.studies.paper.evaluation import evaluate
    from diamond_sim.tools.studies.paper.output import prepare_folder, write_files
    from diamond_sim.tools.studies.paper.sheets import records, sheets

    prepare_folder(options.out)
    with progress_bar() as progress:
        evaluation = evaluate(progress)
        judged = claims(evaluation)
        tables = sheets(evaluation, judged)
        progress("the plots", 1.0)
        write_files(options.out, evaluation, tables, judged)
    failed = evaluation.failed
    if options.json:
        header = {"format": _FORMAT, "version": __version__, "check": {"ok": not failed, "failed": failed}}
        print_json(header | {name: records(rows) for name, rows in tables.items()})
    else:
        print_verdicts(options.out, judged)
    if failed:
        tell(f"the check failed on {', '.join(failed)}")
    return CHECK_FAILED if failed else 0
