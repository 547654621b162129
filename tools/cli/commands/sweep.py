"""Run workloads on every combination of some settings, and find the Pareto front."""

import argparse
from pathlib import Path
from typing import TYPE_CHECKING

from diamond_sim.tools.cli.options.evolution import add_evolution_options, request_from
from diamond_sim.tools.cli.options.hardware import add_hardware_options, settings_from, stored_settings
from diamond_sim.tools.cli.options.parts import add_parts_option, parts_file, parts_from
from diamond_sim.tools.cli.options.workload import WORKLOAD_HELP, add_workload_options
from diamond_sim.tools.host.errors import CHECK_FAILED
from diamond_sim.tools.host.terminal import print_json, tell
from diamond_sim.tools.host.version import __version__

if TYPE_CHECKING:
    from diamond_sim.tools.studies.sweep.run import Findings


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.epilog = "Exit status: 0 every point passed, 1 some point failed, 2 bad input."
    parser.add_argument("workloads", nargs="*", metavar="WORKLOAD", help=WORKLOAD_HELP)
    parser.add_argument(
        "--suite", metavar="FILE", help="a TOML file of jobs instead; a design gets their geometric mean"
    )
    parser.add_argument(
        "--vary",
        action="append",
        default=[],
        metavar="KEY=A,B",
        help="a config key or an evolution flag, and its values, such as grid=8x8,16x16; repeatable",
    )
    parser.add_argument(
        "--limit",
        action="append",
        default=[],
        metavar="NAME=AMOUNT",
        help="keep points past area=50mm2, energy=2mJ or sram=8MB off the front; repeatable",
    )
    parser.add_argument("--out", type=Path, metavar="FILE", help="write the table as .csv, or resume it")
    parser.add_argument("--plot", type=Path, metavar="FILE", help="draw the front as .png, .svg or .pdf")
    parser.add_argument("--json", action="store_true", help="print every row in one JSON object")
    parser.add_argument("--workers", type=int, metavar="N", help="local processes (default: one a core)")
    parser.add_argument("--scheduler", metavar="ADDRESS", help="run the points on this Dask cluster instead")
    parser.add_argument(
        "--memory", metavar="SIZE", help="most host memory for each worker, such as 2GB (default: all free)"
    )
    add_workload_options(parser)
    add_evolution_options(parser)
    parser.add_argument("--points", type=int, metavar="K", help="cost a series of K + 1 times, as run does")
    add_hardware_options(parser)
    add_parts_option(parser)


def execute(options: argparse.Namespace) -> int:
    from diamond_sim.tools.cli.summaries.sweep import print_summary
    from diamond_sim.tools.studies.sweep.rows import TABLE_FORMAT

    findings = _run(options)
    if options.json:
        counts = {"varied": findings.varied, "resumed": findings.resumed}
        limits = {"limits": {each.column: each.most for each in findings.limits}} if findings.limits else {}
        rows = [*findings.designs, *findings.rows]
        print_json({"format": TABLE_FORMAT, "version": __version__, **counts, **limits, "rows": rows})
    else:
        print_summary(findings, options.out)
    return 0 if all(row["status"] == "ok" for row in findings.rows) else CHECK_FAILED


def _run(options: argparse.Namespace) -> "Findings":
    from diamond_sim.tools.host.progress_bar import progress_bar
    from diamond_sim.tools.host.resources import parse_memory
    from diamond_sim.tools.studies.sweep.limits import parse_limits
    from diamond_sim.tools.studies.sweep.run import Sweep, run_sweep
    from diamond_sim.tools.studies.sweep.space import Space, parse_vary

    request = request_from(options)
    space = Space(settings_from(options), request, parse_vary(options.vary))
    if stored_settings(options).has_verilog:
        tell(f"warning: {options.config}: that run had Verilog of its own, and a sweep uses the stock one")
    reached = ""

    def progress(done: int, total: int) -> None:
        nonlocal reached
        reached = f"{done:,} of {total:,} points"
        show(reached, done / total)

    sweep = Sweep(
        workloads=options.workloads or None,
        suite=options.suite,
        space=space,
        limits=parse_limits(options.limit),
        parts=parts_from(options),
        state=request.state,
        dataset=options.dataset,
        qubits=options.qubits,
        mapping=options.mapping,
        out=options.out,
        plot=options.plot,
        other_inputs=(options.config, parts_file(options)),
        workers=options.workers,
        memory_bytes=parse_memory(options.memory),
        scheduler=options.scheduler,
        progress=progress,
        warn=lambda message: tell(f"warning: {message}"),
    )
    try:
        with progress_bar() as show:
            return run_sweep(sweep)
    except (KeyboardInterrupt, SystemExit):
        if options.out and reached:
            tell(f"{options.out} has {reached}; the same command resumes the sweep")
        raise
