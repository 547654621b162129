"""e^(−iHt) on the accelerator, from a request to a checked result."""

from dataclasses import replace
from functools import partial
from typing import Any

from scipy.sparse import csr_array

from diamond_sim.components.schedule.geometry import format_for
from diamond_sim.components.storage.formats import OFFSETS, Format
from diamond_sim.tools.evolution.advice import cheaper_plans, quicker_method
from diamond_sim.tools.evolution.choice import ONLY_WINDOWS, choose_method, wants_windows, window_method
from diamond_sim.tools.evolution.initial_states import load_states
from diamond_sim.tools.evolution.observables import load_observables
from diamond_sim.tools.evolution.problem import Method, Problem, Solution
from diamond_sim.tools.evolution.request import Request
from diamond_sim.tools.evolution.series import Series
from diamond_sim.tools.evolution.state_report import state_report
from diamond_sim.tools.evolution.times import series_times
from diamond_sim.tools.host.errors import UsageError
from diamond_sim.tools.session.estimates import require_working_room
from diamond_sim.tools.session.platform import Platform
from diamond_sim.tools.session.report import (
    check_report,
    hardware_report,
    mark_unchecked,
    matrix_report,
    terms_report,
)
from diamond_sim.tools.session.result import Result
from diamond_sim.tools.session.session import ChipSession
from diamond_sim.tools.session.widths import NoWindowError, no_window_note
from diamond_sim.workloads.errors import WorkloadError
from diamond_sim.workloads.operator import Operator


def simulate_evolution(operator: Operator, request: Request, platform: Platform) -> Result:
    """An evolution on a chip of its own, from power-on to the flush."""
    with ChipSession(platform) as session:
        return evolve_on(session, operator, request, is_alone=True)


def evolve_on(session: ChipSession, operator: Operator, request: Request, is_alone: bool = False) -> Result:
    """A run that `is_alone` on its chip ends with the flush, and gets advice on other plans."""
    request.require_consistent()
    problem, method, notes = _prepared(operator, request, session)
    efforts = [*method.efforts(), *([problem.series.effort()] if problem.series else [])]
    hint = partial(quicker_method, problem, method, session)
    with session.run(method.rehearsed, *efforts, hint=hint, has_values=request.values) as ledger:
        solution = method.run() if request.values else _timed(method, session)
        if is_alone:
            session.close()
    hardware, lost = hardware_report(session, ledger), ledger.total.lost_multiplies
    check = check_report(solution.error, solution.error <= solution.bound, ledger) | {"bound": solution.bound}
    notes = [*problem.notes, *hardware.pop("notes"), *notes, *method.notes(check, lost)]
    report = {
        "workload": problem.description,
        "request": request.to_settings(),
        "evolution": method.report(),
        **hardware,
        "check": check,
        "notes": notes + (cheaper_plans(problem, method, session, ledger, check) if is_alone else []),
    }
    states, series, final = problem.states, problem.series, None
    if states and solution.states is not None:
        final = states.as_given(solution.states)
        pairs = zip(states.columns.T, solution.states.T, strict=True)
        each = [state_report(operator, *pair) for pair in pairs]
        report |= {"state": each[0]} | ({"states": each} if states.count > 1 else {})
    if series:
        report["series"] = series.report()
    if not request.values:
        mark_unchecked(report)
    form_matrix = solution.form_matrix or partial(
        _by_another_run, _to_keep(problem), session.platform.unwatched()
    )
    return Result(report, form_matrix, ledger, final, series.kept if series else None)


def _prepared(
    operator: Operator, request: Request, session: ChipSession
) -> tuple[Problem, Method, list[str]]:
    """The problem, its method, and notes on the choice."""
    notes = []
    if wants_windows(request, session.config):
        try:
            problem = _loaded(operator, request, session.platform, by_terms=operator.terms is not None)
            return problem, window_method(problem, session), []
        except NoWindowError as cause:
            if isinstance(session.config.window, int) or request.method == "trotter":
                raise
            if not request.values:
                raise UsageError(f"{ONLY_WINDOWS}, and no window fits: {cause}") from None
            notes.append(no_window_note(cause))
        request = replace(request, method="vector")
    problem = _loaded(operator, request, session.platform, by_terms=False)
    method, reasons = choose_method(problem, session)
    return problem, method, notes + reasons


def _timed(method: Method, session: ChipSession) -> Solution:
    session.play(method.rehearsed)
    return Solution(0.0, 0.0, None)


def _loaded(operator: Operator, request: Request, platform: Platform, by_terms: bool) -> Problem:
    """Load all that the request names. With `by_terms`, the matrix of H is not built."""
    if not by_terms:
        _require_room_for_matrix(operator, request, platform)
    states = None if request.state is None else load_states(request.state, operator)
    operator.require_hermitian()
    format: Format
    if by_terms:
        format, description = OFFSETS, terms_report(operator)
        norm = sum(abs(term.coefficient) for term in operator.terms or ())
    else:
        format = format_for(platform.config, operator.matrix)
        description = matrix_report(operator, format)
        norm = description["one_norm"]
    series, notes = None, [*operator.notes, *(states.notes if states else ())]
    if states and request.has_series and request.values:
        given = {name: source for name, source in request.observe.items() if not _is_function(source)}
        loaded = load_observables(given, operator, request.mapping)
        notes += [note for observable in loaded.values() for note in observable.notes]
        observables = {"energy": operator, **request.observe, **loaded}
        series = Series(series_times(request, norm), observables, states, request.keep_states, platform.host)
    return Problem(operator, description, norm, format, request, states, series, notes)


def _require_room_for_matrix(operator: Operator, request: Request, platform: Platform) -> None:
    try:
        require_working_room(platform.host, operator.name, operator.matrix)
    except (UsageError, WorkloadError) as refusal:
        if operator.terms is None or not request.is_for_a_state or platform.config.window != "off":
            raise
        raise type(refusal)(f"{refusal}; --window auto evolves a state without the matrix") from None


def _is_function(source: Any) -> bool:
    """Some libraries' operators can be called too, but no function can be multiplied."""
    return callable(source) and not hasattr(source, "__mul__")


def _to_keep(problem: Problem) -> Problem:
    """A copy without the observables, which may be functions that a result could not pickle."""
    request = problem.request
    time = float(series_times(request, problem.norm)[-1])
    plain = replace(request, time=time, times=None, points=None, state=None, observe={}, keep_states=False)
    return replace(problem, request=plain, series=None)


def _by_another_run(problem: Problem, platform: Platform) -> csr_array:
    """U, which products with states do not form."""
    request = problem.request
    if not request.values or request.method == "trotter":
        raise UsageError(
            f"a run with {'--method trotter' if request.values else '--no-values'} has no matrix"
        )
    for_matrix = Request(
        time=request.time,
        tol=request.tol,
        products=request.products,
        steps=request.steps,
        state=problem.states and problem.states.columns[:, 0],
        needs_matrix=True,
    )
    without_windows = replace(platform, config=replace(platform.config, window="off"))
    return simulate_evolution(problem.operator, for_matrix, without_windows).matrix
