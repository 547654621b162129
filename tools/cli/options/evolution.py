"""The flags that say which evolution is wanted."""

import argparse
from typing import TYPE_CHECKING

from diamond_sim.tools.cli.options.hardware import stored_settings

if TYPE_CHECKING:
    from diamond_sim.tools.evolution.request import Request


def add_evolution_options(parser: argparse.ArgumentParser) -> None:
    group = parser.add_argument_group("evolution")
    group.add_argument("--time", type=float, metavar="T", help="any real time (default: 0.25 / the one-norm)")
    group.add_argument("--tol", type=float, metavar="E", help="bound on the Taylor remainder (default: 1e-6)")
    group.add_argument("--products", type=int, metavar="K", help="exactly K products a step; alone, one step")
    group.add_argument(
        "--steps", type=int, metavar="S", help="cut the time into S steps (default: by the norm)"
    )
    group.add_argument("--state", metavar="STATE", help="evolve a bit string, a basis index or a .npy file")


def request_from(options: argparse.Namespace, needs_matrix: bool = False) -> "Request":
    """The flags, on top of the request in a report that `--config` names."""
    from diamond_sim.tools.evolution.request import STORED_FIELDS, Request

    flags = {name: getattr(options, name) for name in STORED_FIELDS if getattr(options, name) is not None}
    return Request(**stored_settings(options).request | flags, state=options.state, needs_matrix=needs_matrix)
