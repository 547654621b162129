"""`sweep`."""

import os
from collections.abc import Iterable, Mapping
from pathlib import Path
from typing import Any

from diamond_sim.components.config.hardware import Config, changed_settings
from diamond_sim.components.parts import Parts
from diamond_sim.tools.evolution.request import DEFAULT_TOLERANCE, Request
from diamond_sim.tools.host.errors import UsageError
from diamond_sim.tools.host.resources import parse_memory
from diamond_sim.tools.launching.launch import or_default
from diamond_sim.tools.studies.sweep.limits import checked_limits
from diamond_sim.tools.studies.sweep.run import Sweep, run_sweep
from diamond_sim.tools.studies.sweep.space import Space


def sweep(
    workloads: Any = None,
    vary: Mapping[str, Iterable[Any]] = {},
    config: Config | None = None,
    *,
    suite: str | os.PathLike[str] | Mapping[str, Mapping[str, Any]] | None = None,
    limits: Mapping[str, str | float] | None = None,
    out: str | os.PathLike[str] | None = None,
    plot: str | os.PathLike[str] | None = None,
    time: float | None = None,
    tol: float = DEFAULT_TOLERANCE,
    products: int | None = None,
    steps: int | None = None,
    method: str = "auto",
    points: int | None = None,
    trotter_order: int | None = None,
    values: bool = True,
    state: Any = None,
    mapping: str | None = None,
    parts: Parts | None = None,
    workers: int | None = None,
    memory: str | int | None = None,
    scheduler: str | None = None,
) -> list[dict[str, Any]]:
    """A row for each workload and each combination of the values in `vary`, on top of `config`.

    `workloads` is anything `load` takes, a list of such, or a dict of them by name. The keywords are the
    flags of `sweep`. A point that fails raises nothing: its row has the status "failed".
    With a `suite` in place of `workloads`, a row for each design comes first.
    """

    if not isinstance(vary, Mapping):
        raise UsageError(f"vary must be a dict such as {{'grid': ['8x8', '16x16']}}, not {vary!r}")
    if not isinstance(limits, Mapping | None):
        raise UsageError(f"limits must be a dict such as {{'area': '50mm2'}}, not {limits!r}")
    request = Request(
        time=time,
        tol=tol,
        products=products,
        steps=steps,
        method=method,
        points=points,
        trotter_order=trotter_order,
        values=values,
        state=state,
    )
    wanted = Sweep(
        workloads=workloads,
        suite=suite,
        space=Space(changed_settings(or_default(config, Config)), request, vary.items()),
        limits=checked_limits((limits or {}).items()),
        parts=or_default(parts, Parts),
        state=state,
        mapping=mapping,
        out=None if out is None else Path(out),
        plot=None if plot is None else Path(plot),
        workers=workers,
        memory_bytes=parse_memory(memory),
        scheduler=scheduler,
    )
    findings = run_sweep(wanted)
    return [*findings.designs, *findings.rows]
