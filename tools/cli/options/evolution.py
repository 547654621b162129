"""The flags that say which evolution is wanted."""

import argparse
import os
from dataclasses import replace
from typing import TYPE_CHECKING, Any

from diamond_sim.tools.cli.options.hardware import stored_settings
from diamond_sim.tools.host.errors import UsageError

if TYPE_CHECKING:
    from diamond_sim.tools.evolution.request import Request


def add_evolution_options(parser: argparse.ArgumentParser) -> None:
    group = parser.add_argument_group("evolution")
    group.add_argument("--time", type=float, metavar="T", help="any real time (default: 0.25 / the one-norm)")
    group.add_argument(
        "--method",
        metavar="WAY",
        help="powers of H, as in the paper; vector, by products of H with the state; trotter, by gates; "
        "or auto (default)",
    )
    group.add_argument(
        "--tol", type=float, metavar="E", help="bound on the series' remainder (default: 1e-6)"
    )
    group.add_argument("--products", type=int, metavar="K", help="exactly K products a step; alone, one step")
    group.add_argument(
        "--steps", type=int, metavar="S", help="cut the time into S steps (default: by the norm)"
    )
    group.add_argument("--trotter-order", type=int, metavar="P", help="1, 2 (default) or 4")
    group.add_argument(
        "--no-values", action="store_true", help="with windows, give the costs alone, for up to 40 qubits"
    )
    group.add_argument(
        "--state",
        action=_AnotherState,
        metavar="STATE",
        help="evolve a bit string, a basis index, neel, plus, or a .npy or text file; repeat it for several",
    )


def add_series_options(parser: argparse.ArgumentParser) -> argparse._ArgumentGroup:
    group = parser.add_argument_group("a state over time")
    group.add_argument("--points", type=int, metavar="K", help="measure at K + 1 equally spaced times from 0")
    group.add_argument(
        "--observe",
        action="append",
        metavar="NAME=SUM",
        help="measure a Pauli sum such as 'Z0 Z1 + 0.5 X2', or the operator in a file; may be repeated",
    )
    return group


class _AnotherState(argparse.Action):
    """Collects each --state: `state` is the last one given, and `states` all of them."""

    def __call__(self, parser: Any, options: Any, value: Any, flag: Any = None) -> None:
        options.state, options.states = value, [*getattr(options, "states", []), value]


def request_from(options: argparse.Namespace, needs_matrix: bool = False) -> "Request":
    """The flags, on top of the request in a report that `--config` names."""
    from diamond_sim.tools.evolution.request import REPORTED_FIELDS, Request

    flags = {name: value for name in REPORTED_FIELDS if (value := getattr(options, name, None)) is not None}
    states = getattr(options, "states", [])
    request = Request(
        **flags,
        state=states if len(states) > 1 else options.state,
        observe=_observables(getattr(options, "observe", None) or []),
        mapping=options.mapping,
        needs_matrix=needs_matrix,
        values=not options.no_values,
    )
    stored = stored_settings(options).request
    # What a flag cannot go with gives way to it.
    outdone = {*flags, *(["times"] if {"time", "points"} & set(flags) else [])}
    if (flags.get("method") or stored.get("method")) == "trotter":
        outdone |= set() if stored.get("method") == "trotter" else {"steps", "products"}
    else:
        outdone |= {"trotter_order", "steps"} if stored.get("method") == "trotter" else set()
        if request.needs_powers:
            outdone |= {"method", "points", "times"}
        if request.needs_vector or len(states) > 1:
            outdone |= {"method", "steps", "products"}
    kept = {name: value for name, value in stored.items() if name not in outdone}
    if "times" in stored and not {"time", "times"} & {*kept, *flags}:
        kept["time"] = stored["times"][-1]
    restored = replace(request, **kept)
    if restored.state is None and restored.needs_vector and not request.needs_vector:
        raise UsageError(
            f"the report in --config is of a run with {restored.needs_vector}, and does not hold its state; "
            "give --state, or --method powers"
        )
    return restored


def _observables(flags: list[str]) -> dict[str, str]:
    observables: dict[str, str] = {}
    for flag in flags:
        # A Pauli sum has no =, and a name may. So may a path, which is then the rest after an earlier one.
        cuts = [at for at, letter in enumerate(flag) if letter == "=" and at]
        at = next((at for at in cuts if os.path.isfile(flag[at + 1 :])), cuts[-1] if cuts else 0)
        name, source = flag[:at].strip(), flag[at + 1 :]
        if not (name and source.strip()):
            raise UsageError(f"--observe takes NAME=SUM or NAME=FILE, such as 'zz=Z0 Z1', not {flag!r}")
        if name in observables:
            raise UsageError(f"--observe: the name {name!r} is given twice")
        observables[name] = source
    return observables
