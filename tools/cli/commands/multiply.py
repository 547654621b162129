"""Multiply square matrices on the accelerator, check the product, and report what it cost."""

import argparse
from functools import partial
from pathlib import Path

from diamond_sim.tools.cli.options.launch import (
    add_launch_options,
    launch_from,
    on_the_terminal,
    print_result,
)
from diamond_sim.tools.cli.options.workload import WORKLOAD_HELP, add_workload_options, factors_from


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("a", metavar="A", help=f"the left operand: {WORKLOAD_HELP}")
    parser.add_argument("b", metavar="B", help="the right operand")
    parser.add_argument("more", metavar="C", nargs="*", help="further factors, taken from left to right")
    add_workload_options(parser, two_operands=True)
    parser.add_argument("--out", type=Path, metavar="FILE", help="write the product as .npz or .mtx")
    add_launch_options(parser)


def execute(options: argparse.Namespace) -> int:
    from diamond_sim.tools.host.files import all_or_none
    from diamond_sim.tools.host.outputs import check_outputs, write_matrix
    from diamond_sim.tools.session.product import name_of, simulate_factors

    launch = launch_from(options)
    check_outputs({"--out": options.out, "--trace": options.trace}, launch.inputs)
    factors = factors_from(options)
    with all_or_none():
        with on_the_terminal() as observers:
            result = launch.simulate(name_of(factors), partial(simulate_factors, factors), observers)
        if options.out:
            write_matrix(options.out, result.matrix)
    return print_result(options, launch, result.report)
