"""Where a run lost its first products, for people."""

from collections.abc import Iterator
from typing import Any

from diamond_sim.tools.text.tables import Fact


def loss_facts(report: dict[str, Any]) -> Iterator[Fact]:
    first, harmful = report.get("first_loss"), report.get("first_harmful_loss")
    if not first:
        return
    if harmful == first:
        effect = "it changes that value"
    elif harmful:
        effect = f"the first that changes a value: {_place(harmful)}"
    else:
        effect = "no loss changes a value, since each has a zero operand"
    yield "First loss", f"{_place(first)}\n{effect}"


def _place(loss: dict[str, Any]) -> str:
    (row, column), (i, j) = loss["dpe"], loss["element"]
    return f"cycle {loss['cycle']:,}, DPE {row},{column}, for C[{i},{j}] of product {loss['product']}"
