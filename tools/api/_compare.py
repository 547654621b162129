"""`compare`."""

import os
from collections.abc import Iterable
from functools import partial
from numbers import Number
from typing import Any

from diamond_sim._inputs import operands
from diamond_sim.components.baselines.machine import MachineChoice
from diamond_sim.components.config.hardware import Config
from diamond_sim.components.parts import Parts
from diamond_sim.tools.evolution.request import Request, time_fields
from diamond_sim.tools.evolution.run import simulate_evolution
from diamond_sim.tools.host.errors import UsageError
from diamond_sim.tools.launch import Launch
from diamond_sim.tools.session.product import simulate_product
from diamond_sim.tools.session.result import Result
from diamond_sim.tools.studies.comparison import compared
from diamond_sim.tools.studies.cpu import timed_on_cpu
from diamond_sim.workloads.loading import load_workload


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
    mapping: str | None = None,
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
    """DIAMOND against SIGMA and Flexagon, on the evolution of `a` or on the one product `a`·`b`.

    The keywords are the flags of `compare`. The report gains `diamond`, `baselines` and `baseline_config`.
    """
    if isinstance(b, Number | Config):
        raise UsageError("the second argument of compare is a matrix B; give time= and config= by name")
    keywords = time_fields(time) | {
        "tol": tol,
        "products": products,
        "steps": steps,
        "state": state,
        "method": method,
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
    launch = Launch(
        (a, b, *request.inputs),
        config,
        parts,
        verilog=verilog,
        memory=memory,
        trace=trace,
        trace_pass=trace_pass,
        trace_cycles=trace_cycles,
        trace_dpes=trace_dpes,
        trace_limit=trace_limit,
    )
    with launch.within_memory():
        if b is None:
            left = load_workload(a, mapping=mapping)
            name, simulation = left.name, partial(simulate_evolution, left, request)
        else:
            left, right = operands([a, b], "AB", mapping)
            name, simulation = f"{left.name} x {right.name}", partial(simulate_product, left, right)
        if cpu:
            simulation = partial(timed_on_cpu, simulation, left.matrix, state)
        return launch.simulate(name, partial(compared, simulation, choice, left.matrix.shape[0]))
