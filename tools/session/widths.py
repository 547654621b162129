"""Choosing the width of the windows, and between plans in them, by the real model."""

import math
from collections.abc import Callable, Iterator, Sequence
from functools import partial
from typing import Any, Protocol, TypeVar

from diamond_sim.components.config.capacity import dram_capacity_bytes
from diamond_sim.components.config.hardware import Config
from diamond_sim.components.config.presets import FIXED_DESIGNS
from diamond_sim.components.errors import ConfigError
from diamond_sim.components.parts import own_walk
from diamond_sim.components.schedule.geometry import GridShape
from diamond_sim.components.schedule.stock import Scheduler
from diamond_sim.tools.host.errors import UsageError
from diamond_sim.tools.session.log import Log
from diamond_sim.tools.session.session import ChipSession
from diamond_sim.tools.session.timing import sampled_cycles
from diamond_sim.workloads.operator import Operator
from diamond_sim.workloads.windows import width_of

# A wider window's matrix is itself large, so `auto` does not try it.
WIDEST_AUTOMATIC = 16


class NoWindowError(UsageError):
    """No window can take this job. The message is the cause alone."""


def no_window_note(cause: NoWindowError) -> str:
    return f"No window fits, so each state takes a single row of the grid: {cause}."


class WindowPlan(Protocol):
    @property
    def log(self) -> Log: ...


P = TypeVar("P", bound=WindowPlan)


def widths_for_terms(config: Config, operator: Operator, may_be_whole: bool = False) -> range:
    """The widths to try for an operator's terms. `auto` gives up on a term that needs the whole matrix."""
    if operator.terms is None or not operator.qubits:
        raise NoWindowError(f"{operator.name} is given entry by entry, and windows need Pauli terms")
    widest = max(operator.terms, key=width_of, default=None)
    needed = width_of(widest) if widest else 0
    what = f"the term {widest.spelt(operator.qubits)}" if widest else ""
    if config.window == "auto" and needed == operator.qubits and not may_be_whole:
        raise NoWindowError(f"{what} acts on all {needed} qubits")
    return widths_for(config, operator.qubits, needed, what)


def widths_for(config: Config, count: int, needed: int, what: str) -> range:
    """The widths to try on `count` qubits. The widest thing to hold is `what`, with `needed` qubits."""
    is_given = isinstance(config.window, int)
    most = min(count, config.window if isinstance(config.window, int) else WIDEST_AUTOMATIC)
    if needed > most:
        limit = "the window" if is_given else f"the {most} that --window auto tries"
        raise NoWindowError(f"{what} acts on {needed} qubits, more than {limit}; it needs --window {needed}")
    return range(most if is_given else max(needed, 1), most + 1)


def cheapest(session: ChipSession, choices: Sequence[Any], plan: Callable[[Any], P]) -> P:
    """The plan with the fewest cycles that the chip can run. If there is none, the first one's refusal."""
    refusals = []

    def fitting() -> Iterator[P]:
        for choice in choices:
            try:
                yield _fitting(session, plan(choice))
            except ConfigError as refusal:
                refusals.append(refusal)

    best = min(fitting(), key=partial(_cost, session) if len(choices) > 1 else id, default=None)
    if best is None:
        raise NoWindowError(str(refusals[0]))
    return best


def _cost(session: ChipSession, plan: WindowPlan) -> tuple[int, int]:
    """Fitting the DRAM comes first, or else coming near to that. Then come the cycles."""
    drams = math.ceil((plan.log.held_bytes or 0) / (dram_capacity_bytes(session.config) or math.inf))
    if drams > 1 and session.config.preset in FIXED_DESIGNS:
        return drams, 0  # It is about to be refused, and need not be timed.
    return max(1, drams), sampled_cycles(plan.log, session.config, _grid(session, plan))


def _fitting(session: ChipSession, plan: P) -> P:
    config = session.config
    schedule = Scheduler(config, _grid(session, plan), own_walk(session.platform.parts, config))
    for entry in plan.log.entries:
        schedule(entry.job())
    return plan


def _grid(session: ChipSession, plan: WindowPlan) -> GridShape:
    return session.grid(plan.log.grid(session.config))
