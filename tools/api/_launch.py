"""What `evolve`, `multiply` and `compare` do around the simulation itself."""

import os
from collections.abc import Iterable
from dataclasses import fields
from pathlib import Path
from typing import Any

from diamond_sim._inputs import or_default
from diamond_sim._result import Result
from diamond_sim.components.config.hardware import Config
from diamond_sim.components.config.rules import apply_rule, whole_number
from diamond_sim.components.parts import Parts
from diamond_sim.tools.host.errors import UsageError
from diamond_sim.tools.host.resources import Host, parse_memory
from diamond_sim.tools.session.part_errors import error_of_a_part
from diamond_sim.tools.session.platform import Platform
from diamond_sim.tools.session.result import Simulation
from diamond_sim.tools.session.verilog_choice import VerilogChoice
from diamond_sim.tools.tracing.request import tracing_for
from diamond_sim.workloads.memory import memory_cap


class Launch:
    """Checks the keywords at once, before any workload is loaded. Any of `inputs` may name a file."""

    def __init__(
        self,
        inputs: Iterable[Any],
        config: Config | None,
        parts: Parts | None,
        memory: str | int | None,
        trace: str | os.PathLike[str] | None,
        trace_pass: int | None,
        trace_limit: str | int | None,
        scheduler: str | None = None,
        verilog: str | os.PathLike[str] | None = None,
    ) -> None:
        host = Host(memory_bytes=parse_memory(memory), scheduler=scheduler)
        self._platform = Platform(or_default(config, Config), or_default(parts, Parts), host)
        self._verilog = VerilogChoice(verilog, self._platform.config)
        if not isinstance(trace, str | os.PathLike | None):
            raise UsageError(f"trace must name a .vcd file, not {trace!r}")
        self._tracing = tracing_for(
            None if trace is None else Path(trace),
            None if trace_pass is None else apply_rule("trace_pass", trace_pass, whole_number(1)),
            None if trace_limit is None else str(trace_limit),
            [
                os.fsdecode(name)
                for name in (*inputs, *self._verilog.files)
                if isinstance(name, str | os.PathLike)
            ],
        )
        self.within_memory = memory_cap(host.memory_bytes)

    def simulate(self, name: str, simulation: Simulation) -> Result:
        tracing, platform, simulation = self._tracing, self._platform, self._verilog.applied(simulation)
        try:
            done = tracing.run(name, simulation, platform) if tracing else simulation(platform)
        except UsageError as error:
            # While a trace is being written, a part's OSError looks like a failed write.
            if error.__cause__ and (theirs := error_of_a_part(error.__cause__)):
                raise theirs from None
            raise
        return Result(**{field.name: getattr(done, field.name) for field in fields(done)})
