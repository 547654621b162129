"""What the levels that go cycle by cycle have in common."""

from abc import abstractmethod

from diamond_sim.components.interfaces.bank import Delivery
from diamond_sim.components.interfaces.events import PassCounts
from diamond_sim.components.interfaces.grid import Grid, PassOrder
from diamond_sim.components.schedule.passes import Pass
from diamond_sim.tlm.channel import Channel
from diamond_sim.tlm.clock import Clock
from diamond_sim.tlm.kernel import Process, side_by_side


class SteppedGrid(Grid):
    """Gives each pass a clock, and each DPE in use a product channel that the accumulator bank reads."""

    def run_pass(self, order: PassOrder) -> Process[PassCounts]:
        work, clock, counts = order.work, Clock(), PassCounts()
        products, start = product_channels(work, clock), self.simulator.cycle

        def step_and_stop() -> Process[None]:
            yield from self.step(order, clock, products, counts)
            clock.stop()

        yield side_by_side(step_and_stop(), self.bank.transport(Delivery(work, clock, products)))
        counts.cycles, counts.stalls = clock.cycles, self.simulator.cycle - start - clock.cycles
        return counts

    @abstractmethod
    def step(
        self, order: PassOrder, clock: Clock, products: list[list[Channel]], counts: PassCounts
    ) -> Process[None]:
        """Tick `clock` once for each cycle of the pass, and fill in `counts` but for its cycles.

        A DPE's product goes into `products[row][column]` at the rising edge of the cycle that
        multiplies, and stays there for one cycle.
        """


def product_channels(work: Pass, clock: Clock) -> list[list[Channel]]:
    """A channel for each DPE. The grid moves in lockstep, so a stall on any is a stall of its clock."""
    return [[Channel(clock.stall) for _ in range(len(work.columns))] for _ in range(len(work.rows))]


def cycle_cap(work: Pass) -> int:
    """The most cycles that a pass can take, since in each some operand moves on by one DPE."""
    rows, columns = len(work.rows), len(work.columns)
    length = work.tile[1] - work.tile[0]
    return (2 * rows * columns + rows + columns + 1) * (length + 1)
