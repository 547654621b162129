"""What a co-simulation found, as values, as text and as JSON."""

import shlex
from dataclasses import KW_ONLY, asdict, dataclass
from pathlib import Path
from typing import Any

import numpy as np

from diamond_sim.components.config.numbers import Number
from diamond_sim.components.rtl.encoding import from_word
from diamond_sim.tools.host.terminal import printable


@dataclass(frozen=True)
class Element:
    """An operand: element (i, j) of its matrix, or a token if it is not `live`. A lean DPE has no k."""

    i: int | None
    j: int | None
    value: float | complex
    bits: int
    live: bool


@dataclass(frozen=True)
class Mismatch:
    """`verilog` is None where the port has X or Z, and `simulation` where any known value would do.

    `operands` are what the FIFOs "a" and "b" held in `operands_cycle`. For the ports of a product that is
    the cycle of its multiply, and otherwise the cycle of the mismatch. A loose check knows no such cycle,
    and gives the operands that were due. A failed assertion has a `reason` and no `port`.
    """

    cycle: int
    port: str | None
    verilog: int | None
    simulation: int | None
    operands: dict[str, Element]
    operands_cycle: int | None
    reason: str | None = None

    def __str__(self) -> str:
        if self.reason:
            return f"cycle {self.cycle}{f', port {self.port}' if self.port else ''}: {self.reason}"
        verilog = "X or Z" if self.verilog is None else f"{self.verilog:#x}"
        simulation = "any known value" if self.simulation is None else f"{self.simulation:#x}"
        return f"cycle {self.cycle}, port {self.port}: the Verilog has {verilog}, the simulation {simulation}"


@dataclass(frozen=True, repr=False)
class Agreement:
    """How far the two DPEs agreed, and what the simulation DPE did meanwhile. It is true if they did."""

    seed: int
    complex: bool
    index_bits: int
    multiplier_stages: int
    stall: bool
    cycles: int
    comparisons: int
    actions: dict[str, int]
    corners: int
    corners_checked: int
    mismatch: Mismatch | None
    printed: str
    trace: Path | None = None
    _: KW_ONLY
    number: Number
    lean: bool
    loose: bool
    simulator: str
    products: dict[str, int]
    verilog_stages: int | None

    @property
    def ok(self) -> bool:
        return self.mismatch is None

    @property
    def report(self) -> dict[str, Any]:
        report = {"ok": self.ok, **asdict(self), "trace": self.trace and str(self.trace)}
        del report["printed"], report["number"]
        for element in report["mismatch"]["operands"].values() if self.mismatch else ():
            # JSON has no complex numbers, infinities or NaNs.
            element["value"] = self._as_text(element["bits"])
        return report

    def __bool__(self) -> bool:
        return self.ok

    def __repr__(self) -> str:
        return f"<Agreement: {self.mismatch or f'{self.cycles:,} cycles'}>"

    def __str__(self) -> str:
        return "\n".join(self._difference(self.mismatch) if self.mismatch else self._summary())

    def _summary(self) -> list[str]:
        rest = "; the rest need more cycles" if self.corners_checked < self.corners else ""
        how, title, counts = "", "Cycles by action", self.actions
        if self.loose:
            how, title, counts = " in order and values", "Products", self.products
        return [
            f"The two DPEs agree{how}: {self.cycles:,} cycles, {self.comparisons:,} port values compared.",
            f"{title}: " + ", ".join(f"{count:,} {name}" for name, count in counts.items()),
            f"Corners of the arithmetic: {self.corners_checked:,} of {self.corners:,}{rest}",
        ]

    def _difference(self, mismatch: Mismatch) -> list[str]:
        lines = [printable(f"MISMATCH with seed {self.seed} in {mismatch}")]
        if str(mismatch.port).endswith("_value") and None not in (mismatch.verilog, mismatch.simulation):
            verilog, simulation = self._as_text(mismatch.verilog), self._as_text(mismatch.simulation)
            lines.append(f"  As numbers: the Verilog has {verilog}, the simulation {simulation}")
        if mismatch.operands_cycle is not None:
            verb = "Held" if mismatch.operands_cycle == mismatch.cycle else "Multiplied"
            lines.append(f"  {verb} in cycle {mismatch.operands_cycle}:")
            lines += [f"    {self._operand(side, mismatch.operands.get(side))}" for side in "ab"]
        elif mismatch.operands:
            lines += ["  Due:", *(f"    {self._operand(*each)}" for each in mismatch.operands.items())]
        if self.verilog_stages not in (None, self.multiplier_stages):
            lines.append(
                f"  Multiplier stages in the simulation: {self.multiplier_stages}. "
                f"The Verilog has {self.verilog_stages}; give that number."
            )
        if self.trace:
            save_file = shlex.quote(str(self.trace.with_suffix(".gtkw")))
            lines.append(
                printable(f"  Waves: {self.trace}; open them at this cycle with: gtkwave {save_file}")
            )
        else:
            lines.append("  No waves: Icarus writes one dump at most. Does the Verilog call $dumpvars?")
        return lines

    def _operand(self, side: str, element: Element | None) -> str:
        if element is None:
            return f"{side.upper()}: none"
        token = "" if element.live else ", a token"
        bits = f"{element.bits:#0{2 + 2 * self.number.bytes}x}"
        i, j = ("k" if index is None else index for index in (element.i, element.j))
        return f"{side.upper()}[{i}, {j}] = {self._as_text(element.bits)} ({bits}){token}"

    def _as_text(self, bits: Any) -> str:
        with np.errstate(all="ignore"):
            return str(from_word(bits, self.number))
