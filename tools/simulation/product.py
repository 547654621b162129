"""One product on the accelerator."""

import numpy as np
from scipy.sparse import csr_array

from diamond_sim.components.config import Config
from diamond_sim.components.diaq import DiaQ
from diamond_sim.components.geometry import grid_for_product
from diamond_sim.components.passes import Job
from diamond_sim.tools.errors import UsageError
from diamond_sim.tools.simulation.checks import ProductCheck, make_probes
from diamond_sim.tools.simulation.host import Host
from diamond_sim.tools.simulation.pace import warn_if_slow_to_step
from diamond_sim.tools.simulation.report import check_report, hardware_report
from diamond_sim.tools.simulation.result import Result
from diamond_sim.tools.simulation.scaling import exponents_for_product, scaled
from diamond_sim.tools.simulation.session import guarded_multiply, powered_on, rehearsal
from diamond_sim.workloads.loading import Workload
from diamond_sim.workloads.matrices import describe


def simulate_product(left: Workload, right: Workload, config: Config, host: Host) -> Result:
    if left.matrix.shape != right.matrix.shape:
        sizes = [f"{side.name} is {side.matrix.shape[0]}x{side.matrix.shape[1]}" for side in (left, right)]
        raise UsageError(f"the sizes do not match: {' but '.join(sizes)}")
    exponents = exponents_for_product(left.matrix, right.matrix)
    is_complex = "c" in (left.matrix.dtype.kind, right.matrix.dtype.kind)
    a = DiaQ.rounded(scaled(left.matrix, exponents[0]), is_complex)
    b = DiaQ.rounded(scaled(right.matrix, exponents[1]), is_complex)
    shape = grid_for_product(config, a.layout, b.layout)

    def dpe_cycles() -> int:
        return simulate_product(left, right, *rehearsal(config, host)).tally.total.active_dpe_cycles

    warn_if_slow_to_step(host, config, shape, Job(a.layout, b.layout), 1, dpe_cycles)
    with powered_on(config, shape, host, products=1) as accelerator:
        product = guarded_multiply(accelerator, host, a, b)
    verdict = ProductCheck(b.values, make_probes(a.layout.dimension)).judge(a.values, product.values)

    def form_matrix() -> csr_array:
        matrix = scaled(csr_array(product.values), -sum(exponents))
        if any(exponents) and not np.isfinite(matrix.data).all():
            raise UsageError(f"the product of {left.name} and {right.name} is past the range of float64")
        return matrix

    operands = [describe(side.name, side.matrix) for side in (left, right)]
    scaling = "A is scaled by 2^{} and B by 2^{} to fit float32, and the result is scaled back."
    report = {
        "workload": operands[0],
        "operands": operands,
        **hardware_report(accelerator),
        "check": check_report(verdict.error, True, [verdict.ok], accelerator.tally.total.lost_multiplies),
        "notes": [scaling.format(*exponents)] if any(exponents) else [],
    }
    return Result(report, form_matrix, accelerator.tally)
