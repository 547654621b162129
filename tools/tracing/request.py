"""Whether a run is to be traced, from the flags or the keywords. It is light enough for `--help`."""

from collections.abc import Iterable
from pathlib import Path
from typing import TYPE_CHECKING

from diamond_sim.tools.host.errors import UsageError

if TYPE_CHECKING:
    from diamond_sim.tools.tracing.session import Tracing


def tracing_for(
    path: Path | None, traced_pass: int | None, limit: str | None, inputs: Iterable[str]
) -> "Tracing | None":
    if path is None:
        for flag, value in (("--trace-pass", traced_pass), ("--trace-limit", limit)):
            if value is not None:
                raise UsageError(f"{flag} needs a file to write: add --trace F.vcd")
        return None
    from diamond_sim.tools.tracing.session import Tracing

    return Tracing(path, traced_pass, limit, inputs)
