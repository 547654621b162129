"""`compare`."""

import inspect
import os
from collections.abc import Iterable
from dataclasses import replace
from functools import partial
from numbers import Number
from pathlib import Path
from typing import Any

from diamond_sim._inputs import operands
from diamond_sim._session import Session
from diamond_sim.components.baselines.machine import MachineChoice
from diamond_sim.components.config.hardware import Config
from diamond_sim.components.parts import Parts
from diamond_sim.tools.evolution.request import Request, time_fields
from diamond_sim.tools.evolution.run import simulate_evolution
from diamond_sim.tools.host.errors import UsageError
from diamond_sim.tools.launching.launch import Launch
from diamond_sim.tools.session.product import name_of, simulate_factors
from diamond_sim.tools.session.result import Result
from diamond_sim.tools.studies.opponents import Opponents
from diamond_sim.tools.studies.rivals.choice import chosen_rivals, listed
from diamond_sim.workloads.loading import load_operator


def compare(
    a: Any,
    b: Any = None,
    config: Config | None = None,
    *,
    time: float | Iterable[float] | None = None,
    tol: float | None = None,
    products: int | None = None,
    steps: int | None = None,
    state: Any = None,
    method: str | None = None,
    trotter_order: int | None = None,
    values: bool = True,
    mapping: str | None = None,
    rival: Any = None,
    roofline: str | os.PathLike[str] | None = None,
    multipliers: int | None = None,
    dn_bandwidth: int | None = None,
    rn_bandwidth: int | None = None,
    mem_latency: int | None = None,
    fair: bool = False,
    cpu: bool = False,
    parts: Parts | None = None,
    verilog: str | os.PathLike[str] | None = None,
    memory: str | int | None = None,
    trace: str | os.PathLike[str] | None = None,
    trace_pass: int | None = None,
    trace_cycles: Any = None,
    trace_dpes: Any = None,
    trace_limit: str | int | None = None,
) -> Result:
    """DIAMOND against rivals, SIGMA and Flexagon, on the evolution of `a` or on the one product `a`·`b`.

    The keywords are the flags of `compare`. `a` may also be a `Session` or a `Result`, whose products
    are then given to the rivals.
    """
    arguments = dict(locals())
    if not isinstance(roofline, str | os.PathLike | None):
        raise UsageError(f"roofline must name a picture's file, not {roofline!r}")
    opponents = Opponents(
        rivals=chosen_rivals(listed(rival)), roofline=None if roofline is None else Path(roofline)
    )
    if isinstance(a, Session | Result):
        _require_only_rivals(arguments)
        opponents.check(listed(rival))
        return opponents.judge(a if isinstance(a, Result) else a._so_far())
    if isinstance(b, Number | Config):
        raise UsageError("the second argument of compare is a matrix B; give time= and config= by name")
    keywords = time_fields(time) | {
        "tol": tol,
        "products": products,
        "steps": steps,
        "state": state,
        "method": method,
        "trotter_order": trotter_order,
        "values": None if values is True else values,
    }
    given: dict[str, Any] = {key: value for key, value in keywords.items() if value is not None}
    if b is not None and given:
        raise UsageError(f"{next(iter(given))} belongs to an evolution, but two matrices make one product")
    request = Request(**given)
    choice = MachineChoice(
        multipliers=multipliers,
        dn_bandwidth=dn_bandwidth,
        rn_bandwidth=rn_bandwidth,
        mem_latency=mem_latency,
        fair=fair,
    )
    launch = Launch.from_arguments((a, b, *request.inputs), arguments)
    opponents = replace(opponents, baselines=choice, cpu=cpu)
    opponents.check([*launch.inputs, *listed(rival)], values)
    with launch.within_memory():
        if b is None:
            operator = load_operator(a, mapping=mapping)
            name, simulation = operator.name, partial(simulate_evolution, operator, request)
        else:
            factors = operands([a, b], "AB", mapping)
            operator, name, simulation = factors[0], name_of(factors), partial(simulate_factors, factors)
        return launch.simulate(name, partial(opponents.run, simulation, operator, state))


def _require_only_rivals(arguments: dict[str, Any]) -> None:
    for name, parameter in inspect.signature(compare).parameters.items():
        if name not in ("a", "rival", "roofline") and arguments[name] is not parameter.default:
            raise UsageError(
                f"these products have been made, so compare takes rival and roofline, not {name}"
            )
