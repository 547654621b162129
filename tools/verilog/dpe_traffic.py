"""Seeded traffic through the simulation DPE, seen as the ports of the Verilog DPE."""

from collections import deque
from typing import NamedTuple

from diamond_sim.components.grid.dpe import Dpe, DpePorts
from diamond_sim.components.grid.stages import delay_products
from diamond_sim.components.interfaces.events import Action, PassCounts
from diamond_sim.components.interfaces.words import Operand, Product, make_operand
from diamond_sim.components.rtl.encoding import result_word
from diamond_sim.tlm.channel import EMPTY, Channel
from diamond_sim.tlm.clock import Clock
from diamond_sim.tlm.kernel import Process
from diamond_sim.tools.verilog.stretches import Kind, Stretch
from diamond_sim.tools.verilog.traffic import Operands, Snapshot, Traffic, fields


class _Odds(NamedTuple):
    """Of what happens in a cycle, on each side where there are two."""

    offer: dict[str, float]
    push_back: dict[str, float]
    miss: float = 0
    token: float = 0
    disable: float = 0
    stall: float = 0


_CALM = _Odds(dict.fromkeys("ab", 1.0), dict.fromkeys("ab", 0.0))


class _Offer(NamedTuple):
    operand: Operand
    is_valid: bool


class PaperTraffic(Traffic):
    """Knows each output of the paper's DPE in each cycle."""

    def operands_behind(self, port: str) -> Operands:
        if self._factors and port.startswith("product"):
            return self._factors
        return Operands(self.cycle, self._held)

    def _go_through(self, stretch: Stretch) -> Process[None]:
        self._odds, self._waiting = self._odds_of(stretch), stretch.side if stretch.kind is Kind.HOLD else ""
        if stretch.resets:
            yield from self._play((yield from self._reset()))
        end = self.cycle + stretch.cycles
        while self.cycle < end:
            snapshot = yield from self._step()
            # No register takes a stalled edge, so the simulation DPE need not hear of it.
            while self.cycle < end - 1 and self._happens(self._odds.stall):
                yield from self._play(snapshot | self._noise() | {"stall": 1})
            if snapshot["status_multiply"]:
                self._multiplied.append(Operands(self.cycle, self._held))
            yield from self._play(snapshot)
            if self._action:
                self.actions[self._action.value] += 1
            self.products["exact"] += snapshot["product_valid"]

    def _reset(self) -> Process[Snapshot]:
        """A new DPE, whatever the old one held."""
        self._clock, self._ports = Clock(), DpePorts(*(Channel() for _ in DpePorts._fields))
        self._target = 0
        self._action: Action | None = None
        self._factors: Operands | None = None
        self._held: dict[str, Operand] = {}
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

    def _odds_of(self, stretch: Stretch) -> _Odds:
        match stretch.kind:
            case Kind.ROUGH:
                offer = {side: self._random.choice((0.5, 0.7, 0.9, 1.0)) for side in "ab"}
                push_back = {side: self._random.choice((0.0, 0.1, 0.2, 0.6)) for side in "ab"}
                return _Odds(offer, push_back, 0.3, token=0.15, disable=0.03, stall=0.1 * self._variant.stall)
            case Kind.BLOCK:
                return _CALM._replace(push_back=_CALM.push_back | {stretch.side: 1.0})
            case Kind.STALL:
                return _CALM._replace(stall=1)
            case Kind.IDLE:
                return _CALM._replace(offer=dict.fromkeys("ab", 0.0))
        return _CALM

    def _noise(self) -> Snapshot:
        """Inputs for an edge that must not take them."""
        snapshot = {"enable": int(self._happens(0.8))}
        for side in "ab":
            snapshot[f"{side}_in_valid"] = int(self._happens(0.8))
            snapshot |= fields(f"{side}_in", self._operand(EMPTY))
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
        snapshot |= fields(f"{side}_in", offer.operand)
        snapshot |= {f"{side}_in_valid": int(offer.is_valid), f"{side}_out_ready": int(not pushed_back)}
        snapshot[f"status_{side}_full"] = int(side in self._held)
        if side in self._held:
            snapshot |= fields(f"{side}_out", self._held[side])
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

    def _offer(self, side: str) -> _Offer:
        ahead = self._held.get(side) or self._channel(side, "out").data.val
        if self._waiting:
            highest = (1 << self._widths.index) - 1
            self._target = highest if side == self._waiting else self._random.randrange(max(1, highest - 1))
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
