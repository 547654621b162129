"""Show where a workload's diagonals lie, how full they are, and what storing it takes."""

import argparse
from typing import TYPE_CHECKING

from diamond_sim.tools.cli.options.workload import WORKLOAD_HELP, add_workload_options
from diamond_sim.tools.host.terminal import console, print_json
from diamond_sim.workloads.errors import WorkloadError

if TYPE_CHECKING:
    from diamond_sim.workloads.operator import Operator


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("workload", metavar="WORKLOAD", help=WORKLOAD_HELP)
    add_workload_options(parser)
    parser.add_argument("--json", action="store_true", help="print one JSON object instead")


def execute(options: argparse.Namespace) -> int:
    from diamond_sim.tools.studies.cuts import cuts_of, cuts_report
    from diamond_sim.workloads.loading import load_operator
    from diamond_sim.workloads.matrices import describe

    workload = load_operator(
        options.workload, dataset=options.dataset, qubits=options.qubits, mapping=options.mapping
    )
    try:
        matrix = workload.matrix
    except WorkloadError as too_large:
        return _from_terms(workload, f"This is from the terms alone. {too_large}.", options.json)
    facts, cuts = describe(workload.name, matrix), cuts_of(matrix)
    if options.json:
        notes = {"notes": list(workload.notes)} if workload.notes else {}
        print_json({"workload": facts, "cuts": cuts_report(cuts), **notes})
    else:
        from diamond_sim.tools.cli.summaries.info import print_structure

        print_structure(console(), facts, matrix, cuts, workload.notes)
    return 0


def _from_terms(workload: "Operator", reason: str, as_json: bool) -> int:
    from diamond_sim.workloads.matrices import describe_terms

    notes = [*workload.notes, reason]
    if as_json:
        print_json({"workload": describe_terms(workload), "cuts": None, "notes": notes})
    else:
        from diamond_sim.tools.cli.summaries.info import print_terms

        print_terms(console(), workload, notes)
    return 0
