"""`multiply` and `evolve`."""

import os
from functools import partial
from typing import Any

from diamond_sim._inputs import operand
from diamond_sim._launch import Launch
from diamond_sim._result import Result
from diamond_sim.components.config.hardware import Config
from diamond_sim.components.parts import Parts
from diamond_sim.tools.evolution.request import DEFAULT_TOLERANCE, Request
from diamond_sim.tools.evolution.run import simulate_evolution
from diamond_sim.tools.simulation.product import simulate_product
from diamond_sim.workloads.loading import load_workload


def multiply(
    a: Any,
    b: Any,
    config: Config | None = None,
    *,
    parts: Parts | None = None,
    memory: str | int | None = None,
    trace: str | os.PathLike[str] | None = None,
    trace_pass: int | None = None,
    trace_limit: str | int | None = None,
) -> Result:
    """A·B on the accelerator. Each operand is a matrix, used entry for entry, or anything `load` takes."""
    launch = Launch((a, b), config, parts, memory, trace, trace_pass, trace_limit)
    with launch.within_memory:
        left, right = operand(a, "A"), operand(b, "B")
        return launch.simulate(f"{left.name} x {right.name}", partial(simulate_product, left, right))


def evolve(
    h: Any,
    time: float | None = None,
    config: Config | None = None,
    *,
    tol: float = DEFAULT_TOLERANCE,
    products: int | None = None,
    steps: int | None = None,
    state: Any = None,
    parts: Parts | None = None,
    memory: str | int | None = None,
    scheduler: str | None = None,
    trace: str | os.PathLike[str] | None = None,
    trace_pass: int | None = None,
    trace_limit: str | int | None = None,
) -> Result:
    """e^(−iHt) on the accelerator. `h` is anything `load` takes; the keywords are the flags of `run`."""
    request = Request(time=time, tol=tol, products=products, steps=steps, state=state)
    launch = Launch((h, state), config, parts, memory, trace, trace_pass, trace_limit, scheduler)
    with launch.within_memory:
        workload = load_workload(h)
        return launch.simulate(workload.name, partial(simulate_evolution, workload, request))
