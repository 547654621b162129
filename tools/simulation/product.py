"""One product on the accelerator."""

from functools import partial

import numpy as np
from scipy.sparse import csc_array, csr_array

from diamond_sim.components.schedule.geometry import format_for, grid_for_product
from diamond_sim.components.storage.diaq import DiaQ
from diamond_sim.tools.host.errors import UsageError
from diamond_sim.tools.host.resources import Host
from diamond_sim.tools.simulation import estimates
from diamond_sim.tools.simulation.checks import ProductCheck, make_probes
from diamond_sim.tools.simulation.pace import warn_if_slow_to_step
from diamond_sim.tools.simulation.platform import Platform
from diamond_sim.tools.simulation.report import check_report, hardware_report, matrix_report
from diamond_sim.tools.simulation.result import Result
from diamond_sim.tools.simulation.scaling import exponents_for_product, scaled
from diamond_sim.tools.simulation.session import powered_on
from diamond_sim.workloads.loading import Workload


def simulate_product(left: Workload, right: Workload, platform: Platform) -> Result:
    config, host = platform.config, platform.host
    if left.matrix.shape != right.matrix.shape:
        sizes = [f"{side.name} is {side.matrix.shape[0]}x{side.matrix.shape[1]}" for side in (left, right)]
        raise UsageError(f"the sizes do not match: {' but '.join(sizes)}")
    name = f"{left.name} x {right.name}"
    estimates.require_working_room(host, name, left.matrix, right.matrix)
    exponents = exponents_for_product(left.matrix, right.matrix)
    exact_a, exact_b = scaled(left.matrix, exponents[0]), scaled(right.matrix, exponents[1])
    is_complex = "c" in (left.matrix.dtype.kind, right.matrix.dtype.kind)
    format = format_for(config, left.matrix, right.matrix)
    a, b = DiaQ.rounded(exact_a, is_complex, format), DiaQ.rounded(exact_b, is_complex, format)
    warn_if_slow_to_step(platform, [(a.layout, b.layout)])
    with powered_on(platform, grid_for_product(config, a.layout, b.layout), products=1) as session:
        product = session.multiply(a, b)
    check = ProductCheck(b.values, make_probes(a.layout.dimension))
    verdict = check.judge(a.values, product.values)
    error, explained = check.against_exact_operands(exact_a, exact_b, verdict.image)
    hardware = hardware_report(session, ["A x B"])
    notes = hardware.pop("notes")
    if any(exponents):
        notes.append(
            "A is scaled by 2^{} and B by 2^{} to fit float32, and the result back.".format(*exponents)
        )
    if verdict.ok and not explained:
        notes.append("The entries span more than float32's range, and some that matter were lost.")
    operands = [matrix_report(side, format) for side in (left, right)]
    report = {
        "workload": operands[0],
        "operands": operands,
        **hardware,
        "check": check_report(error, explained, [verdict.ok], session.tally.total.lost_multiplies),
        "notes": notes,
    }
    return Result(
        report, partial(_unscaled, name, product.values, sum(exponents), host.memory_bytes), session.tally
    )


def _unscaled(name: str, product: csc_array, exponent: int, memory_bytes: int | None) -> csr_array:
    needed = product.nnz * estimates.RESULT_BYTES_PER_ENTRY
    Host(memory_bytes=memory_bytes).require_room(needed, f"{name}: the result as a matrix")
    matrix = scaled(csr_array(product), -exponent)
    if exponent and not np.isfinite(matrix.data).all():
        raise UsageError(f"{name}: the product is past the range of float64")
    return matrix
