"""The Pareto front over cycles, energy and area."""

from collections import defaultdict
from collections.abc import Collection, Sequence
from itertools import groupby

import numpy as np

from diamond_sim.tools.studies.sweep.rows import Row, label
from diamond_sim.tools.studies.sweep.space import EVOLUTION


def costs(row: Row) -> tuple[int, float, float]:
    return row["cycles"], row["energy_joules"], row["area_um2"]


def hardware_keys(varied: Collection[str]) -> list[str]:
    return [key for key in varied if key not in EVOLUTION]


def contests(rows: Sequence[Row], varied: Collection[str]) -> list[tuple[str, list[Row]]]:
    """The rows that do the same work, and so compete, under a title: one workload and one evolution."""
    evolution_keys = [key for key in varied if key in EVOLUTION]
    groups = defaultdict(list)
    for row in rows:
        groups[row["workload"], label(row, evolution_keys)].append(row)
    return [(" ".join(filter(None, title)), group) for title, group in groups.items()]


def contends(row: Row) -> bool:
    """Whether a point may be on the front, and so may beat another."""
    return row["status"] == "ok" and not (row.get("past_limits") or row.get("host_steps"))


def why_barred(row: Row) -> str:
    """Of a point that passed, and does not contend."""
    past = row["past_limits"] and f"past {row['past_limits'].replace(' ', ', ')}"
    return "; ".join(filter(None, [row["host_steps"] and "partial cost", past]))


def mark_front(rows: Sequence[Row]) -> None:
    """Set `pareto`: whether it contends, and no contender is as good in all three costs and better in one."""
    front: set[tuple[int, float, float]] = set()
    leaders = np.empty((len(rows), 2))
    # In this order a point can be beaten only by an earlier one, which has no more cycles.
    for point in sorted({costs(row) for row in rows if contends(row)}):
        if not (leaders[: len(front)] <= point[1:]).all(axis=1).any():
            leaders[len(front)] = point[1:]
            front.add(point)
    for row in rows:
        row["pareto"] = contends(row) and costs(row) in front


def front_of(rows: Sequence[Row]) -> list[Row]:
    """The marked rows, fastest first."""
    return sorted((row for row in rows if row["pareto"]), key=costs)


def without_ties(front: Sequence[Row]) -> list[Row]:
    """The first of each set of equal points, for where there is no room for all."""
    return [next(equal) for _, equal in groupby(front, costs)]
