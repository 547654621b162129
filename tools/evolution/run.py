"""e^(−iHt) on the accelerator, from a request to a checked result."""

from functools import partial

from scipy.sparse import csr_array

from diamond_sim.components.errors import ConfigError
from diamond_sim.components.schedule.geometry import format_for
from diamond_sim.tools.evolution.advice import cheaper_plans, within_memory
from diamond_sim.tools.evolution.chebyshev.method import ByVectors
from diamond_sim.tools.evolution.initial_states import load_states
from diamond_sim.tools.evolution.observables import load_observables
from diamond_sim.tools.evolution.powers.method import ByPowers
from diamond_sim.tools.evolution.powers.plan import make_plan, with_cheapest_steps
from diamond_sim.tools.evolution.problem import Problem
from diamond_sim.tools.evolution.request import Request, only_vectors
from diamond_sim.tools.evolution.series import Series
from diamond_sim.tools.evolution.state_report import state_report
from diamond_sim.tools.evolution.times import series_times
from diamond_sim.tools.host.errors import UsageError
from diamond_sim.tools.session.estimates import require_working_room
from diamond_sim.tools.session.platform import Platform
from diamond_sim.tools.session.recording import NO_PIPELINE
from diamond_sim.tools.session.report import hardware_report, matrix_report
from diamond_sim.tools.session.result import Result
from diamond_sim.workloads.loading import Workload
from diamond_sim.workloads.matrices import require_hermitian


def simulate_evolution(workload: Workload, request: Request, platform: Platform) -> Result:
    request.require_consistent()
    matrix, dimension = workload.matrix, int(workload.matrix.shape[0])
    states = None if request.state is None else load_states(request.state, dimension)
    require_working_room(platform.host, workload.name, matrix)
    format = format_for(platform.config, matrix)
    description = matrix_report(workload, format)
    if not description["hermitian"]:
        require_hermitian(workload.name, matrix)
    norm, series = description["one_norm"], None
    input_notes = [*workload.notes, *(states.notes if states else ())]
    if states and request.has_series:
        loaded = load_observables(request.observe, workload, request.mapping)
        input_notes += [note for observable in loaded.values() for note in observable.notes]
        observables = {name: observable.matrix for name, observable in loaded.items()}
        series = Series(series_times(request, norm), matrix, observables, states.columns)
    problem = Problem(matrix, norm, format, request, states, series)
    method, reasons = _choose(problem, platform)
    solution = method.run()
    hardware = hardware_report(solution.session, solution.labels)
    notes = [*hardware.pop("notes"), *reasons, *solution.notes, *cheaper_plans(problem, method, solution)]
    report = {
        "workload": description,
        "request": request.to_settings(),
        "evolution": solution.evolution,
        **hardware,
        "check": solution.check,
        "notes": [*input_notes, *notes],
    }
    final = None
    if states and solution.states is not None:
        final = states.as_given(solution.states)
        each = [state_report(matrix, *pair) for pair in zip(states.columns.T, solution.states.T, strict=True)]
        report |= {"state": each[0]} | ({"states": each} if states.count > 1 else {})
    if series:
        report["series"] = series.report()
    for_matrix = Request(
        time=request.times[-1] if request.times else request.time,
        tol=request.tol,
        products=request.products,
        steps=request.steps,
        state=states and states.columns[:, 0],
        needs_matrix=True,
    )
    form_matrix = solution.form_matrix or partial(_matrix_of, workload, for_matrix, platform.unwatched())
    return Result(report, form_matrix, solution.session.tally, final, solution.recording)


def _choose(problem: Problem, platform: Platform) -> tuple[ByPowers | ByVectors, list[str]]:
    """The method, and notes on the choice."""
    request, scheduler = problem.request, platform.host.scheduler
    several = problem.states is not None and problem.states.count > 1
    obstacle = request.needs_powers or (NO_PIPELINE if platform.config.pipeline else None)
    if wish := request.needs_vector or (several and "a run of several states"):
        if obstacle := obstacle or (scheduler and "--scheduler, which shares out blocks of the powers of H"):
            raise only_vectors(wish, obstacle)
        return ByVectors(problem, platform), []
    if obstacle or problem.states is None:
        plan = with_cheapest_steps(make_plan(problem.hamiltonian, problem.norm, request), request)
        try:
            return ByPowers(problem, plan, platform), []
        except UsageError as refusal:
            raise UsageError(f"{refusal}{within_memory(problem, plan, platform)}") from None
    try:
        plan = make_plan(problem.hamiltonian, problem.norm, request)
        if plan.method != "stepped":
            return ByPowers(problem, plan, platform), []
        reason = f"step it on the host: {plan.why_stepped}"
    except (UsageError, ConfigError) as refusal:
        reason = f"be refused: {str(refusal).partition('; ')[0]}"
    notes = [f"The state is evolved by vector products, since --method powers would {reason}."]
    return ByVectors(problem, platform), notes + ["Those do not use the --scheduler."] * bool(scheduler)


def _matrix_of(workload: Workload, request: Request, platform: Platform) -> csr_array:
    return simulate_evolution(workload, request, platform).matrix
