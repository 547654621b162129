"""A suite: jobs that one design must run, each with its own workload and evolution."""

import os
from collections.abc import Mapping
from pathlib import Path
from typing import Any

from diamond_sim.components.config.rules import unknown_key
from diamond_sim.components.errors import ConfigError
from diamond_sim.tools.host.config_file import read_document
from diamond_sim.tools.host.errors import UsageError
from diamond_sim.tools.studies.sweep.space import OF_A_JOB, checked_value
from diamond_sim.tools.studies.sweep.subjects import WorkloadSource

_LOADING = ("workload", "state", "dataset", "qubits", "mapping")
_EXAMPLE = 'such as [quench] with workload = "heisenberg-12" below it'


def read_suite(suite: Any, common: WorkloadSource) -> list[WorkloadSource]:
    """From a TOML file, or a dict of the same form. What a job does not say is as in `common`."""
    if not isinstance(suite, str | os.PathLike | Mapping):
        raise UsageError(f"suite must be a file's name or a dict of jobs, not {suite!r}")
    place, folder = (
        ("the suite", None) if isinstance(suite, Mapping) else (os.fsdecode(suite), Path(suite).parent)
    )
    try:
        jobs = suite if isinstance(suite, Mapping) else read_document(Path(suite), "suite")
        if not jobs:
            raise UsageError(f"it has no job; each is a table, {_EXAMPLE}")
        return [_source(str(name), job, common, folder) for name, job in jobs.items()]
    except (ConfigError, UsageError) as error:
        raise UsageError(f"{place}: {error}") from None


def _source(name: str, job: Any, common: WorkloadSource, folder: Path | None) -> WorkloadSource:
    if not isinstance(job, Mapping):
        raise UsageError(f"{name!r} is no job; each is a table under its own name, {_EXAMPLE}")
    try:
        given = {str(key).replace("-", "_"): value for key, value in job.items()}
        for key in given:
            if key not in (*_LOADING, *OF_A_JOB):
                raise UsageError(f"{unknown_key(key, (*_LOADING, *OF_A_JOB))}, and a job sets no hardware")
        if "workload" not in given:
            raise UsageError("it has no workload")
        settings = {key: checked_value(key, value) for key, value in given.items() if key in OF_A_JOB}
    except (ConfigError, UsageError) as error:
        raise UsageError(f"job {name!r}: {error}") from None
    loading = {key: given[key] for key in _LOADING if key in given}
    if folder:
        loading |= {key: _beside(folder, given[key]) for key in ("workload", "state") if key in given}
    return common._replace(name=name, settings=settings, **loading)


def _beside(folder: Path, value: Any) -> Any:
    """A suite names its files from its own folder."""
    if isinstance(value, list):
        return [_beside(folder, item) for item in value]
    return str(folder / value) if isinstance(value, str) and os.path.isfile(folder / value) else value
