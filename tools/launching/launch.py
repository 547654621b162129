"""One simulation, under its memory cap and with its trace and its Verilog."""

import inspect
import os
from collections.abc import Iterable, Iterator, Mapping
from contextlib import AbstractContextManager, closing, contextmanager, nullcontext
from pathlib import Path
from typing import Any, TypeVar

from diamond_sim.components.config.hardware import Config
from diamond_sim.components.config.rules import apply_rule, whole_number
from diamond_sim.components.parts import Parts
from diamond_sim.tools.host.errors import UsageError
from diamond_sim.tools.host.resources import Host, parse_memory
from diamond_sim.tools.launching.verilog_choice import VerilogChoice
from diamond_sim.tools.session.part_errors import error_of_a_part
from diamond_sim.tools.session.platform import Observers, Platform
from diamond_sim.tools.session.result import Result, Simulation
from diamond_sim.tools.tracing.request import tracing_for
from diamond_sim.workloads.memory import memory_cap

T = TypeVar("T")
_UNWATCHED = Observers()


class Launch:
    """Checks its arguments at once, before any workload is loaded. Any of `inputs` may name a file."""

    def __init__(
        self,
        inputs: Iterable[Any] = (),
        config: Config | None = None,
        parts: Parts | None = None,
        *,
        verilog: str | os.PathLike[str] | None = None,
        memory: str | int | None = None,
        scheduler: str | None = None,
        trace: str | os.PathLike[str] | None = None,
        trace_pass: int | None = None,
        trace_cycles: Any = None,
        trace_dpes: Any = None,
        trace_limit: str | int | None = None,
    ) -> None:
        self._host = Host(memory_bytes=parse_memory(memory), scheduler=scheduler)
        self.config, self._parts = or_default(config, Config), or_default(parts, Parts)
        self._verilog = VerilogChoice(verilog, self.config)
        if not isinstance(trace, str | os.PathLike | None):
            raise UsageError(f"trace must name a .vcd file, not {trace!r}")
        named = (name for name in (*inputs, *self._verilog.files) if isinstance(name, str | os.PathLike))
        self.inputs = list(map(os.fsdecode, named))
        self.tracing = tracing_for(
            None if trace is None else Path(trace),
            None if trace_pass is None else apply_rule("--trace-pass", trace_pass, whole_number(1)),
            trace_cycles,
            trace_dpes,
            None if trace_limit is None else str(trace_limit),
            self.inputs,
        )

    @classmethod
    def from_arguments(cls, inputs: Iterable[Any], arguments: Mapping[str, Any]) -> "Launch":
        """The launch of a public function or a command, from those of its arguments that name a keyword."""
        keywords = inspect.signature(cls).parameters.keys() - {"inputs"}
        return cls(inputs, **{name: arguments[name] for name in keywords if name in arguments})

    def simulate(self, name: str, simulation: Simulation, observers: Observers = _UNWATCHED) -> Result:
        platform = self.start(name, observers, has_one_size=True)
        with closing(self):
            with self.running():
                result = simulation(platform)
            self.finish()
        self.annotate(result.report)
        return result

    def start(self, name: str, observers: Observers = _UNWATCHED, has_one_size: bool = False) -> Platform:
        """The platform to run on. Do so within `running`, and then `finish` and `close`.

        A trace's wires are only as wide as the first product needs, if the run `has_one_size` of matrices.
        """
        platform = Platform(self.config, self._verilog.with_parts(self._parts), self._host, observers)
        return self.tracing.start(name, platform, has_one_size) if self.tracing else platform

    def within_memory(self) -> AbstractContextManager[None]:
        """A context in which loading heeds the memory cap."""
        return memory_cap(self._host.memory_bytes)

    @contextmanager
    def running(self) -> Iterator[None]:
        try:
            with self.within_memory(), self.tracing.running() if self.tracing else nullcontext():
                yield
        except UsageError as error:
            # While a trace is being written, a part's OSError looks like a failed write.
            if error.__cause__ and (theirs := error_of_a_part(error.__cause__)):
                raise theirs from None
            raise

    def finish(self) -> None:
        if self.tracing:
            self.tracing.finish()

    def close(self) -> None:
        if self.tracing:
            self.tracing.close()

    def annotate(self, report: dict[str, Any]) -> None:
        self._verilog.annotate(report, self._parts)


def or_default(value: T | None, kind: type[T]) -> T:
    """The `config` or the `parts` that a caller gave, or else the stock ones."""
    if value is None:
        return kind()
    if not isinstance(value, kind):
        name = kind.__name__
        raise UsageError(f"{name.lower()} must be a diamond_sim.{name}, not a {type(value).__name__}")
    return value
