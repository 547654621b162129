"""Choosing the method of an evolution."""

from diamond_sim.components.config.hardware import Config
from diamond_sim.components.errors import ConfigError
from diamond_sim.tools.evolution.advice import within_memory
from diamond_sim.tools.evolution.chebyshev.by_windows import ByWindows
from diamond_sim.tools.evolution.chebyshev.method import ByVectors
from diamond_sim.tools.evolution.powers.method import ByPowers
from diamond_sim.tools.evolution.powers.plan import OutOfReachError, make_plan, with_cheapest_steps
from diamond_sim.tools.evolution.problem import Method, Problem
from diamond_sim.tools.evolution.request import NO_PIPELINE, Request, only_vectors
from diamond_sim.tools.evolution.trotter.method import ByTrotter
from diamond_sim.tools.host.errors import UsageError
from diamond_sim.tools.session.session import ChipSession

ONLY_WINDOWS = "--no-values works only in windows, since elsewhere the values decide which diagonals are left"
_NO_SCHEDULER = "--scheduler, which shares out blocks of the powers of H"


def _needs_powers(request: Request, config: Config) -> str | None:
    return request.needs_powers or (NO_PIPELINE if config.pipeline else None)


def wants_windows(request: Request, config: Config) -> bool:
    """Whether to try a method in windows. A width that was given is refused where it cannot be used."""
    obstacle = _needs_powers(request, config)
    wish = f"--window {config.window}" if isinstance(config.window, int) else None
    if wish := "--method trotter" if request.method == "trotter" else wish:
        if request.state is None:
            raise UsageError(
                f"{wish} applies to products with states, and not to U as a matrix; give a --state"
            )
        if obstacle:
            raise only_vectors(wish, obstacle)
        return True
    if config.window == "auto" and request.state is not None and not obstacle:
        return True
    if not request.values:
        cure = f"it cannot go with {obstacle}" if obstacle else "give a --state, and --window auto or a width"
        raise UsageError(f"{ONLY_WINDOWS}; {cure}")
    return False


def window_method(problem: Problem, session: ChipSession) -> Method:
    return ByTrotter(problem, session) if problem.request.method == "trotter" else ByWindows(problem, session)


def choose_method(problem: Problem, session: ChipSession) -> tuple[Method, list[str]]:
    """A method that builds the matrix of H, and notes on the choice."""
    request, scheduler = problem.request, session.platform.host.scheduler
    several = problem.states is not None and problem.states.count > 1
    obstacle = _needs_powers(request, session.config)
    if wish := request.needs_vector or (several and "a run of several states"):
        if obstacle := obstacle or (scheduler and _NO_SCHEDULER):
            raise only_vectors(wish, obstacle)
        return ByVectors(problem, session), []
    if obstacle or problem.states is None:
        plan = with_cheapest_steps(
            make_plan(problem.hamiltonian, problem.norm, request, session.config.number()), request
        )
        try:
            return ByPowers(problem, plan, session), []
        except UsageError as refusal:
            raise UsageError(f"{refusal}{within_memory(problem, plan, session)}") from None
    try:
        plan = make_plan(problem.hamiltonian, problem.norm, request, session.config.number())
        if plan.method != "stepped":
            return ByPowers(problem, plan, session), []
        reason = f"step it on the host: {plan.why_stepped}"
    except (UsageError, ConfigError) as refusal:
        reason = f"be refused: {refusal.cause if isinstance(refusal, OutOfReachError) else refusal}"
    notes = [f"The state is evolved by vector products, since --method powers would {reason}."]
    if scheduler:
        notes.append("Those do not use the --scheduler.")
    return ByVectors(problem, session), notes
