"""e^(−iHt) on the accelerator, from a request to a checked result."""

from dataclasses import replace
from functools import partial
from typing import Any

import numpy as np
from scipy.sparse import csr_array

from diamond_sim.components.schedule.geometry import format_for, grid_for_evolution, tile_length
from diamond_sim.components.storage.diaq import DiaQ
from diamond_sim.tools.evolution import reference
from diamond_sim.tools.evolution.forecast import expected_operands
from diamond_sim.tools.evolution.plan import Plan, make_plan
from diamond_sim.tools.evolution.propagation import Propagation
from diamond_sim.tools.evolution.request import Request
from diamond_sim.tools.evolution.state_report import state_report
from diamond_sim.tools.simulation.checks import FLOAT32_EPSILON
from diamond_sim.tools.simulation.estimates import require_working_room
from diamond_sim.tools.simulation.pace import warn_if_slow_to_step
from diamond_sim.tools.simulation.platform import Platform
from diamond_sim.tools.simulation.recording import Recording
from diamond_sim.tools.simulation.report import check_report, hardware_report, matrix_report
from diamond_sim.tools.simulation.result import Result
from diamond_sim.tools.simulation.scaling import scaled
from diamond_sim.tools.simulation.session import powered_on
from diamond_sim.workloads.loading import Workload
from diamond_sim.workloads.matrices import require_hermitian
from diamond_sim.workloads.states import load_state


def simulate_evolution(workload: Workload, request: Request, platform: Platform) -> Result:
    matrix = workload.matrix
    state = None if request.state is None else load_state(request.state, matrix.shape[0])
    require_working_room(platform.host, workload.name, matrix)
    format = format_for(platform.config, matrix)
    description = matrix_report(workload, format)
    if not description["hermitian"]:
        require_hermitian(workload.name, matrix)
    plan = make_plan(matrix, request)
    hamiltonian = DiaQ.rounded(scaled(plan.generator, plan.exponent), format=format)
    layout = hamiltonian.layout
    shape = grid_for_evolution(platform.config, layout)
    # A tile that does not fit is refused now, and not when the squarings have turned the values complex.
    tile_length(
        platform.config, shape, replace(layout, is_complex=layout.is_complex or plan.method == "squared")
    )
    if foresee := platform.observers.foresee:
        foresee(expected_operands(plan, layout))
    warn_if_slow_to_step(platform, expected_operands(plan, layout))
    propagation = Propagation(plan, hamiltonian, state, platform)
    with powered_on(platform, shape, plan.products) as session:
        done = propagation.run(session, request.needs_matrix)
    platform.observers.progress("the check against SciPy", 0.0)
    error = reference.relative_error(
        done.vectors, reference.exact_evolution(matrix, plan, propagation.vectors)
    )
    bound = reference.error_bound(plan, propagation.check.longest_sum, done.longest_squaring_sum)
    lost = session.tally.total.lost_multiplies
    check = check_report(error, error <= bound, done.products_passed, lost) | {"bound": bound}
    hardware = hardware_report(session, plan.labels)
    notes = [*hardware.pop("notes"), *plan.notes, *done.notes, *_accuracy_notes(plan, request, check, lost)]
    report = {
        "workload": description,
        "request": request.to_settings(),
        "evolution": _plan_report(plan),
        **hardware,
        "check": check,
        "notes": notes,
    }
    final_state = None
    if state is not None:
        final_state = np.ascontiguousarray(done.vectors[:, 1])
        report["state"] = state_report(matrix, state, final_state)
    rerun = partial(_rerun_for_matrix, workload, request, platform.unwatched())
    recording = Recording.of(session, layout, plan.order - 1)
    return Result(report, done.form_matrix or rerun, session.tally, final_state, recording)


def _rerun_for_matrix(workload: Workload, request: Request, platform: Platform) -> csr_array:
    return simulate_evolution(workload, replace(request, needs_matrix=True), platform).matrix


def _plan_report(plan: Plan) -> dict[str, Any]:
    return {
        "time": plan.time,
        "steps": plan.steps,
        "order": plan.order,
        "method": plan.method,
        "identity_shift": plan.shift,
        "scale_exponent": plan.exponent,
        "remainder_bound": plan.remainder,
    }


def _accuracy_notes(plan: Plan, request: Request, check: dict[str, Any], lost: int) -> list[str]:
    notes = []
    if plan.exponent:
        notes.append(f"H is scaled by 2^{plan.exponent} on the accelerator, so that its powers fit float32.")
    if check["bound"] >= 1:
        notes.append(
            "The error bound is past 1, so only the products are checked: U need not be near e^(-iHt)."
        )
    unreachable = (
        f"float32 cannot reach the tolerance {request.tol:g} here: rounding over {plan.steps:,} step(s)"
    )
    if plan.remainder > request.tol:
        notes.append(
            f"With {plan.order - 1} product(s) a step the Taylor remainder can reach {plan.remainder:.2g}, "
            f"above the tolerance {request.tol:g}."
        )
    elif check["ok"] and check["error"] > request.tol:
        notes.append(f"{unreachable} leaves an error of {check['error']:.2g}.")
    elif (
        not (check["ok"] or check["failed_products"] or lost) and check["bound"] >= reference.WIDEST_ROUNDING
    ):
        remedy = "more --steps" if plan.angle > 1 else "a shorter --time, or --state without --out"
        notes.append(f"{unreachable} leaves no reliable digit. Use {remedy}.")
    elif check["ok"] and request.tol < FLOAT32_EPSILON / 2:
        notes.append(
            f"The tolerance {request.tol:g} is below float32's precision. It is met here only because the "
            "rounded terms are small or exact."
        )
    return notes
