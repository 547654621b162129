"""What the lean DPE and accumulator must do, cycle by cycle, with NumPy's arithmetic."""

from collections import deque
from collections.abc import Iterator
from random import Random
from typing import NamedTuple

import numpy as np

from diamond_sim.components.hdl.wires import Widths
from diamond_sim.components.interfaces.events import Action
from diamond_sim.components.interfaces.words import Operand, make_operand
from diamond_sim.components.rtl.encoding import result_word, to_word
from diamond_sim.components.storage.formats import MASKS, OFFSETS
from diamond_sim.tlm.kernel import Process
from diamond_sim.tools.verilog.float_vectors import mixed_values
from diamond_sim.tools.verilog.stretches import Kind, Stretch
from diamond_sim.tools.verilog.traffic import Operands, Snapshot, Traffic, fields, product_of

_TERMS_BETWEEN_RESETS = 20


class _Multiply(NamedTuple):
    factors: Operands
    is_corner: bool


class LeanTraffic(Traffic):
    """The lean DPE cannot hold or be blocked, so those stretches give it operands on one side alone."""

    def operands_behind(self, port: str) -> Operands:
        if (due := self._stages[0]) and port.startswith("product"):
            return due.factors
        return Operands(self.cycle, self._held)

    def _go_through(self, stretch: Stretch) -> Process[None]:
        if stretch.resets:
            yield from self._play({"reset": 1, "stall": int(self._happens(0.5))} | self._offers(stretch)[1])
            self._held: dict[str, Operand] = {}
            self._holds_a_corner, self._corners_given = False, self.corners_done
            self._stages: deque[_Multiply | None] = deque([None] * self._variant.multiplier_stages)
        is_rough = stretch.kind is Kind.ROUGH
        for _ in range(stretch.cycles):
            stall = stretch.kind is Kind.STALL or (is_rough and self._variant.stall and self._happens(0.2))
            offered, inputs = self._offers(stretch)
            has_corner = not stall and len(offered) == 2 and self._corners_given < len(self.corners)
            if has_corner:
                for (side, operand), value in zip(
                    offered.items(), self.corners[self._corners_given], strict=True
                ):
                    operand.value, inputs[f"{side}_in_value"] = value, to_word(value)
                self._corners_given += 1
            yield from self._play({"reset": 0, "stall": int(stall)} | inputs | self._outputs())
            if not stall:
                self._take_the_edge(offered, has_corner)

    def _offers(self, stretch: Stretch) -> tuple[dict[str, Operand], Snapshot]:
        """The valid operands, and the inputs. The fields of what is not valid may hold anything."""
        offered: dict[str, Operand] = {}
        inputs: Snapshot = {}
        odds = {Kind.ROUGH: 0.8, Kind.IDLE: 0}.get(stretch.kind, 1)
        for side in "ab":
            operand = make_operand(0, self._any_index(), next(self._values))
            if side != stretch.side and self._happens(odds):
                offered[side] = operand
            inputs |= fields(f"{side}_in", operand) | {f"{side}_in_valid": int(side in offered)}
        return offered, inputs

    def _outputs(self) -> Snapshot:
        outputs = {f"{side}_out_valid": int(side in self._held) for side in "ab"}
        for side, operand in self._held.items():
            outputs |= fields(f"{side}_out", operand)
        if not (due := self._stages[0]):
            return outputs | {"product_valid": 0}
        a, b = due.factors.held.values()
        value = result_word(product_of(a.value, b.value))
        return outputs | {
            "product_valid": 1,
            "product_i": a.outer,
            "product_j": b.outer,
            "product_value": value,
        }

    def _take_the_edge(self, offered: dict[str, Operand], has_corner: bool) -> None:
        if done := self._stages.popleft():
            self.products["exact"] += 1
            self.corners_done += done.is_corner
        meet = len(self._held) == 2
        factors = Operands(self.cycle - 1, self._held)
        self._stages.append(_Multiply(factors, self._holds_a_corner) if meet else None)
        if self._held:
            self.actions[(Action.MULTIPLY if meet else Action.FORWARD).value] += 1
        self._held, self._holds_a_corner = offered, has_corner


def lean_accumulator_snapshots(widths: Widths, is_xor: bool, cycles: int, seed: int) -> Iterator[Snapshot]:
    """Terms of a few elements at a time. The memory answers with noise wherever it is allowed to."""
    draw, locate = Random(seed), (MASKS if is_xor else OFFSETS).address
    values = mixed_values(cycles, widths.number, seed)
    no_write = {"write_enable": 0}
    for terms in values.reshape(-1, _TERMS_BETWEEN_RESETS):
        inputs = ("reset", "product_valid", "product_i", "product_j", "product_value", "read_value")
        yield dict.fromkeys(inputs, 1)
        elements = [[draw.getrandbits(widths.index) for _ in "ij"] for _ in range(3)]
        sums = {int(locate(*element)): values.dtype.type(0) for element in elements}
        memory, answer, write, next_write = dict.fromkeys(sums, 0), 0, no_write, no_write
        for term in terms:
            (i, j), valid = draw.choice(elements), int(draw.random() < 0.8)
            address = int(locate(i, j))
            given = dict(zip(inputs, (0, valid, i, j, to_word(term), answer), strict=True))
            yield given | write | {"read_enable": valid, "read_address": address}
            is_known = valid and write.get("write_address") != address
            answer = memory[address] if is_known else draw.getrandbits(widths.value)
            if write["write_enable"]:
                memory[write["write_address"]] = write["write_value"]
            write, next_write = next_write, no_write
            if valid:
                with np.errstate(all="ignore"):
                    sums[address] += term
                next_write = {
                    "write_enable": 1,
                    "write_address": address,
                    "write_value": result_word(sums[address]),
                }
