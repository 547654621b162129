"""The flags of every command that takes a workload."""

import argparse

WORKLOAD_HELP = "a built-in name such as heisenberg-10, a file, or - for standard input"


def add_workload_options(parser: argparse.ArgumentParser) -> None:
    group = parser.add_argument_group("workload")
    group.add_argument(
        "--dataset", metavar="NAME", help="the one to take from a file that holds several (see: list FILE)"
    )
    group.add_argument(
        "--qubits", metavar="N", type=int, help="pad the workload to N qubits, with idle ones after the last"
    )
