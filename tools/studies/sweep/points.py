"""From points to tasks, and from the tasks' answers to the points' results."""

import sys
from collections import defaultdict, deque
from collections.abc import Callable, Generator, Iterator, Sequence
from contextlib import closing
from dataclasses import replace
from typing import Any, NamedTuple, TypeAlias

from diamond_sim.components.config.hardware import Config, value_settings
from diamond_sim.components.config.levels import LEVELS
from diamond_sim.components.errors import ConfigError
from diamond_sim.components.schedule.geometry import format_for
from diamond_sim.tools.evolution.choice import wants_windows
from diamond_sim.tools.evolution.request import Request
from diamond_sim.tools.host.errors import UsageError, WorkerDied
from diamond_sim.tools.host.resources import core_count
from diamond_sim.tools.host.terminal import printable, tell
from diamond_sim.tools.host.units import counted, share
from diamond_sim.tools.session import pace
from diamond_sim.tools.session.widths import NoWindowError, widths_for_terms
from diamond_sim.tools.studies.sweep.crashes import Crash
from diamond_sim.tools.studies.sweep.packed_parts import PackedParts
from diamond_sim.tools.studies.sweep.rows import Row, failure, floor_cycles, label
from diamond_sim.tools.studies.sweep.space import Combination
from diamond_sim.tools.studies.sweep.subjects import Subject
from diamond_sim.tools.studies.sweep.tasks import Cost, Costs, Evaluate, FullRun, Retiming, Task, Values
from diamond_sim.workloads.errors import WorkloadError
from diamond_sim.workloads.operator import Operator

# `work_locally` or `Cluster.work_through`.
Workforce: TypeAlias = Callable[[deque[Task]], Generator[tuple[Task, Any], None, None]]
_OF_THE_VALUES = ("status", "error", "check_error", "trotter_error", "useful_multiplies")


class Point(NamedTuple):
    subject: Subject
    combination: Combination


_Sharers: TypeAlias = list[tuple[Point, Config]]


class Dispatcher:
    """The tlm points that have the same values wait for one `Evaluate`, and are then replayed.

    In windows it is the other way round: each point is costed, and those with one plan share one check.
    """

    def __init__(
        self, varied: Sequence[str], memory_bytes: int | None, parts: PackedParts, warn: Callable[[str], None]
    ) -> None:
        self._warn = warn
        self._varied = varied
        self._memory_bytes = memory_bytes
        self._parts = parts
        self._crashed_at: set[Any] = set()
        self._queue: deque[Task] = deque()
        self._waiting: dict[Task, _Sharers] = {}
        # By plan: the costs that wait for its check, and then that check's results.
        self._costed: dict[Any, list[tuple[Point, Row]]] = {}
        self._checked: dict[Any, Row] = {}
        self._checking: dict[Task, Any] = {}

    def results(
        self, points: Sequence[Point], workforce: Workforce
    ) -> Generator[tuple[Point, Row], None, None]:
        """Each point once, in the order in which they finish."""
        yield from self._plan(points)
        with closing(workforce(self._queue)) as answers:
            for task, answer in answers:
                sharers = self._waiting.pop(task)
                if isinstance(answer, Values):
                    self._replay(answer, self._without_pipelined(task, answer, sharers))
                    continue
                if isinstance(answer, Costs):
                    yield from self._once_checked(answer, *sharers[0])
                    continue
                if isinstance(task, Cost) and task.request.values and isinstance(answer, dict):
                    # If no window fits its hardware, it may still run on a single row.
                    self._put_first(self._full_run(*sharers[0]), sharers)
                    continue
                if isinstance(answer, Crash):
                    self._show_once(answer, sharers[0][0])
                results = failure(answer.reason) if isinstance(answer, WorkerDied | Crash) else answer
                if plan := self._checking.pop(task, None):
                    self._checked[plan] = results
                    yield from ((point, _with_check(row, results)) for point, row in self._costed.pop(plan))
                else:
                    yield from ((point, results) for point, _ in sharers)

    def _plan(self, points: Sequence[Point]) -> Iterator[tuple[Point, Row]]:
        """Fill the queue, and give the points that need no worker to fail."""
        sharing: dict[Any, _Sharers] = defaultdict(list)
        cuts: dict[Any, str] = {}
        for point in points:
            subject, combination = point
            if subject.operator is None:
                yield point, failure(str(subject.problem))
                continue
            try:
                config, request = combination.config(), combination.request(subject.states)
                request.require_consistent()
                has_wish = wants_windows(request, config)
                in_windows = has_wish and not _takes_a_single_row(subject.operator, request, config)
                if not in_windows and (deciding := (subject, config.diagonals, config.tile)) not in cuts:
                    cuts[deciding] = format_for(config, subject.as_matrix.matrix).name
            except (ConfigError, UsageError, WorkloadError) as error:
                yield point, failure(str(error))
                continue
            task: Task
            if LEVELS[config.level].stepped or self._parts.makes_own_values:
                task = self._full_run(point, config)
            elif in_windows:
                task = Cost(*self._common(point), subject.as_terms, request, config)
            else:
                settings = value_settings(config) | {"diagonals": cuts[deciding], "window": "off"}
                sharing[subject, tuple(settings.items()), combination.evolution(), has_wish].append(
                    (point, config)
                )
                continue
            self._queue.append(task)
            self._waiting[task] = [(point, config)]
        for (subject, marked, _, has_wish), sharers in reversed(sharing.items()):
            request = sharers[0][0].combination.request(subject.states)
            request = replace(request, method="vector") if has_wish else request
            on_stock_parts = Evaluate(
                subject.name, self._memory_bytes, PackedParts(), subject.as_matrix, request, dict(marked)
            )
            self._put_first(on_stock_parts, sharers)

    def _full_run(self, point: Point, config: Config) -> FullRun:
        subject, combination = point
        workload = subject.as_terms if subject.by_terms else subject.as_matrix
        return FullRun(*self._common(point), workload, combination.request(subject.states), config)

    def _once_checked(self, costs: Costs, point: Point, config: Config) -> Iterator[tuple[Point, Row]]:
        subject, combination = point
        plan = subject, combination.evolution(), tuple(value_settings(config).items()), costs.plan
        if not combination.settings["values"] or costs.results["status"] != "ok":
            yield point, costs.results
        elif plan in self._checked:
            yield point, _with_check(costs.results, self._checked[plan])
        elif plan in self._costed:
            self._costed[plan].append((point, costs.results))
        else:
            check = replace(self._full_run(point, config), parts=PackedParts())
            self._costed[plan], self._checking[check] = [(point, costs.results)], plan
            self._put_first(check, [(point, config)])

    def _without_pipelined(self, task: Task, values: Values, sharers: _Sharers) -> _Sharers:
        """Where `auto` has taken vector products, a pipeline keeps the powers, and so needs other values."""
        assert isinstance(task, Evaluate)
        pipelined = [(point, config) for point, config in sharers if config.pipeline]
        if not (pipelined and values.log.states):
            return sharers
        if task.request.needs_vector or values.log.states > 1:
            return sharers
        self._put_first(replace(task, request=replace(task.request, method="powers")), pipelined)
        return [(point, config) for point, config in sharers if not config.pipeline]

    def _replay(self, values: Values, sharers: _Sharers) -> None:
        self._warn_if_long(values, sharers)
        for point, config in reversed(sharers):
            self._put_first(Retiming(*self._common(point), values, config), [(point, config)])

    def _warn_if_long(self, values: Values, sharers: _Sharers) -> None:
        """Here and not in each task, since many points that are each short may be long together."""
        seconds = pace.seconds_on_each(values.log, [config for _, config in sharers])
        if max([*seconds, sum(seconds) / core_count()]) > pace.LONG_SECONDS:
            slowest, total = self._label(sharers[seconds.index(max(seconds))][0]), sum(seconds)
            self._warn(
                f"{counted(len(sharers), 'point')} will take about {pace.duration(total)} of one core's "
                f"time; the slowest is {slowest}, with {share(max(seconds) / total)} of that"
            )

    def _put_first(self, task: Task, sharers: _Sharers) -> None:
        """Quick work goes first, so that an interrupted sweep has the most to show."""
        self._queue.appendleft(task)
        self._waiting[task] = sharers

    def _show_once(self, crash: Crash, point: Point) -> None:
        if crash.place not in self._crashed_at:
            self._crashed_at.add(crash.place)
            tell(f"{self._label(point)} failed with the parts {self._parts.names}:")
            print(*map(printable, crash.traceback().splitlines()), sep="\n", file=sys.stderr, flush=True)

    def _common(self, point: Point) -> tuple[str, int | None, PackedParts]:
        return self._label(point), self._memory_bytes, self._parts

    def _label(self, point: Point) -> str:
        return f"{point.subject.name} {label(point.combination.settings, self._varied)}".strip()


def _takes_a_single_row(operator: Operator, request: Request, config: Config) -> bool:
    """Whether `auto` finds no window for these terms on any hardware."""
    try:
        if config.window == "auto" and request.values and request.method != "trotter":
            widths_for_terms(config, operator)
    except NoWindowError:
        return True
    return False


def _with_check(costs: Row, checked: Row) -> Row:
    """`checked` has the results of a run with values of the same plan."""
    if "cycles" not in checked:
        return checked
    row = costs | {column: checked.get(column) for column in _OF_THE_VALUES}
    return row | {"floor_cycles": floor_cycles(row)}
