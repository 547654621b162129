"""What a worker does. A task carries all that it needs, so any worker can take it, or take it again."""

import hashlib
from dataclasses import dataclass, replace
from typing import Any, NamedTuple

from diamond_sim.components.config.hardware import Config
from diamond_sim.components.parts import Parts
from diamond_sim.tools.evolution.request import Request
from diamond_sim.tools.evolution.run import simulate_evolution
from diamond_sim.tools.host.resources import Host
from diamond_sim.tools.host.terminal import tell
from diamond_sim.tools.session.ledger import Itemized
from diamond_sim.tools.session.log import Log
from diamond_sim.tools.session.part_errors import error_of_a_part
from diamond_sim.tools.session.platform import Observers, Platform
from diamond_sim.tools.session.result import Result
from diamond_sim.tools.session.timing import played
from diamond_sim.tools.studies.sweep.crashes import Crash
from diamond_sim.tools.studies.sweep.packed_parts import PackedParts
from diamond_sim.tools.studies.sweep.rows import Row, explanation, failure, results_of
from diamond_sim.workloads.operator import Operator


class Values(NamedTuple):
    """What is left of an evolution's values once they are checked, with that part of its report."""

    log: Log
    report: dict[str, Any]


class Costs(NamedTuple):
    """A point's results in windows without values. Points with the same `plan` have the same values."""

    results: Row
    plan: str


@dataclass(frozen=True, eq=False)
class Task:
    """Calling it gives its answer, the results of a failed point, or the crash of a user's part."""

    label: str
    memory_bytes: int | None
    parts: PackedParts

    def __call__(self) -> Values | Costs | Row | Crash:
        observers = Observers(warn=lambda text: tell(f"warning: {self.label}: {text}"))
        host = Host(memory_bytes=self.memory_bytes)
        try:
            return self._perform(Platform(parts=self.parts.unpacked(), host=host, observers=observers))
        except (Exception, SystemExit) as error:  # Whatever goes wrong with one point must stop no other.
            if self.parts.names and (in_part := error_of_a_part(error)):
                return Crash.of(explanation(in_part), in_part)
            return failure(explanation(error))

    def _perform(self, platform: Platform) -> Values | Costs | Row:
        raise NotImplementedError


@dataclass(frozen=True, eq=False)
class Evaluate(Task):
    """Computes and checks the values that all points with these `value_settings` share."""

    workload: Operator
    request: Request
    value_settings: dict[str, Any]

    def _perform(self, platform: Platform) -> Values:
        # A cache changes no value, and is judged on each design.
        parts = replace(platform.parts, cache=Parts().cache)
        result = simulate_evolution(
            self.workload, self.request, replace(platform, config=Config(**self.value_settings), parts=parts)
        )
        return Values(
            _log_of(result), {key: result.report[key] for key in ("workload", "evolution", "check")}
        )


@dataclass(frozen=True, eq=False)
class Retiming(Task):
    """Times known values on one design."""

    values: Values
    config: Config

    def _perform(self, platform: Platform) -> Row:
        return results_of(played(self.values.log, replace(platform, config=self.config)) | self.values.report)


@dataclass(frozen=True, eq=False)
class FullRun(Task):
    """A point that is run as `run` would run it, such as one whose hardware makes the values."""

    workload: Operator
    request: Request
    config: Config

    def _perform(self, platform: Platform) -> Row:
        return results_of(
            simulate_evolution(self.workload, self.request, replace(platform, config=self.config)).report
        )


@dataclass(frozen=True, eq=False)
class Cost(Task):
    """Plans and times a point in windows without values. Its width and fused gates follow its hardware."""

    workload: Operator
    request: Request
    config: Config

    def _perform(self, platform: Platform) -> Costs:
        request, platform = replace(self.request, values=False), replace(platform, config=self.config)
        result = simulate_evolution(self.workload, request, platform)
        log = _log_of(result)
        products = [(each.qubits, each.left.layout, each.nonzeros, each.start) for each in log.entries]
        digest = hashlib.sha256(repr((products, result.report["evolution"])).encode())
        digest.update(log.order)
        return Costs(results_of(result.report), digest.hexdigest())


def _log_of(result: Result) -> Log:
    assert isinstance(result.ledger, Itemized)
    return result.ledger.log
