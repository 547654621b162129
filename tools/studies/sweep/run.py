"""A sweep from its start to its finished table."""

from collections.abc import Callable, Generator, Iterator, Sequence
from contextlib import ExitStack, closing, contextmanager
from dataclasses import dataclass, field
from functools import partial
from itertools import chain
from pathlib import Path
from typing import Any, NamedTuple

from diamond_sim.components.config.rules import apply_rule, whole_number
from diamond_sim.components.errors import ConfigError
from diamond_sim.components.parts import Parts
from diamond_sim.tools.evolution.request import Request
from diamond_sim.tools.host.cluster import connect
from diamond_sim.tools.host.errors import UsageError
from diamond_sim.tools.host.files import all_or_none, check_apart
from diamond_sim.tools.host.processes import work_locally
from diamond_sim.tools.host.resources import core_count
from diamond_sim.tools.session.platform import Observers
from diamond_sim.tools.studies.sweep import pareto, resume
from diamond_sim.tools.studies.sweep.designs import design_row
from diamond_sim.tools.studies.sweep.limits import Limit, doubts, mark_limits
from diamond_sim.tools.studies.sweep.packed_parts import PackedParts
from diamond_sim.tools.studies.sweep.plot import check_plot, draw_fronts
from diamond_sim.tools.studies.sweep.points import Dispatcher, Point, Workforce
from diamond_sim.tools.studies.sweep.rows import Row, columns, identity, make_row, with_counters
from diamond_sim.tools.studies.sweep.space import MOST_POINTS, Combination, Space, require_one_good
from diamond_sim.tools.studies.sweep.subjects import WorkloadSource, load_subjects, named_sources
from diamond_sim.tools.studies.sweep.suite import read_suite
from diamond_sim.tools.studies.sweep.table import check_table_path, open_table
from diamond_sim.workloads.loading import checked_qubits
from diamond_sim.workloads.mappings import checked_mapping

MOST_WORKERS = 256


@dataclass(frozen=True, kw_only=True)
class Sweep:
    """`workloads` is what `named_sources` takes, and `suite` what `read_suite` takes.

    `progress` is told the points done and the points in all.
    """

    workloads: Any
    suite: Any = None
    space: Space
    limits: tuple[Limit, ...] = ()
    parts: Parts = field(default_factory=Parts)
    state: Any = None
    dataset: str | None = None
    qubits: int | None = None
    mapping: str | None = None
    out: Path | None = None
    plot: Path | None = None
    other_inputs: Sequence[str | None] = ()
    workers: int | None = None
    memory_bytes: int | None = None
    scheduler: str | None = None
    progress: Callable[[int, int], None] = lambda done, total: None
    warn: Callable[[str], None] = Observers().warn


class Findings(NamedTuple):
    """`resumed` of the rows came from the file, which also keeps `kept` rows of other points.

    With a suite the `designs` compete, in place of the rows.
    """

    rows: list[Row]
    designs: list[Row]
    varied: list[str]
    limits: tuple[Limit, ...]
    resumed: int
    kept: int


def run_sweep(sweep: Sweep) -> Findings:
    sources, is_suite = _sources(sweep), sweep.suite is not None
    _check(sweep, len(sources))
    inputs = [name for each in sources for name in (each.workload, *Request(state=each.state).inputs)]
    check_apart([("--out", sweep.out), ("--plot", sweep.plot)], [*inputs, sweep.suite, *sweep.other_inputs])
    varied, combinations = list(sweep.space.varied), _combinations(sweep, sources)
    header, parts = columns(varied), PackedParts.of(sweep.parts)
    with ExitStack() as stack:
        table = stack.enter_context(open_table(sweep.out, header)) if sweep.out else None
        known = resume.finished_rows(table.read() if table else [])
        if table:
            resume.require_same_settings(table.path, list(known.values()), sweep.space, is_suite)
            resume.require_same_parts(table.path, list(known.values()), parts)
        workforce = stack.enter_context(_workforce(sweep))
        in_windows = [
            any(each.wants_windows(source.state) for each in its_own)
            for source, its_own in zip(sources, combinations, strict=True)
        ]
        subjects = load_subjects(sources, in_windows, is_suite)
        points = {
            identity(subject.name, combination.settings): Point(subject, combination)
            for subject, its_own in zip(subjects, combinations, strict=True)
            for combination in its_own
        }
        known = {key: row for key, row in known.items() if key not in points or resume.is_current(row)}
        if table:
            resume.require_same_workloads(table.path, list(known.values()), subjects)
            resume.renew_old_digests(table.path, known.values(), parts, sweep.warn)
        known = resume.without_hidden_host_steps(known, points)
        due = [point for key, point in points.items() if key not in known]
        if table and due:
            to_come = [_row(point, parts, {}) for point in due]
            table.begin(known.values(), to_come + to_come[:1] * (sweep.space.size if is_suite else 0))
        for row in stack.enter_context(closing(_new_rows(sweep, parts, due, len(points), workforce))):
            if table:
                table.append(row)
            known[identity(row["workload"], row)] = row
        header = with_counters(header, chain.from_iterable(known.values()))
        rows = [{column: row.get(column) for column in header} for row in map(known.pop, points)]
        mark_limits(rows, sweep.limits)
        designs = _designs(sweep.space, rows, header) if is_suite else []
        for _, contestants in pareto.contests(designs or rows, varied):
            pareto.mark_front(contestants)
        with all_or_none():
            if table:
                table.replace([*designs, *rows, *known.values()])
            if sweep.plot:
                draw_fronts(sweep.plot, designs or rows, varied, sweep.limits)
    if warning := doubts(designs or rows):
        sweep.warn(warning)
    return Findings(rows, designs, varied, sweep.limits, len(points) - len(due), len(known))


def _sources(sweep: Sweep) -> list[WorkloadSource]:
    common = WorkloadSource(
        None, None, sweep.state, sweep.dataset, checked_qubits(sweep.qubits), checked_mapping(sweep.mapping)
    )
    if sweep.suite is None:
        return named_sources(sweep.workloads, common)
    if sweep.workloads is not None:
        raise UsageError("--suite names the workloads itself; give either it or workloads")
    return read_suite(sweep.suite, common)


def _combinations(sweep: Sweep, sources: Sequence[WorkloadSource]) -> list[list[Combination]]:
    """For each source."""
    if sweep.suite is None:
        require_one_good(shared := sweep.space.combinations(), sweep.state)
        return [shared] * len(sources)
    made = []
    for source in sources:
        try:
            made.append(sweep.space.combinations(source.settings))
            require_one_good(made[-1], source.state)
        except (ConfigError, UsageError) as error:
            raise UsageError(f"job {source.name!r}: {error}") from None
    return made


def _designs(space: Space, rows: Sequence[Row], header: Sequence[str]) -> list[Row]:
    """The rows are those of one job after another."""
    made = (design_row(each, rows[place :: space.size]) for place, each in enumerate(space.combinations()))
    return [{column: row.get(column) for column in header} for row in made]


def _check(sweep: Sweep, workloads: int) -> None:
    if (points := workloads * sweep.space.size) > MOST_POINTS:
        raise UsageError(f"this sweep has {points:,} points, past the limit of {MOST_POINTS:,}")
    if sweep.workers is not None:
        apply_rule("workers", sweep.workers, whole_number(1, MOST_WORKERS))
        if sweep.scheduler is not None:
            raise UsageError("--workers counts local processes, and --scheduler uses none; give only one")
    if sweep.out:
        check_table_path(sweep.out)
    if sweep.plot:
        check_plot(sweep.plot, workloads if sweep.suite is None else 1, sweep.space)


@contextmanager
def _workforce(sweep: Sweep) -> Iterator[Workforce]:
    if sweep.scheduler is None:
        yield partial(work_locally, int(sweep.workers or min(core_count(), MOST_WORKERS)))
    else:
        with connect(sweep.scheduler) as cluster:
            yield cluster.work_through


def _new_rows(
    sweep: Sweep, parts: PackedParts, due: list[Point], total: int, workforce: Workforce
) -> Generator[Row, None, None]:
    done = total - len(due)
    sweep.progress(done, total)
    dispatcher = Dispatcher(list(sweep.space.varied), sweep.memory_bytes, parts, sweep.warn)
    with closing(dispatcher.results(due, workforce)) as finished:
        for point, results in finished:
            yield _row(point, parts, results)
            done += 1
            sweep.progress(done, total)


def _row(point: Point, parts: PackedParts, results: Row) -> Row:
    origin = {"workload": point.subject.name, "workload_digest": point.subject.digest}
    return make_row(origin | {"parts": parts.names, "parts_digest": parts.digest}, point.combination, results)
