"""Deciding what the rows of an earlier sweep mean for this one."""

from collections.abc import Callable, Iterable, Mapping, Sequence
from pathlib import Path
from typing import Any

from diamond_sim.components.config.costs import AUTO
from diamond_sim.components.errors import ConfigError
from diamond_sim.tools.evolution.powers.plan import make_plan
from diamond_sim.tools.host import fingerprint
from diamond_sim.tools.host.errors import UsageError
from diamond_sim.tools.host.units import counted
from diamond_sim.tools.host.version import __version__
from diamond_sim.tools.studies.sweep.packed_parts import PackedParts
from diamond_sim.tools.studies.sweep.points import Point
from diamond_sim.tools.studies.sweep.rows import (
    COST_MODEL,
    VERDICTS,
    Row,
    has_figures,
    identity,
    setting_text,
)
from diamond_sim.tools.studies.sweep.space import OF_A_JOB, SETTINGS, Combination, Space
from diamond_sim.tools.studies.sweep.subjects import Subject
from diamond_sim.workloads.matrices import one_norm

_WAY_OUT = "choose another --out, or delete the file to start again"
# Earlier releases whose figures still hold. A release that changes a figure empties this.
_SAME_MODEL = ("0.1.0",)


def finished_rows(stored: Sequence[Row]) -> dict[tuple[Any, ...], Row]:
    """By point. One that could not run is tried again: a cause such as a lack of memory may pass.

    The row of a suite's design is made anew from those of its jobs.
    """
    unjudged = dict.fromkeys(VERDICTS)
    return {identity(row["workload"], row): row | unjudged for row in stored if has_figures(row)}


def is_current(row: Row) -> bool:
    """Whether the release that computed the row models its point as this one does."""
    return row["version"] in (__version__, *_SAME_MODEL) and not _has_outdated_costs(row)


def _has_outdated_costs(row: Row) -> bool:
    cache, dram = (row["costs.cache_access_pj"], row["costs.cache_byte_um2"]), row["costs.dram_byte_pj"]
    charges_hbm2 = (row["dram"], dram) in (("hbm2", AUTO), ("hbm2", 0), ("fixed", AUTO))
    return row["cost_model"] != COST_MODEL and (AUTO in cache or charges_hbm2)


def without_hidden_host_steps(known: dict[Any, Row], points: Mapping[Any, Point]) -> dict[Any, Row]:
    """A row that is older than `host_steps` may give a partial cost as the total. Its plan tells whether."""
    stepped: dict[Any, bool] = {}
    kept = dict(known)
    for key, (subject, combination) in points.items():
        if key not in known or known[key]["host_steps"] is not None:
            continue
        if (evolution := (subject, combination.evolution())) not in stepped:
            stepped[evolution] = _powers_step_on_the_host(subject, combination)
        if stepped[evolution]:
            del kept[key]
        else:
            kept[key] = known[key] | {"host_steps": 0}
    return kept


def _powers_step_on_the_host(subject: Subject, combination: Combination) -> bool:
    if subject.operator is None or subject.states is None:
        return False
    matrix = subject.operator.matrix
    try:
        request, number = combination.request(subject.states), combination.config().number()
        return make_plan(matrix, one_norm(matrix), request, number).method == "stepped"
    except (UsageError, ConfigError):
        return True


def require_same_settings(path: Path, rows: Sequence[Row], space: Space, is_suite: bool) -> None:
    """Rows may differ from this sweep's only in what it varies, or the table would mix two experiments."""
    combinations = space.combinations()
    for key in SETTINGS:
        if key in space.varied or (is_suite and key in OF_A_JOB):
            continue
        # A varied setting unsets its rival, so even a fixed one can have two values.
        present = {combination.settings[key] for combination in (space.base, *combinations)}
        for row in rows:
            if row[key] not in present:
                raise UsageError(
                    f"{path}: holds results for {key} {setting_text(row, key)}, but this sweep has "
                    f"{setting_text(combinations[0].settings, key)}; --vary {key} to have both, {_WAY_OUT}"
                )


def require_same_parts(path: Path, rows: Sequence[Row], parts: PackedParts) -> None:
    for row in rows:
        if row["parts_digest"] == parts.digest or (_has_old_digest(row) and row["parts"] == parts.names):
            continue
        theirs, ours = (
            f"the parts {names}" if names else "the stock parts" for names in (row["parts"], parts.names)
        )
        change = "whose code or values have changed since" if theirs == ours else f"but this sweep has {ours}"
        raise UsageError(f"{path}: holds results for {theirs}, {change}; {_WAY_OUT}")


def renew_old_digests(
    path: Path, rows: Iterable[Row], parts: PackedParts, warn: Callable[[str], None]
) -> None:
    """Take the parts of release 0.1.0's rows on trust, since its hash of bytecode is no longer made."""
    if old := list(filter(_has_old_digest, rows)):
        warn(
            f"{path}: has an old digest of the parts {parts.names}, which cannot tell whether they have "
            f"changed; its {counted(len(old), 'row')} will be kept, so if they have, {_WAY_OUT}"
        )
    for row in old:
        row["parts_digest"] = parts.digest


def _has_old_digest(row: Row) -> bool:
    return bool(row["parts_digest"]) and not row["parts_digest"].startswith(fingerprint.KIND)


def require_same_workloads(path: Path, rows: Sequence[Row], subjects: Sequence[Subject]) -> None:
    by_name = {subject.name: subject for subject in subjects}
    for row in rows:
        subject = by_name.get(row["workload"])
        if subject is None or subject.has_digest(row["workload_digest"]):
            continue
        if subject.problem:
            raise UsageError(f"{path}: holds results for a workload that no longer loads: {subject.problem}")
        raise UsageError(
            f"{path}: holds results for {subject.name} with another matrix or --state; {_WAY_OUT}"
        )
