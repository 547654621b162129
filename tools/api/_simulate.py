"""`evolve`."""

import os
from collections.abc import Iterable, Mapping
from functools import partial
from typing import Any

from diamond_sim.components.config.hardware import Config
from diamond_sim.components.parts import Parts
from diamond_sim.tools.evolution.request import DEFAULT_TOLERANCE, Request
from diamond_sim.tools.evolution.run import simulate_evolution
from diamond_sim.tools.launching.launch import Launch
from diamond_sim.tools.session.result import Result
from diamond_sim.workloads.loading import load_operator


def evolve(
    h: Any,
    time: float | Iterable[float] | None = None,
    config: Config | None = None,
    *,
    tol: float = DEFAULT_TOLERANCE,
    products: int | None = None,
    steps: int | None = None,
    state: Any = None,
    method: str = "auto",
    observe: Mapping[str, Any] | None = None,
    keep_states: bool = False,
    trotter_order: int | None = None,
    values: bool = True,
    mapping: str | None = None,
    parts: Parts | None = None,
    verilog: str | os.PathLike[str] | None = None,
    memory: str | int | None = None,
    scheduler: str | None = None,
    trace: str | os.PathLike[str] | None = None,
    trace_pass: int | None = None,
    trace_cycles: Any = None,
    trace_dpes: Any = None,
    trace_limit: str | int | None = None,
) -> Result:
    """e^(−iHt) on the accelerator. `h` is anything `load` takes; the keywords are the flags of `run`.

    With an array of times, or `observe`, the result has a `series`.
    """
    request = Request.from_arguments(locals())
    launch = Launch.from_arguments((h, *request.inputs), locals())
    with launch.within_memory():
        workload = load_operator(h, mapping=mapping)
        return launch.simulate(workload.name, partial(simulate_evolution, workload, request))
