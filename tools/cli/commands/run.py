"""Compute e^(-iHt) on the accelerator, check it, and report what it cost."""

import argparse
from functools import partial
from pathlib import Path

from diamond_sim.tools.cli.options.evolution import add_evolution_options, add_series_options, request_from
from diamond_sim.tools.cli.options.launch import (
    add_launch_options,
    launch_from,
    on_the_terminal,
    print_result,
)
from diamond_sim.tools.cli.options.workload import WORKLOAD_HELP, add_workload_options, operator_from
from diamond_sim.tools.host.errors import UsageError


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("workload", metavar="WORKLOAD", help=WORKLOAD_HELP)
    add_workload_options(parser)
    parser.add_argument("--out", type=Path, metavar="FILE", help="write U as .npz or .mtx")
    parser.add_argument("--state-out", type=Path, metavar="FILE", help="write the evolved state as .npy")
    parser.add_argument("--scheduler", metavar="ADDRESS", help="evaluate blocks of rows on this Dask cluster")
    add_evolution_options(parser)
    series = add_series_options(parser)
    series.add_argument("--series-out", type=Path, metavar="F.csv", help="write the series as a table")
    series.add_argument("--plot", type=Path, metavar="F.png", help="draw the series, as .png, .svg or .pdf")
    add_launch_options(parser)


def execute(options: argparse.Namespace) -> int:
    from diamond_sim.tools.evolution import series_files
    from diamond_sim.tools.evolution.run import simulate_evolution
    from diamond_sim.tools.host.files import all_or_none
    from diamond_sim.tools.host.outputs import check_outputs, write_matrix, write_state

    launch = launch_from(options)
    request = request_from(options, needs_matrix=options.out is not None)
    request.require_consistent()
    if options.state_out and options.state is None:
        raise UsageError("--state-out needs a --state to evolve")
    of_series = {"--series-out": options.series_out, "--plot": options.plot}
    for flag, path in {"--state-out": options.state_out, **of_series}.items():
        if path and options.no_values:
            raise UsageError(f"--no-values computes no state, so it cannot go with {flag}")
    for flag, path in of_series.items():
        if path and not request.has_series:
            wanted = "--observe" if request.needs_powers else "--points"
            with_state = "--state and " if request.state is None else ""
            raise UsageError(f"{flag} needs a series: give {with_state}{wanted}")
    outputs = {"--out": options.out, "--state-out": options.state_out, "--trace": options.trace}
    check_outputs(outputs | of_series, [*launch.inputs, *request.inputs])
    workload = operator_from(options, options.workload, options.dataset)
    with all_or_none():
        with on_the_terminal() as observers:
            result = launch.simulate(workload.name, partial(simulate_evolution, workload, request), observers)
        if options.out:
            write_matrix(options.out, result.matrix)
        if options.state_out and result.state is not None:
            write_state(options.state_out, result.state)
        if options.series_out:
            series_files.write_table(options.series_out, result.report["series"])
        if options.plot:
            series_files.draw(options.plot, workload.name, result.report["series"])
    return print_result(options, launch, result.report)
