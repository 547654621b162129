"""What every kind of traffic through a DPE has: a plan, seeded values, and a count of cycles."""

import random
from collections import Counter
from collections.abc import Callable, Mapping
from contextlib import suppress
from itertools import cycle
from typing import NamedTuple

import numpy as np

from diamond_sim.components.hdl.variant import Variant
from diamond_sim.components.hdl.wires import Widths
from diamond_sim.components.interfaces.words import Operand, Value, multiply_complex
from diamond_sim.components.rtl.encoding import to_word
from diamond_sim.tlm.kernel import Process, ProcessSimulator
from diamond_sim.tools.verilog.float_vectors import corner_values, mixed_values
from diamond_sim.tools.verilog.stretches import Plan, Stretch

Snapshot = dict[str, int]
"""The ports in one cycle: every input, and each output whose value is known beforehand."""

Seen = Mapping[str, int | None]
"""The Verilog's outputs in one cycle. None is X or Z."""

Exchange = Callable[[Snapshot], Process[Seen]]

_MOST_VALUES = 1 << 16
_WHOLE_PLAN = Plan()


class Operands(NamedTuple):
    """What the sides "a" and "b" held in a cycle. That is None if the DPE's timing is its own."""

    cycle: int | None
    held: dict[str, Operand]


class Fault(Exception):
    """The Verilog is wrong in the last cycle that was played. A `reason` says more than the values do."""

    def __init__(
        self, port: str | None, seen: int | None, due: int | None, behind: Operands, reason: str | None = None
    ) -> None:
        self.port, self.seen, self.due, self.behind, self.reason = port, seen, due, behind, reason


class _Enough(Exception):
    pass


class Traffic:
    """Operands that are sure to meet carry the `corners` of the arithmetic, until all have been multiplied.

    `cycle` is the number of cycles played. `products` counts those that were due, by what became of them.
    """

    def __init__(self, widths: Widths, variant: Variant, seed: int, plan: Plan = _WHOLE_PLAN) -> None:
        self.cycle = self.comparisons = self.corners_done = 0
        self.actions: Counter[str] = Counter()
        self.products: Counter[str] = Counter()
        self.corners = corner_values(widths.number, seed)
        self._widths, self._variant, self._plan = widths, variant, plan
        self._random = random.Random(seed)
        self._values = cycle(mixed_values(_MOST_VALUES, widths.number, seed))
        self._keeps_to_ends = False

    def run(self, cycles: int, exchange: Exchange) -> Process[None]:
        """The values overflow on purpose. The caller silences NumPy, since this may be left unfinished."""
        self._cycles, self._exchange = cycles, exchange
        with suppress(_Enough):
            for stretch in self._plan.stretches(self._widths.number.is_complex, self._variant.stall):
                self._keeps_to_ends = stretch.keeps_to_ends
                yield from self._go_through(stretch)

    def record(self, cycles: int, keep: Callable[[Snapshot], object]) -> None:
        """Run with no Verilog beside it."""

        def exchange(snapshot: Snapshot) -> Process[Seen]:
            keep(snapshot)
            yield from ()
            return snapshot

        with np.errstate(all="ignore"):
            ProcessSimulator().run(self.run(cycles, exchange))

    def operands_behind(self, port: str) -> Operands:
        """Those that decide an output in the present cycle."""
        return Operands(None, {})

    def _go_through(self, stretch: Stretch) -> Process[None]:
        raise NotImplementedError

    def _play(self, snapshot: Snapshot) -> Process[Seen]:
        """One cycle, in which the Verilog must have the outputs that the snapshot gives."""
        if self.cycle == self._cycles:
            raise _Enough
        seen = yield from self._exchange(snapshot)
        for port, value in seen.items():
            if port in snapshot:
                if value != snapshot[port]:
                    raise Fault(port, value, snapshot[port], self.operands_behind(port))
                self.comparisons += 1
        self.cycle += 1
        return seen

    def _happens(self, odds: float) -> bool:
        return self._random.random() < odds

    def _any_index(self) -> int:
        if self._keeps_to_ends:
            return self._random.randrange(-2, 2) % (1 << self._widths.index)
        return self._random.getrandbits(self._widths.index)


def coordinates(side: str, operand: Operand) -> tuple[int, int]:
    """Its i and j, as an element of A or of B."""
    return (operand.outer, operand.index) if side == "a" else (operand.index, operand.outer)


def fields(port: str, operand: Operand) -> Snapshot:
    """The operand on ports such as `a_in`. The lean DPE has only some of them."""
    i, j = coordinates(port[0], operand)
    value = to_word(operand.value)
    return {f"{port}_i": i, f"{port}_j": j, f"{port}_value": value, f"{port}_live": int(operand.live)}


def product_of(a: Value, b: Value) -> Value:
    return multiply_complex(a, b) if a.dtype.kind == "c" else a * b
