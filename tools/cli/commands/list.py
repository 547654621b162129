"""List the built-in workloads, or the datasets in a file."""

import argparse
import textwrap
from collections.abc import Sequence
from dataclasses import asdict
from typing import Any

from diamond_sim.tools.host.errors import UsageError
from diamond_sim.tools.host.terminal import print_json, printable

_COUNTS = ("qubits", "terms", "dimension", "nonzeros")


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("file", metavar="FILE", nargs="?", help="a file, or - for standard input")
    parser.add_argument("--json", action="store_true", help="print one JSON object instead")


def execute(options: argparse.Namespace) -> int:
    report = _built_ins() if options.file is None else _datasets(options.file)
    if options.json:
        print_json(report)
    elif options.file is None:
        _print_built_ins(report["families"])
    else:
        _print_datasets(report["datasets"])
    return 0


def _built_ins() -> dict[str, Any]:
    from diamond_sim.workloads.models import EXCEPTIONS, FAMILIES

    families = [
        {
            "name": name,
            "summary": family.summary,
            "sizes": family.sizes,
            "lattice": family.on_lattice is not None,
            "paper": [f"{name}-{size}" for size in family.in_paper],
            "notes": [note for model, note in EXCEPTIONS.items() if model.rpartition("-")[0] == name],
        }
        for name, family in FAMILIES.items()
    ]
    return {"families": families}


def _datasets(file: str) -> dict[str, Any]:
    from diamond_sim.workloads.loading import file_path
    from diamond_sim.workloads.models import is_built_in
    from diamond_sim.workloads.readers.files import list_file

    if is_built_in(file):
        raise UsageError(f"{file} is a built-in workload, not a file; try: diamond-sim info {file}")
    return {"file": file, "datasets": [asdict(listing) for listing in list_file(file_path(file))]}


def _print_built_ins(families: Sequence[dict[str, Any]]) -> None:
    for family in families:
        print(f"{family['name'] + '-N':<17}{family['summary']}; N = {family['sizes']}")
        print(f"{'':<17}{'  '.join(family['paper'])}")
        if family["lattice"]:
            print(f"{'':<17}On a lattice with open edges: {family['name']}-RxC")
        for note in family["notes"]:
            print(textwrap.fill(note, 80, initial_indent=" " * 17, subsequent_indent=" " * 17))
    print("\nN is the number of qubits. The names shown are stand-ins for the paper's instances.")
    print("A lattice has R rows and C columns of sites, as in heisenberg-4x6.")


def _print_datasets(datasets: Sequence[dict[str, Any]]) -> None:
    """Plain columns with the name last and never wrapped: it is there to be copied, and may be long."""
    counts = [key for key in _COUNTS if any(dataset[key] is not None for dataset in datasets)]
    print(f"{'kind':<10}{''.join(f'{key:>10}' for key in counts)}  dataset")
    for dataset in datasets:
        cells = "".join(f"{'-' if dataset[key] is None else dataset[key]:>10}" for key in counts)
        hindrance = "needs --mapping" if dataset["kind"] == "fermionic" else "cannot be loaded"
        remark = f"  ({hindrance})" if dataset["problem"] else ""
        print(f"{dataset['kind']:<10}{cells}  {printable(dataset['name']) or '(the whole file)'}{remark}")
