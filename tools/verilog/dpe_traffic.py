"""Seeded random traffic through the simulation DPE, seen as the ports of the Verilog DPE."""

import random
from collections import Counter
from collections.abc import Callable
from itertools import cycle

import numpy as np

from diamond_sim.components.grid.dpe import Dpe, DpePorts
from diamond_sim.components.hdl.wires import Widths
from diamond_sim.components.interfaces.events import Action, PassCounts
from diamond_sim.components.interfaces.words import Operand, Product, make_operand
from diamond_sim.components.rtl.encoding import result_words, to_words
from diamond_sim.tlm.channel import EMPTY, Channel
from diamond_sim.tlm.clock import Clock
from diamond_sim.tlm.kernel import Process
from diamond_sim.tools.verilog.float_vectors import mixed_values

Snapshot = dict[str, int]
"""The ports in one cycle: every input, and each output whose value matters."""

_CYCLES_BETWEEN_RESETS = 200
_MOST_VALUES = 1 << 16


class Traffic:
    """Offers operands and tokens with gaps, pushes back, and now and then disables or resets the DPE."""

    def __init__(self, widths: Widths, seed: int) -> None:
        self.actions: Counter[Action] = Counter()
        self._widths = widths
        self._random = random.Random(seed)
        self._values = cycle(mixed_values(_MOST_VALUES, widths.is_complex, seed))
        self._target = 0
        self._action: Action | None = None

    def run(self, cycles: int, each_cycle: Callable[[int, Snapshot], Process[None]]) -> Process[None]:
        with np.errstate(all="ignore"):
            for number in range(cycles):
                if number % _CYCLES_BETWEEN_RESETS:
                    snapshot = yield from self._step()
                else:
                    snapshot = yield from self._reset()
                yield from each_cycle(number, snapshot)

    def _reset(self) -> Process[Snapshot]:
        """A new DPE, whatever the old one held, and new odds of an offer and of a stall on each side."""
        self._clock, self._ports = Clock(), DpePorts(*(Channel() for _ in DpePorts._fields))
        self._offer_odds = {side: self._random.choice((0.5, 0.9, 1.0, 1.0)) for side in "ab"}
        self._stall_odds = {side: self._random.choice((0.0, 0.1, 0.2, 0.6)) for side in "ab"}
        dpe = Dpe(self._clock, self._ports, PassCounts(), self._widths.is_complex, observe=self._observe)
        yield [*dpe.processes(), None]
        snapshot = {"reset": 1, "enable": 1}
        for side in "ab":
            snapshot |= {f"{side}_in_valid": 1, f"{side}_out_ready": 0}
            snapshot |= _fields(f"{side}_in", self._operand(EMPTY))
        return snapshot

    def _step(self) -> Process[Snapshot]:
        snapshot = {"reset": 0, "enable": int(self._random.random() < 0.98)}
        product = self._ports.product.data.val
        snapshot["product_valid"] = int(bool(product))
        if product:
            value = int(result_words(product.value)[0])
            snapshot |= {"product_i": product.row, "product_j": product.column, "product_value": value}
        self._action = None
        self._aim()
        yield [self._neighbours("a", snapshot), self._neighbours("b", snapshot), None]
        yield from self._clock.tick()
        for side in "ab":
            if snapshot[f"{side}_out_ready"]:
                sent = getattr(self._ports, f"{side}_out").data.val
                snapshot[f"{side}_out_valid"] = int(bool(sent))
                snapshot |= _fields(f"{side}_out", sent) if sent else {}
        snapshot["status_multiply"] = int(self._action is Action.MULTIPLY)
        snapshot["status_hold"] = int(self._action is Action.HOLD)
        return snapshot

    def _neighbours(self, side: str, snapshot: Snapshot) -> Process[None]:
        """One cycle of the producer before the DPE and of the consumer after it."""
        entry, way_out = getattr(self._ports, f"{side}_in"), getattr(self._ports, f"{side}_out")
        stall = self._random.random() < self._stall_odds[side]
        offered = self._random.random() < self._offer_odds[side]
        operand = self._operand(entry.data.val or way_out.data.val)
        way_out.stall.next = stall
        snapshot |= _fields(f"{side}_in", operand)
        snapshot |= {f"{side}_in_valid": int(offered), f"{side}_out_ready": int(not stall)}
        snapshot[f"status_{side}_full"] = int(bool(entry.data.val))
        yield self._clock.rising
        snapshot[f"{side}_in_ready"] = int(not entry.stall.val)
        if not entry.stall.val:
            entry.data.next = operand if offered and snapshot["enable"] else EMPTY

    def _aim(self) -> None:
        """Choose the index to offer on both sides: that of an operand about to be held, or any."""
        a, b = self._ports.a_in.data.val, self._ports.b_in.data.val
        self._target = max(a, b).index if a and b and a != b else self._random.getrandbits(self._widths.index)

    def _operand(self, ahead: int) -> Operand:
        """Most indices hit the target, and the others miss it by just one bit, high or low."""
        draw, bits = self._random, self._widths.index
        index = self._target ^ (1 << draw.randrange(bits) if draw.random() < 0.2 else 0)
        # A channel's word, which is its index + 1, must differ from the one ahead of it.
        if index + 1 == ahead:
            index ^= 1
        return make_operand(index, draw.getrandbits(bits), next(self._values), draw.random() < 0.85)

    def _observe(self, a: Operand | None, b: Operand | None, action: Action, product: Product | None) -> None:
        self._action = action
        self.actions[action] += 1


def _fields(port: str, operand: Operand) -> Snapshot:
    i, j = (operand.outer, operand.index) if port.startswith("a") else (operand.index, operand.outer)
    value = int(to_words(operand.value)[0])
    return {f"{port}_i": i, f"{port}_j": j, f"{port}_value": value, f"{port}_live": int(operand.live)}
