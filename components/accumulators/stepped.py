"""The accumulator bank of the levels that go cycle by cycle."""

from typing import TypeAlias

import numpy as np

from diamond_sim.components.errors import ConfigError
from diamond_sim.components.interfaces.bank import Bank, Delivery
from diamond_sim.components.interfaces.events import Accumulation
from diamond_sim.components.interfaces.words import Product, Value
from diamond_sim.components.schedule.jobs import Job, Outcome
from diamond_sim.components.storage.diaq import DiaQ, value_type
from diamond_sim.tlm.kernel import Process

# (row, column) → sum so far.
Sums: TypeAlias = dict[tuple[int, int], Value]


class SteppedBank(Bank):
    """Reads the product channels after each step of the grid, and adds what is in them.

    Timing:
        A product is added in the cycle after its multiply. The products of one step are added in
        ascending k.
    """

    def clear(self, job: Job) -> None:
        self.job = job
        # A pipelined job has sums for each of its products.
        self.sums: list[Sums] = [{} for _ in range(job.products)]

    def receive(self, delivery: Delivery) -> Process[None]:
        _, clock, channels = delivery
        if clock is None or channels is None:
            raise ConfigError(
                f"{self.name} adds product by product, but the tlm level makes none; add --level signal"
            )
        slots = [channel.data for row in channels for channel in row]
        while clock.running:
            yield clock.falling, clock.stopping
            if products := sorted([product for slot in slots if (product := slot.val)]):
                yield from clock.stalled_for(self.take(products))

    def take(self, products: list[Product]) -> Process[None]:
        """One step's products, in ascending k. The grid is frozen for as long as this takes."""
        self.add(products)
        yield from ()

    def add(self, products: list[Product]) -> None:
        """Add these to their elements now, in this order."""
        totals = self._totals(products)
        if self.accumulations.subscribers:
            cycle = self.simulator.cycle
            for product, total in zip(products, totals, strict=True):
                self.accumulations.write(Accumulation(cycle, product, total))

    def _totals(self, products: list[Product]) -> list[Value]:
        """Do the additions, and give the sum after each."""
        zero, totals = value_type(self.job.a.is_complex).type(0), []
        for product in products:
            sums, element = self.sums[product.link], (product.row, product.column)
            total = sums[element] = sums.get(element, zero) + product.value
            totals.append(total)
        return totals

    def drain(self) -> tuple[Outcome, ...]:
        if self.job.operands is None:
            return self.job.known
        results = [_gathered(sums, self.job.operands[1]) for sums in self.sums]
        return tuple(Outcome(result.layout, None, result) for result in results)


def _gathered(sums: Sums, b: DiaQ) -> DiaQ:
    rows, columns = np.array(list(sums), np.int32).reshape(-1, 2).T
    return b.like(rows, columns, np.fromiter(sums.values(), b.values.dtype))
