"""The flags of every command that takes a workload, and loading it as they say."""

import argparse
from typing import TYPE_CHECKING

from diamond_sim.workloads.errors import NoDatasetsError
from diamond_sim.workloads.mappings import MAPPINGS

if TYPE_CHECKING:
    from diamond_sim.workloads.loading import Workload

WORKLOAD_HELP = "a built-in name such as heisenberg-10, a file, or - for standard input"


def add_workload_options(parser: argparse.ArgumentParser, two_operands: bool = False) -> None:
    group = parser.add_argument_group("workload")
    group.add_argument(
        "--dataset", metavar="NAME", help="the one to take from a file that holds several (see: list FILE)"
    )
    if two_operands:
        group.add_argument("--dataset-b", metavar="NAME", help="another one for B")
    group.add_argument(
        "--qubits", metavar="N", type=int, help="pad the workload to N qubits, with idle ones after the last"
    )
    group.add_argument(
        "--mapping", choices=MAPPINGS, help="map a fermionic operator or a molecule's integrals to qubits"
    )


def workload_from(options: argparse.Namespace, source: str, dataset: str | None) -> "Workload":
    from diamond_sim.tools.host.resources import parse_memory
    from diamond_sim.workloads.loading import load_workload
    from diamond_sim.workloads.memory import memory_cap

    with memory_cap(parse_memory(options.memory)):
        return load_workload(source, dataset=dataset, qubits=options.qubits, mapping=options.mapping)


def operands_from(options: argparse.Namespace) -> tuple["Workload", "Workload"]:
    """A and B. Without `--dataset-b`, `--dataset` goes to whichever of them has datasets."""
    if options.dataset_b is not None:
        left = workload_from(options, options.a, options.dataset)
        return left, workload_from(options, options.b, options.dataset_b)
    loaded, refusals = {}, []
    for source in dict.fromkeys((options.a, options.b)):
        try:
            loaded[source] = workload_from(options, source, options.dataset)
        except NoDatasetsError as refusal:
            refusals.append(refusal)
            # Standard input cannot be read again.
            if source == "-" or len(refusals) == len({options.a, options.b}):
                raise
            loaded[source] = workload_from(options, source, None)
    return loaded[options.a], loaded[options.b]
