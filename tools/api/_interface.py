"""The functions of the public interface. Bad input raises a ValueError."""

import os
from collections.abc import Iterable, Mapping
from pathlib import Path
from typing import Any

import numpy as np
from scipy.sparse import csr_array, issparse

from diamond_sim.components.config.hardware import Config
from diamond_sim.tools.evolution.config_file import read_config_file
from diamond_sim.tools.evolution.request import DEFAULT_TOLERANCE, Request
from diamond_sim.tools.evolution.run import simulate_evolution
from diamond_sim.tools.host.errors import UsageError
from diamond_sim.tools.host.resources import Host, parse_memory
from diamond_sim.tools.simulation.platform import Platform
from diamond_sim.tools.simulation.product import simulate_product
from diamond_sim.tools.simulation.result import Result
from diamond_sim.workloads.loading import Workload, load_workload
from diamond_sim.workloads.matrices import as_matrix
from diamond_sim.workloads.memory import memory_cap

__all__ = ["Config", "Result", "evolve", "load", "load_config", "multiply", "sweep"]


def load(name_or_path: Any, *, dataset: str | None = None, qubits: int | None = None) -> csr_array:
    """A built-in name, a file, a matrix, or an OpenFermion, Qiskit or QuTiP operator, as a CSR array."""
    return load_workload(name_or_path, dataset=dataset, qubits=qubits).matrix


def load_config(path: str | os.PathLike[str]) -> Config:
    """The hardware in a TOML config, or in the JSON report of an earlier run."""
    return Config().with_settings(read_config_file(path).hardware)


def multiply(a: Any, b: Any, config: Config | None = None, *, memory: str | int | None = None) -> Result:
    """A·B on the accelerator. Each operand is a matrix, used entry for entry, or anything `load` takes."""
    host = Host(memory_bytes=parse_memory(memory))
    with memory_cap(host.memory_bytes):
        return simulate_product(_operand(a, "A"), _operand(b, "B"), Platform(_or_default(config), host=host))


def evolve(
    h: Any,
    time: float | None = None,
    config: Config | None = None,
    *,
    tol: float = DEFAULT_TOLERANCE,
    products: int | None = None,
    steps: int | None = None,
    state: Any = None,
    memory: str | int | None = None,
    scheduler: str | None = None,
) -> Result:
    """e^(−iHt) on the accelerator. `h` is anything `load` takes; the keywords are the flags of `run`."""
    request = Request(time=time, tol=tol, products=products, steps=steps, state=state)
    host = Host(memory_bytes=parse_memory(memory), scheduler=scheduler)
    with memory_cap(host.memory_bytes):
        return simulate_evolution(load_workload(h), request, Platform(_or_default(config), host=host))


def sweep(
    workloads: Any,
    vary: Mapping[str, Iterable[Any]],
    config: Config | None = None,
    *,
    out: str | os.PathLike[str] | None = None,
    plot: str | os.PathLike[str] | None = None,
    time: float | None = None,
    tol: float = DEFAULT_TOLERANCE,
    products: int | None = None,
    steps: int | None = None,
    state: Any = None,
    workers: int | None = None,
    memory: str | int | None = None,
    scheduler: str | None = None,
) -> list[dict[str, Any]]:
    """A row for each workload and each combination of the values in `vary`, on top of `config`.

    `workloads` is anything `load` takes, a list of such, or a dict of them by name. The keywords are the
    flags of `sweep`. A point that fails raises nothing: its row has the status "failed".
    """
    from diamond_sim.tools.studies.sweep.run import Sweep, run_sweep
    from diamond_sim.tools.studies.sweep.space import Space, hardware_of

    if not isinstance(vary, Mapping):
        raise UsageError(f"vary must be a dict such as {{'grid': ['8x8', '16x16']}}, not {vary!r}")
    request = Request(time=time, tol=tol, products=products, steps=steps)
    wanted = Sweep(
        workloads=workloads,
        space=Space(hardware_of(_or_default(config)), request, vary.items()),
        state=state,
        out=None if out is None else Path(out),
        plot=None if plot is None else Path(plot),
        workers=workers,
        memory_bytes=parse_memory(memory),
        scheduler=scheduler,
    )
    return run_sweep(wanted).rows


def _operand(value: Any, name: str) -> Workload:
    if issparse(value) or isinstance(value, np.ndarray | list | tuple):
        return Workload(name, as_matrix(value, name))
    return load_workload(value)


def _or_default(config: Config | None) -> Config:
    if not isinstance(config, Config | None):
        raise UsageError(f"config must be a diamond_sim.Config, not a {type(config).__name__}")
    return config or Config()
