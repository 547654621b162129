"""Compare DIAMOND with GPUs, SIGMA and Flexagon on an evolution, or on the one product A x B."""

import argparse
from dataclasses import replace
from functools import partial
from pathlib import Path
from typing import TYPE_CHECKING, Any

from diamond_sim.tools.cli.options.evolution import add_evolution_options, add_series_options, request_from
from diamond_sim.tools.cli.options.hardware import stored_settings
from diamond_sim.tools.cli.options.launch import (
    add_launch_options,
    launch_from,
    on_the_terminal,
    print_result,
)
from diamond_sim.tools.cli.options.workload import (
    WORKLOAD_HELP,
    add_workload_options,
    factors_from,
    operator_from,
)
from diamond_sim.tools.host.errors import UsageError

if TYPE_CHECKING:
    from diamond_sim.tools.evolution.request import Request
    from diamond_sim.tools.session.result import Simulation
    from diamond_sim.workloads.operator import Operator

_OF_AN_EVOLUTION = ("state", "method", "points", "observe", "trotter_order")
_BASELINE_FLAGS = {
    "multipliers": ("P", "a power of two (default: the dimension, rounded up to one)"),
    "dn_bandwidth": ("D", "distribution ports, a power of two; SIGMA only (default: the multipliers)"),
    "rn_bandwidth": ("R", "collection lines, a power of two (default: the multipliers)"),
    "mem_latency": ("L", "cycles for a batch of reads (default: 0 for SIGMA, 1 for Flexagon)"),
}


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("a", metavar="WORKLOAD", help=WORKLOAD_HELP)
    parser.add_argument("b", metavar="B", nargs="?", help="compare the one product WORKLOAD x B instead")
    add_workload_options(parser, two_operands=True)
    group = parser.add_argument_group("rivals")
    group.add_argument(
        "--rival",
        action="append",
        default=[],
        metavar="NAME",
        help="a100, h200, ideal or a TOML file: its best case on the same products; repeatable",
    )
    group.add_argument(
        "--roofline", type=Path, metavar="FILE", help="draw the products and the roofs as .png, .svg or .pdf"
    )
    group = parser.add_argument_group("baselines")
    for key, (metavar, explanation) in _BASELINE_FLAGS.items():
        group.add_argument(f"--{key.replace('_', '-')}", metavar=metavar, help=explanation)
    group.add_argument(
        "--fair",
        action=argparse.BooleanOptionalAction,
        help="give them DIAMOND's DRAM and budget of multipliers, at their fastest and most frugal sizes",
    )
    group.add_argument(
        "--cpu", action="store_true", help="also time the same series on one core of this machine"
    )
    add_evolution_options(parser)
    add_series_options(parser)
    add_launch_options(parser)


def execute(options: argparse.Namespace) -> int:
    from diamond_sim.components.baselines.machine import MachineChoice
    from diamond_sim.tools.host.files import all_or_none
    from diamond_sim.tools.studies.opponents import Opponents
    from diamond_sim.tools.studies.rivals.choice import chosen_rivals

    launch = launch_from(options)
    flags = {key: value for key in (*_BASELINE_FLAGS, "fair") if (value := getattr(options, key)) is not None}
    choice = MachineChoice(**stored_settings(options).baselines | flags)
    opponents = Opponents(choice, options.cpu, chosen_rivals(options.rival), options.roofline)
    request = request_from(options) if options.b is None else None
    opponents.check([*launch.inputs, *options.rival], values=request is None or request.values)
    name, operator, state, simulation = _evolution(options, request) if request else _product(options)
    with all_or_none(), on_the_terminal() as observers:
        result = launch.simulate(name, partial(opponents.run, simulation, operator, state), observers)
    return print_result(options, launch, result.report)


def _evolution(options: argparse.Namespace, request: "Request") -> tuple[str, "Operator", Any, "Simulation"]:
    from diamond_sim.tools.evolution.initial_states import load_states
    from diamond_sim.tools.evolution.run import simulate_evolution

    if options.dataset_b is not None:
        raise UsageError("--dataset-b needs a second matrix, B")
    workload = operator_from(options, options.a, options.dataset)
    if options.cpu and request.state is not None:
        # Both sides need it, and a pipe can be read only once.
        request = replace(request, state=load_states(request.state, workload).columns)
    return workload.name, workload, request.state, partial(simulate_evolution, workload, request)


def _product(options: argparse.Namespace) -> tuple[str, "Operator", Any, "Simulation"]:
    from diamond_sim.tools.evolution.request import STORED_FIELDS
    from diamond_sim.tools.session.product import name_of, simulate_factors

    given = [key for key in (*STORED_FIELDS, *_OF_AN_EVOLUTION) if getattr(options, key) is not None]
    if given or options.no_values:
        flag = given[0].replace("_", "-") if given else "no-values"
        raise UsageError(f"--{flag} belongs to an evolution, but two matrices make one product")
    factors = factors_from(options)
    return name_of(factors), factors[0], None, partial(simulate_factors, factors)
