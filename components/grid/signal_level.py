"""The grid as a MyHDL generator for each DPE, joined by one-slot channels."""

from collections.abc import Iterator
from itertools import chain

from diamond_sim.components.grid.dpe import Dpe, DpePorts, Observer
from diamond_sim.components.grid.feeder import Feeder, plan_feeds
from diamond_sim.components.grid.stages import delay_products
from diamond_sim.components.grid.stepped import SteppedGrid, cycle_cap, product_channels
from diamond_sim.components.interfaces.events import Action, DpeCycle, PassCounts
from diamond_sim.components.interfaces.grid import PassOrder
from diamond_sim.components.interfaces.words import Operand, Product
from diamond_sim.tlm.channel import Channel
from diamond_sim.tlm.clock import Clock
from diamond_sim.tlm.errors import DeadlockError
from diamond_sim.tlm.kernel import Process

_Mesh = dict[tuple[int, int], Dpe]


class SignalGrid(SteppedGrid):
    """Wires up the rows and columns that a pass uses. The others are switched off, and cost nothing."""

    def step(
        self, order: PassOrder, clock: Clock, products: list[list[Channel]], counts: PassCounts
    ) -> Process[None]:
        assert order.job.operands, "a stepped pass needs values"
        a, b = order.job.operands
        stages = self.config.multiplier_stages
        if stages > 1:
            made = product_channels(order.work, clock)
            yield [delay_products(clock, made, products, stages - 1), None]
            products = made
        mesh = self._wire(order, clock, products, counts)
        column_feeds, row_feeds = plan_feeds(order.work, self.config.feed)
        feeders = [
            *(Feeder(clock, mesh[0, c].ports.a_in, feed, a) for c, feed in enumerate(column_feeds)),
            *(Feeder(clock, mesh[r, 0].ports.b_in, feed, b) for r, feed in enumerate(row_feeds)),
        ]
        # A list of processes forks them all, and None goes on at once.
        yield [*(f.process() for f in feeders), *chain(*(dpe.processes() for dpe in mesh.values())), None]
        slots = [channel.data for dpe in mesh.values() for channel in (dpe.ports.a_in, dpe.ports.b_in)]
        cap = cycle_cap(order.work)
        while not all(feeder.done for feeder in feeders) or any(slot.val for slot in slots):
            if clock.cycles == cap:
                raise DeadlockError(f"deadlock in pass {order.number}: {'; '.join(self._stuck(mesh))}")
            yield from clock.tick()
        for _ in range(stages - 1):
            yield from clock.tick()
        counts.feed_end = max(feeder.last_live_cycle for feeder in feeders)

    def _wire(
        self, order: PassOrder, clock: Clock, products: list[list[Channel]], counts: PassCounts
    ) -> _Mesh:
        mesh: _Mesh = {}
        for row, product_row in enumerate(products):
            for column, product in enumerate(product_row):
                a_in = mesh[row - 1, column].ports.a_out if row else Channel()
                b_in = mesh[row, column - 1].ports.b_out if column else Channel()
                ports = DpePorts(a_in, b_in, Channel(), Channel(), product)
                observe = self._observer(row, column) if self.activity.subscribers else None
                link = column if order.work.chained else None
                mesh[row, column] = Dpe(clock, ports, counts, order.job.number.is_complex, link, observe)
        return mesh

    def _observer(self, row: int, column: int) -> Observer:
        def observe(a: Operand | None, b: Operand | None, action: Action, product: Product | None) -> None:
            self.activity.write(DpeCycle(self.simulator.cycle, row, column, a, b, action, product))

        return observe

    def _stuck(self, mesh: _Mesh) -> Iterator[str]:
        for (row, column), dpe in mesh.items():
            for port in ("a_out", "b_out"):
                if getattr(dpe.ports, port).stall.val:
                    yield f"{self.name}.dpe_{row}_{column} waits for room at {port}"
