"""Show where a workload's diagonals lie, how full they are, and what storing it takes."""

import argparse

from diamond_sim.tools.cli.options.workload import WORKLOAD_HELP, add_workload_options
from diamond_sim.tools.host.terminal import console, print_json


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("workload", metavar="WORKLOAD", help=WORKLOAD_HELP)
    add_workload_options(parser)
    parser.add_argument("--json", action="store_true", help="print one JSON object instead")


def execute(options: argparse.Namespace) -> int:
    from diamond_sim.tools.studies.cuts import cuts_of, cuts_report
    from diamond_sim.workloads.loading import load_workload
    from diamond_sim.workloads.matrices import describe

    workload = load_workload(
        options.workload, dataset=options.dataset, qubits=options.qubits, mapping=options.mapping
    )
    facts = describe(workload.name, workload.matrix)
    cuts = cuts_of(workload.matrix)
    if options.json:
        notes = {"notes": list(workload.notes)} if workload.notes else {}
        print_json({"workload": facts, "cuts": cuts_report(cuts), **notes})
    else:
        from diamond_sim.tools.cli.summaries.info import print_structure

        print_structure(console(), facts, workload.matrix, cuts, workload.notes)
    return 0
