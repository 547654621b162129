"""Multiply two square matrices on the accelerator, check the product, and report what it cost."""

import argparse
from functools import partial
from pathlib import Path

from diamond_sim.tools.launch import Launcher, add_launch_options
from diamond_sim.tools.workload_options import add_workload_options


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "a", metavar="A", help="the left operand: a built-in name, a file, or - for standard input"
    )
    parser.add_argument("b", metavar="B", help="the right operand")
    add_workload_options(parser)
    parser.add_argument("--out", type=Path, metavar="FILE", help="write the product as .npz or .mtx")
    add_launch_options(parser)


def execute(options: argparse.Namespace) -> int:
    from diamond_sim.tools.outputs import check_outputs, write_matrix
    from diamond_sim.tools.simulation.product import simulate_product
    from diamond_sim.workloads.loading import load_workload

    launcher = Launcher(options)
    check_outputs({"--out": options.out}, [options.a, options.b])
    load = partial(load_workload, dataset=options.dataset, qubits=options.qubits)
    left = load(options.a)
    right = left if options.b == options.a else load(options.b)
    result = launcher.simulate(f"{left.name} x {right.name}", partial(simulate_product, left, right))
    if options.out:
        write_matrix(options.out, result.matrix)
    return launcher.report(result.report)
