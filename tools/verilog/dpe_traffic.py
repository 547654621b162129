"""Seeded traffic through the simulation DPE, seen as the ports of the Verilog DPE."""

import random
from collections import Counter, deque
from collections.abc import Callable
from itertools import cycle
from typing import NamedTuple

import numpy as np

from diamond_sim.components.grid.dpe import Dpe, DpePorts
from diamond_sim.components.grid.stages import delay_products
from diamond_sim.components.hdl.variant import Variant
from diamond_sim.components.hdl.wires import Widths
from diamond_sim.components.interfaces.events import Action, PassCounts
from diamond_sim.components.interfaces.words import Operand, Product, make_operand
from diamond_sim.components.rtl.encoding import result_word, to_word
from diamond_sim.tlm.channel import EMPTY, Channel
from diamond_sim.tlm.clock import Clock
from diamond_sim.tlm.kernel import Process, Simulator
from diamond_sim.tools.verilog.float_vectors import corner_values, mixed_values

Snapshot = dict[str, int]
"""The ports in one cycle: every input, and each output whose value matters."""

CYCLES_BETWEEN_RESETS = 200
_MOST_VALUES = 1 << 16


class _Odds(NamedTuple):
    """Of what happens in a cycle, on each side where there are two."""

    offer: dict[str, float]
    push_back: dict[str, float]
    miss: float = 0
    token: float = 0
    disable: float = 0
    stall: float = 0


_CALM = _Odds(dict.fromkeys("ab", 1.0), dict.fromkeys("ab", 0.0))


class Operands(NamedTuple):
    """What the FIFOs of the sides "a" and "b" held in a cycle."""

    cycle: int
    held: dict[str, Operand]


class _Offer(NamedTuple):
    operand: Operand
    is_valid: bool


class Traffic:
    """The stretch between two resets is rough or calm. A rough one has gaps, tokens, back-pressure, and
    disabled or stalled cycles. A calm one multiplies in each cycle. Every fourth stretch keeps to the ends
    of the indices' range, which every matrix has and random bits never give.

    Operands that are sure to meet carry the `corners` of the arithmetic, until all have been multiplied.
    """

    def __init__(self, widths: Widths, variant: Variant, seed: int) -> None:
        self.actions: Counter[Action] = Counter()
        self.corners = corner_values(widths.number, seed)
        self.corners_done = 0
        self._held: dict[str, Operand] = {}
        self._factors: Operands | None = None
        self._widths, self._variant = widths, variant
        self._random = random.Random(seed)
        self._values = cycle(mixed_values(_MOST_VALUES, widths.number, seed))
        self._target = 0
        self._keeps_to_ends = False
        self._action: Action | None = None

    def run(self, cycles: int, each_cycle: Callable[[int, Snapshot], Process[None]]) -> Process[None]:
        """The values overflow on purpose. The caller silences NumPy, since this may be left unfinished."""
        # Complex values have twice the corners.
        number, turn = 0, 2 if self._widths.number.is_complex else 4
        while number < cycles:
            stretch, age = divmod(number, CYCLES_BETWEEN_RESETS)
            self._keeps_to_ends = stretch % 4 == 2
            snapshot = yield from (self._step() if age else self._reset(is_calm=(stretch + 1) % turn == 0))
            last = min(cycles, (stretch + 1) * CYCLES_BETWEEN_RESETS) - 1
            # No register takes a stalled edge, so the simulation DPE need not hear of it.
            while age and number < last and self._happens(self._odds.stall):
                yield from each_cycle(number, snapshot | self._noise() | {"stall": 1})
                number += 1
            if snapshot.get("status_multiply"):
                self._multiplied.append(Operands(number, self._held))
            yield from each_cycle(number, snapshot)
            number += 1

    def record(self, cycles: int, keep: Callable[[Snapshot], object]) -> None:
        """Run with no Verilog beside it."""

        def each_cycle(number: int, snapshot: Snapshot) -> Process[None]:
            keep(snapshot)
            yield from ()

        with np.errstate(all="ignore"):
            Simulator().run(self.run(cycles, each_cycle))

    def operands_behind(self, port: str, number: int) -> Operands:
        """Those that decide an output in the present cycle, which has that number."""
        return self._factors if self._factors and port.startswith("product") else Operands(number, self._held)

    def _happens(self, odds: float) -> bool:
        return self._random.random() < odds

    def _reset(self, is_calm: bool) -> Process[Snapshot]:
        """A new DPE, whatever the old one held, and new odds."""
        self._clock, self._ports = Clock(), DpePorts(*(Channel() for _ in DpePorts._fields))
        self._odds = _CALM if is_calm else self._rough_odds()
        self._multiplied: deque[Operands] = deque()
        self._corners_inside: deque[Operand] = deque()
        self._dpe = Dpe(
            self._clock, self._ports, PassCounts(), self._widths.number.is_complex, None, self._observe
        )
        yield [*self._dpe.processes(), None]
        self._product = self._ports.product
        if later := self._variant.multiplier_stages - 1:
            self._product = Channel()
            yield [delay_products(self._clock, [[self._ports.product]], [[self._product]], later), None]
        readies = {f"{side}_out_ready": int(self._happens(0.7)) for side in "ab"}
        return {"reset": 1, "stall": int(self._happens(0.5)), **readies, **self._noise()}

    def _rough_odds(self) -> _Odds:
        offer = {side: self._random.choice((0.5, 0.7, 0.9, 1.0)) for side in "ab"}
        push_back = {side: self._random.choice((0.0, 0.1, 0.2, 0.6)) for side in "ab"}
        return _Odds(offer, push_back, miss=0.3, token=0.15, disable=0.03, stall=0.1 * self._variant.stall)

    def _noise(self) -> Snapshot:
        """Inputs for an edge that must not take them."""
        snapshot = {"enable": int(self._happens(0.8))}
        for side in "ab":
            snapshot[f"{side}_in_valid"] = int(self._happens(0.8))
            snapshot |= _fields(f"{side}_in", self._operand(EMPTY))
        return snapshot

    def _step(self) -> Process[Snapshot]:
        enabled = not self._happens(self._odds.disable)
        snapshot = {"reset": 0, "stall": 0, "enable": int(enabled), **self._product_ports()}
        self._held = {side: word for side in "ab" if (word := self._channel(side, "in").data.val)}
        self._action = None
        self._aim()
        offers = {side: self._offer(side) for side in "ab"}
        has_corner = enabled and self._load_corner(offers["a"], offers["b"])
        yield [*(self._neighbours(side, offers[side], snapshot) for side in "ab"), None]
        yield from self._clock.tick()
        if has_corner and snapshot["a_in_ready"] and snapshot["b_in_ready"]:
            self._corners_inside.append(offers["a"].operand)
        snapshot["status_multiply"] = int(self._action is Action.MULTIPLY)
        snapshot["status_hold"] = int(self._action is Action.HOLD)
        return snapshot

    def _product_ports(self) -> Snapshot:
        product = self._product.data.val
        if not product:
            self._factors = None
            return {"product_valid": 0}
        self._factors = self._multiplied.popleft()
        if self._corners_inside and self._corners_inside[0] is self._factors.held["a"]:
            self._corners_inside.popleft()
            self.corners_done += 1
        return {
            "product_valid": 1,
            "product_i": product.row,
            "product_j": product.column,
            "product_value": result_word(product.value),
        }

    def _neighbours(self, side: str, offer: _Offer, snapshot: Snapshot) -> Process[None]:
        """One cycle of the producer before the DPE and of the consumer after it."""
        entry, pushed_back = self._channel(side, "in"), self._happens(self._odds.push_back[side])
        self._channel(side, "out").stall.next = pushed_back
        snapshot |= _fields(f"{side}_in", offer.operand)
        snapshot |= {f"{side}_in_valid": int(offer.is_valid), f"{side}_out_ready": int(not pushed_back)}
        snapshot[f"status_{side}_full"] = int(side in self._held)
        if side in self._held:
            snapshot |= _fields(f"{side}_out", self._held[side])
        yield self._clock.rising
        other = "b" if side == "a" else "a"
        must_leave = dict(zip("ab", self._dpe.decide(), strict=False))
        other_is_blocked = must_leave[other] and self._channel(other, "out").stall.val
        snapshot[f"{side}_out_valid"] = int(must_leave[side] and not other_is_blocked)
        snapshot[f"{side}_in_ready"] = int(not entry.stall.val)
        if not entry.stall.val:
            entry.data.next = offer.operand if offer.is_valid and snapshot["enable"] else EMPTY

    def _channel(self, side: str, way: str) -> Channel:
        channel: Channel = getattr(self._ports, f"{side}_{way}")
        return channel

    def _aim(self) -> None:
        """Choose the index to offer on both sides: that of an operand about to be held, or any."""
        a, b = self._held.get("a"), self._held.get("b")
        self._target = max(a, b).index if a and b and a != b else self._any_index()

    def _any_index(self) -> int:
        if self._keeps_to_ends:
            return self._random.randrange(-2, 2) % (1 << self._widths.index)
        return self._random.getrandbits(self._widths.index)

    def _offer(self, side: str) -> _Offer:
        ahead = self._held.get(side) or self._channel(side, "out").data.val
        return _Offer(self._operand(ahead), self._happens(self._odds.offer[side]))

    def _operand(self, ahead: int) -> Operand:
        """Most indices hit the target, and the others miss it by just one bit, high or low."""
        draw, bits = self._random, self._widths.index
        index = self._target ^ (1 << draw.randrange(bits) if self._happens(self._odds.miss) else 0)
        # A channel's word, which is its index + 1, must differ from the one ahead of it.
        if index + 1 == ahead:
            index ^= 1
        is_live = not self._happens(self._odds.token)
        return make_operand(index, self._any_index(), next(self._values), is_live)

    def _load_corner(self, a: _Offer, b: _Offer) -> bool:
        """Give the next corner to two offers that will be multiplied if both are taken."""
        place = self.corners_done + len(self._corners_inside)
        will_meet = a.operand == b.operand and all(each.is_valid and each.operand.live for each in (a, b))
        if not will_meet or place == len(self.corners):
            return False
        a.operand.value, b.operand.value = self.corners[place]
        return True

    def _observe(self, a: Operand | None, b: Operand | None, action: Action, product: Product | None) -> None:
        self._action = action
        self.actions[action] += 1


def coordinates(side: str, operand: Operand) -> tuple[int, int]:
    """Its i and j, as an element of A or of B."""
    return (operand.outer, operand.index) if side == "a" else (operand.index, operand.outer)


def _fields(port: str, operand: Operand) -> Snapshot:
    i, j = coordinates(port[0], operand)
    value = to_word(operand.value)
    return {f"{port}_i": i, f"{port}_j": j, f"{port}_value": value, f"{port}_live": int(operand.live)}
