"""What asking for a trace implies. The command line reads this for its help, so it imports nothing heavy."""

from typing import Any

TRACE_LIMIT = "250MB"


def settings_for_trace(
    settings: dict[str, Any], traced_pass: int | None, level_is_open: bool
) -> dict[str, Any]:
    """The literal feed needs DPEs in every pass, and a trace of every pass asks for those anyway."""
    at_default_level = level_is_open and settings.get("level", "tlm") == "tlm"
    if traced_pass is None and at_default_level and settings.get("feed") == "literal":
        return settings | {"level": "signal"}
    return settings
