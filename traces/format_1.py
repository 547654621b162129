"""Reading a trace of format 1: what the signals that it lacks would have been.

Its matrices were always cut by offsets, and its multipliers had one stage.
"""

from collections.abc import Callable
from typing import Any

from diamond_sim.traces.format import Description, offset_signal

Read = Callable[[str], Any]

_NEVER_RECORDED = {
    *("controller.hidden", "controller.hidden_start", "grid.stall", "grid.stall_start", "cache.states"),
    *(f"accumulators.{name}" for name in ("pending", "full_bank", "waiting")),
    *(f"accumulators.{name}" for name in ("spill", "spill_blocks", "refill", "refill_blocks")),
    *(f"totals.{name}" for name in ("by_zero", "stalls", "spills", "refills", "hidden")),
}
_DERIVED = {"a_ready", "b_ready", "by_zero", "product_key", "lost_row", "lost_column", "age"}


def lacks(name: str) -> bool:
    return name in _NEVER_RECORDED or name.rpartition(".")[2] in _DERIVED


def completed(description: Description, read: Read, name: str) -> Any:
    """Any signal of format 2, from a frame that `read` looks into."""
    if not lacks(name):
        return read(name)
    if name in _NEVER_RECORDED:
        return 0
    scope, _, leaf = name.rpartition(".")

    def own(member: str) -> Any:
        return read(f"{scope}.{member}")

    if leaf == "age":
        return own("add")
    if leaf == "product_key":
        return own("multiply") * (own("b_column") - own("a_row"))
    if leaf == "by_zero":
        parts = ("value", "value_imag")[: 1 + description.is_complex]
        return own("multiply") and not all(any(own(f"{side}_{part}") for part in parts) for side in "ab")
    held = {side: own(f"{side}_index") for side in "ab" if own(f"{side}_valid")}
    k = min(held.values(), default=0)
    if leaf.endswith("ready"):
        return leaf[0] not in held or (held[leaf[0]] == k and not own("blocked"))
    row, column = map(int, scope.split("_")[1:])
    if leaf == "lost_row":
        return k - read(offset_signal("column", column))
    return k + read(offset_signal("row", row))
