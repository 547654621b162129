"""A Verilog DPE in lockstep with the traffic that checks it."""

import tempfile
from pathlib import Path
from typing import IO, NamedTuple

import numpy as np

from diamond_sim.components.config.hardware import MOST_STAGES
from diamond_sim.components.errors import ToolError
from diamond_sim.components.interfaces.events import Action
from diamond_sim.components.interfaces.words import Operand, make_operand
from diamond_sim.components.rtl.encoding import to_word
from diamond_sim.components.rtl.live_bench import failed_assertion
from diamond_sim.components.rtl.simulators import find_simulator
from diamond_sim.tlm.kernel import Process
from diamond_sim.tools.verilog.agreement import Agreement, Element, Mismatch
from diamond_sim.tools.verilog.dpe_traffic import PaperTraffic
from diamond_sim.tools.verilog.dpe_under_test import DpeUnderTest
from diamond_sim.tools.verilog.lean_vectors import LeanTraffic
from diamond_sim.tools.verilog.link import VECTORS, Link
from diamond_sim.tools.verilog.loose_traffic import LooseTraffic
from diamond_sim.tools.verilog.traffic import Fault, Seen, Snapshot, Traffic, coordinates, fields
from diamond_sim.tools.verilog.vector_bench import vector_line
from diamond_sim.tools.verilog.verilator_link import VerilatorLink
from diamond_sim.tools.verilog.vpi_link import IcarusLink
from diamond_sim.tools.verilog.waves import check_waves_path, write_waves

_LINKS: dict[str, type[Link]] = {"icarus": IcarusLink, "verilator": VerilatorLink}


class Trial(NamedTuple):
    """How a DPE is to be checked. A `loose` check holds order and values, but no cycles."""

    cycles: int
    seed: int = 0
    simulator: str = "icarus"
    loose: bool = False


def cosimulate(
    dpe: DpeUnderTest, trial: Trial, trace: Path | None = None, with_waves: bool = True
) -> Agreement:
    """Run up to the first mismatch, whose waves go to `trace` or into a temporary folder."""
    if trace:
        check_waves_path(trace, dpe.sources)
    find_simulator(trial.simulator)
    kind = LooseTraffic if trial.loose else LeanTraffic if dpe.variant.lean else PaperTraffic
    traffic = kind(dpe.widths, dpe.variant, trial.seed)
    with tempfile.TemporaryDirectory() as name:
        folder = Path(name)
        link = _LINKS[trial.simulator](dpe, folder)
        with (folder / VECTORS).open("w") as vectors:
            lockstep = _Lockstep(dpe, link, traffic, vectors)
            lockstep.run(trial)
        mismatch = lockstep.mismatch
        waves = write_waves(link, folder, dpe.module, mismatch, trace) if mismatch and with_waves else None
    return Agreement(
        seed=trial.seed,
        number=dpe.widths.number,
        complex=dpe.widths.number.is_complex,
        index_bits=dpe.widths.index,
        multiplier_stages=dpe.variant.multiplier_stages,
        stall=dpe.variant.stall,
        cycles=mismatch.cycle if mismatch else traffic.cycle,
        comparisons=traffic.comparisons,
        actions={} if trial.loose else {action.value: traffic.actions[action.value] for action in Action},
        corners=len(traffic.corners),
        corners_checked=traffic.corners_done,
        mismatch=mismatch,
        printed="".join(lockstep.printed),
        trace=waves,
        lean=dpe.variant.lean,
        loose=trial.loose,
        simulator=trial.simulator,
        products={fate: traffic.products[fate] for fate in ("exact", "flushed", "skipped")},
        verilog_stages=lockstep.stages,
    )


class _Lockstep:
    """Keeps each cycle in `vectors`, for the waves. `stages` are measured if a product is not on time."""

    def __init__(self, dpe: DpeUnderTest, link: Link, traffic: Traffic, vectors: IO[str]) -> None:
        self.mismatch: Mismatch | None = None
        self.stages: int | None = None
        self.printed: list[str] = []
        self._dpe, self._link, self._traffic, self._vectors = dpe, link, traffic, vectors
        self._played = 0
        self._last: tuple[Snapshot, str] = {}, ""

    def run(self, trial: Trial) -> None:
        try:
            with np.errstate(all="ignore"):
                self._link.run(self._check(trial), lambda: self._played)
        except ToolError as error:
            if not self.mismatch:
                raise ToolError(f"in cycle {self._played}, {error}") from None

    def _check(self, trial: Trial) -> Process[None]:
        try:
            yield from self._traffic.run(trial.cycles, self._exchange)
        except Fault as fault:
            operands = {side: self._element(side, operand) for side, operand in fault.behind.held.items()}
            place = (self._played - 1, fault.port, fault.seen, fault.due)
            self.mismatch = Mismatch(*place, operands, fault.behind.cycle, fault.reason)
            due = {} if fault.port is None or fault.due is None else {fault.port: fault.due}
            self._vectors.write(vector_line(self._dpe.module, self._last[0] | due))
            if fault.port == "product_valid" and not trial.loose:
                self.stages = yield from self._measure_stages()

    def _exchange(self, snapshot: Snapshot) -> Process[Seen]:
        # The last cycle is kept back, since a fault can tell what was due in it.
        self._vectors.write(self._last[1])
        self._last = snapshot, vector_line(self._dpe.module, snapshot)
        seen = yield from self._link.exchange(*self._last)
        self._played += 1
        if printed := self._link.news():
            self.printed.append(printed)
            if not snapshot["reset"] and (failed := failed_assertion(printed)):
                behind = self._traffic.operands_behind("")
                raise Fault(None, None, None, behind, f"an assertion failed: {failed}")
        return seen

    def _measure_stages(self) -> Process[int | None]:
        """After a reset, the cycles that a lone multiply takes. None if no product comes."""
        operand = make_operand(0, 0, self._dpe.widths.number.dtype.type(1))
        idle = {"enable": 1, "a_out_ready": 1, "b_out_ready": 1}
        pair = idle | fields("a_in", operand) | fields("b_in", operand) | {"a_in_valid": 1, "b_in_valid": 1}
        for stages, inputs in enumerate([{"reset": 1}, pair, *[idle] * (MOST_STAGES + 1)], -2):
            seen = yield from self._link.exchange(inputs, vector_line(self._dpe.module, inputs))
            if stages >= 0 and seen["product_valid"] != 0:
                return stages if stages and seen["product_valid"] else None
        return None

    def _element(self, side: str, operand: Operand) -> Element:
        i, j = coordinates(side, operand)
        value = operand.value.item(), to_word(operand.value), operand.live
        if self._dpe.variant.lean:
            return Element(i, None, *value) if side == "a" else Element(None, j, *value)
        return Element(i, j, *value)
