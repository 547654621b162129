"""Whether a run is to be traced, from the flags or the keywords. It is light enough for `--help`."""

from collections.abc import Iterable
from pathlib import Path
from typing import TYPE_CHECKING, Any

from diamond_sim.tools.host.errors import UsageError
from diamond_sim.tools.tracing.scope import scope_of

if TYPE_CHECKING:
    from diamond_sim.tools.tracing.session import Tracing


def tracing_for(
    path: Path | None,
    traced_pass: int | None,
    cycles: Any,
    dpes: Any,
    limit: str | None,
    inputs: Iterable[str],
) -> "Tracing | None":
    if path is None:
        for name, value in {"pass": traced_pass, "cycles": cycles, "dpes": dpes, "limit": limit}.items():
            if value is not None:
                raise UsageError(f"--trace-{name} needs a file to write: add --trace F.vcd")
        return None
    from diamond_sim.tools.tracing.session import Tracing

    return Tracing(path, scope_of(traced_pass, cycles, dpes), limit, inputs)
