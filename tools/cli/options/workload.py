"""The flags of every command that takes a workload, and loading it as they say."""

import argparse
from contextlib import AbstractContextManager
from typing import TYPE_CHECKING

from diamond_sim.workloads.errors import NoDatasetsError
from diamond_sim.workloads.mappings import MAPPINGS

if TYPE_CHECKING:
    from diamond_sim.workloads.operator import Operator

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


def operator_from(options: argparse.Namespace, source: str, dataset: str | None) -> "Operator":
    """Load an operator as the flags say. Its matrix is built only when it is asked for."""
    from diamond_sim.workloads.loading import load_operator

    with _within_memory(options):
        return load_operator(source, dataset=dataset, qubits=options.qubits, mapping=options.mapping)


def _factor_from(options: argparse.Namespace, source: str, dataset: str | None) -> "Operator":
    from diamond_sim.workloads.loading import load_workload

    with _within_memory(options):
        return load_workload(source, dataset=dataset, qubits=options.qubits, mapping=options.mapping)


def _within_memory(options: argparse.Namespace) -> AbstractContextManager[None]:
    from diamond_sim.tools.host.resources import parse_memory
    from diamond_sim.workloads.memory import memory_cap

    return memory_cap(parse_memory(options.memory))


def factors_from(options: argparse.Namespace) -> list["Operator"]:
    """A, B and any more. `--dataset` goes to whichever have datasets, and `--dataset-b` to B alone."""
    sources = [options.a, options.b, *getattr(options, "more", ())]
    if options.dataset_b is None:
        return _sharing_dataset(options, sources)
    factors = _sharing_dataset(options, [sources[0], *sources[2:]])
    factors.insert(1, _factor_from(options, options.b, options.dataset_b))
    return factors


def _sharing_dataset(options: argparse.Namespace, sources: list[str]) -> list["Operator"]:
    loaded, refusals = {}, 0
    for source in dict.fromkeys(sources):
        try:
            loaded[source] = _factor_from(options, source, options.dataset)
        except NoDatasetsError:
            refusals += 1
            # Standard input cannot be read again.
            if source == "-" or refusals == len(set(sources)):
                raise
            loaded[source] = _factor_from(options, source, None)
    return [loaded[source] for source in sources]
