"""Reading a trace of format 2 or 1: what the signals of format 3 would have been.

All its products were of one kind, which the header gave.
"""

from collections.abc import Callable
from typing import Any

from diamond_sim.traces.format import Description

_FROM_THE_HEADER: dict[str, Callable[[Description], int]] = {
    "controller.dimension": lambda description: description.dimension,
    "controller.states": lambda description: description.states,
    "controller.xor": lambda description: description.diagonals == "xor",
}
_NEVER_RECORDED = {
    *("controller.window", "controller.qubits", "controller.has_start"),
    *("grid.useful", "grid.excerpt"),
}


def lacks(name: str) -> bool:
    return name in _FROM_THE_HEADER or name in _NEVER_RECORDED


def completed(description: Description, read: Callable[[str], Any], name: str) -> Any:
    """Any signal of the present format, from a frame that `read` looks into."""
    if name in _FROM_THE_HEADER:
        return _FROM_THE_HEADER[name](description)
    return 0 if name in _NEVER_RECORDED else read(name)
