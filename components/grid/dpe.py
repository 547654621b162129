"""The diagonal processing element, written for simulation speed. components/hdl has its Verilog twin."""

import operator
from collections.abc import Callable
from typing import NamedTuple

from diamond_sim.components.interfaces.events import Action, PassCounts
from diamond_sim.components.interfaces.words import Operand, Product, make_operand, multiply_complex
from diamond_sim.tlm.channel import EMPTY, Channel
from diamond_sim.tlm.clock import Clock
from diamond_sim.tlm.kernel import Process

Observer = Callable[[Operand | None, Operand | None, Action, Product | None], None]


class DpePorts(NamedTuple):
    a_in: Channel
    b_in: Channel
    a_out: Channel
    b_out: Channel
    product: Channel


class Dpe:
    """Multiplies an element of A by an element of B when their inner indices match.

    Ports:
        a_in, a_out   operands of one diagonal of A, moving down; `a_in` is the DPE's input FIFO
        b_in, b_out   operands of one diagonal of B, moving right
        product       the output FIFO; a stall on it freezes the clock
    Timing:
        An operand that is in a slot during cycle t can be in the next DPE's slot during cycle t + 1.
        With equal indices both operands leave, and are multiplied if both are live. Otherwise the
        smaller index leaves and the larger is held. A lone operand leaves. If an output that is
        needed is stalled, nothing moves. A DPE that is a `link` of a pipeline sends its product right
        in place of B.
    """

    def __init__(
        self,
        clock: Clock,
        ports: DpePorts,
        counts: PassCounts,
        is_complex: bool,
        link: int | None = None,
        observe: Observer | None = None,
    ) -> None:
        self.ports = ports
        self._clock = clock
        self._counts = counts
        self._multiply = multiply_complex if is_complex else operator.mul
        self._link = link
        self._observe = observe
        self._stalling = False

    def processes(self) -> tuple[Process[None], Process[None]]:
        return self._step(), self._follow_stalls()

    def decide(self) -> tuple[bool, bool, bool]:
        """Whether A must leave, whether B must, and whether a stalled output blocks that."""
        a, b = self.ports.a_in.data.val, self.ports.b_in.data.val
        send_a = bool(a) and (not b or a <= b)
        send_b = bool(b) and (not a or b <= a)
        blocked = (send_a and self.ports.a_out.stall.val) or (send_b and self.ports.b_out.stall.val)
        return send_a, send_b, blocked

    def _drive_stalls(self) -> None:
        send_a, send_b, blocked = self.decide()
        keep_a = bool(self.ports.a_in.data.val) and (blocked or not send_a)
        keep_b = bool(self.ports.b_in.data.val) and (blocked or not send_b)
        if keep_a or keep_b or self._stalling:
            self.ports.a_in.stall.next = keep_a
            self.ports.b_in.stall.next = keep_b
            self._stalling = keep_a or keep_b

    def _follow_stalls(self) -> Process[None]:
        """One link of the combinational ready chain."""
        while True:
            yield self.ports.a_out.stall, self.ports.b_out.stall
            self._drive_stalls()

    def _step(self) -> Process[None]:
        # This loop is the signal level's cost, so the multiply is spelt out in it on local names.
        a_in, b_in, a_out, b_out, product_out = (channel.data for channel in self.ports)
        a_stall, b_stall = self.ports.a_out.stall, self.ports.b_out.stall
        falling, rising, counts = self._clock.falling, self._clock.rising, self._counts
        multiply, link, observe = self._multiply, self._link, self._observe
        while True:
            yield falling
            a, b = a_in.val, b_in.val
            if not (a or b or a_out.val or b_out.val or product_out.val):
                yield a_in, b_in
                continue
            # A stall that rises later in the cycle is followed. One that is already high is seen here.
            if a != b or self._stalling or a_stall.val or b_stall.val:
                self._drive_stalls()
            yield rising
            if self._stalling or not (a and b and a.live and b.live):
                self._move_without_multiply(a, b)
                continue
            product = Product(a)
            product.row, product.column, product.value = a.outer, b.outer, multiply(a.value, b.value)
            product_out.next = product
            a_out.next = a
            if link is None:
                b_out.next = b
            else:
                product.link = link
                b_out.next = make_operand(b.index, b.outer, product.value)
            counts.multiplies += 1
            counts.compares += 1
            counts.forwards += 2
            if a.value and b.value:
                counts.useful += 1
            if observe:
                observe(a, b, Action.MULTIPLY, product)

    def _move_without_multiply(self, a: Operand, b: Operand) -> None:
        send_a, send_b, blocked = self.decide()
        for channel, operand, send in ((self.ports.a_out, a, send_a), (self.ports.b_out, b, send_b)):
            if send and not blocked:
                channel.data.next = operand
                self._counts.forwards += 1
            else:
                channel.release()
        if self.ports.product.data.val:
            self.ports.product.data.next = EMPTY
        action = Action.BLOCKED if blocked else Action.FORWARD
        if a and b and not blocked:
            self._counts.compares += 1
            if a != b:
                self._counts.holds += 1
                action = Action.HOLD
        if self._observe and (a or b):
            self._observe(a or None, b or None, action, None)
