"""Telling an error in a user's part from our own. Only the traceback can: a part may raise any type."""

import sys
from types import TracebackType

# The code that calls parts, and the libraries that it calls besides them.
_CALLS_PARTS = ("diamond_sim.tlm.", "diamond_sim.components.", "diamond_sim.tools.session.")
_LIBRARIES = {"myhdl", "numpy", "scipy", *sys.stdlib_module_names}


def error_of_a_part(error: BaseException) -> BaseException | None:
    """The error or its cause, if a part raised it, with a traceback that starts in the part."""
    if start := _entry_into_a_part(error.__traceback__):
        return error.with_traceback(start)
    return error_of_a_part(error.__cause__) if error.__cause__ else None


def _entry_into_a_part(step: TracebackType | None) -> TracebackType | None:
    entry, caller = None, ""
    while step:
        module = str(step.tb_frame.f_globals.get("__name__"))
        package = module.partition(".")[0]
        if package == "diamond_sim":
            # A part that writes an event also runs our recorders, whose errors are ours.
            if caller == "diamond_sim.tlm.analysis" and not module.startswith(_CALLS_PARTS):
                entry = None
            caller = module
        elif package not in _LIBRARIES and caller.startswith(_CALLS_PARTS):
            entry = entry or step
        step = step.tb_next
    return entry
