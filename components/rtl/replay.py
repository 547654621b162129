"""A pass of the Verilog, played into the platform cycle by cycle and object by object."""

from collections import defaultdict, deque, namedtuple
from collections.abc import Iterator
from itertools import islice
from typing import Any

from diamond_sim.components.config.numbers import Number
from diamond_sim.components.interfaces.events import Action, DpeCycle
from diamond_sim.components.interfaces.grid import Grid, PassOrder
from diamond_sim.components.interfaces.words import Operand, Product, Value, make_operand
from diamond_sim.components.rtl.encoding import from_port
from diamond_sim.components.rtl.pass_run import SampleBatch
from diamond_sim.components.rtl.records import Flag, sample_type
from diamond_sim.tlm.channel import EMPTY, Channel
from diamond_sim.tlm.clock import Clock
from diamond_sim.tlm.kernel import Process

_Sample = namedtuple("_Sample", sample_type(Number()).names or ())  # type: ignore[misc]
_Step = dict[tuple[int, int], Any]
_Products = dict[tuple[int, int], Product]


class SignalPlayback:
    """Plays the Verilog's samples onto the signals, for a trace or a bank that reads the product channels.

    That bank's stalls freeze the clock.
    """

    def __init__(self, grid: Grid, order: PassOrder, clock: Clock, channels: list[list[Channel]]) -> None:
        self._grid = grid
        self._order = order
        self._number = order.job.number
        self._clock = clock
        self._channels = channels
        self._on_channels: _Products = {}
        self._rows = order.work.rows

    def play(self, stretches: Iterator[SampleBatch]) -> Process[None]:
        """A multiply is announced with its product, so this reads as many steps ahead as there are stages."""
        steps, stages = _steps(stretches), self._grid.config.multiplier_stages
        ahead = deque(islice(steps, stages))
        in_flight: deque[_Products] = deque([{}] * (stages - 1))
        while True:
            step = ahead.popleft()
            ahead.extend(islice(steps, 1))
            if not ahead:
                return
            made = {
                place: self._product(sample, ahead[-1][place])
                for place, sample in step.items()
                if sample.flags & Flag.MULTIPLY.value
            }
            in_flight.append(made)
            yield [self._at_the_edge(step, made, in_flight.popleft()), None]
            yield from self._clock.tick()

    def _at_the_edge(self, step: _Step, made: _Products, leaving: _Products) -> Process[None]:
        yield self._clock.rising
        for row, column in self._on_channels.keys() | leaving.keys():
            self._channels[row][column].data.next = leaving.get((row, column), EMPTY)
        self._on_channels = leaving
        if self._grid.activity.subscribers:
            for place, sample in sorted(step.items()):
                a, b = self._operands(sample)
                if a or b:
                    cycle, action = self._grid.simulator.cycle, _action(Flag(sample.flags))
                    self._grid.activity.write(DpeCycle(cycle, *place, a, b, action, made.get(place)))

    def _product(self, cause: Any, sample: Any) -> Product:
        product = Product(cause.a_j + 1)
        product.row, product.value = sample.product_i, self._value(sample.product_value)
        product.column = int(self._rows.unwired(sample.row, sample.product_j))
        return product

    def _operands(self, sample: Any) -> tuple[Operand | None, Operand | None]:
        flags, a, b = Flag(sample.flags), None, None
        if Flag.A_FULL in flags:
            a = make_operand(sample.a_j, sample.a_i, self._value(sample.a_value), Flag.A_LIVE in flags)
        if Flag.B_FULL in flags:
            live = Flag.B_LIVE in flags
            outer = int(self._rows.unwired(sample.row, sample.b_j)) if live else sample.b_j
            b = make_operand(sample.b_i, outer, self._value(sample.b_value), live)
        return a, b

    def _value(self, value: complex) -> Value:
        return self._number.dtype.type(from_port(value, self._number))


def _steps(stretches: Iterator[SampleBatch]) -> Iterator[_Step]:
    done = 0
    for stretch in stretches:
        steps: dict[int, _Step] = defaultdict(dict)
        for fields in stretch.samples.tolist():
            step, row, column = fields[:3]
            steps[step][row, column] = _Sample._make(fields)
        yield from (steps[step] for step in range(done, stretch.last_step + 1))
        done = stretch.last_step + 1


def _action(flags: Flag) -> Action:
    if Flag.HOLD in flags:
        return Action.HOLD
    if Flag.MULTIPLY in flags:
        return Action.MULTIPLY
    return Action.FORWARD if flags & (Flag.A_LEAVES | Flag.B_LEAVES) else Action.BLOCKED
