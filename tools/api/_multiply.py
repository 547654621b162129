"""`multiply`."""

import os
from functools import partial
from typing import Any

from diamond_sim._inputs import operands
from diamond_sim.components.config.hardware import Config
from diamond_sim.components.parts import Parts
from diamond_sim.tools.host.errors import UsageError
from diamond_sim.tools.launching.launch import Launch
from diamond_sim.tools.session.product import letters_for, name_of, simulate_factors
from diamond_sim.tools.session.result import Result


def multiply(
    a: Any,
    b: Any,
    *more: Any,
    config: Config | None = None,
    mapping: str | None = None,
    parts: Parts | None = None,
    verilog: str | os.PathLike[str] | None = None,
    memory: str | int | None = None,
    trace: str | os.PathLike[str] | None = None,
    trace_pass: int | None = None,
    trace_cycles: Any = None,
    trace_dpes: Any = None,
    trace_limit: str | int | None = None,
) -> Result:
    """A·B·… on the accelerator. Each factor is a matrix, used entry for entry, or anything `load` takes.

    The config may also follow the last factor.
    """
    sources = [a, b, *more]
    # A mapping there is a mistaken config, and no matrix.
    if more and isinstance(more[-1], Config | dict | None):
        if config is not None:
            raise UsageError("the config is given twice: after the factors, and by name")
        config = sources.pop()
    launch = Launch.from_arguments(sources, locals())
    with launch.within_memory():
        factors = operands(sources, letters_for(len(sources)), mapping)
        return launch.simulate(name_of(factors), partial(simulate_factors, factors))
