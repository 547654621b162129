"""e^(−iHt) on the accelerator, from a request to a checked result."""

from collections.abc import Callable
from functools import partial
from typing import Any

from scipy.sparse import csr_array

from diamond_sim.components.schedule.geometry import format_for
from diamond_sim.tools.evolution.advice import cheaper_plans, quicker_method
from diamond_sim.tools.evolution.choice import choose_method
from diamond_sim.tools.evolution.initial_states import load_states
from diamond_sim.tools.evolution.observables import load_observables
from diamond_sim.tools.evolution.problem import Problem
from diamond_sim.tools.evolution.request import Request
from diamond_sim.tools.evolution.series import Series
from diamond_sim.tools.evolution.state_report import state_report
from diamond_sim.tools.evolution.times import series_times
from diamond_sim.tools.session.estimates import require_working_room
from diamond_sim.tools.session.platform import Platform
from diamond_sim.tools.session.report import check_report, hardware_report, matrix_report
from diamond_sim.tools.session.result import Result
from diamond_sim.tools.session.session import Session
from diamond_sim.workloads.operator import Operator


def simulate_evolution(operator: Operator, request: Request, platform: Platform) -> Result:
    """An evolution on a chip of its own, from power-on to the flush."""
    with Session(platform) as session:
        return evolve_on(session, operator, request, is_alone=True)


def evolve_on(session: Session, operator: Operator, request: Request, is_alone: bool = False) -> Result:
    """A run that `is_alone` on its chip ends with the flush, and gets advice on other plans."""
    problem, description, loading_notes = _loaded(operator, request, session.platform)
    method, reasons = choose_method(problem, session)
    efforts = [*method.efforts(), *([problem.series.effort()] if problem.series else [])]
    hint = partial(quicker_method, problem, method, session)
    with session.run(method.rehearsed, *efforts, hint=hint) as ledger:
        solution = method.run()
        if is_alone:
            session.close()
    hardware, lost = hardware_report(session, ledger), ledger.total.lost_multiplies
    check = check_report(solution.error, solution.error <= solution.bound, ledger) | {"bound": solution.bound}
    notes = [*loading_notes, *hardware.pop("notes"), *reasons, *method.notes(check, lost)]
    report = {
        "workload": description,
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
    form_matrix = solution.form_matrix or _by_another_run(problem, session.platform)
    return Result(report, form_matrix, ledger, final, series.kept if series else None)


def _loaded(
    operator: Operator, request: Request, platform: Platform
) -> tuple[Problem, dict[str, Any], list[str]]:
    """The problem, the report's `workload`, and the notes of all that was loaded."""
    request.require_consistent()
    states = None if request.state is None else load_states(request.state, operator)
    require_working_room(platform.host, operator.name, operator.matrix)
    operator.require_hermitian()
    format = format_for(platform.config, operator.matrix)
    description = matrix_report(operator, format)
    norm, series, notes = description["one_norm"], None, [*operator.notes, *(states.notes if states else ())]
    if states and request.has_series:
        given = {name: source for name, source in request.observe.items() if not _is_function(source)}
        loaded = load_observables(given, operator, request.mapping)
        notes += [note for observable in loaded.values() for note in observable.notes]
        observables = {"energy": operator, **request.observe, **loaded}
        series = Series(series_times(request, norm), observables, states, request.keep_states, platform.host)
    return Problem(operator, norm, format, request, states, series), description, notes


def _is_function(source: Any) -> bool:
    """Some libraries' operators can be called too, but no function can be multiplied."""
    return callable(source) and not hasattr(source, "__mul__")


def _by_another_run(problem: Problem, platform: Platform) -> Callable[[], csr_array]:
    request = problem.request
    for_matrix = Request(
        time=request.times[-1] if request.times else request.time,
        tol=request.tol,
        products=request.products,
        steps=request.steps,
        state=problem.states and problem.states.columns[:, 0],
        needs_matrix=True,
    )
    return partial(_matrix_of, problem.operator, for_matrix, platform.unwatched())


def _matrix_of(operator: Operator, request: Request, platform: Platform) -> csr_array:
    return simulate_evolution(operator, request, platform).matrix
