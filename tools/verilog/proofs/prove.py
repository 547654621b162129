"""The proofs of `verilog --prove`, and the literal feed's counter-example."""

from collections.abc import Callable
from dataclasses import replace
from typing import Any, NamedTuple

from diamond_sim.components.hdl.design import CoreDesign, convert, convert_dpe
from diamond_sim.components.hdl.wires import Widths
from diamond_sim.tools.host.errors import UsageError
from diamond_sim.tools.verilog.proofs import core_harness, dpe_harness
from diamond_sim.tools.verilog.proofs.checker import (
    Violation,
    find_violation,
    need_prover,
    without_multipliers,
)

# Rows, columns and index bits. The work grows steeply with each: 3×3 with 3 bits takes minutes.
CORE_SIZES = ((3, 3, 2), (2, 2, 3))
_SAFE_FEEDS = ("paced", "aligned")


class Proof(NamedTuple):
    """`fault` says what was found if the `claim` does not hold within its `bounds`."""

    claim: str
    method: str
    bounds: str
    fault: str | None


def check_provable(design: CoreDesign) -> None:
    if design.variant.lean:
        raise UsageError(
            "--prove is about the comparator, the ready chain and the feeds, which --lean leaves out"
        )
    need_prover()


def proof_report(design: CoreDesign, progress: Callable[[str, float], None]) -> dict[str, Any]:
    """Of the design's own DPE, and of small cores of its variant."""
    steps = len(CORE_SIZES) + 2
    progress("proving the DPE", 0)
    done = [prove_dpe(design)]
    for size in CORE_SIZES:
        progress(f"proving a {size[0]}x{size[1]} core", len(done) / steps)
        done.append(prove_core(resized(design, *size)))
    progress("searching the literal feed", len(done) / steps)
    loss = losing_command(resized(design, *CORE_SIZES[0]))
    return {"proofs": [proof._asdict() for proof in done], "literal_feed_loss": loss}


def resized(design: CoreDesign, rows: int, columns: int, index_bits: int) -> CoreDesign:
    return replace(design, rows=rows, columns=columns, widths=Widths(index_bits, design.widths.number.real))


def prove_dpe(design: CoreDesign) -> Proof:
    library = convert_dpe(design.widths, design.variant)
    harness = dpe_harness.dpe_harness(library.modules["dpe"], design.variant.multiplier_stages)
    found = find_violation(harness, without_multipliers(library), cycles=None)
    return Proof(
        "The DPE never loses, repeats or reorders an operand, and multiplies just the live ones that meet.",
        "induction",
        f"{design.widths.index}-bit indices; any traffic{', stalls' if design.variant.stall else ''} and "
        "back-pressure, for ever after a reset, while enabled",
        found and f"{dpe_harness.FAULTS[found.output]}, in cycle {found.cycle}",
    )


def prove_core(design: CoreDesign) -> Proof:
    found, cycles = _search(design, _SAFE_FEEDS), core_harness.cycles_to_search(design)
    by_offsets = design.variant.diagonals == "offset"
    feeds = " under the paced and the aligned feed" if by_offsets else ""
    return Proof(
        f"The core makes each product exactly once{feeds}.",
        "bounded model checking",
        f"up to {design.rows}x{design.columns} DPEs and N = {2**design.widths.index}; every tile, and all "
        f"{'offsets' if by_offsets else 'masks'} in any order; one pass after a reset, without a stall, in "
        f"{cycles} cycles",
        found and f"{core_harness.FAULTS[found.output]}, in cycle {found.cycle}, with {_inputs_text(found)}",
    )


def losing_command(design: CoreDesign) -> str | None:
    """A `multiply` for bash in which the literal feed loses a product, or None if the search finds none."""
    bits = design.widths.index
    if design.variant.diagonals != "offset" or not (found := _search(design, ("literal",))):
        return None
    n = found.inputs["chosen_setup_last_index"] + 1

    def offsets(edge: str) -> list[int]:
        words = (
            found.inputs[f"chosen_{edge}_{place}_offset"]
            for place in range(found.inputs[f"chosen_{edge}_enable"].bit_length())
        )
        return [word - (word >> bits << bits + 1) for word in words]

    def matrix(held: list[int]) -> str:
        lines = (" ".join(str(int(j - i in held)) for j in range(n)) for i in range(n))
        return f"<(echo '[[{'] ['.join(lines)}]]')"

    a, b = offsets("column"), offsets("row")
    order = "-".join("up" if held == sorted(held) else "down" for held in (a, b))
    flags = f"--grid {len(b)}x{len(a)} --order {order} --feed literal --level signal"
    return f"diamond-sim multiply {matrix(a)} {matrix(b)} {flags}"


def _search(design: CoreDesign, feeds: tuple[str, ...]) -> Violation | None:
    library = convert(design)
    harness = core_harness.core_harness(library.modules["core"], design, feeds)
    return find_violation(harness, without_multipliers(library), core_harness.cycles_to_search(design))


def _inputs_text(found: Violation) -> str:
    chosen = ((name, word) for name, word in sorted(found.inputs.items()) if name.startswith("chosen_"))
    return ", ".join(f"{name.removeprefix('chosen_')} = {word:#b}" for name, word in chosen)
