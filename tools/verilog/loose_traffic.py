"""Traffic that holds a DPE to the order and the values of what it gives out, and not to their cycles."""

from collections import deque
from typing import NamedTuple, NoReturn

from diamond_sim.components.interfaces.words import Operand, Value, make_operand
from diamond_sim.components.rtl.encoding import from_word, result_word
from diamond_sim.tlm.kernel import Process
from diamond_sim.tools.verilog.stretches import Kind, Stretch
from diamond_sim.tools.verilog.tolerance import may_be_skipped, may_stand_for_operand, may_stand_for_product
from diamond_sim.tools.verilog.traffic import Fault, Operands, Seen, Snapshot, Traffic, fields, product_of

# More than the longest multiplier takes, and less than a short life.
PATIENCE_CYCLES = 100
# Were these counted in cycles, a slow DPE would get only a part of them.
_COUNTED_IN_OPERANDS = (Kind.CALM, Kind.HOLD)


class _Pair(NamedTuple):
    a: Operand
    b: Operand
    is_corner: bool

    @property
    def operands(self) -> Operands:
        return Operands(None, {"a": self.a, "b": self.b})

    @property
    def may_be_skipped(self) -> bool:
        return may_be_skipped(self.a.value, self.b.value)


class LooseTraffic(Traffic):
    """Feeds bursts, as the passes of a grid are fed.

    Both streams of a burst begin together in an empty DPE, ascend, and have no gap. So whatever its timing,
    a DPE must multiply just the live operands whose indices are in both.
    """

    def _go_through(self, stretch: Stretch) -> Process[None]:
        if stretch.resets:
            yield from self._reset()
        self._stretch, self._left = stretch, stretch.cycles
        self._push_back = {side: float(stretch.kind is Kind.BLOCK and side == stretch.side) for side in "ab"}
        self._stall = float(stretch.kind is Kind.STALL)
        if stretch.kind is Kind.ROUGH:
            self._push_back = {side: self._random.choice((0.0, 0.1, 0.2, 0.6)) for side in "ab"}
            self._stall = 0.1 * self._variant.stall
        while self._left > 0:
            self._extend_the_streams()
            yield from self._step()
            self._left -= stretch.kind not in _COUNTED_IN_OPERANDS

    def _reset(self) -> Process[None]:
        self._to_offer: dict[str, deque[Operand]] = {side: deque() for side in "ab"}
        self._inside: dict[str, deque[Operand]] = {side: deque() for side in "ab"}
        self._due: deque[_Pair] = deque()
        self._corners_given, self._waited = self.corners_done, 0
        # The burst's next index, or None after its last.
        self._k: int | None = None
        yield from self._play(self._inputs(stall=self._happens(0.5)) | {"reset": 1})

    def _extend_the_streams(self) -> None:
        kind, end, draw = self._stretch.kind, 1 << self._widths.index, self._random
        if kind is Kind.IDLE:
            self._k = None
        elif self._k is None and not self._awaited():
            self._k = self._any_index() if kind is Kind.ROUGH else draw.randrange(end // 2)
        while self._k is not None and not all(self._to_offer.values()):
            steps, is_last = self._next_steps(end - self._k)
            for sides in steps:
                if self._k < end:
                    self._add(self._k, sides)
                self._k += 1 << draw.randrange(self._widths.index) // 2 if kind is Kind.ROUGH else 1
            if is_last or self._k >= end:
                self._k = None

    def _next_steps(self, room: int) -> tuple[list[str], bool]:
        """The sides that have each of the next few indices, and whether those end the burst."""
        kind, is_last = self._stretch.kind, False
        if kind is Kind.ROUGH:
            steps = self._random.choices("ab", k=self._random.choice((0, 0, 1, 3)))
            is_last = self._happens(0.15)
        elif kind is Kind.HOLD:
            steps = ["a" if self._stretch.side == "b" else "b"] * min(self._left, room - 1)
        else:
            steps = []
        if not is_last or self._happens(0.5):
            steps.append("ab")
        if kind in _COUNTED_IN_OPERANDS:
            self._left -= len(steps)
        if self._variant.lean:
            # It multiplies whatever comes together, so only a burst's last operand can be alone.
            steps[:-1] = ["ab"] * (len(steps) - 1)
        return steps, is_last

    def _add(self, k: int, sides: str) -> None:
        """An index in the streams of one side or both."""
        has_tokens = self._stretch.kind is Kind.ROUGH and not self._variant.lean
        for side in sides:
            is_live = not (has_tokens and self._happens(0.15))
            self._to_offer[side].append(make_operand(k, self._any_index(), next(self._values), is_live))
        if sides == "ab":
            a, b = (self._to_offer[side][-1] for side in sides)
            if a.live and b.live:
                is_corner = not self._stretch.borders_a_wait and self._corners_given < len(self.corners)
                if self._stretch.borders_a_wait:
                    # A pair that may be skipped would hide a product that is lost in the wait.
                    a.value, b.value = (a.value.dtype.type(self._random.uniform(1, 2)) for _ in sides)
                elif is_corner:
                    a.value, b.value = self.corners[self._corners_given]
                    self._corners_given += 1
                self._due.append(_Pair(a, b, is_corner))

    def _inputs(self, stall: bool) -> Snapshot:
        inputs = {"reset": 0, "stall": int(stall), "enable": 1}
        for side, waiting in self._to_offer.items():
            operand = waiting[0] if waiting else make_operand(self._any_index(), 0, next(self._values))
            inputs |= fields(f"{side}_in", operand) | {f"{side}_in_valid": int(bool(waiting))}
        return inputs

    def _step(self) -> Process[None]:
        inputs = self._inputs(stall=self._happens(self._stall))
        ready = {side: self._variant.lean or not self._happens(self._push_back[side]) for side in "ab"}
        seen = yield from self._play(inputs | {f"{side}_out_ready": int(ready[side]) for side in "ab"})
        if inputs["stall"]:
            return
        self._waited += all(ready.values()) or not any((*self._to_offer.values(), *self._inside.values()))
        for side in "ab":
            if self._to_offer[side] and (self._variant.lean or self._bit(seen, f"{side}_in_ready")):
                self._inside[side].append(self._to_offer[side].popleft())
                self._waited = 0
            if self._bit(seen, f"{side}_out_valid") and ready[side]:
                self._check_operand(side, seen)
        if self._bit(seen, "product_valid"):
            self._check_product(seen)
        if self._waited > PATIENCE_CYCLES:
            if awaited := self._awaited():
                port, behind = awaited
                raise Fault(port, 0, 1, behind, f"it has stayed low for {PATIENCE_CYCLES} cycles")
            self._waited = 0

    def _awaited(self) -> tuple[str, Operands] | None:
        """A port that has yet to rise in this burst, and for what."""
        for queues, port in ((self._inside, "out_valid"), (self._to_offer, "in_ready")):
            for side, queue in queues.items():
                if queue:
                    return f"{side}_{port}", Operands(None, {side: queue[0]})
        return next((("product_valid", pair.operands) for pair in self._due if not pair.may_be_skipped), None)

    def _bit(self, seen: Seen, port: str) -> bool:
        if seen[port] is None:
            raise Fault(port, None, None, Operands(None, {}))
        return bool(seen[port])

    def _check_operand(self, side: str, seen: Seen) -> None:
        if not self._inside[side]:
            _refuse_surplus(f"{side}_out_valid", "an operand")
        operand = self._inside[side].popleft()
        for port, due in fields(f"{side}_out", operand).items():
            if (word := seen.get(port, due)) != due and not (
                port.endswith("value")
                and word is not None
                and may_stand_for_operand(self._value(word), operand.value)
            ):
                raise Fault(port, word, due, Operands(None, {side: operand}))
            self.comparisons += port in seen
        self._waited = 0

    def _check_product(self, seen: Seen) -> None:
        """It must be the next that is due, after any that may be skipped."""
        while self._due:
            pair = self._due.popleft()
            a, b, word = pair.a.value, pair.b.value, seen["product_value"]
            due = {"product_i": pair.a.outer, "product_j": pair.b.outer}
            due["product_value"] = result_word(product_of(a, b))
            wrong = next((port for port in due if seen[port] != due[port]), None)
            self.corners_done += pair.is_corner
            is_near = (
                wrong == "product_value"
                and word is not None
                and may_stand_for_product(self._value(word), a, b)
            )
            if is_near or not wrong:
                self.products["flushed" if is_near else "exact"] += 1
                self.comparisons, self._waited = self.comparisons + len(due), 0
                return
            if not pair.may_be_skipped or (wrong == "product_value" and not self._is_also_due(pair)):
                raise Fault(wrong, seen[wrong], due[wrong], pair.operands, self._why(wrong, seen))
            self.products["skipped"] += 1
        _refuse_surplus("product_valid", "a product")

    def _is_also_due(self, pair: _Pair) -> bool:
        """Whether a later product is of the same element."""
        return any((later.a.outer, later.b.outer) == (pair.a.outer, pair.b.outer) for later in self._due)

    def _why(self, wrong: str, seen: Seen) -> str | None:
        element = seen["product_i"], seen["product_j"]
        if wrong != "product_value" and any((pair.a.outer, pair.b.outer) == element for pair in self._due):
            return "a product is missing, and this is a later one"
        return None

    def _value(self, word: int) -> Value:
        return from_word(word, self._widths.number)


def _refuse_surplus(port: str, what: str) -> NoReturn:
    raise Fault(port, 1, 0, Operands(None, {}), f"it gives {what}, but none is due")
